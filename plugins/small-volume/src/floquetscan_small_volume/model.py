r"""Sources of a small extent.

A source of density ρ has the pattern ∫ ρ(x) exp(−ik v·x) dx in each direction v. To second order in
its size that is

    γ (F − k² s / 2n) − ik v·p − (k² / 2) v·Q v

in n dimensions. A healthy source is a uniform disc or ball of unit strength and radius a, which
outside itself is exactly a point source times the *form factor* F(ka). A faulty one has the
strength γ, the first moment p, and a second moment whose traceless part is Q. Its mean square
radius has grown by s. That radiates just as a change of γ does, so no scan can fix it.
"""

from collections.abc import Mapping
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, optional
from numpy.typing import NDArray
from scipy.special import hyp0f1

from floquetscan import Declined, Model, Multipole, Parameter, Setup, hookimpl

Array = NDArray[Any]
LARGEST = 2.0
"""The ka past which the third and fourth moments of a changed source radiate too much."""
SIZE, SIZE_WIDTH = 0.9, 0.35
"""The prior of an unknown ka: from a point up to a radius of a quarter wavelength."""
DIPOLE, QUADRUPOLE, SWELLING = 0.15, 0.4, 0.3
"""The prior widths of kp, k²Q and k²s: such a source with a side lost, or an axis doubled."""


@frozen
class SmallVolume:
    """Small discs or balls, of which a faulty one may have another strength or shape."""

    radius: float | None = field(default=None, validator=optional(ge(0)))
    """That of a healthy source. None leaves it unknown, which widens the errors of Bloch data."""

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Serve any row or plane."""
        k = setup.wavenumber
        if self.radius is not None and k * self.radius > LARGEST:
            raise Declined(
                f"a radius of {self.radius / setup.wavelength:.2g} wavelengths is not small: it "
                f"takes up to {LARGEST / (2 * np.pi):.2f}"
            )
        radius = SIZE / k if self.radius is None else self.radius
        return Extended(setup.lattice.space, k, radius, is_known=self.radius is not None)


@frozen
class Extended(Model):
    """The equations above."""

    space: int
    wavenumber: float
    """The setup's, which sets the scale of the priors."""
    radius: float
    is_known: bool

    def form_factor(self, wavenumber: float) -> float:
        """Return F: 2 J₁(ka) / ka for a disc, and 3 j₁(ka) / ka for a ball."""
        return float(hyp0f1(1 + self.space / 2, -((wavenumber * self.radius) ** 2) / 4))

    def element_field(self, displacement: Array, wavenumber: float) -> Array:
        """Return F Φ."""
        return self.form_factor(wavenumber) * _POINT.element_field(displacement, wavenumber)

    def angular_spectrum(self, lateral: Array, transverse: Array, wavenumber: float) -> Array:
        """Return that of F Φ."""
        point = _POINT.angular_spectrum(lateral, transverse, wavenumber)
        return self.form_factor(wavenumber) * point

    def declare_parameters(self) -> list[Parameter]:
        """Return the radius, unless it was given."""
        return (
            []
            if self.is_known
            else [Parameter("radius", self.radius, SIZE_WIDTH / self.wavenumber)]
        )

    @property
    def _entries(self) -> list[tuple[int, int]]:
        """Those of Q that are free. The last on its diagonal follows from the trace."""
        return [*combinations_with_replacement(range(self.space), 2)][:-1]

    def declare_modes(self) -> list[Model]:
        """Return the field of each number of p, and then of Q."""
        dipoles = [Multipole(partial(_along, axis), 1) for axis in range(self.space)]
        return [*dipoles, *(Multipole(partial(_between, *pair), 2) for pair in self._entries)]

    def declare_details(self) -> list[Parameter]:
        """Return p, Q and s. Q is (xx, xy) in the plane, and (xx, xy, xz, yy, yz) in space."""
        k = self.wavenumber
        return [
            Parameter("dipole", np.zeros(self.space, dtype=complex), DIPOLE / k),
            Parameter("quadrupole", np.zeros(len(self._entries), dtype=complex), QUADRUPOLE / k**2),
            Parameter("swelling", 0.0, SWELLING / k**2),
        ]

    def mode_amplitudes(
        self, intensity: complex, details: Mapping[str, Any], wavenumber: float
    ) -> Array:
        """Return the three terms' factors, the first over F."""
        k = wavenumber
        lost = k**2 * details["swelling"] / (2 * self.space * self.form_factor(k))
        moments = -1j * k * details["dipole"], -(k**2) / 2 * details["quadrupole"]
        return np.hstack([intensity * (1 - lost), *moments])


_POINT = Multipole(lambda _: 1, degree=0)


def _along(axis: int, v: Array) -> Array:
    return v[..., axis]


def _between(first: int, second: int, v: Array) -> Array:
    """Return what one free entry of Q adds to v·Q v."""
    if first == second:
        return v[..., first] ** 2 - v[..., -1] ** 2
    return 2 * v[..., first] * v[..., second]
