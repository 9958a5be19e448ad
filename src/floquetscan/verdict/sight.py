r"""How small a fault the scan would show at each element, and where it is blind.

A fault is found when |σ̂|² / v passes the threshold t, and σ̂ varies by √(v / 2) along it. So one of
√v (√t + 1.16) is found 95% of the time. To be placed as often, it must stand
1.16 + √(1.16² + margin) standard errors from the best imitation by a neighbour.
"""

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit
from floquetscan.values.arrays import Bools, Floats

SURE = 1.163
"""The normal distribution's 95% point, over √2."""
_HALF_AS_WELL = 2.0


@frozen(eq=False)
class Sight:
    """What a scan can vouch for."""

    each: Floats
    """The |γ − 1| that would be found 95% of the time, at each element of the window."""
    unseen: Bools
    """The elements that exist, but that the scan cannot call healthy."""

    @classmethod
    def of(
        cls, fit: Fit, errors: Floats, chance: Floats, likeness: Floats, freedom: float
    ) -> "Sight":
        """``errors`` is √v and ``chance`` its random part, with that many degrees of freedom."""
        problem, freedom = fit.system.problem, max(freedom, 0.5)
        found = np.sqrt(freedom * np.expm1(min(problem.threshold / freedom, 100))) + SURE
        apart = SURE + np.sqrt(SURE**2 + problem.margin)
        each = np.maximum(
            found * errors, apart * chance / np.sqrt(np.maximum(1 - likeness**2, 1e-12))
        )
        covered = problem.sampling.covered(fit.system.offset) & problem.searched
        typical = np.median(each[covered]) if covered.any() else each[problem.searched].min()
        # Noise that hides most elements is not a blind spot: it is a failed scan.
        unseen = each > (1 if typical <= 1 else _HALF_AS_WELL * typical)
        # Past the scan's ends elements look alike, and sight fades long before it fails.
        unseen |= ~covered & (each > _HALF_AS_WELL * typical)
        return cls(each, (unseen | ~problem.searched) & problem.present)

    def sensitivity(self, present: Bools) -> float:
        """Return the figure of the worst element that is seen."""
        return float(self.each[present & ~self.unseen].max(initial=self.each.min()))


def neighbour_likeness(fit: Fit) -> Floats:
    """Return the largest correlation of each element's field with a next neighbour's."""
    system, window = fit.system, fit.system.problem.window
    operator = system.operator if system.unknowns.width == 1 else system.arrangement.operator
    norms = np.sqrt(np.maximum(operator.energies, 1e-300))
    likeness = np.zeros(window.size)
    shifts = {1, window.shape[-1]} - {window.size}
    if (step := system.problem.sampling.blind_step) is not None:  # only lines are told apart
        shifts -= {int(abs(step @ [window.shape[-1], 1]))}
    if not operator.cheap:  # on a large scan, one pair in the middle speaks for all
        middle = int(window.numbers(window.corners.sum(axis=0) // 2))
        pairs = np.array([middle, *(middle + s for s in shifts if middle + s < window.size)])
        overlaps = np.abs(operator.gram(pairs)[0, 1:]) / (norms[middle] * norms[pairs[1:]])
        return likeness + overlaps.max(initial=0)
    for shift in shifts:
        pairs = operator.overlaps(shift) / np.maximum(norms[:-shift] * norms[shift:], 1e-300)
        likeness[:-shift] = np.maximum(likeness[:-shift], pairs)
        likeness[shift:] = np.maximum(likeness[shift:], pairs)
    return likeness.clip(max=1)
