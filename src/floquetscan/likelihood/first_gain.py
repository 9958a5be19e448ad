"""A first gain, before any fit: the one at which most elements back-propagate to γ = 1."""

import numpy as np

from floquetscan.physics.operators.base import ScanOperator
from floquetscan.values.arrays import Complexes, Ints, energy

_SAMPLE = 4096
_SUSPECT = 0.05  # |γ − 1| in the back-propagated image
_MOST_SUSPECTS = 64


def first_gain(operator: ScanOperator, healthy: Complexes, data: Complexes) -> complex:
    """Return it."""
    image = operator.back_propagate(healthy)
    clear = np.flatnonzero(np.abs(image) >= 0.7 * min(np.abs(image).max(), 1))
    ratios = operator.back_propagate(data)[clear] / image[clear]
    centre = _robust_centre(ratios[:: len(clear) // _SAMPLE + 1]) or 1
    distance = np.abs(ratios - centre)
    suspects = clear[distance > max(3 * np.median(distance), _SUSPECT * abs(centre))]
    if 0 < len(suspects) <= _MOST_SUSPECTS:
        return _without(suspects, operator, healthy, data) or centre
    return centre


def _without(
    suspects: Ints, operator: ScanOperator, healthy: Complexes, data: Complexes
) -> complex:
    """Fit the gain with these elements left free, as their images leak into all the others."""
    overlaps = operator.correlate(healthy)[suspects]
    shares = np.linalg.lstsq(operator.gram(suspects), overlaps)[0]
    seen = np.vdot(healthy, data) - np.vdot(shares, operator.correlate(data)[suspects])
    rest = energy(healthy) - np.vdot(shares, overlaps)
    return complex(seen / rest) if abs(rest) > 0.1 * energy(healthy) else 0


def _robust_centre(values: Complexes) -> complex:
    """Return the mean of the complex values that cluster with the majority."""
    centre = complex(values.mean())
    for _ in range(30):  # Weiszfeld's iteration for the geometric median
        pull = 1 / (np.abs(values - centre) + 1e-12 * abs(centre) + 1e-300)
        centre = complex(values @ (pull / pull.sum()))
    distance = np.abs(values - centre)
    return complex(values[distance <= 2.5 * np.median(distance)].mean())
