"""The paper's transform, for a scan that is finite and holds the healthy field."""

import math
from typing import ClassVar

import numpy as np
from attrs import frozen
from scipy import fft

from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.likelihood.start import match_healthy
from floquetscan.physics.rayleigh import order_cosines
from floquetscan.physics.tiling import ROUNDING, find_tiling
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, group_sum
from floquetscan.values.lattice import Window
from floquetscan.values.limits import require_memory
from floquetscan.values.scan import BlochData, Scan

_LEAST_FILL = 0.7


@frozen
class FloquetBloch:
    """Sum the scan over its cells, u_ξ(x) = Σ_m u(x + a_m) exp(−i ξ·a_m), healthy field removed.

    The ξ are evenly spaced and span the zone. Bloch data pass through. A far field is transformed
    already: each direction is one order of the ξ that is its own lateral wavevector.
    """

    serves: ClassVar = ("directions",)

    @hookimpl
    def transform_scan(self, problem: Problem) -> BlochData:
        """Subtract the healthy field at a first offset and gain, and transform what is left."""
        if problem.is_bloch:
            return BlochData(problem.scan)
        lattice = problem.lattice
        if "directions" in problem.kinds:
            best, directions = match_healthy(problem), problem.scan.points
            xi = best.wavenumber * directions[:, : lattice.rank]
            return BlochData(Scan(directions, best.deviation, xi), best.offset, best.wavenumber)
        if not problem.model.has_spectrum:
            raise Declined("this forward model has no Bloch data; the robust preset needs none")
        tiling = find_tiling(lattice, problem.scan.points, ROUNDING / problem.setup.wavenumber)
        cells = None if tiling is None else Window.around(tiling.cell)
        if (
            not (tiling and cells)
            or len(problem.scan) < _LEAST_FILL * len(tiling.sites) * cells.size
        ):
            raise Declined(
                "it needs the same sample points in every cell. Check the period and the units, "
                "or use the robust preset, which takes any points"
            )
        # An odd count of ξ, with no searched index an alias of another.
        shape = tuple(max(pair) | 1 for pair in zip(cells.shape, problem.window.shape, strict=True))
        require_memory(8 * len(tiling.sites) * math.prod(shape), "the transformed scan")

        best = match_healthy(problem)
        slot = tiling.site.astype(np.int64) * cells.size + cells.numbers(tiling.cell)
        size = len(tiling.sites) * cells.size
        by_cell = group_sum(best.deviation, slot, size) / np.maximum(
            np.bincount(slot, minlength=size), 1
        )
        by_cell = by_cell.reshape(-1, cells.size) * self.weights(cells)

        phases = _phases(problem, shape, best.wavenumber)
        values = _transform(by_cell, cells, shape, phases)
        xi = np.tile(phases @ lattice.reciprocal / (2 * np.pi), (len(values), 1))
        points = np.repeat(tiling.sites, len(phases), axis=0)
        return BlochData(Scan(points, values.ravel(), xi), best.offset, best.wavenumber)

    def weights(self, cells: Window) -> Floats:
        """Return the weight of each scanned cell."""
        return np.ones(cells.size)


def _phases(problem: Problem, shape: tuple[int, ...], wavenumber: float) -> Floats:
    """Return ξ·a on a grid over the zone, shifted to stay clear of Wood anomalies."""
    steps: Ints = Window(np.zeros(len(shape)), np.array(shape) - 1).indices()
    to_xi = problem.lattice.reciprocal / (2 * np.pi)
    grids = [
        2 * np.pi * (steps + shift) / shape - np.pi for shift in (0.13, 0.29, 0.41, 0.67, 0.83)
    ]
    return max(
        grids,
        key=lambda grid: np.abs(order_cosines(problem.lattice, grid @ to_xi, wavenumber)).min(),
    )


def _transform(
    by_cell: Complexes, cells: Window, shape: tuple[int, ...], phases: Floats
) -> Complexes:
    """Return Σ_m by_cell[site, m] exp(−i phases·m), by an FFT that starts at the first phase."""
    shifted = by_cell * np.exp(-1j * (cells.indices() - cells.low) @ phases[0])
    values = fft.fftn(shifted.reshape(-1, *cells.shape), shape, range(1, len(shape) + 1))
    return values.reshape(len(by_cell), -1) * np.exp(-1j * phases @ cells.low)
