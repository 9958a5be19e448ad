"""A scan operator held as a matrix."""

from functools import cached_property

import numpy as np

from floquetscan.physics.operators.base import ScanOperator
from floquetscan.values.arrays import Complexes, Floats, Ints, sealed

DAMPING = 1e-2
"""Back-propagation gives up on patterns that radiate less than this share of the usual power."""
_LARGEST_INVERTED = 2000


class DenseOperator(ScanOperator):
    """A scan operator from a samples-by-elements matrix."""

    def __init__(self, matrix: Complexes) -> None:
        super().__init__(*matrix.shape)
        self._matrix = sealed(np.asarray(matrix, dtype=complex))

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ."""
        return self._matrix @ strengths

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᴴ u."""
        return (field.conj() @ self._matrix).conj()

    @cached_property
    def energies(self) -> Floats:
        """The squared norm of each column."""
        return sealed((self._matrix.real**2 + self._matrix.imag**2).sum(axis=0))

    def columns(self, which: Ints) -> Complexes:
        """Return some columns."""
        return self._matrix[:, which]

    @cached_property
    def _every_column(self) -> Complexes:
        return self._matrix

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return DenseOperator(factor[:, None] * self._matrix)

    def overlaps(self, shift: int) -> Floats:
        """Return |a_mᴴ a_{m+shift}|."""
        return np.abs((self._matrix[:, :-shift].conj() * self._matrix[:, shift:]).sum(axis=0))

    def back_propagate(self, field: Complexes) -> Complexes:
        """Return the damped least-squares σ."""
        if self.shape[1] > _LARGEST_INVERTED:
            return super().back_propagate(field)
        return self._damped_inverse @ self.correlate(field)

    @cached_property
    def _damped_inverse(self) -> Complexes:
        gram = self._matrix.conj().T @ self._matrix
        damping = DAMPING * max(self.energies.mean(), 1e-300)
        return np.linalg.inv(gram + damping * np.eye(len(gram)))


class RealOperator(DenseOperator):
    """A matrix that is kept real, which makes its Gram matrix four times as quick."""

    def __init__(self, matrix: Floats) -> None:
        ScanOperator.__init__(self, *matrix.shape)
        self._matrix = sealed(matrix)

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ, for real σ."""
        return self._matrix @ strengths.real + 0j

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᵀ u, for real u."""
        return field.real @ self._matrix + 0j
