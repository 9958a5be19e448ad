"""Circular radiators: airborne ultrasound transducers and loudspeakers."""

import numpy as np
from attrs import field, frozen
from attrs.validators import gt
from numpy.typing import NDArray
from scipy.special import j1

from floquetscan import Declined, Model, Setup, hookimpl, plane_wave_spectrum


@frozen
class Pistons:
    """Circular pistons in a rigid baffle, facing along z, in three dimensions.

    The field is exp(ikr) / 4πr averaged over the disc, at any distance. Far away that gives the
    directivity 2 J₁(ka sinθ) / (ka sinθ).
    """

    radius: float = field(validator=gt(0))

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Return the model of a plane of pistons, or of a finite row."""
        lattice = setup.lattice
        if lattice.space != 3:
            raise Declined("pistons radiate in three dimensions: set `space = 3` for a row")
        nearest = np.linalg.norm(lattice.translations(lattice.neighbours), axis=1).min()
        if 2 * self.radius > 1.001 * nearest or self.radius > 100 * setup.wavelength:
            raise Declined("the pistons overlap, or are huge: check the radius and its unit")
        return (_PlaneOfPistons if lattice.rank == 2 else _Piston)(self.radius)


@frozen
class _Piston(Model):
    radius: float

    def element_field(
        self, displacement: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Integrate round the rim. Along each ray from below the point, the integral is exact."""
        a, count = self.radius, int(wavenumber * self.radius) + 8
        across = np.hypot(displacement[:, 0], displacement[:, 1])
        height = np.abs(displacement[:, 2])
        total = np.zeros(len(displacement), dtype=complex)
        for cosine in np.cos((np.arange(count) + 0.5) * np.pi / count):
            span = a**2 + across**2 - 2 * a * across * cosine  # squared, to the rim
            detour = span / (np.sqrt(height**2 + span) + height)
            total += np.expm1(1j * wavenumber * detour) * (a - across * cosine) / span
        return total * np.exp(1j * wavenumber * height) / (2j * np.pi * wavenumber * a * count)


@frozen
class _PlaneOfPistons(_Piston):
    def angular_spectrum(
        self, lateral: NDArray[np.float64], transverse: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Return a point source's spectrum times the disc's 2 J₁(qa) / qa."""
        phase = np.maximum(self.radius * np.linalg.norm(lateral, axis=-1), 1e-12)
        return 2 * j1(phase) / phase * plane_wave_spectrum(lateral, transverse, wavenumber)
