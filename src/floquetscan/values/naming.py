"""Plain names for faults. A name is given if its γ lies in the estimate's 95% disc."""

import cmath
import math

import numpy as np

from floquetscan.values.arrays import Bools, Complexes, Floats

DISC = 1.73
"""The radius of a 95% disc, in standard errors."""
_ROUNDING = 0.05  # of γ: a name does not depend on less than half a decibel, or 3°
DEAD = 0.1
"""The |γ| under which an element is dead: 20 dB down."""
_VAGUE = 0.5  # the radius from which a disc could hold both a dead element and a good one
_BITS = (90, -90, 45, -45, 22.5, -22.5)
_TIMES = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12}


def fault_name(gamma: complex, stderr: float, delay: float | None = None) -> str:
    """Return the simplest name that fits, or none."""
    if delay is not None:
        unit = next((unit for unit, size in _TIMES.items() if abs(delay) >= size), "ps")
        return f"{'late' if delay > 0 else 'early'} by {abs(delay) / _TIMES[unit]:.3g} {unit}"
    size, radius = abs(gamma), max(DISC * stderr, _ROUNDING)
    if radius >= _VAGUE:
        return ""
    if size <= max(radius, DEAD):
        return "dead"
    names = []
    if abs(size - 1) > radius:
        decibels = 20 * math.log10(size)
        names.append(f"{'weak' if size < 1 else 'strong'} by {abs(decibels):.0f} dB")
    if not _near(gamma, 0, radius):
        names.append(_turn(gamma, radius))
    return " and ".join(name.replace("by 0 dB", "by under 1 dB") for name in names)


def has_a_phase(gamma: Complexes, stderr: Floats) -> Bools:
    """Tell which elements are neither dead, nor lost in their errors."""
    return np.abs(gamma) > np.maximum(DISC * stderr, DEAD)


def _near(gamma: complex, degrees: float, radius: float) -> bool:
    return abs(gamma - cmath.rect(abs(gamma), math.radians(degrees))) <= radius


def _turn(gamma: complex, radius: float) -> str:
    if _near(gamma, 180, radius):
        return "inverted"
    bits = [bit for bit in _BITS if _near(gamma, bit, radius)]
    if len(bits) == 1:
        return f"off by {bits[0]:+g}°, as from a stuck bit"
    return f"off by {math.degrees(cmath.phase(gamma)):+.0f}°"
