"""Elements on a lattice, with one site in each cell or several."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from math import prod

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array

from floquetscan.physics.green import length
from floquetscan.physics.layout.base import REACH, Layout, Links, Partition, usual_coupling
from floquetscan.physics.layout.pairs import links_of
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.values.element_table import ElementTable
from floquetscan.values.groups import FEWEST
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.sites import cells_of


def coupled_steps(lattice: Lattice) -> Ints:
    """Return the index steps within reach, one of each opposite pair."""
    box = Window([-REACH] * lattice.rank, [REACH] * lattice.rank)
    return box.indices()[box.size // 2 + 1 :] @ lattice.reduction


def scanned_ends(lattice: Lattice, points: Floats, offset: Floats | None) -> Floats:
    """Return the lowest and the highest cell under some samples, as two rows."""
    start = 0 if offset is None else lattice.fractional(offset)
    ends = np.array([(cells.min(), cells.max()) for cells in lattice.fractional(points).T]).T
    return np.rint(np.clip(ends - start, -1e15, 1e15))


def are_mirrored(drives: Complexes, twins: Ints, slack: float) -> bool:
    """Tell whether each column, conjugated, is its twins' up to a constant."""
    likeness = np.abs((drives * drives[twins]).sum(axis=0))
    return bool((likeness >= (1 - slack**2) * (np.abs(drives) ** 2).sum(axis=0)).all())


@frozen(eq=False)
class Periodic(Layout):
    """An element's index is its cell's, followed by its site if there are several."""

    lattice: Lattice
    window: Window
    sites: Floats | None = None
    """The step from the offset to each source of a cell."""

    @cached_property
    def cells(self) -> Window:
        """The window without the axis of the sites."""
        return cells_of(self.window, self.lattice.rank)

    def places(self, indices: Ints) -> Floats:
        """Add each one's site to its cell's place."""
        steps = self.lattice.translations(indices[:, : self.lattice.rank])
        return steps if self.sites is None else steps + self.sites[indices[:, -1]]

    @property
    def ends(self) -> Floats:
        """The first and the last cell."""
        return self.cells.corners

    @cached_property
    def _steps(self) -> Ints:
        """The steps in index to the elements around any one: in its own cell, and in the next."""
        around = self.lattice.neighbours
        if self.sites is None:
            return around
        each = product([0 * around[0], *around], range(1 - len(self.sites), len(self.sites)))
        return np.array([[*cell, site] for cell, site in each if site or cell.any()])

    def around(self, numbers: Ints, ring: int = 1) -> tuple[Ints, Ints]:
        """Take each step that many times."""
        reached = self.window.indices(numbers)[:, None] + ring * self._steps
        inside = self.window.contains(reached)
        return inside.nonzero()[0], self.window.numbers(reached[inside])

    def apart(self, numbers: Ints, number: int) -> Floats:
        """Count along the axis on which they differ most."""
        return np.abs(self.window.indices(numbers) - self.window.indices([number])).max(axis=1)

    def is_outermost(self, indices: Ints) -> Bools:
        """Tell which lie in a cell at the window's edge."""
        return (indices[:, None, : self.lattice.rank] == self.ends).any(axis=(1, 2))

    def shares_of_sides(self, numbers: Ints) -> Floats:
        """Count the elements over the side's cells. A row's side is one cell."""
        cells = self.window.indices(numbers)[:, None, : self.lattice.rank]
        return (cells == self.ends).sum(axis=0) * self.cells.shape / self.cells.size

    def under(self, points: Floats, offset: Floats) -> Bools:
        """Take the box of cells under the samples."""
        low, high = scanned_ends(self.lattice, points, offset)
        indices = self.window.indices()[:, : len(low)]
        return np.asarray(((indices >= low) & (indices <= high)).all(axis=1))

    def divisions(self) -> Iterator[tuple[tuple[int, ...], Partition]]:
        """Yield the blocks whose sides divide the array's."""
        divisors = [np.flatnonzero(n % np.arange(1, n + 1) == 0) + 1 for n in self.cells.shape]
        for shape in product(*(each.tolist() for each in divisors)):
            if FEWEST <= prod(shape) < self.cells.size:
                yield shape, self.in_blocks(None, shape)

    def in_blocks(self, name: str | None, shape: tuple[int, ...]) -> Partition:
        """Cut it into blocks of cells, counted from its corner."""
        labels = np.zeros(1, dtype=np.int64)
        for size, side in zip(self.cells.shape, shape, strict=True):
            labels = np.add.outer(labels * -(-size // side), np.arange(size) // side).ravel()
        is_lines = 1 in shape and prod(shape) in self.cells.shape
        ends = (0, int(labels[-1])) if is_lines else ()
        return Partition(name, labels.repeat(self.window.size // self.cells.size), outermost=ends)

    def links(self, wavenumber: float) -> Links:
        """Give each step between cells a number of its own. Several sites have too many steps."""
        if self.sites is not None:
            return links_of(ElementTable(self.places(self.window.indices())), wavenumber)
        window, steps = self.window, coupled_steps(self.lattice)
        targets = window.indices() + steps[:, None]
        step, first = window.contains(targets).nonzero()
        shares = csr_array(
            (np.ones(len(step)), step, np.arange(len(step) + 1)), (len(step), len(steps))
        )
        widths = usual_coupling(length(steps @ self.lattice.basis), wavenumber)
        return Links(first, window.numbers(targets[step, first]), shares, widths)

    @property
    def twins(self) -> Ints:
        """The window in reverse."""
        return np.arange(self.window.size)[::-1]

    def is_its_own_image(self, drives: Complexes, wavenumber: float, slack: float) -> bool:
        """Mirrored, any sites must be the same places in reverse."""
        if self.sites is not None:
            sites, rank = wavenumber * self.sites, self.lattice.rank
            sums = np.column_stack([(sites + sites[::-1])[:, :rank], sites[:, rank:]])
            if np.ptp(sums, axis=0).max() > slack:
                return False
        return are_mirrored(drives, self.twins, slack)
