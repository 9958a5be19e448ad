"""The free-space Green's function in two dimensions, and its plane-wave spectrum."""

import numpy as np
from scipy.special import j0, j1, y0, y1

from floquetscan.values.arrays import Complexes, Floats

_CIRCLE = np.exp(2j * np.pi * np.arange(2048) / 2048)
_FAR = 30  # radians, from which twelve terms of Hankel's series are exact to 1e-14
_MANY = 1000  # values, under which SciPy's one call is quicker than that series
_TERMS = np.arange(1, 12)
_SERIES = [
    np.cumprod([1, *(4 * n**2 - (2 * _TERMS - 1) ** 2) / (8 * _TERMS)])
    * np.resize([1, 1, -1, -1], 12)
    for n in (0, 1)
]
"""For each order, the coefficients of 1 / xᵏ in DLMF 10.17.5. Those of odd k are imaginary."""


def length(vectors: Floats) -> Floats:
    """Return the length of the vectors on the last axis."""
    total = vectors[..., 0] ** 2
    for axis in range(1, vectors.shape[-1]):
        total += vectors[..., axis] ** 2
    return np.sqrt(total)


def phasor(phase: Floats) -> Complexes:
    """Return exp(i phase), as the nearest entry of a table times the series of what is left.

    That is as exact as the phase is, and several times quicker than a sine and a cosine.
    """
    rest = phase * (len(_CIRCLE) / (2 * np.pi))
    with np.errstate(invalid="ignore"):  # NaN stays in the rest
        entries = (nearest := np.rint(rest)).astype(np.int64) & (len(_CIRCLE) - 1)
    rest -= nearest
    rest *= 2 * np.pi / len(_CIRCLE)
    square, turned = rest * rest, np.empty(np.shape(phase), dtype=complex)
    turned.real, turned.imag = 1 - square * (1 / 2 - square * (1 / 24)), rest - rest * square / 6
    turned *= _CIRCLE.take(entries)
    return turned


def hankel_green(distance: Floats, wavenumber: float) -> Complexes:
    """Return (i/4) H₀⁽¹⁾(kr), the outgoing field of a point source in the plane."""
    return outgoing(0, wavenumber * distance)


def outgoing(order: int, phase: Floats) -> Complexes:
    """Return iⁿ⁺¹ Hₙ⁽¹⁾ / 4 for the order 0 or 1. Far away, both are the same wave."""
    is_near = phase < _FAR
    if np.size(phase) - np.count_nonzero(is_near) < _MANY:
        return _by_scipy(order, phase)
    inverse = 1 / np.maximum(phase, _FAR)
    square, field = inverse * inverse, np.empty(phase.shape, dtype=complex)
    size = np.sqrt(inverse * (1 / (8 * np.pi)))
    field.real = _horner(_SERIES[order][::2], square) * size
    field.imag = _horner(_SERIES[order][1::2], square) * (size * inverse)
    field *= phasor(phase + np.pi / 4)
    field[is_near] = _by_scipy(order, phase[is_near])
    return field


def _by_scipy(order: int, phase: Floats) -> Complexes:
    field = np.empty(np.shape(phase), dtype=complex)
    field.real, field.imag = (j1(phase), y1(phase)) if order else (y0(phase), -j0(phase))
    return -0.25 * field


def _horner(coefficients: Floats, values: Floats) -> Floats:
    total = coefficients[-1] * values
    for each in coefficients[-2:0:-1]:
        total += each
        total *= values
    return total + coefficients[0]


def transverse_wavenumber(lateral: Floats, wavenumber: float) -> Complexes:
    """Return β = √(k² − |q|²) with Im β ≥ 0, for the wavevectors q on the last axis."""
    return np.sqrt(wavenumber**2 - (lateral**2).sum(axis=-1) + 0j)


def plane_wave_spectrum(lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
    """Return (i / 2β) exp(iβ|t|): a point source's transform over a line in 2D or a plane in 3D."""
    beta = transverse_wavenumber(lateral, wavenumber)
    return 0.5j / beta * np.exp(1j * beta * np.abs(transverse[..., 0]))
