"""The paper's forward model in three dimensions."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.special import hankel1

from floquetscan import Declined, Model, Setup, hookimpl, plane_wave_spectrum


@frozen
class PointSources3d(Model):
    """Point sources in three dimensions, each radiating exp(ikr) / 4πr, on a plane or in a row.

    Summed over a plane's Rayleigh orders, its spectrum is the doubly quasi-periodic Green's
    function.
    """

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Serve as the model of any lattice in three dimensions."""
        if setup.lattice.space != 3:
            raise Declined("it radiates in three dimensions: set `space = 3` for a row in space")
        return self

    def element_field(
        self, displacement: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Return exp(ikr) / 4πr."""
        distance = np.sqrt(np.einsum("...i,...i", displacement, displacement))
        # By the tangent of half the phase, which NumPy takes many times faster than a complex exp.
        tangent, field = np.tan(wavenumber / 2 * distance), np.empty(distance.shape, dtype=complex)
        scale = 1 / (4 * np.pi * distance * (1 + tangent**2))
        field.real, field.imag = scale * (1 - tangent**2), 2 * scale * tangent
        return field

    def angular_spectrum(
        self, lateral: NDArray[np.float64], transverse: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Return (i / 2β) exp(iβ|z|) for a plane, and (i/4) H₀⁽¹⁾(βρ) for a row."""
        if lateral.shape[-1] == 2:
            return plane_wave_spectrum(lateral, transverse, wavenumber)
        beta = np.sqrt(wavenumber**2 - lateral[..., 0] ** 2 + 0j)
        return 0.25j * hankel1(0, beta * np.linalg.norm(transverse, axis=-1))
