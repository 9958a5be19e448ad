"""Where elements are: a lattice, and a box of indices on it."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
from attrs import cmp_using, field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.values.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    as_rows,
    read_only,
    require_positive,
    sealed,
)
from floquetscan.values.limits import MAX_INDICES


def _basis(values: ArrayLike) -> Floats:
    return as_rows(values, float, "lattice")


@frozen(unsafe_hash=False)
class Lattice:
    """A row along x, or a Bravais lattice in the xy plane.

    A point's first `rank` coordinates are *lateral*: they run along the lattice. The others
    are *transverse*.
    """

    basis: Floats = field(converter=_basis, eq=cmp_using(np.array_equal))
    """One lattice vector in each row, in lateral coordinates."""
    space: int = 3
    """The number of dimensions that the waves travel in."""

    def __attrs_post_init__(self) -> None:
        if self.basis.shape not in {(1, 1), (2, 2)}:
            raise InputError("lattice must be two vectors in the plane: [[a1x, a1y], [a2x, a2y]]")
        if self.space not in {2, 3} or self.space <= self.rank:
            raise InputError(f"space must be 2 or 3 for a row and 3 for a plane, not {self.space}")
        longest = np.abs(self.basis).max(axis=1)
        if not (1e-100 < longest.min() <= longest.max() < 1e100):
            raise InputError("the period or a lattice vector is zero or out of range")
        if self.measure <= 1e-6 * longest.prod():
            raise InputError("the lattice vectors are parallel")

    @classmethod
    def row(cls, period: float, space: int = 2) -> Self:
        """Make a row along x."""
        require_positive(period, "period")
        return cls([[period]], space)

    @property
    def rank(self) -> int:
        """1 for a row, 2 for a plane."""
        return len(self.basis)

    @property
    def measure(self) -> float:
        """The length or area of one cell."""
        return abs(float(np.linalg.det(self.basis)))

    @property
    def pitches(self) -> Floats:
        """The length of each lattice vector."""
        return np.linalg.norm(self.basis, axis=1)

    @cached_property
    def reciprocal(self) -> Floats:
        """The vectors b with a_i · b_j = 2π δ_ij, one in each row."""
        return sealed(2 * np.pi * np.linalg.inv(self.basis).T)

    def translations(self, indices: ArrayLike) -> Floats:
        """Return the step in space from element 0 to each index; indices fill the last axis."""
        return np.asarray(indices) @ (self.basis @ np.eye(self.rank, self.space))

    def phasors(self, indices: Ints, xi: Floats | None) -> Complexes:
        """Return exp(i ξ·R) for the cell R of each index. With no ξ that is 1."""
        if xi is None:
            return np.ones(len(indices), dtype=complex)
        return np.exp(1j * (indices[:, : self.rank] @ (self.basis @ xi)))

    def fractional(self, points: Floats) -> Floats:
        """Return the lateral position of points, counted in cells."""
        return points[..., : self.rank] @ (self.reciprocal.T / (2 * np.pi))

    @cached_property
    def reduction(self) -> Ints:
        """The integer matrix U for which ``U @ basis`` is the shortest basis (Lagrange's)."""
        change = np.eye(self.rank, dtype=np.int64)
        while self.rank == 2:
            vectors = change @ self.basis
            short, long = np.argsort(np.linalg.norm(vectors, axis=1))
            overlap = vectors[long] @ vectors[short] / (vectors[short] @ vectors[short])
            if abs(overlap) <= 0.5 + 1e-9:
                break
            change[long] -= round(overlap) * change[short]
        return change

    def rebased(self, change: Ints) -> "Lattice":
        """Describe the same lattice by the basis ``change @ basis``."""
        return Lattice(change @ self.basis, self.space)

    @property
    def neighbours(self) -> Ints:
        """The index steps to the elements around any one."""
        steps = [step for step in product((-1, 0, 1), repeat=self.rank) if any(step)]
        return np.array(steps) @ self.reduction

    def wrap(self, point: Floats) -> Floats:
        """Move a point by whole cells to lie nearest the origin, whatever the basis."""
        short = self.rebased(self.reduction)
        near = point - short.translations(np.rint(short.fractional(point)))
        options = np.vstack([near, near + self.translations(self.neighbours)])
        return options[np.argmin(np.linalg.norm(options[:, : self.rank], axis=1))]


def _index(values: ArrayLike) -> tuple[int, ...]:
    return tuple(np.atleast_1d(read_only(values, np.int64, "indices")).ravel().tolist())


@frozen
class Window:
    """A box of indices, both ends included. Its elements are numbered in row-major order."""

    low: tuple[int, ...] = field(converter=_index)
    high: tuple[int, ...] = field(converter=_index)

    def __attrs_post_init__(self) -> None:
        if len(self.low) != len(self.high) or min(self.shape, default=0) < 1:
            raise InputError(f"an index range must run from low to high, not {self}")
        if self.size > MAX_INDICES:
            raise InputError(f"{self.size:,} indices are past the limit of {MAX_INDICES:,}")
        if max(map(abs, self.low + self.high)) > 10**12:
            raise InputError(f"the indices {self} are out of range")

    @classmethod
    def of(cls, bounds: "Window | ArrayLike") -> "Window":
        """Make one from ``[low, high]``, or from one such pair for each direction."""
        if isinstance(bounds, Window):
            return bounds
        pairs = np.atleast_2d(read_only(bounds, np.int64, "an index range"))
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise InputError("an index range is [low, high], or one such pair for each direction")
        return cls(pairs[:, 0], pairs[:, 1])

    @classmethod
    def around(cls, indices: Ints, margin: Any = 0) -> Self:
        """Make the smallest window that holds the indices with a margin."""
        low, high = np.array([(column.min(), column.max()) for column in indices.T]).T
        return cls(low - margin, high + margin)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of indices in each direction."""
        return tuple(high - low + 1 for low, high in zip(self.low, self.high, strict=True))

    @property
    def size(self) -> int:
        """The number of indices."""
        return math.prod(self.shape)

    @property
    def corners(self) -> Ints:
        """The lowest and the highest index, as two rows."""
        return np.array([self.low, self.high])

    def indices(self, numbers: ArrayLike | None = None) -> Ints:
        """Return the indices of the numbered elements, or of all, one in each row."""
        chosen = np.arange(self.size) if numbers is None else np.asarray(numbers, dtype=np.int64)
        return np.stack(np.unravel_index(chosen, self.shape), axis=-1) + self.low

    def numbers(self, indices: Ints) -> Ints:
        """Return each index's place in the window: its column in a scan operator."""
        return np.ravel_multi_index(tuple((indices - self.low).T), self.shape)

    def contains(self, indices: Ints) -> Bools:
        """Tell which indices lie inside."""
        return np.asarray(((indices >= self.low) & (indices <= self.high)).all(axis=-1))

    def __str__(self) -> str:
        pairs = [list(pair) for pair in zip(self.low, self.high, strict=False)]
        return str(pairs[0] if len(pairs) == 1 else pairs)


def describe_index(index: Sequence[int], name: str = "") -> str:
    """Write one for a table's cell, with the user's name for it."""
    return ", ".join(map(str, index)) + f" ({name})" * bool(name)


def describe_indices(indices: Ints, most: int = 8, names: Sequence[str] = ()) -> str:
    """List indices for a person: runs along a row as ranges, and no more than ``most`` items."""
    if any(names):
        items = [*map(describe_index, indices[:most].tolist(), names)]
        rest = len(indices) - len(items)
    elif indices.shape[1] == 1:
        values = np.sort(indices[:, 0])
        runs = np.split(values, np.flatnonzero(np.diff(values) > 1)[:most] + 1)[:most]
        items = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
        rest = len(values) - sum(map(len, runs))
    else:
        items = [str(tuple(index)) for index in indices[:most].tolist()]
        rest = len(indices) - len(items)
    return ", ".join(items) + (f" and {rest:,} more" if rest else "")


def describe_offset(offset: Floats) -> str:
    """Write an offset as a setup file takes it."""
    return f"[{', '.join(f'{value:.4g}' for value in offset)}]"
