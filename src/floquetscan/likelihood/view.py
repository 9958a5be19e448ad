r"""One scan under one condition, fitted with a list of faults and a spread.

    data = g (healthy + A (σ + ε)) + noise

The gain g and the listed σ are least squares under a `Solver`'s W, and ε is its likeliest value.
"""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from floquetscan.likelihood.algebra import SUBSAMPLE, joined, lengths_under, split
from floquetscan.likelihood.solvers.base import Solution, Solver
from floquetscan.likelihood.solvers.candidates import ALIKE
from floquetscan.likelihood.solvers.choice import solver_for
from floquetscan.likelihood.system import System
from floquetscan.physics.arrangement import State
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy, sealed

NOBODY = sealed(np.empty(0, dtype=np.int64))


@frozen(eq=False)
class View:
    """The solution for one system, list and ratio."""

    solver: Solver
    ratio: float
    """ρ = τ² |g|² / s²."""
    solution: Solution
    absorbed: float = 0
    """How many real numbers of the residual the free parameters use up."""
    known_noise: float | None = None
    """s², if it is not to be read from the residual."""

    @classmethod
    def of(cls, system: System, support: Ints = NOBODY, ratio: float = 0) -> "View":
        """Solve."""
        solver = solver_for(system.settled(support, ratio))
        ratio = ratio if solver.most_ratio else 0
        return cls(solver, ratio, solver.solve(solver.system.data, support, ratio))

    def changed(
        self, system: System | None = None, support: Ints | None = None, ratio: float | None = None
    ) -> "View":
        """Solve again, from here, with another system, list or ratio."""
        support = self.support if support is None else sealed(np.array(support, dtype=np.int64))
        ratio = self.ratio if ratio is None else ratio
        system = (system or self.system).settled(support, ratio)
        solver = self.solver if system is self.system else solver_for(system)
        solution = solver.solve(system.data, support, ratio, self.solution)
        return evolve(self, solver=solver, ratio=ratio, solution=solution)

    @property
    def system(self) -> System:
        """What was fitted."""
        return self.solver.system

    @property
    def support(self) -> Ints:
        """The listed elements' numbers, in order."""
        return self.solution.support

    @property
    def gain(self) -> complex:
        """g, kept away from zero."""
        return self.solution.gain or 1e-100

    def gain_at(self, other: System) -> complex:
        """Return the gain as it would be on another system: a height trades with its phase."""
        if other is self.system or not other.has_gain:
            return self.gain
        ours, theirs = self.system.arrangement.healthy, other.arrangement.healthy
        return complex(self.gain * np.vdot(theirs, ours) / (energy(theirs) or 1)) or self.gain

    @property
    def is_placed(self) -> bool:
        """Whether the samples hold any field by which to place the array."""
        return self.system.has_gain or bool(len(self.support))

    @cached_property
    def sigma(self) -> Complexes:
        """γ − 1 for each listed element."""
        tied = self.solution.tied
        return sealed(self._strengths if tied is None else joined(tied.unknowns[:, :2])[:, 0])

    @property
    def _strengths(self) -> Complexes:
        return self.solution.strengths / self.gain

    @property
    def unknowns(self) -> Floats:
        """A row for each listed element: the parts of its σ, and then its details."""
        tied = self.solution.tied
        size = self.system.problem.modes.size
        return split(self.sigma).reshape(-1, size) if tied is None else tied.unknowns

    @cached_property
    def sizes(self) -> Floats:
        """By what share each listed element's field has changed, which with one mode is |σ|."""
        metric = self.system.metric
        return lengths_under(metric, self._strengths.reshape(-1, len(metric)))

    @cached_property
    def state(self) -> State:
        """The arrangement with the faults, and no spread."""
        system = self.system
        return State(system.arrangement, system.laid_out(self.support, self._strengths), self.gain)

    @property
    def strengths(self) -> Complexes:
        """Those of every column, with the spread."""
        scatter = self.solution.scatter
        return self.state.deviations + (0 if scatter is None else scatter / self.gain)

    @property
    def deviations(self) -> Complexes:
        """σ + ε for every element."""
        return self.first_modes(self.strengths)

    def first_modes(self, values: Complexes) -> Complexes:
        """Keep one entry for each element, out of one for each column."""
        return values[:: self.system.problem.modes.count]

    @property
    def reshapes_its_spread(self) -> bool:
        """Whether the spread's own field is to count when the parameters move.

        On a large array that would double the work, and the edge alone fixes them well. Where
        each element has a pattern of its own, that field says nothing of the average one.
        """
        return bool(self.ratio) and self.solver.is_tabulated and self.system.noise.waves is None

    @cached_property
    def residual(self) -> Complexes:
        """What the gain and the faults leave of the data."""
        system, state = self.system, self.state
        # A long scan's own field is kept only if a parameter will need it.
        field = state.field if system.parameters.effects else state.field_under(state.arrangement)
        residual = system.whitened(field) * -self.solution.gain
        residual += system.data
        return sealed(residual)

    @cached_property
    def leftover(self) -> Complexes:
        """What the spread leaves of that."""
        scatter = self.solution.scatter
        return self.residual if scatter is None else self.residual - self.system.apply(scatter)

    def solved_for(self, data: Complexes) -> tuple[Solution, float]:
        """Return the solution and `unexplained` for other data, under the same W and columns."""
        system = self.system
        found = self.solver.solve(data, self.support, self.ratio, self.solution)
        scatter = 0 * self.state.deviations if found.scatter is None else found.scatter
        strengths = scatter + system.laid_out(self.support, found.strengths)
        left = data - found.gain * system.healthy - system.apply(strengths)
        cost = energy(left) + energy(scatter) / (self.ratio or 1) + found.penalty
        return found, cost + self.floor

    @cached_property
    def unexplained(self) -> float:
        """rᴴ W r for the residual r, kept above the floor."""
        scatter = self.solution.scatter
        return (
            energy(self.leftover)
            + self.floor
            + self.solution.penalty
            + (0 if scatter is None else energy(scatter) / self.ratio)
        )

    @property
    def most_ratio(self) -> float:
        """The largest ρ that the solver can work at."""
        return self.solver.most_ratio / self.solver.unit

    @cached_property
    def floor(self) -> float:
        """The energy that is added to the residual's, since no noise is believed to be less.

        Else data with too little noise for `most_ratio` would make the spread look small.
        """
        if self.solution.scatter is None or self.ratio < self.most_ratio / 2:
            return self.system.floor
        modes = self.ratio * self.solver.diagonal(np.array([self.ratio])).mean.sum()
        least = (self.freedom / 2 - modes) * energy(self.solution.scatter) / modes / self.most_ratio
        return self.system.floor + max(least - energy(self.leftover), 0)

    @property
    def count(self) -> int:
        """How many real numbers the samples hold."""
        system = self.system
        samples = len(system.data) + system.problem.assumed_samples
        return system.parts * (samples - len(system.noise.outliers))

    @property
    def freedom(self) -> float:
        """How many of them are left in the residual."""
        used = len(self.system.gain_turns) + 2 * len(self.support) + self.absorbed
        return max(self.count - used, 1)

    @property
    def noise(self) -> float:
        """s²: the variance of a complex sample, which is twice that of a real number."""
        return self.known_noise or 2 * self.unexplained / self.freedom

    @property
    def variance(self) -> float:
        """The noise variance of a real number, at unit gain."""
        return self.noise / 2 / abs(self.gain) ** 2

    @property
    def least_misfit(self) -> float:
        """The least χ² that is taken seriously: that of the `floor`."""
        return 2 * self.floor / self.noise

    @property
    def spread(self) -> float:
        """τ."""
        return float(np.sqrt(2 * self.ratio * self.variance))

    @cached_property
    def seeming_spread(self) -> float:
        """τ, or what stands for it where the solver could not weigh one from a fit with none.

        That is read from the median of the `savings`, which a few faults do not raise. Under noise
        alone it is ln 2, and its logarithm varies by 1 / (ln 2 √n).
        """
        system, solver = self.system, self.solver
        if self.ratio or solver.is_tabulated or not (solver.most_ratio and system.has_gain):
            return self.spread
        some = np.flatnonzero(system.diagonal.mean > solver.unit / 2)
        some = some[:: len(self.savings) // SUBSAMPLE + 1]
        level = np.median(self.savings[some]) / np.log(2)
        chance = np.sqrt(2 * system.problem.margin / min(len(some), len(system.data))) / np.log(2)
        return float(np.sqrt(level * np.median(self.alone[1][some])) * (level > np.exp(chance)))

    @cached_property
    def correlation(self) -> Complexes:
        """Aᴴ W r."""
        system, scatter = self.system, self.solution.scatter
        if scatter is not None:
            return scatter / self.ratio
        if len(self.support):
            return system.correlate(self.residual)
        return system.data_correlation - self.solution.gain * system.healthy_correlation

    @cached_property
    def _each_alone(self) -> tuple[Complexes, Floats]:
        energies = self.solver.diagonal(np.array([self.ratio])).mean[0] + 1e-150 * self.solver.unit
        return self.correlation / energies / self.gain, 2 * self.variance / energies

    @property
    def alone(self) -> tuple[Complexes, Floats]:
        """The σ that each element would take with all else held, and E|σ|² of that by chance."""
        sigma, chance = map(self.first_modes, self._each_alone)
        return sigma, chance

    @cached_property
    def savings(self) -> Floats:
        """The log-likelihood that each element would so gain, by its best mode."""
        sigma, chance = self._each_alone
        each = (sigma.real**2 + sigma.imag**2) / chance
        return each.reshape(self.system.problem.window.size, -1).max(axis=1)

    @cached_property
    def covered(self) -> Bools:
        """Which elements the samples look at."""
        return self.system.problem.sampling.covered(self.system.offset)

    @cached_property
    def _promising(self) -> Floats:
        """The `savings` of the elements that could be listed."""
        is_large = self.savings * self.alone[1] > self._smallest**2
        return self.savings * (self.system.problem.searched & is_large)

    @property
    def _smallest(self) -> float:
        """The least |σ| worth a look: beside other faults it may double, and so be modelled."""
        return self.system.problem.setup.tolerance / 4

    @cached_property
    def peaks(self) -> Ints:
        """The elements that stand out of the residual's image, if there is no spread."""
        if self._promising.max() < self.system.problem.threshold:
            return NOBODY
        return self.solver.candidates.peaks(self.residual / self.gain, self._smallest)

    @property
    def _doubtful(self) -> Ints:
        """The faults that their neighbours could imitate: weak, blurred, or past the scan's end.

        One likeness stands for all, so any within twenty times of failing count.
        """
        if not len(self.support):
            return NOBODY
        support, likeness = self.support, self.solver.candidates.likeness
        apart = self.sizes**2 / self.alone[1][support] * (1 - likeness[support] ** 2)
        is_blurred = (likeness[support] > ALIKE) & (apart < 20 * self.system.problem.margin)
        return support[is_blurred | ~self.covered[support]]

    @cached_property
    def pool(self) -> Ints:
        """The elements that are worth weighing, in order."""
        # The image is that of the first mode, in which a fault of the others has no peak.
        peaks = None if self.ratio or self.system.problem.modes.count > 1 else self.peaks
        return self.solver.candidates.pool(self.support, self._promising, peaks, self._doubtful)
