"""Array types, and the converters that make attrs fields validated and read-only."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from floquetscan.errors import Malformed

# The names say what an array holds. NumPy's stubs lose the dtype in most arithmetic.
Floats: TypeAlias = NDArray[Any]
Complexes: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]


def read_only(values: ArrayLike, dtype: DTypeLike, name: str) -> NDArray[Any]:
    """Return finite values as an array that nobody else can write to."""
    try:
        given = np.asarray(values)
        if np.iscomplexobj(given) and np.dtype(dtype).kind != "c":
            raise TypeError("they are complex")
        with np.errstate(invalid="ignore"):
            array = given.astype(dtype, order="C", copy=given.flags.writeable)
    except (TypeError, ValueError, OverflowError) as error:
        raise Malformed(f"{name} must be numbers of one shape: {error}") from error
    if array.dtype.kind == "i" and not np.array_equal(array, given):
        raise Malformed(f"{name} must be whole numbers")
    if not np.isfinite(array).all():
        raise Malformed(f"{name} must be finite, but holds NaN or infinity")
    array.flags.writeable = False
    return array


def as_vector(values: ArrayLike, dtype: DTypeLike, name: str) -> NDArray[Any]:
    """Return a read-only array of one dimension."""
    return _with_dimensions(read_only(values, dtype, name), 1, name)


def as_rows(values: ArrayLike, dtype: DTypeLike, name: str) -> NDArray[Any]:
    """Return a read-only array of two dimensions. A flat list becomes one column."""
    array = read_only(values, dtype, name)
    return _with_dimensions(array[:, None] if array.ndim == 1 else array, 2, name)


def _with_dimensions(array: NDArray[Any], count: int, name: str) -> NDArray[Any]:
    if array.ndim != count:
        raise Malformed(f"{name} must have {count} dimension(s), not shape {array.shape}")
    return array


def as_offset(values: ArrayLike) -> Floats:
    """Return a read-only point."""
    return as_vector(values, float, "offset")


def as_xi(values: ArrayLike) -> Floats:
    """Return read-only Bloch wavenumbers, one in each row."""
    return as_rows(values, float, "xi")


def as_indices(values: ArrayLike) -> Ints:
    """Return read-only indices, one in each row."""
    return as_rows(values, np.int64, "indices")


def as_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    """Copy into a tuple. Type checkers cannot follow `tuple` itself as a converter."""
    return tuple(items)


def as_dict(items: Mapping[str, Any]) -> dict[str, Any]:
    """Copy into a dict, for the same reason."""
    return dict(items)


def as_texts(texts: str | Iterable[str]) -> tuple[str, ...]:
    """Return one string, or several, as a tuple."""
    return (texts,) if isinstance(texts, str) else tuple(texts)


def positive(_: object, attribute: "attrs.Attribute[Any]", value: object) -> None:
    """Validate that an attrs field is a finite number above zero, or None."""
    if value is not None:
        require_positive(value, attribute.name)


def require_positive(value: object, name: str) -> None:
    """Raise unless the value is a finite number above zero."""
    if not (isinstance(value, Real) and math.isfinite(value) and float(value) > 0):
        raise Malformed(f"{name} must be a positive number, not {value!r}")


def energy(values: Complexes) -> float:
    """Return the squared norm."""
    return float(np.vdot(values, values).real)


def group_sum(values: Complexes, group: Ints, size: int) -> Complexes:
    """Add up the values that share a group number."""
    total = np.bincount(group, values.real, size)
    return total + 1j * np.bincount(group, values.imag, size) if np.iscomplexobj(values) else total


def unique_rows(rows: Floats) -> tuple[Floats, Ints]:
    """Return the distinct rows in order, and the number of each row among them."""
    code = np.zeros(len(rows), dtype=np.int64)
    first = np.zeros(1, dtype=np.int64)
    for column in rows.T:
        values, inverse = np.unique(column, return_inverse=True)
        _, first, code = np.unique(code * len(values) + inverse, True, True)
    return rows[first], code


def sealed(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view of an array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def narrowed(numbers: Ints) -> Ints:
    """Keep whole numbers in half the memory, if a sum of two would still fit."""
    return numbers.astype(np.int32) if max(numbers.max(), -numbers.min()) < 1 << 30 else numbers
