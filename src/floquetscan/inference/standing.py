"""Where every element stands after a fit, whether the fit holds it or not.

Each has an estimate σ̂ that, for a good element, is Gaussian with the variance level / (norm |g|²).
"""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit
from floquetscan.inference.search import is_exhaustive
from floquetscan.inference.subsets import Subset, Subsets, alone
from floquetscan.values.arrays import Complexes, Floats


@frozen(eq=False)
class Standing:
    """Each element's σ̂, and how far noise and spread could have moved it."""

    fit: Fit

    @cached_property
    def subset(self) -> Subset:
        """The fit among all elements if that is affordable, and else among its own."""
        fit = self.fit
        family = Subsets(fit) if is_exhaustive(fit) else Subsets(fit, fit.support, free=False)
        return family.of(family.start)

    @cached_property
    def _columns(self) -> tuple[Complexes, Floats]:
        """Each element's g σ̂, and the block of its column that nothing else can imitate."""
        fit, subset = self.fit, self.subset
        if subset.family.is_whole:
            strengths, norms = subset.additions()[0], subset.norms.copy()
        else:
            strengths, norms = alone(fit)[0], fit.metric.blocks.copy()
        strengths[fit.support], norms[fit.support] = fit.gain * fit.sigma, subset.member_norms
        return strengths, norms

    @cached_property
    def norms(self) -> Floats:
        """The energy of each column that nothing else can imitate, times |g|²."""
        norms = self.fit.system.unknowns.harmonic(self._columns[1])
        return np.maximum(norms * self.fit.scale**2, 1e-250)

    @cached_property
    def sigma(self) -> Complexes:
        """σ̂."""
        return self._columns[0] / (self.fit.gain or 1e-100)

    @cached_property
    def levels(self) -> tuple[Floats, float]:
        """Each element's level, and their degrees of freedom."""
        subset, energies = self.subset, self.fit.metric.energies
        return subset.family.levels(energies, len(subset.places), subset.misfit, subset.level)

    @cached_property
    def chance(self) -> Floats:
        """E|σ̂|² of a good element."""
        return self.levels[0] / self.norms

    @cached_property
    def chance_along(self) -> Floats:
        """The same as seen in the direction of σ̂. Magnitudes fix some directions better."""
        norms = self.fit.system.unknowns.along(self._columns[1], self.sigma)
        return self.levels[0] / np.maximum(norms, 1e-200) / self.fit.scale**2

    @cached_property
    def lasting(self) -> Floats:
        """The part of `chance` that is spread, and so comes again in another view."""
        fit = self.fit
        if fit.metric.ratio:
            return np.minimum(fit.spread**2, self.chance)
        return np.maximum(self.levels[0] - fit.variance, 0) / self.norms
