"""A scan, its setup and a forward model, bound together."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.errors import InputError, MethodError, blame
from floquetscan.inference.windows import model_window
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.green import length
from floquetscan.physics.model import Model
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.operators.bloch import BlochOperator
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

_ON_A_SOURCE = 1e-4  # radians of phase


@frozen(eq=False)
class Problem:
    """What every stage after the forward model works on. Time is exp(−iωt) throughout."""

    setup: Setup
    scan: Scan
    model: Model
    geometry: Geometry = field(repr=False)
    reference: Complexes | None = field(default=None, repr=False)
    """The healthy array's measured field at the same samples."""
    culprit: str = field(default="the forward model", repr=False)
    memo: dict[Any, Any] = field(factory=dict, repr=False)
    """What scans with this setup and these points can share."""

    @classmethod
    def of(cls, setup: Setup, scan: Scan, model: Model, **rest: Any) -> "Problem":
        """Lay out the elements to model beside the samples."""
        window = model_window(setup, scan)
        drive = None if setup.excitation is None else setup.excitation.over(window)
        geometry = Geometry(setup.lattice, window, drive, scan.points, scan.xi, setup.wavenumber)
        return cls(setup, scan, model, geometry, **rest)

    def varied(self, scan: Scan | None = None, **changes: Any) -> "Problem":
        """Return the problem with a changed setup, or other values at the same samples."""
        setup, scan = evolve(self.setup, **changes), self.scan if scan is None else scan
        return Problem.of(setup, scan, self.model, reference=self.reference, culprit=self.culprit)

    def with_fit(self, names: tuple[str, ...]) -> "Problem":
        """Return the same layout with other parameters left free."""
        return evolve(self, setup=evolve(self.setup, fit=names))

    @property
    def lattice(self) -> Lattice:
        """The setup's lattice."""
        return self.setup.lattice

    @property
    def window(self) -> Window:
        """The elements that are modelled: one for each column of a scan operator."""
        return self.geometry.window

    @property
    def is_bloch(self) -> bool:
        """Whether the scan holds Bloch data, and not the total field."""
        return self.scan.xi is not None

    @cached_property
    def present(self) -> Bools:
        """Which elements of the window exist."""
        drive = self.geometry.drive
        return np.ones(self.window.size, dtype=bool) if drive is None else drive != 0

    @cached_property
    def searched(self) -> Bools:
        """Which elements of the window may be named as defects."""
        if self.setup.search in {None, self.window}:
            return self.present
        assert self.setup.search is not None
        return self.present & self.setup.search.contains(self.window.indices())

    @cached_property
    def threshold(self) -> float:
        """The −ln(p-value) at which one element's evidence meets the false-alarm rate."""
        return float(np.log(max(self.searched.sum(), 1) / self.setup.false_alarm))

    def is_searched(self, indices: Ints) -> Bools:
        """Tell which of these indices may be named as defects."""
        allowed = self.window.contains(indices)
        allowed[allowed] = self.searched[self.window.numbers(indices[allowed])]
        return allowed

    def exists(self, indices: Ints) -> Bools:
        """Tell at which of these indices the array has an element."""
        inside = self.window.contains(indices) | (self.setup.indices is None)
        return inside & (self.drive_at(indices) != 0)

    def drive_at(self, indices: Ints) -> Complexes:
        """Return the nominal drive at these indices."""
        drive, inside = np.ones(len(indices), dtype=complex), self.window.contains(indices)
        if self.geometry.drive is not None:
            drive[inside] = self.geometry.drive[self.window.numbers(indices[inside])]
        return drive

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Call the model's, so that its failures carry its name."""
        with blame(self.culprit):
            return self._finite(self.model.element_field(displacement, wavenumber))

    def angular_spectrum(self, lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
        """Call the model's, so that its failures carry its name."""
        with blame(self.culprit):
            return self.model.angular_spectrum(lateral, transverse, wavenumber)

    def green(self, offset: Floats, wavenumber: float, grid: BlochGrid | None = None) -> Complexes:
        """Return the quasi-periodic field G_ξ at each sample, or on another grid."""
        with blame(self.culprit):
            grid = self.geometry.grid if grid is None else grid
            return self._finite(grid.green(self.angular_spectrum, offset, wavenumber))

    def operator(self, offset: Floats, wavenumber: float) -> ScanOperator:
        """Return the map from each element's σ to the samples, at unit gain."""
        geometry = self.geometry
        if self.is_bloch:
            return self.bloch_operator(self.green(offset, wavenumber))
        key = (*offset, wavenumber)
        if key in self.memo:
            return self.memo[key]
        with blame(self.culprit):
            operator = self.model.operator(geometry, offset, wavenumber)
        expected = (len(self.scan), self.window.size)
        if not isinstance(operator, ScanOperator) or operator.shape != expected:
            raise MethodError(f"{self.culprit} must give a ScanOperator of shape {expected}")
        if self.setup.offset is not None and key == (*self.setup.offset, self.setup.wavenumber):
            self.memo[key] = operator
        return operator

    def bloch_operator(self, green: Complexes) -> ScanOperator:
        """Return the operator of Bloch data from G_ξ at each sample."""
        geometry = self.geometry
        return BlochOperator(green, geometry.grid.group, geometry.steering).scaled(geometry.drive)

    def healthy(
        self, offset: Floats, wavenumber: float, operator: ScanOperator | None = None
    ) -> Complexes:
        """Return the healthy array's field at each sample, at unit gain."""
        geometry = self.geometry
        if self.setup.indices is not None:
            operator = self.operator(offset, wavenumber) if operator is None else operator
            with blame(self.culprit):
                return self._finite(operator.apply(np.ones(self.window.size, dtype=complex)))
        periodic = self.green(offset, wavenumber, geometry.site_grid)
        if geometry.tiling is not None:
            periodic = periodic[geometry.tiling.site]
        if geometry.drive is None:
            return periodic
        with blame(self.culprit):
            elements = self.model.element_operator(geometry, offset, wavenumber)
            return self._finite(periodic + elements.apply(geometry.drive - 1))

    def require_clear_of_sources(self, offset: Floats) -> None:
        """Refuse samples that sit on an element, where its field is infinite."""
        lattice, points = self.lattice, self.scan.points
        reach = _ON_A_SOURCE / self.setup.wavenumber
        level = points[length(points[:, lattice.rank :] - offset[lattice.rank :]) < reach]
        nearest = np.rint(lattice.fractional(level - offset)).astype(np.int64)
        on = length(level - offset - lattice.translations(nearest)) < reach
        if self.setup.indices is not None:
            on &= self.window.contains(nearest)
        if on.any():
            raise InputError(
                f"the sample at {level[on][0].tolist()} lies on source {nearest[on][0].tolist()}, "
                "where the field is infinite: check the offset and the scan's height"
            )

    def _finite(self, values: Complexes) -> Complexes:
        if not np.isfinite(values.sum()):
            raise MethodError(f"{self.culprit} returned NaN or infinity")
        return values
