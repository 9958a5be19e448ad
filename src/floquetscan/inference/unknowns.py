"""How an element's σ is counted: as one complex unknown, or as two real ones.

Complex samples are linear in σ. Magnitudes are linear only in Re σ and Im σ, so each element has
two columns, and its entry of a Gram matrix is a 2 × 2 *block*. Vectors with a number for each
column are *parts*.
"""

from collections.abc import Sequence

import numpy as np

from floquetscan.values.arrays import Complexes, Floats, Ints

COLLINEAR = 1e-9


class Whole:
    """One column an element. A block is one real number."""

    width = 1
    """Columns an element, and so samples for each complex degree of freedom."""

    def columns(self, numbers: Ints | Sequence[int]) -> Ints:
        """Return the columns of some elements."""
        return np.asarray(numbers, dtype=np.int64)

    def parts(self, values: Complexes) -> Complexes:
        """Return the parts of one complex number for each element."""
        return values

    def joined(self, parts: Complexes) -> Complexes:
        """Undo `parts`."""
        return parts

    def mean(self, values: Floats) -> Floats:
        """Average over each element's columns."""
        return values

    def blocks(self, left: Complexes, right: Complexes) -> Floats:
        """Return the blocks on the diagonal of left @ rightᴴ."""
        return np.einsum("mn,mn->m", left, right.conj()).real

    def inverted(self, matrix: Complexes) -> Floats:
        """Return the inverse of each block on the diagonal."""
        return 1 / np.maximum(np.abs(matrix.diagonal()), 1e-300)

    def size(self, blocks: Floats) -> Floats:
        """Return the mean of each block's eigenvalues."""
        return blocks

    def harmonic(self, blocks: Floats) -> Floats:
        """Return their harmonic mean, whose inverse gives E|σ̂ − σ|²."""
        return blocks

    def along(self, blocks: Floats, values: Complexes) -> Floats:
        """Return each block's size in the direction of a complex number."""
        return blocks

    def best_fit(self, parts: Complexes, blocks: Floats, sizes: Floats) -> tuple[Complexes, Floats]:
        """Return each element's own least-squares strength and saving, from its correlation.

        Both are zero if a mere rounding of its ``sizes`` is left of the element.
        """
        usable = blocks > COLLINEAR * sizes + 1e-200
        strengths = np.divide(parts, blocks, np.zeros_like(parts), where=usable)
        return strengths, (strengths * parts.conj()).real


class Halves(Whole):
    """Two columns an element, for Re σ and Im σ."""

    width = 2

    def columns(self, numbers: Ints | Sequence[int]) -> Ints:
        """Return both of each."""
        return (2 * np.asarray(numbers, dtype=np.int64)[..., None] + [0, 1]).reshape(
            *np.shape(numbers)[:-1], -1
        )

    def parts(self, values: Complexes) -> Complexes:
        """Put real and imaginary parts in turn."""
        return np.column_stack([values.real, values.imag]).ravel()

    def joined(self, parts: Complexes) -> Complexes:
        """Undo `parts`."""
        return parts[..., ::2].real + 1j * parts[..., 1::2].real

    def mean(self, values: Floats) -> Floats:
        """Average each pair."""
        return (values[::2] + values[1::2]) / 2

    def blocks(self, left: Complexes, right: Complexes) -> Floats:
        """Return 2 × 2 matrices."""
        shape = (len(left) // 2, 2, left.shape[1])
        return left.real.reshape(shape) @ right.real.reshape(shape).transpose(0, 2, 1)

    def inverted(self, matrix: Complexes) -> Floats:
        """Return 2 × 2 matrices."""
        pairs = np.arange(len(matrix)).reshape(-1, 2)
        return np.linalg.pinv(matrix.real[pairs[:, :, None], pairs[:, None]], hermitian=True)

    def size(self, blocks: Floats) -> Floats:
        """Return half the trace."""
        return (blocks[:, 0, 0] + blocks[:, 1, 1]) / 2

    def harmonic(self, blocks: Floats) -> Floats:
        """Return the determinant over half the trace."""
        return np.linalg.det(blocks) / np.maximum(self.size(blocks), 1e-300)

    def along(self, blocks: Floats, values: Complexes) -> Floats:
        """Return the quadratic form on unit vectors."""
        units = self.parts(np.exp(1j * np.angle(values))).reshape(-1, 2)
        return np.einsum("ni,nij,nj->n", units, blocks, units)

    def best_fit(self, parts: Complexes, blocks: Floats, sizes: Floats) -> tuple[Complexes, Floats]:
        """Solve each 2 × 2 system, in the directions of which something is left."""
        values, vectors = np.linalg.eigh(blocks)
        seen = np.einsum("nij,ni->nj", vectors, parts.real.reshape(-1, 2))
        usable = values > COLLINEAR * sizes[:, None] + 1e-200
        strengths = np.divide(seen, values, np.zeros_like(seen), where=usable)
        joined = self.joined(np.einsum("nij,nj->ni", vectors, strengths).ravel())
        return joined, (strengths * seen).sum(axis=1)
