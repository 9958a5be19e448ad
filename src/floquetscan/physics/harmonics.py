r"""Outgoing multipoles R_n(k|x|) Y_nm(x / |x|).

The Y are real spherical harmonics in space, or √2 cos nθ and √2 sin nθ in the plane, each with a
mean square of 1. R_n is the Hankel function of order n, scaled to equal a point source's field far
away.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from floquetscan.physics.green import outgoing, phasor
from floquetscan.values.arrays import Complexes, Floats, Ints


def radial(space: int, degree: int, distance: Floats, wavenumber: float) -> Iterator[Complexes]:
    """Yield R_0, R_1, … by their recurrence, which is stable upwards."""
    phase = wavenumber * distance
    last = outgoing(0, phase) if space == 2 else phasor(phase) * (1 / (4 * np.pi) / distance)
    yield last
    turn = 1j * (1 / phase)
    current = outgoing(1, phase) if space == 2 else last * (1 + turn)
    for order in range(1, degree + 1):
        yield current
        last, current = current, last + (2 * order + space - 2) * turn * current


def harmonics(degree: int, unit: Floats) -> Iterator[Floats]:
    """Yield the Y of degree 1, 2, …, as rows, at unit vectors in columns.

    The last coordinate is the pole.
    """
    around = [np.ones(unit.shape[1], dtype=complex)]
    pole, turn = unit[-1], unit[0] + 1j * unit[1]
    legendre: list[list[Floats | float]] = [[], [1.0]]  # P_nm / sin^m θ, for two degrees
    for n in range(1, degree + 1):
        around.append(around[-1] * turn)
        if len(unit) == 2:
            yield sqrt(2) * np.array([around[n].real, around[n].imag])
            continue
        older, old = legendre
        new = [_raised(n, m, pole * old[m], older[m] if m < n - 1 else 0) for m in range(n)]
        legendre = [old, [*new, old[-1] * sqrt(1 + 0.5 / n)]]
        rows = np.empty((2 * n + 1, len(pole)))
        rows[0] = new[0]
        for m in range(1, n + 1):
            scale = sqrt(2) * legendre[1][m]
            rows[2 * m - 1], rows[2 * m] = scale * around[m].real, scale * around[m].imag
        yield rows


def degrees_of(space: int, degree: int) -> Ints:
    """Return the degree of each of those rows."""
    orders = np.arange(1, degree + 1)
    return np.repeat(orders, 2 if space == 2 else 2 * orders + 1)


def _raised(n: int, m: int, old: Floats, older: Floats | float) -> Floats | float:
    """Return the normalised P_nm from cos θ P_(n−1)m and P_(n−2)m."""
    behind = sqrt(((n - 1) ** 2 - m**2) / abs(4 * (n - 1) ** 2 - 1))
    return sqrt((4 * n**2 - 1) / (n**2 - m**2)) * (old - behind * older)
