"""Scan operators made of several: side by side for an element's kinds, or one above the other."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from floquetscan.physics.operators.base import ScanOperator, is_small, matrix_of, weighted
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.values.arrays import Complexes, Floats, Ints, sealed


def interleaved(parts: Sequence[ScanOperator]) -> ScanOperator:
    """Return the operator whose columns are the parts' first ones, then their second, and so on."""
    if len(parts) == 1:
        return parts[0]
    if not is_small(whole := _Interleaved(parts)):
        return whole
    return DenseOperator(np.stack([*map(matrix_of, parts)], axis=-1).reshape(whole.shape))


def stacked(parts: Sequence[ScanOperator], rows: Sequence[Ints]) -> ScanOperator:
    """Return the operator that has each part at its own rows."""
    whole = _Stacked(parts, rows)
    return DenseOperator(matrix_of(whole)) if is_small(whole) else whole


def in_rows(parts: Sequence[Complexes], rows: Sequence[Ints]) -> Complexes:
    """Do the same for arrays, along their first axis."""
    whole = np.empty((sum(map(len, rows)), *parts[0].shape[1:]), dtype=complex)
    for part, own in zip(parts, rows, strict=True):
        whole[own] = part
    return whole


class _Interleaved(ScanOperator):
    def __init__(self, parts: Sequence[ScanOperator]) -> None:
        super().__init__(parts[0].shape[0], len(parts) * parts[0].shape[1])
        self._parts, self.cheap = parts, False

    def apply(self, strengths: Complexes) -> Complexes:
        pairs = zip(self._parts, strengths.reshape(-1, len(self._parts)).T, strict=True)
        fields = (part.apply(own) for part, own in pairs if own.any())
        return sum(fields, np.zeros(self.shape[0], dtype=complex))

    def correlate(self, field: Complexes) -> Complexes:
        return np.column_stack([part.correlate(field) for part in self._parts]).ravel()

    def back_propagate(self, field: Complexes) -> Complexes:
        return np.column_stack([part.back_propagate(field) for part in self._parts]).ravel()

    @cached_property
    def energies(self) -> Floats:
        return sealed(np.column_stack([part.energies for part in self._parts]).ravel())

    def columns(self, which: Ints) -> Complexes:
        self._require_columns(len(which))
        numbers, owners = np.divmod(which, len(self._parts))
        matrix = np.empty((self.shape[0], len(which)), dtype=complex)
        for owner in np.unique(owners):
            matrix[:, owners == owner] = self._parts[owner].columns(numbers[owners == owner])
        return matrix

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return _Interleaved([weighted(part, factor) for part in self._parts])


class _Stacked(ScanOperator):
    def __init__(self, parts: Sequence[ScanOperator], rows: Sequence[Ints]) -> None:
        super().__init__(sum(map(len, rows)), parts[0].shape[1])
        self._parts, self._rows, self.cheap = parts, rows, False

    def apply(self, strengths: Complexes) -> Complexes:
        return in_rows([part.apply(strengths) for part in self._parts], self._rows)

    def correlate(self, field: Complexes) -> Complexes:
        pairs = zip(self._parts, self._rows, strict=True)
        return np.sum([part.correlate(field[rows]) for part, rows in pairs], axis=0)

    @cached_property
    def energies(self) -> Floats:
        return sealed(np.sum([part.energies for part in self._parts], axis=0))

    def columns(self, which: Ints) -> Complexes:
        return in_rows([part.columns(which) for part in self._parts], self._rows)

    def _weighted(self, factor: Complexes) -> ScanOperator:
        pairs = zip(self._parts, self._rows, strict=True)
        return _Stacked([weighted(part, factor[rows]) for part, rows in pairs], self._rows)
