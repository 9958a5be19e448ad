"""The least-squares view of an answer: what the data support, and what they still hold."""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.search import MODELLED, capacity
from floquetscan.inference.subsets import Subset, Subsets, best_fit, evidence
from floquetscan.inference.system import System
from floquetscan.values.answers import Identification
from floquetscan.values.arrays import Complexes, Floats, Ints, energy
from floquetscan.verdict.sight import Sight, neighbour_likeness, under_the_scan
from floquetscan.verdict.whiteness import Whiteness, whiteness

_CLEAR = 100  # noise variances by which a neighbour fits worse, past which no swap is worth a try


@frozen(eq=False)
class Audit:
    """A fit of the answer's elements. It judges the answer and never replaces it."""

    fit: Fit

    @classmethod
    def of(cls, system: System, answer: Identification) -> "Audit":
        """Fit the elements that the answer calls faulty, unless it brings that very fit."""
        numbers = system.problem.window.numbers(answer.indices)
        fit = answer.fit
        if isinstance(fit, Fit) and fit.system is system and np.array_equal(fit.support, numbers):
            return cls(fit)
        size = np.abs(answer.intensities - 1)
        largest = np.argsort(-size)[: max(capacity(system), 1)]
        kept = largest[size[largest] > MODELLED * system.problem.setup.tolerance]
        return cls(solve(system, np.sort(numbers[kept])).refined())

    @cached_property
    def residual(self) -> float:
        """The residual's norm over the data's."""
        return float(np.sqrt(energy(self.fit.residual) / (energy(self.fit.system.data) or 1)))

    @cached_property
    def whiteness(self) -> Whiteness:
        """How much of the residual is not noise."""
        return whiteness(self.fit)

    @property
    def misfit(self) -> float:
        """The part of `residual` that is not noise."""
        return self.residual * self.whiteness.structured**0.5

    @cached_property
    def noise(self) -> float:
        """The variance of one sample's noise alone."""
        fit = self.fit
        return fit.variance * (1 - self.whiteness.structured) + fit.system.floor / fit.freedom

    def significance(self, saved: Floats) -> Floats:
        """Return −ln(p-value), against the noise alone, of saving that much residual energy."""
        return evidence(saved, self.noise * self.fit.freedom, self.fit.freedom)

    @cached_property
    def _subset(self) -> Subset | None:
        if not self.fit.system.operator.cheap:
            return None
        family = Subsets(self.fit)
        return family.of(family.start)

    @cached_property
    def savings(self) -> Floats:
        """The residual energy that each fitted element saves."""
        fit = self.fit
        return np.abs(fit.gain * fit.sigma) ** 2 / np.abs(fit.defect_inverse.diagonal())

    @cached_property
    def _likeness(self) -> Floats:
        return neighbour_likeness(self.fit)

    @cached_property
    def sight(self) -> Sight:
        """What the scan would show at each element. Misfit hides faults as noise does."""
        return self.sight_at(self.fit.variance)

    def sight_at(self, variance: float) -> Sight:
        """Return what it would show under that much noise."""
        norms = self.fit.system.operator.energies
        if self._subset is not None:
            norms = self._subset.norms.copy()
            norms[self.fit.support] = self._subset.member_norms
        return Sight.of(self.fit, norms, variance, self._likeness)

    def projections(self) -> list[tuple[Complexes, Floats]]:
        """Return the σ and the saving that each element would take from the residual.

        First alone, and then, where that is affordable, with the rest of the fit giving way.
        """
        fit, energies = self.fit, self.fit.system.operator.energies
        found = [best_fit(fit.correlation, energies, energies)]
        if self._subset is not None:
            found.append(self._subset.additions())
        return [(strengths / (fit.gain or 1e-100), saved) for strengths, saved in found]

    def stand_ins(self) -> tuple[Ints, Floats]:
        """Return the best imitator of each fitted element, and what that leaves unexplained."""
        fit, problem = self.fit, self.fit.system.problem
        subset = self._subset
        if subset is None:
            rises = self.savings * (1 - self._likeness[fit.support] ** 2)
            doubtful = fit.indices[rises < _CLEAR * fit.variance]
            if not len(doubtful):
                return fit.support, rises
            family = Subsets(fit, self._with_neighbours(doubtful), free=False)
            subset = family.of(family.start)
        places, rises = subset.swaps(problem.present[subset.family.pool], beside=True)
        return subset.family.pool[places], rises

    def savings_among_neighbours(self) -> Floats:
        """Return `savings`, but for elements past the scan's ends with their neighbours freed.

        Out there a few faults together can pass for one that is none of them.
        """
        fit = self.fit
        beyond = ~under_the_scan(fit)[fit.support]
        if not beyond.any():
            return self.savings
        family = Subsets(fit, self._with_neighbours(fit.indices[beyond]), free=False)
        crowded = family.of(range(len(family.pool))).member_savings[family.start]
        return np.where(beyond, crowded, self.savings)

    def _with_neighbours(self, indices: Ints) -> Ints:
        problem = self.fit.system.problem
        near = (indices[:, None] + problem.lattice.neighbours).reshape(-1, indices.shape[1])
        near = near[problem.window.contains(near) & problem.exists(near)]
        return np.union1d(self.fit.support, problem.window.numbers(near))
