"""Regular sets of sample points."""

import math
from typing import Any

import numpy as np
from attrs import field, frozen

from floquetscan.errors import InputError
from floquetscan.physics.sampling.points import scanned_cells
from floquetscan.values.arrays import Floats, positive, read_only
from floquetscan.values.lattice import Window
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

_GOLDEN_ANGLE = 180 * (3 - math.sqrt(5))
_DEFAULT_CELLS = {1: 41, 2: 13}
_DEFAULT_HEIGHT = 5  # wavelengths
_DEFAULT_DENSITY = 4  # points a wavelength
# The paper's two runs of ξ·L, as (start past −π, step, count).
_PAPER_RUNS = ((0.02, 0.59, 9), (0.06, 0.26, 23))


@frozen(kw_only=True)
class ScanPlan:
    """Evenly spaced points on lines or planes parallel to the array, or directions."""

    heights: tuple[float, ...] | None = None
    """The last coordinate of each line or plane. None is five wavelengths on either side."""
    cells: Any = None
    """The cells to cover: a number about 0, or an index range. None is a finite array's own."""
    per_cell: int | None = field(default=None, validator=positive)
    """Points a cell along each lattice vector. None is about four a wavelength."""
    step: float | None = field(default=None, validator=positive)
    """A spacing along x and y, in place of `per_cell`."""
    xi: Any = None
    """For Bloch data on one cell: a number spread over the zone, ``"paper"``, or the values."""
    directions: int | None = field(default=None, validator=positive)
    """For a far field: how many, spread evenly over their sines. A row's make one cut."""
    cuts: tuple[float, ...] | None = None
    """The φ, in degrees, of cuts that have that many directions each."""
    widest: float = 70.0
    """The largest θ, in degrees."""
    radius: float | None = field(default=None, validator=positive)
    """For a near field on a sphere about the origin, in those directions."""

    def angles(self, setup: Setup) -> Floats:
        """Return θ and φ, in degrees, for each of a far field's directions."""
        if self.directions is None or not 0 < self.widest <= 90:
            raise InputError("a far field needs `directions`, and `widest` from 0 to 90")
        if self != ScanPlan(
            directions=self.directions, cuts=self.cuts, widest=self.widest, radius=self.radius
        ):
            raise InputError("a far field has no heights, cells, step or xi")
        cuts, count = self.cuts or (0,) * (setup.lattice.rank == 1), self.directions
        require_samples(count * max(len(cuts), 1))
        reach, shares = np.sin(np.radians(self.widest)), (np.arange(count) + 0.5) / count
        if cuts:
            sines, phi = np.tile(reach * (2 * shares - 1), len(cuts)), np.repeat(cuts, count)
        else:  # a sunflower's spiral gives each the same area, and has no grating lobes
            sines, phi = reach * np.sqrt(shares), _GOLDEN_ANGLE * np.arange(count) % 360
        return np.column_stack([np.degrees(np.arcsin(sines)), phi])

    def samples(self, setup: Setup) -> tuple[Floats, Floats | None]:
        """Return the points, and for Bloch data the ξ of each."""
        if (self.directions, self.cuts, self.radius) != (None, None, None):
            theta, phi = self.angles(setup).T
            return Scan.far(theta, phi, 0 * theta).points * (self.radius or 1), None
        lattice, xi = setup.lattice, self._xi(setup)
        heights = self.heights or (_DEFAULT_HEIGHT * setup.wavelength * np.array([1, -1]))
        heights = np.ravel(read_only(heights, float, "heights"))
        lateral = self._lateral(setup, len(heights) * (1 if xi is None else len(xi)))
        points: Floats = np.zeros((len(heights), len(lateral), lattice.space))
        points[..., : lattice.rank], points[..., -1] = lateral, heights[:, None]
        points = points.reshape(-1, lattice.space)
        if xi is None:
            return points, None
        return np.tile(points, (len(xi), 1)), np.repeat(xi, len(points), axis=0)

    def window(self, setup: Setup) -> Window:
        """Return the cells that are covered."""
        rank = setup.lattice.rank
        if self.cells is None and self.xi is None and setup.indices is not None:
            return cells_under(setup)
        cells = (
            1 if self.xi is not None else _DEFAULT_CELLS[rank] if self.cells is None else self.cells
        )
        if isinstance(cells, int):
            return Window([-((cells - 1) // 2)] * rank, [cells // 2] * rank)
        if len((window := Window.of(cells)).low) != rank:
            raise InputError(f"cells needs {rank} [low, high] pair(s) for this lattice")
        return window

    def _lateral(self, setup: Setup, copies: int) -> Floats:
        lattice, window = setup.lattice, self.window(setup)
        if self.step is not None and self.per_cell is not None:
            raise InputError("give per_cell or step, not both")
        # A finite array's cells go with it, wherever element 0 is.
        start = np.zeros(lattice.rank)
        if setup.offset is not None and self.xi is None:
            start = np.rint(lattice.fractional(setup.offset))
        edges = [np.array([low - 0.5, high + 0.5]) for low, high in (window.corners + start).T]
        if self.step is None:
            pitch = lattice.pitches.max() / setup.wavelength
            density = self.per_cell or math.ceil(_DEFAULT_DENSITY * pitch)
            return _grid(edges, 1 / density, copies) @ lattice.basis
        corners = np.stack(np.meshgrid(*edges), axis=-1).reshape(-1, lattice.rank) @ lattice.basis
        return _grid([np.array([c.min(), c.max()]) for c in corners.T], self.step, copies)

    def _xi(self, setup: Setup) -> Floats | None:
        lattice = setup.lattice
        if self.xi is None:
            return None
        if isinstance(self.xi, str):
            if self.xi != "paper" or lattice.rank != 1:
                raise InputError('xi is a number, a list of values, or for a row "paper"')
            runs = [start + step * np.arange(count) for start, step, count in _PAPER_RUNS]
            phases = np.concatenate(runs).round(9)[:, None] - np.pi
        elif isinstance(self.xi, int):
            if self.xi < 1:
                raise InputError(f"xi must be at least 1, not {self.xi}")
            # Off centre by an odd fraction of a step, where Wood anomalies are rare.
            edges = [np.array([-np.pi, np.pi]) - 1.1 / self.xi] * lattice.rank
            phases = _grid(edges, 2 * np.pi / self.xi, 1)
        else:
            values = read_only(self.xi, float, "xi")
            if not values.size or values.size % lattice.rank:
                raise InputError(f"xi needs values with {lattice.rank} component(s) each")
            return values.reshape(-1, lattice.rank)
        return phases @ lattice.reciprocal / (2 * np.pi)


def cells_under(setup: Setup) -> Window:
    """Return those of a finite array, from its offset. A table's are those of its own scale."""
    if setup.elements is None:
        assert setup.indices is not None
        return setup.indices
    return scanned_cells(setup.lattice, setup.elements.positions, None)


def _grid(edges: list[Floats], step: float, copies: int) -> Floats:
    """Return the midpoints of the steps that fill a box."""
    counts = [max(round(min((high - low) / step, 1e18)), 1) for low, high in edges]
    require_samples(math.prod(counts) * copies)
    axes = [
        e.mean() + step * (np.arange(n) - (n - 1) / 2) for e, n in zip(edges, counts, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
