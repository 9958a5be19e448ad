"""How small a fault the scan would show at each element, and where it is blind."""

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit
from floquetscan.inference.windows import scanned_cells
from floquetscan.values.arrays import Bools, Floats

_SURE = 1.16  # standard errors past the threshold at which a fault is found 95% of the time
_APART = 3.6  # standard errors from a neighbour's imitation at which it is told from it
_WORSE = 2.0


@frozen(eq=False)
class Sight:
    """What a scan can vouch for."""

    each: Floats
    """The |γ − 1| that would be found 95% of the time, at each element of the window."""
    unseen: Bools
    """The elements that exist, but that the scan cannot call healthy."""

    @classmethod
    def of(cls, fit: Fit, norms: Floats, variance: float, likeness: Floats) -> "Sight":
        """``norms`` is each column's energy that the rest of the fit cannot imitate."""
        problem = fit.system.problem
        errors = np.sqrt(variance / np.maximum(norms, 1e-200)) / max(abs(fit.gain), 1e-100)
        apart = _APART / np.sqrt(np.maximum(1 - likeness**2, 1e-12))
        each = errors * np.maximum(np.sqrt(problem.threshold) + _SURE, apart)
        covered = under_the_scan(fit) & problem.searched
        typical = np.median(each[covered]) if covered.any() else each[problem.searched].min()
        # Noise that hides most elements is not a blind spot: it is a failed scan.
        unseen = each > (1 if typical <= 1 else _WORSE * typical)
        # Past the scan's ends elements look alike, and sight fades long before it fails.
        unseen |= ~covered & (each > _WORSE * typical)
        return cls(each, (unseen | ~problem.searched) & problem.present)

    def sensitivity(self, present: Bools) -> float:
        """Return the figure of the worst element that is seen."""
        return float(self.each[present & ~self.unseen].max(initial=self.each.min()))


def under_the_scan(fit: Fit) -> Bools:
    """Tell which elements of the window have samples over them."""
    problem = fit.system.problem
    if problem.is_bloch:
        return problem.present
    under = scanned_cells(problem.lattice, problem.scan.points, fit.system.offset)
    return under.contains(problem.window.indices())


def neighbour_likeness(fit: Fit) -> Floats:
    """Return the largest correlation of each element's field with a next neighbour's."""
    operator, window = fit.system.operator, fit.system.problem.window
    norms = np.sqrt(np.maximum(operator.energies, 1e-300))
    likeness = np.zeros(window.size)
    shifts = {1, window.shape[-1]} - {window.size}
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
