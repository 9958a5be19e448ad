"""The elements of a linear ultrasound probe."""

from functools import cache, lru_cache

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.polynomial import polyvander
from numpy.typing import NDArray
from scipy.special import j0, jv, y0

from floquetscan import Declined, Model, Setup, hookimpl, plane_wave_spectrum

_MARGIN, _POWERS = 8, 12  # with these the series is within 1e-10 of the quadrature


@frozen
class Strips(Model):
    """Long strips in a rigid baffle, in two dimensions, heard by a strip or a point.

    The field is (i/4) H₀⁽¹⁾(kr), averaged over the element's width and the receiver's. Far away
    each width gives the directivity sinc(k w sinθ / 2).
    """

    width: float = field(validator=gt(0))
    """Of one element, along the row."""
    probe_width: float = field(default=0.0, validator=ge(0))
    """Of the receiver."""

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Serve as the model of a row in two dimensions."""
        if setup.lattice.space != 2:
            raise Declined("strips radiate in two dimensions; pistons serve three")
        if self.width > 1.001 * setup.lattice.pitches[0]:
            raise Declined("the width is larger than the period: check its unit")
        if not self.probe_width < 100 * setup.wavelength > self.width:
            raise Declined("a width is over 100 wavelengths: check its unit")
        return self

    def element_field(
        self, displacement: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Average the line source's field: by quadrature nearby, and by a series farther out."""
        x, y = wavenumber * displacement.T
        phase, reach = np.sqrt(x**2 + y**2), wavenumber * (self.width + self.probe_width) / 2
        far = phase > (reach + _MARGIN) ** 2 / 2
        total = np.empty(len(phase), dtype=complex)
        if far.any():
            series = _series(self.width, self.probe_width, wavenumber)
            total[far] = _summed(series, phase[far], x[far] / phase[far])
        if not far.all():
            shifts, weights = _nodes(self.width, self.probe_width, wavenumber)
            phases = np.hypot(x[~far, None] - shifts, y[~far, None])
            total[~far] = 0.25 * (1j * (j0(phases) @ weights) - y0(phases) @ weights)
        return total

    def angular_spectrum(
        self, lateral: NDArray[np.float64], transverse: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Return a line source's spectrum times the sinc of each width."""
        cycles = lateral[..., 0] / (2 * np.pi)
        directivity = np.sinc(cycles * self.width) * np.sinc(cycles * self.probe_width)
        return plane_wave_spectrum(lateral, transverse, wavenumber) * directivity.astype(complex)


@lru_cache
def _series(width: float, probe_width: float, wavenumber: float) -> NDArray[np.complex128]:
    """Return C, for the field exp(ikr) / √(kr) × Σ C[p, n] (kr)⁻ᵖ cos 2nθ, with θ from the row.

    Graf's addition theorem gives the share of each H_2n, and Hankel's expansion its powers of kr.
    """
    shifts, weights = _nodes(width, probe_width, wavenumber)
    reach = np.abs(shifts).max()
    orders = np.arange(0, reach + _MARGIN * np.cbrt(reach + 1), 2)
    shares = (1 + (orders > 0)) * (-1) ** (orders / 2) * (jv(orders[:, None], shifts) @ weights)
    powers = np.arange(1, _POWERS)[:, None]
    steps = 1j * (4 * orders**2 - (2 * powers - 1) ** 2) / (8 * powers)
    return np.sqrt(1j / (8 * np.pi)) * np.cumprod(np.vstack([shares, steps]), axis=0)


def _summed(
    series: NDArray[np.complex128], phase: NDArray[np.float64], cosine: NDArray[np.float64]
) -> NDArray[np.complex128]:
    harmonics = chebvander(2 * cosine**2 - 1, series.shape[1] - 1).T
    powers = polyvander(1 / phase, len(series) - 1).T
    real, imag = (np.einsum("pi,pi->i", c @ harmonics, powers) for c in (series.real, series.imag))
    return (real + 1j * imag) / np.sqrt(phase) * np.exp(1j * phase)


def _nodes(
    width: float, probe_width: float, wavenumber: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the quadrature's shifts, in radians, and its weights."""
    shifts, weights = _quadrature(width, probe_width, int(wavenumber * width) + 1)
    return wavenumber * shifts, weights


@cache
def _quadrature(
    width: float, probe_width: float, radians: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return nodes and weights for the two widths convolved: a trapezoid, piece by piece."""
    outer, inner = (width + probe_width) / 2, abs(width - probe_width) / 2
    shifts, weights = [], []
    for low, high in ((-outer, -inner), (-inner, inner), (inner, outer)):
        if high > low:
            nodes, shares = np.polynomial.legendre.leggauss(
                int(radians * (high - low) / width / 3) + 6
            )
            shifts.append((low + high + nodes * (high - low)) / 2)
            height = np.interp(np.abs(shifts[-1]), [inner, outer], [1, 0]) if outer > inner else 1
            weights.append(shares * (high - low) * height)
    return np.concatenate(shifts), np.concatenate(weights) / np.concatenate(weights).sum()
