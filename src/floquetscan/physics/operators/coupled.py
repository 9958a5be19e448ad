"""A scan operator whose elements excite each other."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from floquetscan.physics.operators.base import (
    ScanOperator,
    is_small,
    is_transformed,
    matrix_of,
    normal,
    weighted,
)
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.physics.operators.rough import Banded
from floquetscan.values.arrays import Complexes, Floats, Ints, sealed


def coupled(operator: ScanOperator, coupling: csr_array | None) -> ScanOperator:
    """Return A X."""
    if coupling is None:
        return operator
    is_square = coupling.shape[0] == coupling.shape[1]
    if not is_square or (is_small(operator) and not is_transformed(operator)):
        return DenseOperator(matrix_of(operator) @ coupling)
    return _Coupled(operator, coupling)


class _Coupled(ScanOperator):
    """A X, for a sparse X near the identity."""

    def __init__(self, inner: ScanOperator, coupling: csr_array) -> None:
        super().__init__(*inner.shape)
        self._inner, self._coupling, self.cheap = inner, coupling, inner.cheap
        self._is_fast, self._transposed = inner._is_fast, coupling.T

    def apply(self, strengths: Complexes) -> Complexes:
        return self._inner.apply(self._coupling @ strengths)

    def correlate(self, field: Complexes) -> Complexes:
        return (self._transposed @ self._inner.correlate(field).conj()).conj()

    def _normal(self, strengths: Complexes) -> Complexes:
        return self._banded.correlate(normal(self._inner, self._banded.apply(strengths)))

    @cached_property
    def _banded(self) -> Banded:
        """X. Only a lattice's is iterated on, and there each link is one diagonal."""
        return Banded(self._coupling)

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return _Coupled(weighted(self._inner, factor), self._coupling)

    def gram_is_exact(self, count: int) -> bool:
        reached = count * self._coupling.nnz // self.shape[1] + count
        return self._inner.gram_is_exact(min(reached, self.shape[1]))

    @cached_property
    def energies(self) -> Floats:
        """The inner ones, scaled as the strongest column's is: X is the same for each."""
        strongest = int(self._inner.energies.argmax())
        scale = self.gram(np.array([strongest]))[0, 0].real / self._inner.energies[strongest]
        return sealed(scale * self._inner.energies)

    def gram(self, which: Ints) -> Complexes:
        mixed = self._coupling[:, which]
        reached = np.unique(mixed.nonzero()[0])
        mixed = mixed[reached]
        return np.asarray(mixed.conj().T @ self._inner.gram(reached) @ mixed)

    def back_propagate(self, field: Complexes) -> Complexes:
        return self._inner.back_propagate(field)
