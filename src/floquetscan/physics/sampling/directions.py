r"""The total field far away, along unit vectors d.

    y_i = f(d_i) Σ_m drive_m γ_m exp(−i k d_i·(x₀ + a_m))

The element's pattern f is its field at a great distance, less the spherical wave. So every forward
model has one, and is handed points at that distance.
"""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from floquetscan.physics.geometry import Fields, Geometry
from floquetscan.physics.green import length
from floquetscan.physics.operators.base import FEW_ELEMENTS, ScanOperator, weighted
from floquetscan.physics.operators.bloch import BlochOperator, Steering
from floquetscan.physics.operators.blocked import ElementField
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.physics.sampling.base import Placed, Sampling
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.values.lattice import Window
from floquetscan.values.limits import require_memory
from floquetscan.values.setup import FITTABLE

FAR = 1e6
"""In wavelengths: past any element's near field, yet near enough to keep nine digits of phase."""
_ALIKE = 0.01  # the difference of phase, in radians, that rounded angles can leave
_LONGEST_STEP = 2


@frozen(eq=False)
class FarGeometry(Geometry):
    """Points so far away that moving an element only turns its field."""

    @cached_property
    def directions(self) -> Floats:
        """D."""
        return self.points / length(self.points)[:, None]

    @cached_property
    def steering(self) -> Steering:
        """The map from γ to the array factor, which is Θ at the directions' ξ."""
        lateral = self.wavenumber * self.directions[:, : self.lattice.rank]
        return Steering(lateral @ self.lattice.basis.T, self.cells)

    def turns(self, offset: Floats) -> Complexes:
        """Return exp(−i k d·x₀)."""
        return np.exp(-1j * self.wavenumber * (self.directions @ offset))

    @cached_property
    def factors(self) -> Complexes:
        """The matrix of `steering`, or the same for a table's radiators."""
        require_memory(3 * len(self.points) * self.window.size, "the far field's dense matrix")
        if self.listed is not None:
            return self.turns(self.listed.table.positions.T)
        return self.steering.columns(None) if self.steering.matrix is None else self.steering.matrix

    def _whence(self, offset: Floats) -> Floats:
        return np.zeros((self.window.size, len(offset)))

    def over_radiators(self, fields: Fields, offset: Floats) -> Complexes:
        """Return each radiator's patterns, turned in phase by its place."""
        return super().over_radiators(fields, offset) * (self.turns(offset)[:, None] * self.factors)

    def _over_cells(self, field: ElementField, offset: Floats) -> ScanOperator:
        """Return the element's field times the array factor."""
        pattern = field(self.points) * self.turns(offset)
        if self.cells.size <= FEW_ELEMENTS:
            return DenseOperator(pattern[:, None] * self.factors)
        return BlochOperator(pattern, np.arange(len(pattern)), self.steering)

    @cached_property
    def tiling(self) -> None:
        """Directions do not repeat from cell to cell."""
        return None


@frozen(eq=False)
class Directions(Sampling):
    """The equation above, at the unit gain of a point source with f = 1."""

    is_total = True
    fittable = FITTABLE
    kinds = ("directions",)

    def _at(self, sources: Placed) -> tuple[FarGeometry, Complexes]:
        """Return the geometry at the sources' wavenumber, and what undoes the spherical wave."""
        geometry = self.geometry
        assert isinstance(geometry, FarGeometry)
        if sources.wavenumber != geometry.wavenumber:
            geometry = evolve(geometry, wavenumber=sources.wavenumber)
        distance, k = length(geometry.points), sources.wavenumber
        undo = np.exp(-1j * k * distance) * (
            4 * np.pi * distance
            if geometry.lattice.space == 3
            else np.sqrt(-8j * np.pi * k * distance)
        )
        return geometry, undo * self.scale

    def operator(self, sources: Placed) -> ScanOperator:
        """Return the model's own operator, far away."""
        geometry, undo = self._at(sources)
        return weighted(sources.model_operator(geometry), undo)

    def holds(self, radiators: int) -> int:
        """Count one pattern for all of a lattice's elements."""
        return super().holds(1 if self.geometry.listed is None else radiators)

    def shifted(self, fields: Fields, sources: Placed) -> tuple[Complexes, Complexes]:
        """Return each pattern, and the array factor's one matrix."""
        geometry, undo = self._at(sources)
        if geometry.listed is not None:
            return undo, geometry.over_radiators(fields, sources.offset)
        factors = geometry.factors
        if geometry.sites is not None:
            turns = geometry.turns(geometry.sites.T)
            factors = (factors[..., None] * turns[:, None]).reshape(len(factors), -1)
        return fields(geometry.points) * (undo * geometry.turns(sources.offset)), factors

    def healthy(self, sources: Placed) -> Complexes:
        """Return the sum over every element."""
        return sources.total_field()

    def covered(self, offset: Floats) -> Bools:
        """Tell that every element shows alike."""
        return np.ones(self.geometry.layout.window.size, dtype=bool)

    def capacity(self, elements: int) -> int:
        """Allow two samples a fault, as near the array."""
        return min((len(self.geometry.points) - 1) // 2, elements // 2)

    @property
    def _directions(self) -> Floats:
        assert isinstance(self.geometry, FarGeometry)
        return self.geometry.directions

    @cached_property
    def places(self) -> Floats:
        """The directions times half the array's size, over which a lobe is two wavelengths wide."""
        return self._apart(self._directions * self.geometry.layout.size / 2, self.beams.state)

    @cached_property
    def repeated(self) -> Ints:
        """None: every cut passes through the zenith, and those readings may differ in φ."""
        return np.zeros((0, 2), dtype=np.int64)

    @cached_property
    def blind_step(self) -> Ints | None:
        """The step at right angles to a single cut, unless beam states tell its elements apart."""
        geometry = self.geometry
        if len(geometry.cells.shape) == 1 or self.beams.state is not None:
            return None
        box = Window([-_LONGEST_STEP] * 2, [_LONGEST_STEP] * 2)
        steps = box.indices()[box.size // 2 + 1 :]
        for step in steps[np.argsort(length(steps), kind="stable")]:
            phases = geometry.wavenumber * self._directions @ geometry.lattice.translations(step)
            if (np.abs(step) < geometry.cells.shape).all() and np.ptp(phases) < _ALIKE:
                return step
        return None

    @cached_property
    def hides_mirror(self) -> bool:
        """Whether each state's drive is its own mirror image, conjugated, up to a constant."""
        geometry, drives = self.geometry, self.beams.drives
        own = np.ones(geometry.window.size) if geometry.drive is None else geometry.drive
        drives = own[:, None] * (1 if drives is None or len(drives) != len(own) else drives)
        return geometry.layout.is_its_own_image(drives, geometry.wavenumber, _ALIKE)
