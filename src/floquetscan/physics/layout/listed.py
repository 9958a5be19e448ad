"""Radiators that a table lists, wherever they are and whichever way they face."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from floquetscan.physics.green import length
from floquetscan.physics.layout.base import Layout, Links, Partition
from floquetscan.physics.layout.pairs import links_of, near_pairs
from floquetscan.physics.layout.periodic import are_mirrored
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, group_sum
from floquetscan.values.element_table import ElementTable
from floquetscan.values.groups import FEWEST
from floquetscan.values.lattice import Lattice, Window

_ONE_SIDED = 0.25  # the mean bearing of one's neighbours: 0.48 at a square lattice's edge
_IN_LINE = 0.01  # of the spacing


@frozen(eq=False)
class Listed(Layout):
    """An element is a feed, and the window counts the feeds in order."""

    table: ElementTable

    @cached_property
    def lattice(self) -> Lattice:  # type: ignore[override]
        """The table's scale."""
        return self.table.lattice

    @cached_property
    def window(self) -> Window:  # type: ignore[override]
        """From 0."""
        return Window(0, len(self.table.indices) - 1)

    @cached_property
    def feeding(self) -> csr_array | None:
        """The map from a value for each element to one for each radiator, unless that is 1."""
        element, rows = self.table.element, np.arange(len(self.table) + 1)
        if np.array_equal(element, rows[:-1]):
            return None
        return csr_array((np.ones(len(element)), element, rows))

    def places(self, indices: Ints) -> Floats:
        """Return the middle of each feed's radiators."""
        return self.table.centres[indices[:, 0]]

    def in_own_frames(self, steps: Floats, numbers: Ints) -> Floats:
        """Use the axes of each one's first radiator."""
        return steps @ self.table.frames[self.table.first_rows[numbers]]

    @cached_property
    def ends(self) -> Floats:
        """Those of the radiators."""
        cells = self.lattice.fractional(self.table.positions)
        return np.array([cells.min(axis=0), cells.max(axis=0)])

    @property
    def middle(self) -> Floats:
        """That of the box about them."""
        return (self.table.positions.min(axis=0) + self.table.positions.max(axis=0)) / 2

    @property
    def size(self) -> float:
        """The box's longest side."""
        return float(np.ptp(self.table.positions, axis=0).max() + self.table.spacing)

    @cached_property
    def _rings(self) -> list[csr_array]:
        found, size = [], self.window.size
        for ring in (1, 2):
            ends = self.table.element[near_pairs(self.table, ring)]
            ends = ends[ends[:, 0] != ends[:, 1]]
            at = tuple(np.vstack([ends, ends[:, ::-1]]).T)
            found.append(csr_array((np.ones(2 * len(ends), dtype=bool), at), shape=(size, size)))
        return [found[0], found[1] > found[0]]

    def around(self, numbers: Ints, ring: int = 1) -> tuple[Ints, Ints]:
        """Take the feeds that have a radiator so near."""
        owners, near = self._rings[ring - 1][numbers].nonzero()
        return owners, near

    def apart(self, numbers: Ints, number: int) -> Floats:
        """Measure between their middles."""
        return length(self.table.centres[numbers] - self.table.centres[number]) / self.table.spacing

    @cached_property
    def _facing(self) -> Floats:
        """The lateral axes of the array as a whole, as columns."""
        return np.linalg.svd(self.table.frames[..., -1].sum(axis=0)[None])[2][1:].T

    @cached_property
    def _is_outermost(self) -> Bools:
        table = self.table
        first, second = np.vstack([pairs := near_pairs(table, 1), pairs[:, ::-1]]).T
        steps = np.einsum(
            "pi,pij->pj", table.positions[second] - table.positions[first], table.frames[first]
        )[:, :-1]
        units = steps @ np.array([1, 1j])[: steps.shape[1]] / length(steps).clip(1e-300) + 0j
        counts = np.bincount(first, units != 0, len(table))
        is_edge = np.abs(group_sum(units, first, len(table))) >= _ONE_SIDED * counts
        return np.bincount(table.element, is_edge) > 0

    def is_outermost(self, indices: Ints) -> Bools:
        """Tell which have a radiator whose neighbours lie to one side of it."""
        return self._is_outermost[indices[:, 0]]

    def shares_of_sides(self, numbers: Ints) -> Floats:
        """Take the radiators within half a spacing of each lateral end."""
        lateral, table = self.table.positions @ self._facing, self.table
        lateral = np.hstack([lateral, -lateral])
        sides = lateral > lateral.max(axis=0) - table.spacing / 2
        return np.isin(table.element, numbers) @ sides.astype(float) / sides.sum(axis=0)

    def under(self, points: Floats, offset: Floats) -> Bools:
        """Take the box under the samples, as seen from in front of the array."""
        seen, own = (points - offset) @ self._facing, self.table.centres @ self._facing
        slack = self.table.spacing / 2
        return ((own >= seen.min(axis=0) - slack) & (own <= seen.max(axis=0) + slack)).all(axis=1)

    def divisions(self) -> Iterator[tuple[tuple[int, ...], Partition]]:
        """Yield the rows and the columns, if every element stands in one."""
        for along in self.table.centres.T[: self.lattice.rank]:
            order, labels = np.argsort(along), np.zeros(len(along), dtype=np.int64)
            labels[order[1:]] = np.cumsum(np.diff(along[order]) > _IN_LINE * self.table.spacing)
            if labels.any() and np.bincount(labels).min() >= FEWEST:
                yield (), Partition(None, labels, outermost=(0, int(labels.max())))

    def links(self, wavenumber: float) -> Links:
        """Let it follow from each pair's distance and bearings."""
        return links_of(self.table, wavenumber)

    @cached_property
    def twins(self) -> Ints | None:
        """The nearest to each one's opposite, if that pairs them all off."""
        lateral = self.table.centres[:, :-1]
        gaps, twins = KDTree(lateral).query(2 * lateral.mean(axis=0) - lateral)
        is_paired = np.array_equal(twins[twins], np.arange(len(twins)))
        return twins if is_paired and gaps.max() < self.table.spacing / 4 else None

    def is_its_own_image(self, drives: Complexes, wavenumber: float, slack: float) -> bool:
        """Radiators that differ, or share a feed, are left to a fit of the mirrored array."""
        table, twins = self.table, self.twins
        if twins is None or table.is_mixed or self.feeding is not None:
            return False
        sums = np.column_stack(
            [(table.positions + table.positions[twins])[:, :-1], table.positions[:, -1]]
        )
        return wavenumber * np.ptp(sums, axis=0).max() <= slack and are_mirrored(
            drives, twins, slack
        )
