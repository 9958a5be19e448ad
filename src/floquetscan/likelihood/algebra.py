"""Real algebra on complex arrays.

Magnitudes are linear in Re σ and Im σ, but not in σ. So every unknown here is real, and an element
has two *parts*: its Re σ and then its Im σ. An inner product is Re(uᴴ v).
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from scipy.linalg.blas import zherk

from floquetscan.physics.threads import in_blocks
from floquetscan.values.arrays import Complexes, Floats, Ints

SUBSAMPLE = 20_000
"""How many values of a long array are enough for a median, or to choose a law."""
_LONG = 4000  # samples, from which a copy of the fields leaves the processor's cache
_FEW = 10  # fields, which are quicker pair by pair

Stack: TypeAlias = Complexes | list[Complexes]
"""A matrix, or a list of rows that others hold too."""


def parts_of(numbers: Ints) -> Ints:
    """Return where the two parts of each numbered element are."""
    return (2 * np.asarray(numbers, dtype=np.int64)[:, None] + [0, 1]).ravel()


def summed_rows(matrix: Floats, sets: Sequence[Ints]) -> Floats:
    """Return two rows for each set of elements: the sums of their first parts', and second."""
    pairs = matrix.reshape(*matrix.shape[:-2], -1, 2, matrix.shape[-1])
    return np.concatenate([pairs[..., each, :, :].sum(axis=-3) for each in sets], axis=-2)


def blocks_along(matrix: Floats, width: int) -> Floats:
    """Return the blocks of that width on the diagonal of some matrices."""
    count = matrix.shape[-1] // width
    return np.einsum("tnpnq->tnpq", matrix.reshape(len(matrix), count, width, count, width))


def blocks_between(left: Floats, right: Floats, width: int) -> Floats:
    """Return those of leftᵀ right."""
    shape = (*left.shape[:2], left.shape[2] // width, width)
    return left.reshape(shape).transpose(0, 2, 3, 1) @ right.reshape(shape).transpose(0, 2, 1, 3)


def split(values: Complexes) -> Floats:
    """Put real and imaginary parts in turn along the last axis."""
    return np.ascontiguousarray(values, dtype=complex).view(float)


def joined(parts: Floats) -> Complexes:
    """Undo `split`."""
    return np.ascontiguousarray(parts).view(complex)


def as_real(matrix: Complexes) -> Floats:
    """Return the matrix that does to parts what a complex one does to numbers."""
    real = np.empty((2 * len(matrix), 2 * matrix.shape[1]))
    real[::2], real[1::2] = split(matrix.conj()), split(1j * matrix.conj())
    return real


def invert(gram: Floats) -> Floats:
    """Invert Gram matrices whose columns may differ in scale, or all but coincide."""
    norms = np.sqrt(np.maximum(np.abs(np.diagonal(gram, 0, -2, -1)), 1e-150))
    scale = norms[..., None] * norms[..., None, :]
    return np.linalg.inv(gram / scale + 1e-13 * np.eye(gram.shape[-1])) / scale


def eliminated(grams: Floats) -> tuple[Floats, Floats]:
    """Return what the other columns leave of each Gram matrix's last, and ln det of theirs."""
    norms = np.sqrt(np.maximum(np.abs(np.einsum("tkk->tk", grams)), 1e-300))
    scaled = grams / norms[:, None] / norms[..., None]
    try:
        scaled[:, -1, -1] += 1  # so that an exact fit has a factor too
        factors = np.linalg.cholesky(scaled)
        explained = (factors[:, -1, :-1] ** 2).sum(axis=1)
        volume = 2 * np.log(np.einsum("tkk->tk", factors)[:, :-1]).sum(axis=1)
    except np.linalg.LinAlgError:  # rounding, or an estimate, has left one that is not positive
        inner, right = scaled[:, :-1, :-1], scaled[:, :-1, -1:]
        explained = (right * np.linalg.solve(inner, right)).sum(axis=(1, 2))
        volume = np.linalg.slogdet(inner)[1]
    left = grams[:, -1, -1] - explained * norms[:, -1] ** 2
    return left, volume + 2 * np.log(norms[:, :-1]).sum(axis=1)


def lengths_under(metric: Complexes, vectors: Complexes) -> Floats:
    """Return √(cᴴ M c) for each vector c on the last axis."""
    return np.sqrt(np.abs((vectors.conj() * (vectors @ metric.T)).sum(axis=-1)))


def log_sum(values: Floats) -> Floats:
    """Return ln Σ exp over the first axis."""
    top = values.max(axis=0)
    return top + np.log(np.exp(values - top).sum(axis=0))


def products(rows: Stack) -> Complexes:
    """Return uᴴ v for each pair of rows, with no copy of long ones."""
    if len(rows[0]) < _LONG:
        whole = np.asarray(rows)
        return whole.conj() @ whole.T
    if len(rows) > _FEW:
        upper = np.sum(in_blocks(partial(_upper_products, rows), len(rows[0]), len(rows)), axis=0)
    else:
        upper = np.zeros((len(rows), len(rows)), dtype=complex)
        for first, second in zip(*np.triu_indices(len(rows)), strict=True):
            upper[first, second] = np.vdot(rows[first], rows[second])
    return upper + np.triu(upper, 1).conj().T


def _upper_products(rows: Stack, block: slice) -> Complexes:
    return np.asarray(zherk(1, np.array([row[block] for row in rows]).T, trans=2))


@frozen(eq=False)
class Fields:
    """The field of each of some real unknowns: a row of `values`, times a number such as i.

    The two parts of a complex unknown share a row, which halves the work on a long scan.
    """

    values: Stack
    rows: Ints
    turns: Complexes

    @classmethod
    def of(cls, values: Complexes) -> "Fields":
        """Give each unknown a row of its own."""
        return cls(values, np.arange(len(values)), np.ones(len(values), dtype=complex))

    @classmethod
    def stacked(cls, *each: "Fields") -> "Fields":
        """Put the unknowns of several in one."""
        starts = np.cumsum([0, *(len(fields.values) for fields in each)])
        return cls(
            [row for fields in each for row in fields.values],
            np.concatenate([f.rows + start for f, start in zip(each, starts, strict=False)]),
            np.concatenate([fields.turns for fields in each]),
        )

    @property
    def matrix(self) -> Complexes:
        """The values as one array."""
        return np.asarray(self.values)

    def expanded(self, linear: Complexes) -> Complexes:
        """Turn a row for each of `values`, and linear in it, into a row for each unknown."""
        return linear[self.rows] * self.turns[:, None]

    def gram(self, inner: Complexes) -> Floats:
        """Turn the inner products of `values` into those of the unknowns' fields."""
        return (np.outer(self.turns.conj(), self.turns) * inner[np.ix_(self.rows, self.rows)]).real


@frozen(eq=False)
class Blocks:
    """A symmetric 2 × 2 matrix for each element, which takes σ to mean σ + skew conj(σ).

    Its eigenvalues are mean ± |skew|. Complex samples have no skew.
    """

    mean: Floats
    skew: Complexes

    @classmethod
    def between(cls, left: Floats, right: Floats) -> "Blocks":
        """Return the blocks on the diagonal of leftᵀ right, which must be symmetric."""
        own = np.einsum("...kn,...kn->...n", left, right)
        mixed = np.einsum("...kn,...kn->...n", left[..., ::2], right[..., 1::2])
        return cls.of(own, mixed)

    @classmethod
    def along(cls, matrix: Floats) -> "Blocks":
        """Return the blocks on a matrix's diagonal."""
        return cls.of(np.diagonal(matrix, 0, -2, -1), np.diagonal(matrix, 1, -2, -1)[..., ::2])

    @classmethod
    def of(cls, own: Floats, mixed: Floats) -> "Blocks":
        """Make them from each part's own entry, and each element's entry between its parts."""
        real, imaginary = own[..., ::2], own[..., 1::2]
        return cls((real + imaginary) / 2, (real - imaginary) / 2 + 1j * mixed)

    def __getitem__(self, which: Any) -> "Blocks":
        return Blocks(self.mean[..., which], self.skew[..., which])

    def __setitem__(self, which: Any, other: "Blocks") -> None:
        self.mean[..., which], self.skew[..., which] = other.mean, other.skew

    def __sub__(self, other: "Blocks") -> "Blocks":
        return Blocks(self.mean - other.mean, self.skew - other.skew)

    def __add__(self, multiple: Floats | float) -> "Blocks":
        """Add a multiple of the identity."""
        return Blocks(self.mean + multiple, self.skew)

    def __mul__(self, factor: Floats | float) -> "Blocks":
        return Blocks(self.mean * factor, self.skew * factor)

    def __matmul__(self, values: Complexes) -> Complexes:
        return self.mean * values + self.skew * values.conj()

    def form(self, values: Complexes) -> Floats:
        """Return xᵀ B x."""
        return (values.conj() * (self @ values)).real

    @property
    def determinant(self) -> Floats:
        """The product of the eigenvalues."""
        size = np.abs(self.skew)
        return (self.mean - size) * (self.mean + size)

    @property
    def inverse(self) -> "Blocks":
        """B⁻¹."""
        return Blocks(self.mean, -self.skew) * (1 / self.determinant)

    def at_least(self, least: Floats | float) -> "Blocks":
        """Raise the eigenvalues that rounding has taken below a floor."""
        size = np.abs(self.skew)
        high = np.maximum(self.mean + size, least)
        low = np.maximum(self.mean - size, np.maximum(least, 1e-12 * high))
        return Blocks((high + low) / 2, self.skew * ((high - low) / (2 * size + 1e-300)))
