r"""Electric dipoles under Maxwell's equations.

A dipole of moment p radiates

    E = (1 + ∇∇ / k²) Φ p

so a probe that reads e·E sees the pattern e·p − (e·v)(v·p) in each direction v. With the nominal
moment p₀, and two more of its length at right angles to it, any moment is γ p₀ + c₁ p₁ + c₂ p₂.
Those are the three modes.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray
from scipy.linalg import null_space

from floquetscan import Declined, Model, Multipole, Parameter, hookimpl

Array = NDArray[Any]
CIRCULAR = {"rhcp": np.array([1, 1j, 0]) / np.sqrt(2), "lhcp": np.array([1, -1j, 0]) / np.sqrt(2)}
"""Under exp(−iωt), for a wave that travels along +z, with the IEEE's handedness."""
WIDTH = 0.5
"""The prior of each cross moment, over the nominal one: a dipole that is turned by 30°."""


def _moment(given: Any) -> tuple[complex, ...] | str:
    """Read a handedness, or three numbers. A complex one is a pair, or a text such as ``"1j"``."""
    if isinstance(given, str) and given.lower() in CIRCULAR:
        return given.lower()
    try:
        numbers = [complex(*each) if np.ndim(each) else complex(each) for each in given]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) != 3 or not 0 < np.linalg.norm(numbers) < np.inf:
        raise ValueError(
            f'moment is "rhcp", "lhcp" or three numbers, as in [1, 0, 0] or [1, [0, 1], 0], that '
            f"are not all zero, and not {given!r}"
        )
    return tuple(each if each.imag else each.real for each in numbers)


@frozen
class Maxwell:
    """Electric dipoles, of which a faulty one may have any other moment."""

    moment: Any = field(default=(1, 0, 0), converter=_moment)
    """That of a healthy dipole, in the scan's time convention, or ``"rhcp"`` or ``"lhcp"``."""

    @hookimpl
    def build_model(self) -> Model:
        """Serve any row or plane. In two dimensions the dipoles are lines along z."""
        if isinstance(self.moment, str):
            return Dipole(CIRCULAR[self.moment], is_handed=True)
        return Dipole(np.array(self.moment, dtype=complex))


@frozen(eq=False)
class Dipole(Model):
    """The equations above."""

    moment: Array
    probe: Array | None = None
    """The vector e. None reads the field along the moment."""
    is_handed: bool = False
    """Whether the moment was named by its handedness, which no time convention changes."""

    joins_components: ClassVar[bool] = True

    @property
    def _probe(self) -> Array:
        return (
            self.moment.conj() / np.linalg.norm(self.moment) if self.probe is None else self.probe
        )

    def _pattern(self, v: Array) -> Array:
        e, p, space = self._probe, self.moment, v.shape[-1]
        return e @ p - (v @ e[:space]) * (v @ p[:space])

    def element_field(self, displacement: Array, wavenumber: float) -> Array:
        """Return e·E."""
        return Multipole(self._pattern, 2).element_field(displacement, wavenumber)

    def angular_spectrum(self, lateral: Array, transverse: Array, wavenumber: float) -> Array:
        """Return that of e·E."""
        return Multipole(self._pattern, 2).angular_spectrum(lateral, transverse, wavenumber)

    def for_component(self, component: str) -> Model:
        """Read Ex, Ey or Ez, or the circular part of Ex and Ey."""
        name = re.sub(r"^e[_ ]?", "", component.lower())
        if name in CIRCULAR:
            return evolve(self, probe=CIRCULAR[name].conj())
        if name in {"x", "y", "z"}:
            return evolve(self, probe=np.eye(3)["xyz".index(name)])
        raise Declined(
            f"it knows the components Ex, Ey, Ez, RHCP and LHCP, and not {component!r}. A far "
            "field may have Etheta and Ephi together"
        )

    def in_other_convention(self) -> Model:
        """Conjugate a moment that was given as numbers."""
        return self if self.is_handed else evolve(self, moment=self.moment.conj())

    @property
    def _across(self) -> Array:
        """p₁ and p₂, as rows."""
        return _across(tuple(self.moment))

    def declare_modes(self) -> list[Model]:
        """Return the dipoles of p₁ and p₂."""
        return [Dipole(moment, self._probe) for moment in self._across]

    def declare_details(self) -> list[Parameter]:
        """Return the moment."""
        return [Parameter("moment", self.moment, WIDTH * np.linalg.norm(self.moment))]

    def _shares(self, moment: Array) -> Array:
        """Return c₁ and c₂."""
        return self._across.conj() @ moment / np.linalg.norm(self.moment) ** 2

    def mode_amplitudes(
        self, intensity: complex, details: Mapping[str, Any], wavenumber: float
    ) -> Array:
        """Return γ, c₁ and c₂."""
        return np.append(intensity, self._shares(details["moment"]))

    def reported_details(self, intensity: complex, details: Mapping[str, Any]) -> dict[str, Any]:
        """Give the moment the share γ along the nominal one."""
        return {"moment": intensity * self.moment + self._shares(details["moment"]) @ self._across}


@lru_cache(maxsize=16)
def _across(moment: tuple[complex, ...]) -> Array:
    return np.linalg.norm(moment) * null_space(np.conj([moment])).T
