"""The free-space Green's function in two dimensions, and its plane-wave spectrum."""

import numpy as np
from scipy.special import j0, y0

from floquetscan.values.arrays import Complexes, Floats


def length(vectors: Floats) -> Floats:
    """Return the length of the vectors on the last axis."""
    total = vectors[..., 0] ** 2
    for axis in range(1, vectors.shape[-1]):
        total += vectors[..., axis] ** 2
    return np.sqrt(total)


def phasor(phase: Floats) -> Complexes:
    """Return exp(i phase) by the tangent of half the angle, which NumPy takes many at a time."""
    tangent = np.tan(phase / 2)
    scale, turned = 2 / (1 + tangent**2), np.empty(np.shape(phase), dtype=complex)
    turned.real, turned.imag = scale - 1, scale * tangent
    return turned


def hankel_green(distance: Floats, wavenumber: float) -> Complexes:
    """Return (i/4) H₀⁽¹⁾(kr), the outgoing field of a point source in the plane."""
    phase = wavenumber * distance
    field = np.empty(phase.shape, dtype=complex)
    field.real, field.imag = -0.25 * y0(phase), 0.25 * j0(phase)
    return field


def transverse_wavenumber(lateral: Floats, wavenumber: float) -> Complexes:
    """Return β = √(k² − |q|²) with Im β ≥ 0, for the wavevectors q on the last axis."""
    return np.sqrt(wavenumber**2 - (lateral**2).sum(axis=-1) + 0j)


def plane_wave_spectrum(lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
    """Return (i / 2β) exp(iβ|t|): a point source's transform over a line in 2D or a plane in 3D."""
    beta = transverse_wavenumber(lateral, wavenumber)
    return 0.5j / beta * np.exp(1j * beta * np.abs(transverse[..., 0]))
