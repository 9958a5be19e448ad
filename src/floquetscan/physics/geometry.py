"""Samples and elements laid out together, with the fastest operator that their layout allows."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Self, TypeAlias

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.errors import InputError
from floquetscan.physics.layout.base import Layout
from floquetscan.physics.layout.listed import Listed
from floquetscan.physics.layout.periodic import Periodic
from floquetscan.physics.operators.base import FEW_ELEMENTS, ScanOperator
from floquetscan.physics.operators.bloch import Steering
from floquetscan.physics.operators.blocked import BlockedOperator, ElementField, field_matrix
from floquetscan.physics.operators.composite import interleaved
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.physics.operators.periodic import Convolution, PeriodicOperator, lag_shape
from floquetscan.physics.operators.resampled import (
    LEAST_DISTANCE,
    ResampledOperator,
    Resampling,
    nodes_per_cell,
)
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.physics.threads import in_blocks
from floquetscan.physics.tiling import ROUNDING, Tiling, find_tiling
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.limits import memory_budget, require_memory
from floquetscan.values.sites import cells_of

Fields: TypeAlias = Callable[[Floats], Complexes]
"""From displacements, on the last axis, to one field there or to several on new first axes."""
DENSE_LIMIT = 20_000_000
"""The most entries that a scan operator holds as a matrix."""
_EXACT = 1e-8
_SPARSEST = 64  # nodes of a grid for each sample, past which a direct sum is as quick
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
    progression: Floats | None = field(default=None, kw_only=True)
    """The ξ of a steered array, whose drive goes on as exp(i ξ·R) outside the window."""
    sites: Floats | None = field(default=None, kw_only=True)
    """The step from the offset to each source of a cell. The window's last axis counts them."""
    listed: Listed | None = field(default=None, kw_only=True)
    """The radiators of a table that is no lattice. The window counts those, and not the feeds."""

    @cached_property
    def cells(self) -> Window:
        """The window without that axis."""
        return cells_of(self.window, self.lattice.rank)

    @cached_property
    def layout(self) -> Layout:
        """How the elements stand to each other."""
        return self.listed or Periodic(self.lattice, self.window, self.sites)

    def translations(self, indices: Ints) -> Floats:
        """Return the step in space from the offset to each radiator."""
        if self.listed is None:
            return self.layout.places(indices)
        return self.listed.table.positions[indices[:, 0]]

    @property
    def frames(self) -> Floats | None:
        """For each radiator a matrix whose columns are its own axes, unless none is turned."""
        table = None if self.listed is None else self.listed.table
        return table.frames if table is not None and table.is_turned else None

    def over_radiators(self, fields: Fields, offset: Floats) -> Complexes:
        """Return some fields about each radiator, in its own axes, as matrices with its column."""
        places, frames = self._whence(offset), self.frames
        shape = (*fields(np.ones((len(places), 1, len(offset)))).shape[:-2], *self._shape)
        require_memory(math.prod(shape), f"a matrix of {' × '.join(map('{:,}'.format, shape))}")
        matrices = np.empty(shape, dtype=complex)

        def fill(rows: slice) -> None:
            steps = self.points[rows].T - places[..., None]
            steps = steps if frames is None else frames.transpose(0, 2, 1) @ steps
            with np.errstate(divide="ignore", invalid="ignore"):
                values = fields(np.moveaxis(np.ascontiguousarray(steps.swapaxes(0, 1)), 0, -1))
            matrices[..., rows, :] = values.swapaxes(-1, -2)

        in_blocks(fill, *self._shape)
        return matrices

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.points), self.window.size

    def _whence(self, offset: Floats) -> Floats:
        return offset + self.translations(self.window.indices())

    def origins(self, offset: Floats) -> list[Floats]:
        """Return where each source of cell 0 is."""
        return [offset] if self.sites is None else [*(offset + self.sites)]

    def shifted(self, field: ElementField, offset: Floats) -> ScanOperator:
        """Return the operator whose columns are one field, shifted to each element."""
        if self.listed is not None:
            return DenseOperator(self.over_radiators(partial(_at_each, field), offset))
        return interleaved([self._over_cells(field, origin) for origin in self.origins(offset)])

    def _over_cells(self, field: ElementField, offset: Floats) -> ScanOperator:
        if (resampling := self._resampling) is not None:
            plan, grid = resampling
            if self.wavenumber * abs(plan.nodes[0, -1] - offset[-1]) > 2 * math.pi * LEAST_DISTANCE:
                with suppress(InputError):  # a table of the field may end before the grid does
                    return ResampledOperator(PeriodicOperator(field, grid, offset), plan)
        if self._convolution is not None:
            return PeriodicOperator(field, self._convolution, offset)
        sources = offset + self.lattice.translations(self.cells.indices())
        if self._entries <= DENSE_LIMIT:
            return DenseOperator(field_matrix(field, self.points, sources))
        return BlockedOperator(field, self.points, sources)

    def take(self, rows: Ints) -> Self:
        """Keep some of the samples."""
        return evolve(self, points=self.points[rows], xi=None if self.xi is None else self.xi[rows])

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
        return len(self.points) * self.cells.size

    @cached_property
    def tiling(self) -> Tiling | None:
        """How the points repeat from cell to cell, if they do."""
        if self.listed is not None:
            return None
        slack = _EXACT if self._entries <= _EXACT_UP_TO else ROUNDING
        return find_tiling(self.lattice, self.points, slack / self.wavenumber)

    @cached_property
    def _convolution(self) -> Convolution | None:
        if self.tiling is None:
            return None
        values = len(self.tiling.sites) * math.prod(lag_shape(self.tiling, self.cells))
        if 4 * values > self._entries or 64 * values > memory_budget():
            return None
        return Convolution(self.lattice, self.tiling, self.cells)

    @cached_property
    def _resampling(self) -> tuple[Resampling, Convolution] | None:
        """A repeating grid under a large plane's flat scan, if that is the quicker way."""
        lattice, points = self.lattice, self.points
        is_large = self.cells.size > FEW_ELEMENTS and self._entries > _EXACT_UP_TO
        if not (is_large and self.is_finite and len(self.cells.shape) == 2):
            return None
        parts = nodes_per_cell(lattice, self.wavenumber)
        if self._convolution is not None and len(self._convolution.sites) <= 4 * parts.prod():
            return None
        nodes = np.prod(np.ptp(lattice.fractional(points), axis=0) * parts + 1)
        if self.wavenumber * np.ptp(points[:, -1]) > ROUNDING or nodes > _SPARSEST * len(points):
            return None
        plan = Resampling.of(lattice, points, self.wavenumber)
        grid = evolve(self, points=plan.nodes)._convolution
        return None if grid is None else (plan, grid)

    @cached_property
    def grid(self) -> BlochGrid:
        """The samples, sorted for Rayleigh sums."""
        if self.xi is None:
            return self._grid(self.points)
        return BlochGrid.of(self.lattice, self.points, self.xi)

    @cached_property
    def site_grid(self) -> BlochGrid:
        """The tiling's sites, where a periodic field takes all its values; else the samples."""
        return self.grid if self.tiling is None else self._grid(self.tiling.sites)

    def _grid(self, points: Floats) -> BlochGrid:
        """Sort points at the ξ of the healthy field."""
        xi = None if self.progression is None else np.tile(self.progression, (len(points), 1))
        return BlochGrid.of(self.lattice, points, xi)

    @cached_property
    def steering(self) -> Steering:
        """The map from σ to Θ at the distinct ξ of Bloch data."""
        return Steering(self.grid.xi @ self.lattice.basis.T, self.cells)


def _at_each(field: ElementField, steps: Floats) -> Complexes:
    return field(steps.reshape(-1, steps.shape[-1])).reshape(steps.shape[:-1])
