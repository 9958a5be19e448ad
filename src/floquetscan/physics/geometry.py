"""Samples and elements laid out together, with the fastest operator that their layout allows."""

import math
from functools import cached_property

from attrs import frozen

from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.operators.bloch import Steering
from floquetscan.physics.operators.blocked import BlockedOperator, ElementField, field_matrix
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.physics.operators.periodic import Convolution, PeriodicOperator, lag_shape
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.physics.tiling import ROUNDING, Tiling, find_tiling
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.limits import memory_budget

DENSE_LIMIT = 20_000_000
"""The most entries that a scan operator holds as a matrix."""
_EXACT = 1e-8
_EXACT_UP_TO = 2_000_000  # entries: a small problem need not round anything to be quick


@frozen(eq=False)
class Geometry:
    """The sample points, and the window of elements that an operator's columns stand for."""

    lattice: Lattice
    window: Window
    drive: Complexes | None
    """The nominal drive of each element of the window, 0 where there is none. None is all 1."""
    points: Floats
    xi: Floats | None
    wavenumber: float
    """The nominal wavenumber, which sets the scale on which points count as equal."""
    is_finite: bool = False
    """Whether the window is the whole array."""

    def shifted(self, field: ElementField, offset: Floats) -> ScanOperator:
        """Return the operator whose columns are one field, shifted to each element."""
        if self._convolution is not None:
            return PeriodicOperator(field, self._convolution, offset)
        sources = offset + self.lattice.translations(self.window.indices())
        if self._entries <= DENSE_LIMIT:
            return DenseOperator(field_matrix(field, self.points, sources))
        return BlockedOperator(field, self.points, sources)

    @property
    def is_periodic(self) -> bool:
        """Whether the operator is applied by FFTs."""
        return self._convolution is not None

    @property
    def may_repeat(self) -> bool:
        """Whether two samples may be at the same point."""
        return self._convolution is None or bool(self._convolution.repeats)

    @property
    def _entries(self) -> int:
        return len(self.points) * self.window.size

    @cached_property
    def tiling(self) -> Tiling | None:
        """How the points repeat from cell to cell, if they do."""
        slack = _EXACT if self._entries <= _EXACT_UP_TO else ROUNDING
        return find_tiling(self.lattice, self.points, slack / self.wavenumber)

    @cached_property
    def _convolution(self) -> Convolution | None:
        if self.tiling is None:
            return None
        values = len(self.tiling.sites) * math.prod(lag_shape(self.tiling, self.window))
        if 4 * values > self._entries or 64 * values > memory_budget():
            return None
        return Convolution(self.lattice, self.tiling, self.window)

    @cached_property
    def grid(self) -> BlochGrid:
        """The samples, sorted for Rayleigh sums."""
        return BlochGrid.of(self.lattice, self.points, self.xi)

    @cached_property
    def site_grid(self) -> BlochGrid:
        """The tiling's sites, where a periodic field takes all its values; else the samples."""
        return self.grid if self.tiling is None else BlochGrid.of(self.lattice, self.tiling.sites)

    @cached_property
    def steering(self) -> Steering:
        """The map from σ to Θ at the distinct ξ of Bloch data."""
        return Steering(self.grid.xi @ self.lattice.basis.T, self.window)
