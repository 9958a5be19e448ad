"""Find the lattice that the rows of an element table lie on, if there is one."""

from functools import lru_cache
from itertools import combinations

import numpy as np
from attrs import frozen
from scipy.spatial import KDTree

from floquetscan.physics.green import length
from floquetscan.physics.tiling import ROUNDING
from floquetscan.values.arrays import Floats, Ints
from floquetscan.values.element_table import ElementTable
from floquetscan.values.lattice import Lattice, Window

_MOST_SITES = 8
_NEIGHBOURS = 48  # of a radiator, which hold a cell of that many sites and the next ones
_STEPS = 12  # the commonest between radiators, among which the lattice's vectors are sought
_SOME = 256  # radiators, whose steps are looked at
_SPARSEST = 5  # places for each radiator, past which the holes cost more than the FFT saves


@frozen(eq=False)
class OnLattice:
    """Radiator r is at ``origin + translations(cells[r]) + sites[site[r]]``."""

    lattice: Lattice
    origin: Floats
    cells: Ints
    sites: Floats
    site: Ints

    @property
    def slots(self) -> int:
        """How many places the box of its cells has."""
        return Window.around(self.cells).size * len(self.sites)


@lru_cache(maxsize=4)
def recognised(table: ElementTable, wavenumber: float) -> OnLattice | None:
    """Return the lattice with the fewest holes, and with one site a cell if there is such a one.

    Only radiators that are alike, unturned and each on its own feed are a lattice's elements.
    """
    if table.is_turned or table.is_mixed or len(table.indices) < len(table):
        return None
    positions, slack = table.positions, ROUNDING / wavenumber
    rank = 1 if table.space == 2 or np.ptp(positions[:, 1]) < slack else 2
    found: list[OnLattice] = []
    for basis in sorted(
        map(np.array, combinations(_steps(positions, rank, slack), rank)), key=_area
    ):
        if any(len(on.sites) == 1 and _area(basis) > 1.5 * on.lattice.measure for on in found):
            break
        if _area(basis) > slack * length(basis).max() ** (rank - 1):
            found += filter(None, [_on(Lattice(_in_order(basis), table.space), positions, slack)])
    return min(found, key=_merit, default=None)


def _merit(found: OnLattice) -> tuple[bool, int, int, float]:
    return len(found.sites) > 1, found.slots, len(found.sites), found.lattice.pitches.sum().round(9)


def _area(basis: Floats) -> float:
    return abs(float(np.linalg.det(basis)))


def _in_order(basis: Floats) -> Floats:
    """Put the vector that is nearest to x first, and let each point along its own axis."""
    basis = basis[np.argsort(-np.abs(basis[:, 0]) / length(basis), kind="stable")]
    return basis * np.where(basis.diagonal() < 0, -1, 1)[:, None]


def _steps(positions: Floats, rank: int, slack: float) -> list[Floats]:
    """Return the lateral steps that lead from the most radiators to another, up to a sign."""
    some = positions[np.random.default_rng(0).permutation(len(positions))[:_SOME]]
    near = KDTree(positions).query(some, range(2, min(_NEIGHBOURS, len(positions)) + 1))[1]
    steps = (positions[near] - some[:, None]).reshape(-1, positions.shape[1])
    steps = steps[length(steps[:, rank:]) < 2 * slack, :rank]
    steps *= np.sign(steps @ np.array([1, np.pi])[:rank])[:, None]
    found: list[tuple[int, Floats]] = []
    steps = steps[np.argsort(length(steps))]
    while len(steps) and len(found) < 4 * _NEIGHBOURS:
        is_same = length(steps - steps[0]) < 4 * slack
        found.append((int(is_same.sum()), steps[is_same].mean(axis=0)))
        steps = steps[~is_same]
    # A step within a cell leads on from only some of its sites, and so from half at most.
    most = max((count for count, _ in found), default=0)
    return [step for count, step in found if count > max(most / 3, 1)][:_STEPS]


def _on(lattice: Lattice, positions: Floats, slack: float) -> OnLattice | None:
    """Give each radiator a site and a cell, and fit the lattice to them all."""
    rank, site = lattice.rank, np.full(len(positions), -1)
    cells = np.zeros((len(positions), rank), dtype=np.int64)
    for number in range(_MOST_SITES):
        if not len(left := np.flatnonzero(site < 0)):
            break
        steps = positions[left] - positions[left[0]]
        whole = np.rint(lattice.fractional(steps))
        # The error of a rough vector grows with each cell.
        reach = np.minimum(slack * (2 + length(whole)), lattice.pitches.min() / 8)
        is_on = length(steps - lattice.translations(whole)) < reach
        site[left[is_on]], cells[left[is_on]] = number, whole[is_on]
    count = site.max() + 1
    if (site < 0).any() or len(positions) < 3 * count:
        return None
    for number in range(count):
        cells[site == number] -= cells[site == number].min(axis=0)
    design = np.column_stack([cells, np.eye(count)[site]])
    solution, _, known, _ = np.linalg.lstsq(design, positions)
    if known < design.shape[1]:
        return None
    basis = solution[:rank, :rank] * (np.abs(solution[:rank, :rank]) > 1e-9 * lattice.pitches.min())
    lattice = Lattice(basis, lattice.space)
    origins = solution[rank:]
    if length(origins[site] + lattice.translations(cells) - positions).max() > slack:
        return None
    order = np.lexsort((origins - origins[0]).T[::-1])
    origin = origins[order[0]]
    found = OnLattice(lattice, origin, cells, origins[order] - origin, np.argsort(order)[site])
    return found if found.slots <= _SPARSEST * len(positions) else None
