"""The elements of a linear ultrasound probe."""

from functools import cache

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt
from numpy.typing import NDArray
from scipy.special import j0, y0

from floquetscan import Declined, Model, Setup, hookimpl, plane_wave_spectrum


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
        """Average the line source's field by Gauss-Legendre quadrature."""
        shifts, weights = _quadrature(
            self.width, self.probe_width, int(wavenumber * self.width) + 1
        )
        phase = wavenumber * np.hypot(displacement[:, :1] - shifts, displacement[:, 1:])
        return 0.25 * (1j * (j0(phase) @ weights) - y0(phase) @ weights)

    def angular_spectrum(
        self, lateral: NDArray[np.float64], transverse: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Return a line source's spectrum times the sinc of each width."""
        cycles = lateral[..., 0] / (2 * np.pi)
        directivity = np.sinc(cycles * self.width) * np.sinc(cycles * self.probe_width)
        return plane_wave_spectrum(lateral, transverse, wavenumber) * directivity.astype(complex)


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
