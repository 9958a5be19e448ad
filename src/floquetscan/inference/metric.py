r"""The inner product under which the spread of good elements counts as noise.

With ε ~ CN(0, τ²) integrated out, the samples have the covariance s² (1 + ρ A Aᴴ), where
ρ = τ² |g|² / s². Call its inverse W / s². With G = AᴴA and D = (1 + ρ G)⁻¹,

    uᴴ W v = uᴴ v − ρ (Aᴴu)ᴴ D Aᴴv,      Aᴴ W v = D Aᴴv,      Aᴴ W A = D G

so only correlations with the elements are ever needed. Vectors here have a number for each column.
"""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.inference.system import System
from floquetscan.physics.operators.base import matrix_of
from floquetscan.values.arrays import Complexes, Floats, Ints


@frozen(eq=False)
class Metric:
    """W = 1: no spread. It serves an operator of any size."""

    system: System
    ratio: float = 0
    """ρ."""

    @staticmethod
    def of(system: System, ratio: float) -> "Metric":
        """Return the metric at any ρ."""
        return _Spread(system, ratio) if ratio else Metric(system)

    def damp(self, correlations: Complexes) -> Complexes:
        """Apply D along the last axis."""
        return correlations

    def inner(self, u: Complexes, u_seen: Complexes, v: Complexes, v_seen: Complexes) -> Complexes:
        """Return uᴴ W v for rows of fields, each given with its correlations."""
        left, right = np.atleast_2d(u), np.atleast_2d(v)
        if left.shape[1] < 10_000:
            plain = left.conj() @ right.T
        else:  # no copy of a long scan
            plain = np.array([[np.vdot(a, b) for b in right] for a in left], dtype=complex)
        plain = plain.reshape(u.shape[:-1] + v.shape[:-1])
        return plain - self.ratio * (u_seen.conj() @ self.damp(v_seen).T) if self.ratio else plain

    @property
    def energies(self) -> Floats:
        """The diagonal of D G, for each element."""
        return self.system.energies

    @property
    def blocks(self) -> Floats:
        """The blocks on that diagonal."""
        unknowns, operator = self.system.unknowns, self.system.operator
        if unknowns.width == 1:
            return self.energies
        return unknowns.blocks(matrix_of(operator).T, matrix_of(operator).T)

    def gram(self, which: Ints) -> Complexes:
        """Return D G on some columns."""
        return self.system.operator.gram(which) if len(which) else np.zeros((0, 0), dtype=complex)

    def gram_column(self, number: int) -> Complexes:
        """Return one column of D G."""
        return self.system.operator.gram_column(number)

    @property
    def volume(self) -> float:
        """The logarithm of det(1 + ρ G), which counts half for real unknowns."""
        return 0


class _Spread(Metric):
    """The same at ρ > 0, through the eigenvectors of G."""

    @cached_property
    def _shrink(self) -> Floats:
        return 1 / (1 + self.ratio * self.system.modes[0])

    def damp(self, correlations: Complexes) -> Complexes:
        vectors = self.system.modes[1]
        return ((correlations.conj() @ vectors).conj() * self._shrink) @ vectors.T

    @cached_property
    def _root(self) -> Complexes:
        values, vectors = self.system.modes
        return vectors * np.sqrt(values * self._shrink)

    @cached_property
    def energies(self) -> Floats:
        return self.system.unknowns.size(self.blocks)

    @cached_property
    def blocks(self) -> Floats:
        return self.system.unknowns.blocks(self._root, self._root)

    def gram(self, which: Ints) -> Complexes:
        return self._root[which] @ self._root[which].conj().T

    def gram_column(self, number: int) -> Complexes:
        return self._root @ self._root[number].conj()

    @property
    def volume(self) -> float:
        return float(-np.log(self._shrink).sum()) / self.system.unknowns.width


def invert(gram: Complexes) -> Complexes:
    """Invert a Gram matrix whose columns may differ in scale, or all but coincide."""
    norms = np.sqrt(np.maximum(np.abs(gram.diagonal()), 1e-150))
    scale = np.outer(norms, norms)
    return np.linalg.inv(gram / scale + 1e-13 * np.eye(len(gram))) / scale
