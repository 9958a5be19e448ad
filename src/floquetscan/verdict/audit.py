r"""What a fit says of every element, listed or not.

Each has an estimate σ̂ that, for a good element, is circular Gaussian with the variance

    v = level / (norm |g|²) + μ² N / K

The first term holds the noise and the spread. In the second, μ is the share of the data that is
misfit. It counts as if each of the N elements were off by that much, unless it is scattered over a
number K of waves that is larger.
"""

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse.linalg import lsqr

from floquetscan.inference.fit import spread_metric
from floquetscan.inference.search import score
from floquetscan.inference.spread import level
from floquetscan.inference.standing import Standing
from floquetscan.inference.subsets import evidence
from floquetscan.inference.whiteness import misfit_freedom, structured_share
from floquetscan.physics.effects.coupling import past_the_reach
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy
from floquetscan.verdict.sight import Sight, neighbour_likeness

_ITERATIONS = 30
WEAK = 0.5
"""|σ| of the weakest common fault: an element that has lost 6 dB."""


@frozen(eq=False)
class Audit(Standing):
    """The statistics of one fit."""

    @cached_property
    def score(self) -> float:
        """The fit's."""
        return score(self.fit)

    @cached_property
    def residual(self) -> float:
        """The norm of what neither the faults nor the spread explain, over the data's."""
        return float(np.sqrt(energy(self.fit.leftover) / (energy(self.fit.system.data) or 1)))

    @cached_property
    def spread(self) -> float:
        """τ. Where no metric can hold one, it comes from the residual's energy."""
        fit, operator = self.fit, self.fit.system.operator
        if spread_metric(fit.system) or not fit.system.has_gain:
            return fit.spread
        energies = operator.energies
        count = energies.sum() ** 2 / (energy(energies) or 1)
        excess = level(fit) - fit.variance
        if excess <= fit.variance * np.sqrt(2 * fit.system.problem.margin / count):
            return 0
        # Noise fills every direction alike, so what no ε can take tells how much of it there is.
        outside = lsqr(operator, fit.residual, iter_lim=_ITERATIONS)[3] ** 2
        samples, elements = operator.shape
        radiated = fit.misfit - outside * samples / max(samples - elements, 1) * (
            samples > elements
        )
        return float(np.sqrt(max(radiated, 0) / energies.sum())) / fit.scale

    @cached_property
    def _structured(self) -> float:
        """The energy of the misfit."""
        fit = self.fit
        total = structured_share(fit) * energy(fit.leftover)
        if total and not fit.metric.ratio:
            # The spread's field is in it, and known too roughly to show a weaker misfit.
            spread = (self.spread * fit.scale) ** 2 * fit.system.energies.sum()
            total = total - spread if total > 2 * spread else 0
        return max(total, 0) if total > fit.system.floor else 0

    @cached_property
    def error(self) -> float:
        """μ."""
        return float(np.sqrt(self._structured / (energy(self.fit.system.data) or 1)))

    @cached_property
    def gathered(self) -> float:
        """N / K: the share of the misfit that the elements may have taken."""
        fit, count = self.fit, self.fit.system.problem.present.sum()
        if not (self._structured and fit.system.has_gain):
            return 1
        return float(
            count / max(count, misfit_freedom(fit, self._structured / energy(fit.leftover)))
        )

    @cached_property
    def field_error(self) -> float:
        """By what share one element's field may be wrong.

        A reference hides that in the healthy field. But what its fit left was no noise as far as it
        has come again, and that far its spread may be the model's error too.
        """
        arrangement = self.fit.system.arrangement
        if (baseline := arrangement.baseline) is None:
            return self.error
        again = np.clip(arrangement.clutter.real, 0, 1)
        repeated = np.hypot(np.sqrt(again) * baseline.residual, again * baseline.spread)
        return float(max(self.error, baseline.error, repeated))

    @cached_property
    def is_unproven(self) -> bool:
        """Whether the noise would hide a weak fault. Far-apart samples let misfit pass for such."""
        system = self.fit.system
        return system.has_gain and bool(np.median(self.sight.each[system.problem.searched]) > WEAK)

    def matters(self, size: float) -> bool:
        """Tell whether errors of that RMS could take some element past the tolerance."""
        problem = self.fit.system.problem
        return bool(size * np.sqrt(problem.threshold) > problem.setup.tolerance)

    @cached_property
    def temperature(self) -> float:
        """By how much a difference of log-likelihoods overstates its evidence.

        Misfit has only about as many degrees of freedom as there are elements, not samples.
        """
        fit, system = self.fit, self.fit.system
        freedom = min(int(system.problem.present.sum()), fit.freedom)
        unfitted = level(fit) / fit.variance if self.spread > fit.spread else 1
        return float(unfitted + self._structured / (freedom * fit.variance))

    @property
    def views(self) -> tuple["Audit", ...]:
        """The audits whose evidence it holds."""
        return (self,)

    @cached_property
    def overlap(self) -> Floats:
        """By how much the sum over `views` overstates each element's evidence."""
        return np.broadcast_to(1.0, self.fit.system.problem.window.size)

    @cached_property
    def sizes(self) -> Floats:
        """|σ̂|."""
        return np.abs(self.sigma)

    @cached_property
    def variances(self) -> Floats:
        """V."""
        return self.chance + self._misfit_share

    @property
    def _misfit_share(self) -> float:
        """μ². Bloch data hold only the faults' field, so their misfit is a share of that."""
        size = 1 if self.fit.system.has_gain else np.abs(self.fit.sigma).max(initial=0)
        return float(self.error * size) ** 2 * self.gathered

    @cached_property
    def evidence(self) -> Floats:
        """−ln(p-value) of each σ̂.

        A wrong field spills each fault onto its weaker neighbours. And it cancels inside a healthy
        array but not at its edge, so the elements there may share the whole misfit.
        """
        fit, window = self.fit, self.fit.system.problem.window
        spill, sizes = np.zeros(window.size), np.abs(self.sigma)
        for step in fit.system.problem.lattice.neighbours if self.field_error else ():
            inside = window.contains(fit.indices + step)
            near, size = window.numbers(fit.indices[inside] + step), sizes[fit.support[inside]]
            spill[near] = np.maximum(spill[near], size * (size > sizes[near]))
        variances = self.chance_along + self._misfit_share + (self.field_error * spill) ** 2
        if self._structured and fit.system.has_gain and fit.system.problem.geometry.is_finite:
            edge = np.flatnonzero((window.indices()[:, None] == window.corners).any(axis=(1, 2)))
            fields = np.maximum(fit.system.energies[edge], 1e-100) * fit.scale**2
            variances[edge] += self.gathered * self._structured / fields.sum()
        return evidence(sizes**2, np.maximum(variances, self._far_coupling), self.levels[1])

    @property
    def _far_coupling(self) -> Floats:
        """The |σ|² that faults may induce past the fitted coupling. A larger spread includes it."""
        fit, system, window = self.fit, self.fit.system, self.fit.system.problem.window
        induced = np.zeros(window.size)
        if "coupling" in system.parameters.places:
            steps, powers = past_the_reach(system.problem.lattice, system.wavenumber)
            reached = (fit.indices[:, None] + steps).reshape(-1, steps.shape[1])
            inside, shares = window.contains(reached), np.outer(np.abs(fit.sigma) ** 2, powers)
            np.add.at(induced, window.numbers(reached[inside]), shares.ravel()[inside])
        return induced

    @cached_property
    def faulty(self) -> Bools:
        """Which elements are past the tolerance, and stand out from the noise and the spread."""
        problem = self.fit.system.problem
        past = problem.present & (self.sizes > problem.setup.tolerance)
        return past & (self.evidence >= problem.threshold)

    @cached_property
    def tenable(self) -> Bools:
        """Which elements an answer may list: the faulty ones, and fitted ones that nearly are."""
        problem, support = self.fit.system.problem, self.fit.support
        tenable = self.faulty.copy()
        past = support[self.sizes[support] > problem.setup.tolerance]
        tenable[past] = self.evidence[past] >= problem.threshold_among(len(past))
        return tenable

    @cached_property
    def stderr(self) -> Floats:
        """The standard error of each element's γ, before the model's own error."""
        fit = self.fit
        errors = np.sqrt(self.chance)
        errors[fit.support] = fit.linearised.errors(fit.variance)
        return errors

    def widened(self, stderr: Floats, sigma: Complexes) -> Floats:
        """Add the model's own error to some standard errors.

        A learned element is the array's average one. How far each departs from it shows only as
        spread, so there τ counts as an error of a fault's own field too.
        """
        fit = self.fit
        share = np.hypot(self.field_error, self.spread * fit.system.problem.is_learned)
        squares = stderr**2 + np.abs(share * sigma) ** 2
        if self.spread > fit.spread:  # least squares knew nothing of it
            squares += (self.levels[0] - fit.variance) / self.norms
        return np.sqrt(squares)

    @cached_property
    def allowed(self) -> Floats:
        """How far from σ̂ another estimate may be: the tolerance, or what chance can do."""
        problem = self.fit.system.problem
        errors = np.maximum(self.widened(self.stderr, self.sigma), np.sqrt(self.variances))
        chance = errors * np.sqrt(problem.threshold)
        return np.maximum(problem.setup.tolerance, chance)

    @cached_property
    def likeness(self) -> Floats:
        """The largest correlation of each element's field with a next neighbour's."""
        return neighbour_likeness(self.fit)

    @cached_property
    def sight(self) -> Sight:
        """What the scan would show at each element."""
        errors, chance = np.sqrt([self.variances, self.chance])
        return Sight.of(self.fit, errors, chance, self.likeness, self.levels[1])

    def sight_at(self, variance: float) -> Sight:
        """Return what it would show under that much white noise alone."""
        errors = np.sqrt(variance / self.norms)
        return Sight.of(self.fit, errors, errors, self.likeness, self.fit.freedom)

    @cached_property
    def sensitivity(self) -> float:
        """The smallest fault that would be found at any element that is seen."""
        return self.sight.sensitivity(self.fit.system.problem.present)

    def disputed(self, other: "Audit") -> tuple[Ints, Ints]:
        """Return the elements on which a better fit contradicts this one, and those on the line.

        Both are numbers in this fit's window. A fault outside that counts against its nearest.
        """
        window, theirs = self.fit.system.problem.window, other.fit.system.problem.window
        indices = np.vstack(
            [
                window.indices(np.flatnonzero(self.tenable)),
                theirs.indices(np.flatnonzero(other.faulty)),
            ]
        )
        shared = window.contains(indices) & theirs.contains(indices)
        here, there = window.numbers(indices[shared]), theirs.numbers(indices[shared])
        apart = np.abs(self.sigma[here] - other.sigma[there]) > other.allowed[there]
        outside = window.numbers(indices[~shared].clip(*window.corners))
        differ = np.where(self.tenable[here], ~other.tenable[there], other.faulty[there])
        return np.union1d(here[apart], outside), np.unique(here[differ & ~apart])
