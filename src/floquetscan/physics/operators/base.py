"""What every scan operator offers beyond SciPy's `LinearOperator`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from floquetscan.values.arrays import Complexes, Floats, Ints, sealed
from floquetscan.values.limits import require_memory

SMALL_ELEMENTS, SMALL_ENTRIES = 1024, 4_000_000
FEW_ELEMENTS = 512
"""Past this, iterating with FFTs beats factorising AᴴA, and the array's edge counts for little."""
_EXACT_COLUMNS = 64

Product: TypeAlias = Callable[[Complexes], Complexes]


class ScanOperator(LinearOperator):
    """The matrix A whose column m is the field of a window's m-th element at the samples.

    A subclass gives `apply`, `correlate` and `energies`. The rest have slow defaults.
    """

    cheap: bool = True
    """Whether a search can afford one product with AᴴA for each defect."""

    _is_fast = False

    def __init__(self, samples: int, elements: int) -> None:
        super().__init__(np.dtype(complex), (samples, elements))

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ."""
        raise NotImplementedError

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᴴ u."""
        raise NotImplementedError

    @cached_property
    def energies(self) -> Floats:
        """The squared norm of each column."""
        raise NotImplementedError

    def columns(self, which: Ints) -> Complexes:
        """Return some columns as a dense matrix, or decline if they do not fit in memory."""
        self._require_columns(len(which))
        matrix = np.empty((self.shape[0], len(which)), dtype=complex)
        for place, number in enumerate(which):
            matrix[:, place] = self.apply(np.eye(1, self.shape[1], number, dtype=complex)[0])
        return matrix

    def gram(self, which: Ints) -> Complexes:
        """Return AᴴA on some columns: exactly, if `gram_is_exact` for that many."""
        columns = self.columns(which)
        return columns.conj().T @ columns

    def gram_is_exact(self, count: int) -> bool:
        """Tell whether `gram` is exact for that many columns, or only a close estimate."""
        return True

    def gram_column(self, number: int) -> Complexes:
        """Return one whole column of AᴴA."""
        return self.correlate(self.columns(np.array([number]))[:, 0])

    def overlaps(self, shift: int) -> Floats:
        """Return |a_mᴴ a_{m+shift}| for each m that has such a partner, or zeros if unknown.

        On a plane, a pair that wraps round the end of a row may hold anything.
        """
        return np.zeros(self.shape[1] - shift)

    def back_propagate(self, field: Complexes) -> Complexes:
        """Return a quick estimate of the σ that radiated a field."""
        return self.correlate(field) / np.maximum(self.energies, 1e-300)

    def scaled(self, drive: Complexes | None) -> "ScanOperator":
        """Multiply each column by its element's drive."""
        return self if drive is None else _Scaled(self, drive)

    def _weighted(self, factor: Complexes) -> "ScanOperator":
        return Weighted(self, factor)

    def _normal(self, strengths: Complexes) -> Complexes:
        return self.correlate(self.apply(strengths))

    def _normal_of_layers(self, layers: Sequence[Self], shares: Complexes) -> Product | None:
        """Return the `_normal` of Σ diag(share) layer, if operators like this have a quick one."""
        return None

    @cached_property
    def _every_column(self) -> Complexes:
        return self.columns(np.arange(self.shape[1]))

    def _require_columns(self, count: int) -> None:
        samples = self.shape[0]
        require_memory(3 * samples * count, f"a dense {samples:,} × {count:,} matrix")

    def _matvec(self, x: Complexes) -> Complexes:
        return self.apply(np.asarray(x, dtype=complex).ravel())

    def _rmatvec(self, x: Complexes) -> Complexes:
        return self.correlate(np.asarray(x, dtype=complex).ravel())


# These are functions, so that they take no name from a plugin's own subclass.
def is_small(operator: ScanOperator) -> bool:
    """Tell whether A can be held as a matrix, and AᴴA be factorised, in about a second."""
    samples, elements = operator.shape
    return bool(elements <= SMALL_ELEMENTS and samples * elements <= SMALL_ENTRIES)


def is_transformed(operator: ScanOperator) -> bool:
    """Tell whether A has many columns, and is a convolution that FFTs apply."""
    return operator._is_fast and operator.shape[1] > FEW_ELEMENTS


def normal(operator: ScanOperator, strengths: Complexes) -> Complexes:
    """Return AᴴA σ, perhaps in single precision."""
    return operator._normal(strengths)


def normal_of_layers(layers: Sequence[ScanOperator], shares: Complexes) -> Product | None:
    """Return what applies AᴴA for A = Σ diag(share) layer, if there is a quick way."""
    is_alike = all(type(layer) is type(layers[0]) for layer in layers)
    return layers[0]._normal_of_layers(layers, shares) if is_alike else None


def matrix_of(operator: ScanOperator) -> Complexes:
    """Return every column."""
    return operator._every_column


def weighted(operator: ScanOperator, factor: Complexes | None) -> ScanOperator:
    """Multiply each row by its sample's factor."""
    return operator if factor is None else operator._weighted(factor)


class _Scaled(ScanOperator):
    """A diag(drive)."""

    def __init__(self, inner: ScanOperator, drive: Complexes) -> None:
        super().__init__(*inner.shape)
        self._inner, self._drive, self.cheap = inner, drive, inner.cheap
        self._is_fast = inner._is_fast

    def apply(self, strengths: Complexes) -> Complexes:
        return self._inner.apply(self._drive * strengths)

    def correlate(self, field: Complexes) -> Complexes:
        return self._drive.conj() * self._inner.correlate(field)

    def _normal(self, strengths: Complexes) -> Complexes:
        return self._drive.conj() * normal(self._inner, self._drive * strengths)

    def _normal_of_layers(self, layers: Sequence[Self], shares: Complexes) -> Product | None:
        inner, drive = normal_of_layers([each._inner for each in layers], shares), self._drive
        if inner is None or not all(np.array_equal(each._drive, drive) for each in layers):
            return None
        return lambda strengths: drive.conj() * inner(drive * strengths)

    @cached_property
    def energies(self) -> Floats:
        return sealed(np.abs(self._drive) ** 2 * self._inner.energies)

    def columns(self, which: Ints) -> Complexes:
        return self._inner.columns(which) * self._drive[which]

    def gram(self, which: Ints) -> Complexes:
        return np.outer(self._drive[which].conj(), self._drive[which]) * self._inner.gram(which)

    def gram_is_exact(self, count: int) -> bool:
        return self._inner.gram_is_exact(count)

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return _Scaled(weighted(self._inner, factor), self._drive)

    def overlaps(self, shift: int) -> Floats:
        return np.abs(self._drive[:-shift] * self._drive[shift:]) * self._inner.overlaps(shift)

    def back_propagate(self, field: Complexes) -> Complexes:
        estimate = self._inner.back_propagate(field)
        return np.divide(estimate, self._drive, np.zeros_like(estimate), where=self._drive != 0)


class Approximated(ScanOperator):
    """An operator with exact products, and a `twin` whose Gram matrix is nearly the same."""

    @property
    def twin(self) -> ScanOperator:
        """The twin."""
        raise NotImplementedError

    @cached_property
    def energies(self) -> Floats:
        """About the squared norm of each column."""
        return self.twin.energies

    def overlaps(self, shift: int) -> Floats:
        """Return about |a_mᴴ a_{m+shift}|."""
        return self.twin.overlaps(shift)

    def gram_is_exact(self, count: int) -> bool:
        """Tell whether so few columns can be had one by one."""
        return count <= _EXACT_COLUMNS

    def gram(self, which: Ints) -> Complexes:
        """Return AᴴA on some columns; for many, the twin's."""
        return super().gram(which) if self.gram_is_exact(len(which)) else self.twin.gram(which)


class Weighted(ScanOperator):
    """diag(factor) A. Its ``twin``, if there is one, has the same Gram matrix."""

    def __init__(
        self, inner: ScanOperator, factor: Complexes, twin: ScanOperator | None = None
    ) -> None:
        super().__init__(*inner.shape)
        self._inner, self._factor, self._twin, self.cheap = inner, factor, twin, inner.cheap
        self._is_fast = inner._is_fast

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ."""
        return self._factor * self._inner.apply(strengths)

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᴴ u."""
        return self._inner.correlate(self._factor.conj() * field)

    def _normal(self, strengths: Complexes) -> Complexes:
        return super()._normal(strengths) if self._twin is None else normal(self._twin, strengths)

    @cached_property
    def energies(self) -> Floats:
        """The squared norm of each column."""
        if self._twin is not None:
            return self._twin.energies
        numbers = np.arange(self.shape[1])
        panels = np.array_split(numbers, self.shape[0] * len(numbers) // SMALL_ENTRIES + 1)
        return sealed(
            np.concatenate([(np.abs(self.columns(part)) ** 2).sum(axis=0) for part in panels])
        )

    def columns(self, which: Ints) -> Complexes:
        """Return some columns."""
        return self._factor[:, None] * self._inner.columns(which)

    def gram(self, which: Ints) -> Complexes:
        """Return AᴴA on some columns."""
        return super().gram(which) if self._twin is None else self._twin.gram(which)

    def gram_is_exact(self, count: int) -> bool:
        """Tell whether `gram` is exact."""
        return self._twin is None or self._twin.gram_is_exact(count)

    def overlaps(self, shift: int) -> Floats:
        """Return |a_mᴴ a_{m+shift}|."""
        return super().overlaps(shift) if self._twin is None else self._twin.overlaps(shift)

    def back_propagate(self, field: Complexes) -> Complexes:
        """Undo the factor, though not where it all but leaves a sample out."""
        power = np.abs(self._factor) ** 2
        undo = self._factor.conj() / np.maximum(power, 1e-4 * power.max())
        return self._inner.back_propagate(field * undo)

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return weighted(self._inner, self._factor * factor)
