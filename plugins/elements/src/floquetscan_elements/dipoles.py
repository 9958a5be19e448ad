"""Wire antennas with mutual coupling, by the induced-EMF method. Time is exp(−iωt)."""

from typing import Literal

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt, in_
from numpy.typing import NDArray
from scipy.special import sici

from floquetscan import (
    Declined,
    DenseOperator,
    Geometry,
    Model,
    ScanOperator,
    Setup,
    Window,
    hookimpl,
)

VACUUM = 376.730313  # ohms
MOST_ELEMENTS = 4096


@frozen
class Dipoles(Model):
    """Parallel, centre-fed wire dipoles with mutual coupling, for any component of their field.

    Each carries a sinusoidal current. The feed currents solve (Z + load) I = γ × drive, where Z
    holds the self and mutual impedances, so γ is the factor on a source's voltage: a dead
    element still scatters.
    """

    axis: Literal["x", "y", "z"] = field(validator=in_(("x", "y", "z")))
    length: float = field(validator=gt(0))
    """From tip to tip."""
    radius: float = field(validator=gt(0))
    """Of the wire."""
    load: float = field(default=50.0, validator=ge(0))
    """The resistance in series with each source, in ohms."""

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Serve as the model of a finite array in three dimensions."""
        lattice = setup.lattice
        if lattice.space != 3 or setup.indices is None:
            raise Declined("it needs a finite array (`indices`) in three dimensions (`space = 3`)")
        if setup.indices.size > MOST_ELEMENTS:
            raise Declined(
                f"its impedance matrix is dense, and takes up to {MOST_ELEMENTS:,} dipoles"
            )
        if not 20 * self.radius < self.length < 0.8 * setup.wavelength:
            raise Declined(
                "a sinusoidal current needs a thin wire, of over 20 radii and under 0.8 "
                "wavelengths: check `length`, `radius` and their unit"
            )
        along, across = self._split(lattice.translations(lattice.neighbours))
        if ((np.abs(along) < self.length) & (across < 2 * self.radius)).any():
            raise Declined("neighbouring dipoles would touch: check `axis` and `length`")
        return self

    def _split(self, steps: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the distances along the axis and across it, the latter at least the radius."""
        axis = "xyz".index(self.axis)
        across = np.hypot(steps[..., axis - 1], steps[..., axis - 2])
        return steps[..., axis], np.maximum(across, self.radius)

    def _waves(self, wavenumber: float) -> tuple[tuple[float, float], ...]:
        """Return where along the wire its three spherical waves start, and their strengths."""
        half = self.length / 2
        return (-half, 1.0), (half, 1.0), (0.0, -2 * np.cos(wavenumber * half))

    def element_field(
        self, displacement: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Return the field along the axis, at any distance, for one ampere at the feed."""
        along, across = self._split(displacement)
        total = np.zeros(len(displacement), dtype=complex)
        for start, strength in self._waves(wavenumber):
            distance = np.hypot(along - start, across)
            total += strength * np.exp(1j * wavenumber * distance) / distance
        return total * (1j * VACUUM / (4 * np.pi * np.sin(wavenumber * self.length / 2)))

    def for_component(self, component: str) -> Model:
        """Give Ex, Ey or Ez across the axis its own field. Any other name is the one along it."""
        axis = component.lower().removeprefix("e")
        if axis not in {"x", "y", "z"} - {self.axis}:
            return self
        return _Across(self.axis, self.length, self.radius, self.load, "xyz".index(axis))

    def impedance(self, steps: NDArray[np.float64], wavenumber: float) -> NDArray[np.complex128]:
        """Return −∫ E(z) I(z) dz along a second dipole at each step, per ampere in both."""
        along, across = self._split(steps)
        half, total = self.length / 2, np.zeros(along.shape, dtype=complex)
        for start, strength in self._waves(wavenumber):
            for arm in (along - start, start - along):  # the lower arm is the upper one mirrored
                # sin k(half − z) is two travelling waves, each with a closed-form integral.
                tip = np.exp(1j * wavenumber * (arm + half))
                backward = _travelling(-arm - half, -arm, across, wavenumber)
                forward = _travelling(arm, arm + half, across, wavenumber)
                total += strength * (tip * backward - forward / tip)
        return -total * VACUUM / (8 * np.pi * np.sin(wavenumber * half) ** 2)

    def operator(
        self, geometry: Geometry, offset: NDArray[np.float64], wavenumber: float
    ) -> ScanOperator:
        """Return the field of each source's voltage, with every other dipole responding."""
        window = geometry.window
        drive = np.ones(window.size) if geometry.drive is None else geometry.drive
        present = np.flatnonzero(drive)
        indices = window.indices(present)
        # Z depends only on the step between two dipoles, so each step is computed once.
        steps = Window.around(np.zeros_like(indices[:1]), np.array(window.shape) - 1)
        by_step = self.impedance(geometry.lattice.translations(steps.indices()), wavenumber)
        place = steps.numbers(indices - window.low)
        circuit = by_step[place[:, None] - place + steps.size // 2] + self.load * np.eye(len(place))
        fields = self.element_operator(geometry, offset, wavenumber).columns(present)
        matrix = np.zeros((len(fields), window.size), dtype=complex)
        matrix[:, present] = np.linalg.solve(circuit, fields.T).T * drive[present]  # Z is symmetric
        return DenseOperator(matrix)


@frozen
class _Across(Dipoles):
    """The same dipoles, for one coordinate of the field at right angles to their axis."""

    coordinate: int = 0

    def element_field(
        self, displacement: NDArray[np.float64], wavenumber: float
    ) -> NDArray[np.complex128]:
        """Each of the three waves is transverse to its own direction of travel."""
        along, across = self._split(displacement)
        total = np.zeros(len(displacement), dtype=complex)
        for start, strength in self._waves(wavenumber):
            distance = np.hypot(along - start, across)
            total -= strength * (along - start) * np.exp(1j * wavenumber * distance) / distance
        total *= displacement[:, self.coordinate] / across**2
        return total * (1j * VACUUM / (4 * np.pi * np.sin(wavenumber * self.length / 2)))


def _travelling(
    low: NDArray[np.float64],
    high: NDArray[np.float64],
    across: NDArray[np.float64],
    wavenumber: float,
) -> NDArray[np.complex128]:
    """Return ∫ exp(ik(R + z)) / R dz, which is ∫ exp(iku) / u du in u = R + z."""
    ends = np.stack([low, high])
    far = np.hypot(ends, across) + np.abs(ends)
    sine, cosine = sici(wavenumber * np.where(ends > 0, far, across**2 / far))
    return cosine[1] - cosine[0] + 1j * (sine[1] - sine[0])
