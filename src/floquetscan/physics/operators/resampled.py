r"""The scan operator of a flat scan whose points do not repeat from cell to cell.

A few wavelengths from the array, the field holds no wave much shorter than λ. So its values on a
grid that does repeat, at steps of about λ/4, give it everywhere: A = S A_grid, for a sparse S.
Along each lattice vector, S is the best interpolation of such a band, good to about 10⁻³.
"""

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array

from floquetscan.physics.operators.base import Approximated, ScanOperator, weighted
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.lattice import Lattice, Window

LEAST_DISTANCE = 2
"""In wavelengths. There a wave at the edge of the band has decayed to 10⁻³."""
_BAND = 1.15  # wavenumbers
_FILL = 0.6  # the most that the band takes of the grid's own
_TAPS = 8


def nodes_per_cell(lattice: Lattice, wavenumber: float) -> Ints:
    """Return how many steps of the grid make up each lattice vector."""
    return np.ceil(_BAND * wavenumber * lattice.pitches / (np.pi * _FILL)).astype(np.int64)


@frozen(eq=False)
class Resampling:
    """The grid under some points of a plane, and S."""

    nodes: Floats
    matrix: csr_array
    nearest: Ints
    """The node that is nearest to each point."""

    @classmethod
    def of(cls, lattice: Lattice, points: Floats, wavenumber: float) -> "Resampling":
        """Lay the grid at the points' mean height."""
        parts = nodes_per_cell(lattice, wavenumber)
        places = lattice.fractional(points) * parts
        first = np.floor(places).astype(np.int64) - _TAPS // 2 + 1
        box, taps = Window(first.min(axis=0), first.max(axis=0) + _TAPS - 1), np.arange(_TAPS)
        along, across = (
            np.linalg.solve(np.sinc(_FILL * (taps[:, None] - taps)), np.sinc(_FILL * steps)).T
            for steps in (places - first).T[:, None] - taps[:, None]
        )
        columns = box.numbers(first)[:, None, None] + box.shape[1] * taps[:, None] + taps
        shares, rows = along[:, :, None] * across[:, None], _TAPS**2 * np.arange(len(points) + 1)
        nodes = lattice.translations(box.indices() / parts)
        nodes[:, -1] = points[:, -1].mean()
        matrix = csr_array((shares.ravel(), columns.ravel(), rows), shape=(len(points), box.size))
        return cls(nodes, matrix, box.numbers(np.rint(places).astype(np.int64)))


class ResampledOperator(Approximated):
    """diag(factor) S A_grid."""

    _is_fast = True

    def __init__(self, grid: ScanOperator, plan: Resampling, factor: Complexes | float = 1) -> None:
        super().__init__(len(plan.nearest), grid.shape[1])
        self._grid, self._plan, self._factor, self.cheap = grid, plan, factor, grid.cheap

    @cached_property
    def twin(self) -> ScanOperator:
        """The scan with each point moved to its node."""
        powers = np.broadcast_to(np.abs(self._factor) ** 2, self.shape[0])
        counts = np.bincount(self._plan.nearest, powers, self._grid.shape[0])
        return weighted(self._grid, np.sqrt(counts) + 0j)

    def _spread(self, field: Complexes) -> Complexes:
        return _product(self._plan.matrix.T, np.conj(self._factor) * field)

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ."""
        return self._factor * _product(self._plan.matrix, self._grid.apply(strengths))

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᴴ u."""
        return self._grid.correlate(self._spread(field))

    def back_propagate(self, field: Complexes) -> Complexes:
        """Spread the samples over the grid, and take its estimate."""
        density = np.mean(np.abs(self._factor) ** 2) * self.shape[0] / self._grid.shape[0]
        return self._grid.back_propagate(self._spread(field) / (density or 1))

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return ResampledOperator(self._grid, self._plan, self._factor * factor)


def _product(matrix: csr_array, values: Complexes) -> Complexes:
    """Multiply each part by itself: SciPy would first copy the matrix as a complex one."""
    return matrix @ values.real + 1j * (matrix @ values.imag)
