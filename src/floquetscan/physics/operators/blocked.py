"""A scan operator for scattered points that never holds its matrix."""

import logging
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.threads import in_blocks
from floquetscan.values.arrays import Complexes, Floats, Ints, sealed

ElementField: TypeAlias = Callable[[Floats], Complexes]

_PANEL = 1 << 21  # matrix entries held at a time
_log = logging.getLogger(__name__)


def field_matrix(field: ElementField, points: Floats, sources: Floats) -> Complexes:
    """Return the field of each source (columns) at each point (rows)."""
    matrix = np.empty((len(points), len(sources)), dtype=complex)

    def fill(rows: slice) -> None:
        steps = np.empty((*matrix[rows].shape, points.shape[1]))
        for axis in range(points.shape[1]):  # NumPy is slow along so short an axis
            np.subtract.outer(points[rows, axis], sources[:, axis], out=steps[..., axis])
        with np.errstate(divide="ignore", invalid="ignore"):
            matrix[rows] = field(steps.reshape(-1, steps.shape[-1])).reshape(steps.shape[:2])

    if len(sources):
        in_blocks(fill, len(points), len(sources))
    return matrix


class BlockedOperator(ScanOperator):
    """A[i, m] = field(point_i − source_m), computed anew, a panel of rows at a time."""

    cheap = False

    def __init__(self, field: ElementField, points: Floats, sources: Floats) -> None:
        super().__init__(len(points), len(sources))
        self._field, self._points, self._sources = field, points, sources

    def _panels(self, which: Ints | slice) -> Iterator[tuple[slice, Complexes]]:
        sources = self._sources[which]
        step = max(_PANEL // max(len(sources), 1), 1)
        for start in range(0, self.shape[0], step):
            _log.info("summing over scattered points: %d%%", 100 * start / self.shape[0])
            rows = slice(start, start + step)
            yield rows, field_matrix(self._field, self._points[rows], sources)

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ, at a cost in proportion to the nonzero σ."""
        active = np.flatnonzero(strengths)
        return np.concatenate([panel @ strengths[active] for _, panel in self._panels(active)])

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᴴ u."""
        total, energies = np.zeros(self.shape[1], dtype=complex), np.zeros(self.shape[1])
        for rows, panel in self._panels(slice(None)):
            total += field[rows].conj() @ panel
            if "energies" not in self.__dict__:  # they come almost free with the first pass
                energies += (panel.real**2 + panel.imag**2).sum(axis=0)
        self.__dict__.setdefault("energies", sealed(energies))
        return total.conj()

    @cached_property
    def energies(self) -> Floats:
        """The squared norm of each column."""
        self.correlate(np.zeros(self.shape[0], dtype=complex))
        return self.__dict__["energies"]

    def columns(self, which: Ints) -> Complexes:
        """Return some columns."""
        self._require_columns(len(which))
        return field_matrix(self._field, self._points, self._sources[which])

    def gram(self, which: Ints) -> Complexes:
        """Return AᴴA on some columns."""
        total = np.zeros((len(which), len(which)), dtype=complex)
        for _, panel in self._panels(which):
            total += panel.conj().T @ panel
        return total
