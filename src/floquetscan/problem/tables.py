"""Bring an element table into a problem: as a lattice if it is one, and else as it stands."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.physics.layout.base import Partition
from floquetscan.problem.naming import Naming
from floquetscan.problem.recognition import recognised
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.element_table import ElementTable
from floquetscan.values.excitation import Excitation
from floquetscan.values.groups import Index
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.setup import Setup
from floquetscan.values.sites import with_sites

_MOST_NAMED = 3  # ends of a group's name


@frozen(eq=False)
class Feeds(Naming):
    """The user's index of an element is its feed."""

    table: ElementTable = field(kw_only=True)
    inner: Ints = field(kw_only=True)
    """The problem's index of each of the table's feeds."""
    origin: Floats = field(kw_only=True)
    """The step from the table's origin to the problem's offset."""

    @cached_property
    def _rows(self) -> tuple[Window, Ints]:
        window = Window.around(self.inner)
        rows = np.full(window.size, -1)
        rows[window.numbers(self.inner)] = np.arange(len(self.inner))
        return window, rows

    def _rows_at(self, inner: Ints) -> Ints:
        """Return each one's row among the feeds, or −1 where the table has no element."""
        window, rows = self._rows
        return np.where(
            window.contains(inner), rows[window.numbers(inner.clip(*window.corners))], -1
        )

    def outward(self, inner: Ints) -> Ints:
        """Return their feeds."""
        return self.table.indices[self._rows_at(inner)]

    def inward(self, indices: Ints) -> Ints:
        """Look each feed up."""
        return self.inner[self.table.rows_of(indices)]

    def names(self, inner: Ints) -> list[str]:
        """Return the table's."""
        return [self.table.labels[row] for row in self._rows_at(inner).tolist()]

    def described(self, inner: Ints) -> str:
        """List their feeds, each with its name."""
        rows = self._rows_at(inner)
        inner = self.inner[np.sort(rows[rows >= 0])]
        return describe_indices(self.outward(inner), names=self.names(inner))

    def offset(self, inner: Floats) -> Floats:
        """Return where the table's origin is."""
        return inner - self.origin

    def window(self, cells: Window) -> Window:
        """Return every feed."""
        return self.table.window

    def partitions(self, window: Window) -> Iterator[Partition]:
        """Yield one for each column of groups. An element with no label is alone."""
        rows = self._rows_at(window.indices())
        for word, labels in self.table.groups.items():
            own = np.where(rows < 0, "", labels[self.table.first_rows][rows])
            codes = np.unique(own, return_inverse=True)[1]
            codes = np.where(own == "", len(own) + np.arange(len(own)), codes)
            codes = np.unique(codes, return_inverse=True)[1]
            if np.bincount(codes).max() > 1 and codes.any():
                yield Partition(word, codes)

    def group(self, setup: Setup, inner: Ints, word: str | None) -> str:
        """Give its label, or else say where it is."""
        table, rows = self.table, self._rows_at(inner)
        if word is not None:
            return f"{word} {table.groups[word][table.first_rows[rows[0]]]}"
        is_level = np.ptp(table.centres[rows], axis=0) < table.spacing / 2
        for axis, line in enumerate(("column", "row") if table.space == 3 else ()):
            if is_level[axis]:
                return f"{line} at {'xy'[axis]} = {table.centres[rows, axis].mean():z.4g}"
        return f"block of {describe_indices(table.indices[rows], _MOST_NAMED)}"

    def blocks(self, setup: Setup, faults: Sequence[Index]) -> Iterator[tuple[str, list[Index]]]:
        """Yield the table's own groups that the faults fill, and then any blocks of a lattice."""
        table, left = self.table, set(faults)
        for word, labels in table.groups.items():
            own = labels[table.first_rows]
            for label in np.unique(own[np.isin(table.indices[:, 0], [*left])]).tolist():
                members = [*map(tuple, table.indices[own == label].tolist())]
                if label and len(members) > 1 and left.issuperset(members):
                    left -= set(members)
                    yield f"{word} {label}", members
        if left and setup.elements is None:
            inner = sorted(map(tuple, self.inward(np.array([*left])).tolist()))
            for _, block in Naming().blocks(setup, inner):
                feeds = sorted(map(tuple, self.outward(np.array(block)).tolist()))
                yield self.group(setup, np.array(block), None), feeds


def laid_out(setup: Setup) -> tuple[Setup, Naming]:
    """Return the setup that a problem has, and the way back to the user's."""
    if (table := setup.elements) is None:
        return setup, Naming()
    table = table if setup.steering is None else table.steered(setup.steering)
    if (found := recognised(setup.elements, setup.wavenumber)) is None:
        inner = np.arange(len(table.indices))[:, None]
        naming = Feeds(table=table, inner=inner, origin=np.zeros(table.space))
        drive = _by_feed(setup, naming, Window.around(inner), np.ones(len(inner)))
        elements = evolve(table, feeds=table.element)
        return evolve(setup, elements=elements, excitation=drive, steering=None), naming
    count = len(found.sites) * (len(found.sites) > 1)
    inner = np.column_stack([found.cells, found.site])[table.first_rows]
    naming = Feeds(table=table, inner=inner if count else inner[:, :-1], origin=found.origin)
    cells = Window.around(found.cells)
    lattice = evolve(
        setup,
        elements=None,
        lattice=found.lattice,
        indices=cells,
        sites=found.sites if count else None,
        offset=None if setup.offset is None else setup.offset + found.origin,
        excitation=_by_feed(setup, naming, with_sites(cells, count), table.strongest(table.drive)),
        steering=None,
    )
    return lattice, naming


def _by_feed(setup: Setup, naming: Feeds, window: Window, own: Complexes) -> Excitation | None:
    """Return the setup's excitation over a window, times each feed's own drive."""
    whole, given = np.zeros(window.size, dtype=complex), setup.excitation
    whole[window.numbers(naming.inner)] = own
    if given is None:
        return None if (whole == 1).all() else Excitation(window.indices(), whole)
    labels, drives = evolve(given, indices=naming.inward(given.indices)).by_state(window)
    states = None if given.states is None else labels.repeat(window.size)
    indices, values = np.tile(window.indices(), (len(labels), 1)), (drives.T * whole).ravel()
    return Excitation(indices, values, states=states, state_names=given.state_names)
