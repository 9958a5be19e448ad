r"""Several views of one array: the same faulty elements, with a γ for each view.

Each view keeps its own gain, parameters and noise, and gives every element an evidence e that is
exponential if the element is good. Noise is new in each of the F views, but the spread comes again.
If it has the share r of the variance, Σ e has at worst the tail of

    λ Gamma(F / λ),    λ = 1 + (F − 1) r

A fault may also show in one view only, so the largest e is tested too, and each test gets half of
the false-alarm rate.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.special import gammaincc

from floquetscan.inference.fit import Fit
from floquetscan.inference.noise import with_weights
from floquetscan.inference.search import MODELLED, search
from floquetscan.inference.spread import with_spread
from floquetscan.inference.standing import Standing
from floquetscan.inference.start import start
from floquetscan.inference.subsets import evidence
from floquetscan.values.arrays import Complexes, Floats, Ints

_PATIENCE = 2  # additions that may be insignificant, because faults hide each other in a spread


def overlap(lasting: Sequence[Floats], variances: Sequence[Floats]) -> Floats:
    """Return λ for each element, from each view's variances and the part of them that lasts."""
    return 1 + (len(variances) - 1) * np.mean(np.divide(lasting, variances), axis=0).clip(0, 1)


def pooled_evidence(each: Sequence[Floats], overlaps: Floats) -> Floats:
    """Return each element's −ln(p-value) from those of the views."""
    total = np.sum(each, axis=0) / overlaps
    together = -np.log(gammaincc(len(each) / overlaps, total) + 1e-300)
    return np.maximum(together, np.max(each, axis=0) - np.log(len(each))) - np.log(2)


def pooled_sizes(sigmas: Sequence[Complexes], variances: Sequence[Floats]) -> Floats:
    """Return the largest |σ| that the views vouch for: their weighted mean, or one view's own."""
    sizes, weights = np.abs(sigmas), 1 / np.array(variances)
    mean = (sizes * weights).sum(axis=0) / weights.sum(axis=0)
    # The largest of F errors is about √ln F standard errors.
    return np.maximum(mean, (sizes - np.sqrt(np.log(len(sizes)) / weights)).max(axis=0))


@frozen(eq=False)
class Pool:
    """One fit for each view, all of the same elements. The first is at the setup's frequency."""

    fits: tuple[Fit, ...]

    @property
    def support(self) -> Ints:
        """The elements' numbers."""
        return self.fits[0].support

    @cached_property
    def _standings(self) -> list[Standing]:
        return [Standing(fit) for fit in self.fits]

    @cached_property
    def evidence(self) -> Floats:
        """−ln(p-value) of every element."""
        views = self._standings
        each = [evidence(np.abs(v.sigma) ** 2, v.chance_along, v.levels[1]) for v in views]
        return pooled_evidence(each, overlap([v.lasting for v in views], [v.chance for v in views]))

    @cached_property
    def sizes(self) -> Floats:
        """|σ| of every element."""
        return pooled_sizes([v.sigma for v in self._standings], [v.chance for v in self._standings])

    def with_support(self, support: Ints) -> "Pool":
        """Fit other elements in every view, and read its noise and parameters anew."""

        def refitted(fit: Fit) -> Fit:
            if np.array_equal(fit.support, support):
                return fit
            return with_spread(with_weights(fit.with_support(support).refined()))

        return Pool(tuple(map(refitted, self.fits)))


def pool(main: Fit) -> Pool:
    """Search the other views too, and settle on the elements that all of them together call for."""
    system, problem = main.system, main.system.problem
    known = system.memo.get("pool")
    if known is not None and main in known[:2]:
        return known[2]
    tuning = system.wavenumber / problem.setup.wavenumber
    starts = (start(view, system.offset, view.setup.wavenumber * tuning) for view in problem.views)
    fits = (main, *map(search, starts))
    current = Pool(fits).with_support(np.unique(np.concatenate([fit.support for fit in fits])))
    current = _pruned(_grown(_pruned(current)))
    for fit in (main, current.fits[0]):
        fit.system.memo["pool"] = main, current.fits[0], current
    return current


def _strength(current: Pool) -> Floats:
    problem = current.fits[0].system.problem
    counts = problem.searched & (current.sizes > MODELLED * problem.setup.tolerance)
    return current.evidence * counts


def _grown(current: Pool) -> Pool:
    """Add the best element again and again, and keep the path up to its last significant step."""
    problem, kept = current.fits[0].system.problem, current
    while len(current.support) < min(problem.capacity, len(kept.support) + _PATIENCE):
        strength = _strength(current)
        strength[current.support] = 0
        # Refitting lifts an element's evidence, but hardly to twice what it was.
        if 2 * strength[best := strength.argmax()] < problem.threshold:
            break
        current = current.with_support(np.union1d(current.support, best))
        kept = current if _strength(current)[best] >= problem.threshold else kept
    return kept


def _pruned(current: Pool) -> Pool:
    """Drop the weakest member while any is insignificant."""
    problem = current.fits[0].system.problem
    while len(current.support):
        strength = _strength(current)[current.support]
        if strength.min() >= problem.threshold_among(len(strength)):
            break
        current = current.with_support(np.delete(current.support, strength.argmin()))
    return current
