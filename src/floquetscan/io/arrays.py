"""Named arrays, as NumPy and MATLAB store them: columns, or a grid with its axes."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike, NDArray

from floquetscan.errors import InputError
from floquetscan.io.assemble import scan_of
from floquetscan.io.columns import PLACES, Column, parse_column
from floquetscan.io.table import Table
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.setup import ScanOptions

_GRID_ORDER = ("y", "x", "z")


@frozen
class Stored:
    """An array that is not loaded until it is needed."""

    shape: tuple[int, ...]
    is_complex: bool
    load: Callable[[], NDArray[Any]]

    @classmethod
    def of(cls, values: ArrayLike) -> "Stored":
        """Wrap an array that is in memory already."""
        array = np.asarray(values)
        return cls(array.shape, np.iscomplexobj(array), lambda: array)


def scan_from_columns(
    columns: Mapping[str, ArrayLike],
    options: ScanOptions | None = None,
    *,
    unit: str | None = None,
    convention: str | None = None,
) -> Scan:
    """Make a scan from arrays named as a file's columns are, such as ``x (mm)`` or ``Re(Ex)``.

    It applies the user's choice of component and frequency, and drops NaN with a warning, so a
    reader of your own need only parse. ``unit`` and ``convention`` are the format's own.
    """
    table = array_table({name: Stored.of(values) for name, values in columns.items()})
    return scan_of(evolve(table, unit=unit, convention=convention), options or ScanOptions())


def array_table(arrays: Mapping[str, Stored], *, grid_is_certain: bool = False) -> Table:
    """Return the arrays as columns. A square grid is ``field(y, x)``, with a warning if unsure."""
    arrays = dict(arrays)
    if (points := arrays.get("points")) and len(points.shape) == 2 and "x" not in arrays:
        for place, axis in enumerate("xyz"[: points.shape[1]]):
            arrays[axis] = Stored(points.shape[:1], False, lambda p=place: points.load()[:, p])  # type: ignore[misc]
    names = list(arrays)
    columns = [_column(name, arrays[name]) for name in names]
    warnings: list[str] = []

    def load(numbers: list[int]) -> list[NDArray[Any]]:
        for number in numbers:
            require_samples(math.prod(arrays[names[number]].shape))
        values = [_numeric(names[number], arrays[names[number]].load()) for number in numbers]
        chosen = [columns[number] for number in numbers]
        return _flattened(chosen, values, [] if grid_is_certain else warnings)

    return Table(columns, load, _text(arrays, "unit"), _text(arrays, "convention"), warnings)


def _column(name: str, stored: Stored) -> Column:
    # A complex scalar, such as a gain kept beside the data, is no field.
    return parse_column(name, is_complex=stored.is_complex and math.prod(stored.shape) > 1)


def _text(arrays: Mapping[str, Stored], name: str) -> str | None:
    if name not in arrays or math.prod(arrays[name].shape) > 100:
        return None
    values = arrays[name].load().ravel()
    return "".join(values.astype(str).tolist()) or None if values.dtype.kind in "US" else None


def _numeric(name: str, values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind not in "iufc":
        raise InputError(f"the array {name!r} does not hold numbers")
    with np.errstate(invalid="ignore", over="ignore"):
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False).squeeze()


def _flattened(
    columns: list[Column], values: list[NDArray[Any]], warnings: list[str]
) -> list[NDArray[Any]]:
    """Spread scalars and a grid's axes over the field's shape, which is that of the first."""
    shape, pairs = values[0].shape, list(zip(columns, values, strict=True))
    axes = {c.role: v.size for c, v in pairs if c.role in _GRID_ORDER and v.ndim == 1}
    order = [role for role in _GRID_ORDER if role in axes]
    if order == ["x", "z"] and len(shape) == 2:  # meshgrid(x, z) has x along its rows too
        order.reverse()
    sizes = tuple(axes[role] for role in order)
    if len(shape) > 1 and sizes != shape and len(set(sizes)) == len(sizes):
        order.sort(key=lambda role: shape.index(axes[role]) if axes[role] in shape else 0)
    elif len(shape) > 1 and len(set(sizes)) < len(sizes):
        warnings.append(f"the grid is square, and is read as field[{', '.join(order)}]")
    is_grid = len(shape) > 1 and tuple(axes[role] for role in order) == shape
    flat = []
    for column, array in pairs:
        if is_grid and column.role in order:
            array = array.reshape([-1 if role == column.role else 1 for role in order])
        elif array.shape != shape and not (array.ndim == 0 and column.role in PLACES):
            raise InputError(
                f"{column.name!r} has shape {array.shape}, and {columns[0].name!r} has {shape}: "
                "they must be alike, or an axis and its grid field(y, x)"
            )
        flat.append(np.broadcast_to(array, shape).ravel())
    return flat
