"""Choose which elements a diagnosis models, and the basis that indexes them."""

import math
from itertools import product

import numpy as np

from floquetscan.bloch.progressions import find_progressions, phase_step
from floquetscan.physics.green import length
from floquetscan.physics.sampling.points import scanned_cells
from floquetscan.values.arrays import Floats, Ints, unique_rows
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

_MARGIN = (4, 64)  # cells, at least and at most
_MARGIN_IN_HEIGHTS = 3


def model_window(setup: Setup, scan: Scan) -> Window:
    """Return the cells of a finite array; else what the scan can speak for, and `search`."""
    if setup.indices is not None:
        return setup.indices
    if scan.xi is not None:
        held = [(setup.search or alias_free_window(setup.lattice, unique_rows(scan.xi)[0])).corners]
    else:  # elements under the scan stay in the model even if not searched, for the verdict
        held = [_scanned_window(setup, scan.points).corners]
        held += [] if setup.search is None else [setup.search.corners]
    held += [] if setup.excitation is None else [setup.excitation.indices[:, : setup.lattice.rank]]
    return Window.around(np.vstack(held))


def _scanned_window(setup: Setup, points: Floats) -> Window:
    lattice = setup.lattice
    centre = 0 if setup.offset is None else setup.offset[lattice.rank :]
    height = length(points[:, lattice.rank :] - centre).max()
    margin = np.clip(np.ceil(_MARGIN_IN_HEIGHTS * height / lattice.pitches), *_MARGIN)
    return Window.around(scanned_cells(lattice, points, setup.offset).corners, margin)


def alias_free_window(lattice: Lattice, xi: Floats) -> Window:
    """Return the indices about zero that the longest progression of ξ tells apart."""
    phases = xi @ lattice.basis.T
    runs = find_progressions(phases)
    if runs and 3 * runs[0].size >= len(xi):
        sizes = np.floor(2 * np.pi / phase_step(phases, runs[0]) + 0.01).clip(1, runs[0].shape)
    else:
        sizes = np.full(lattice.rank, math.floor(len(xi) ** (1 / lattice.rank) + 1e-9))
    return Window(-((sizes - 1) // 2), (sizes - 1) // 2)


def natural_basis(setup: Setup, scan: Scan) -> Ints:
    """Return the change of basis that makes a default window the same for every description.

    It is the basis along which the ξ of Bloch data form a grid, or else the shortest.
    """
    lattice = setup.lattice
    same = np.eye(lattice.rank, dtype=np.int64)
    if lattice.rank == 1 or any(
        given is not None for given in (setup.indices, setup.search, setup.excitation)
    ):
        return same
    if scan.xi is None:
        return lattice.reduction
    xi = unique_rows(scan.xi)[0]

    def grid_size(change: Ints) -> int:
        runs = find_progressions(xi @ lattice.rebased(change).basis.T)
        return runs[0].size if runs else 0

    if grid_size(same) == len(xi):
        return same
    steps = [(1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (2, -1), (1, -2)]
    pairs = [np.array(pair) for pair in product(steps, repeat=2) if pair[0] > pair[1]]
    changes = [pair @ lattice.reduction for pair in pairs if round(abs(np.linalg.det(pair))) == 1]
    return max([lattice.reduction, same, *changes], key=grid_size)
