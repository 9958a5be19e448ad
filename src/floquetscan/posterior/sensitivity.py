r"""How small a fault the scan would show at each element, and where it is blind.

A fault is found when |σ̂|² / v passes the threshold t, and σ̂ varies by √(v / 2) along it. So one of
√v (√t + 1.16) is found 95% of the time. To be placed as often, it must stand
1.16 + √(1.16² + margin) standard errors from the best imitation by a neighbour.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy.special import gammainccinv

from floquetscan.likelihood.view import View
from floquetscan.values.arrays import Bools, Floats

SURE = 1.163
"""The normal distribution's 95% point, over √2."""
_HALF_AS_WELL = 2.0


def together(variances: Sequence[Floats], overlap: float) -> Floats:
    """Return the variances of a σ that is the same in every view."""
    return overlap / np.asarray(sum(1 / each for each in variances))


@frozen(eq=False)
class Sensitivity:
    """What a scan can vouch for."""

    each: Floats
    """The |γ − 1| that would be found 95% of the time, at each element of the window."""
    unseen: Bools
    """The elements that exist, but that the scan cannot call healthy."""
    worst: float
    """The figure of the worst element that is seen."""

    @classmethod
    def of(
        cls,
        view: View,
        variances: Sequence[Floats],
        chances: Sequence[Floats],
        freedom: float,
        overlap: float = 1,
    ) -> "Sensitivity":
        """Take each view's v, and the random part of that. ``view`` is the first."""
        problem, count = view.system.problem, len(variances)
        # A γ for each view raises the bar, though noise then does some of the climbing.
        shape, rate = count / overlap, np.exp(-problem.threshold) / min(count, 2)
        bar = (gammainccinv(shape, rate) - shape + 1) / problem.threshold
        found = np.sqrt(freedom * np.expm1(min(problem.threshold / freedom, 100))) + SURE
        apart = SURE + np.sqrt(SURE**2 + problem.margin)
        distinct = np.maximum(1 - view.solver.candidates.likeness**2, 1e-12)
        each = np.maximum(
            found * np.sqrt(bar * together(variances, overlap)),
            apart * np.sqrt(together(chances, overlap) / distinct),
        )
        covered = view.covered & problem.searched
        typical = np.median(each[covered]) if covered.any() else each[problem.searched].min()
        # Noise that hides most elements is not a blind spot: it is a failed scan.
        unseen = each > (1 if typical <= 1 else _HALF_AS_WELL * typical)
        # Past the scan's ends elements look alike, and what it shows fades long before it fails.
        unseen |= ~covered & (each > _HALF_AS_WELL * typical)
        unseen = (unseen | ~problem.searched) & problem.present
        return cls(each, unseen, float(each[problem.present & ~unseen].max(initial=each.min())))
