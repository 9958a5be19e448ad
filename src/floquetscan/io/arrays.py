"""Named arrays, as NumPy and MATLAB store them: columns, or a grid with its axes."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import permutations
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike, NDArray

from floquetscan.errors import InputError
from floquetscan.io.assemble import scan_of
from floquetscan.io.columns import LABELS, PLACES, Column, parse_column
from floquetscan.io.table import Table
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import length_unit

_GRID_ORDER = (
    "elevation",
    "azimuth",
    "y",
    "x",
    "z",
    "theta",
    "phi",
    "v",
    "u",
    "state",
    "frequency",
)


@frozen
class Stored:
    """An array that is not loaded until it is needed."""

    shape: tuple[int, ...]
    is_complex: bool
    load: Callable[[], NDArray[Any]]
    is_text: bool = False
    unit: str | None = None
    """One that the file states beside its name."""

    @classmethod
    def of(cls, values: ArrayLike) -> "Stored":
        """Wrap an array that is in memory already."""
        array = np.asarray(values)
        return cls(array.shape, np.iscomplexobj(array), lambda: array, array.dtype.kind == "U")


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
    options = options or ScanOptions()
    table = array_table({name: Stored.of(values) for name, values in columns.items()}, options)
    return scan_of(evolve(table, unit=unit, convention=convention), options)


def array_table(arrays: Mapping[str, Stored], options: ScanOptions) -> Table:
    """Return the arrays as columns. A square grid is ``field(y, x)``, with a warning."""
    arrays = dict(arrays)
    if (points := arrays.get("points")) and len(points.shape) == 2 and "x" not in arrays:
        for place, axis in enumerate("xyz"[: points.shape[1]]):
            arrays[axis] = Stored(points.shape[:1], False, lambda p=place: points.load()[:, p])  # type: ignore[misc]
        del arrays["points"]
    arrays |= _steps(arrays, options)
    names, warnings = list(arrays), list[str]()
    columns = _one_of_each([_column(name, arrays) for name in names], [*arrays.values()])
    has_places = any(column.role in {"x", "theta"} for column in columns)
    axes = [n for n, c in enumerate(columns) if c.role in _GRID_ORDER[2 * has_places :]]
    shaping: list[int] = []

    def load(numbers: list[int], *, as_text: bool = False) -> list[NDArray[Any]]:
        # The first field that is asked for gives the shape, and each axis bears on the others.
        shaping.extend([n for n in numbers if columns[n].is_field][: not shaping])
        needed = [*dict.fromkeys([*shaping, *numbers, *axes])]
        for number in needed:
            require_samples(math.prod(arrays[names[number]].shape))
        values = [_cells(columns[n], arrays[names[n]].load()) for n in needed]
        flat = _flattened([columns[n] for n in needed], values, options.axes, warnings)
        found = [flat[needed.index(number)] for number in numbers]
        return [*map(_as_text, found)] if as_text else found

    unit = _text(arrays, "unit") or length_unit(_text(arrays, "units") or "")
    return Table(columns, load, unit, _text(arrays, "convention"), warnings)


def _column(name: str, arrays: Mapping[str, Stored]) -> Column:
    stored, size = arrays[name], math.prod(arrays[name].shape)
    unit = stored.unit or _text(arrays, f"{name}_unit") or _text(arrays, f"{name}_units")
    # A complex scalar, such as a gain kept beside the data, is no field.
    column = parse_column(name, is_complex=stored.is_complex and size > 1, unit=unit)
    if stored.is_text and size > 1 and column.role in {"component", "state"}:
        return column
    is_note = (
        stored.is_text or column.role in LABELS or re.search(r"(?:^|_)units?$|^convention$", name)
    )
    return Column(name * (stored.is_text and size > 1)) if is_note else column


def _one_of_each(columns: list[Column], arrays: list[Stored]) -> list[Column]:
    """Choose between a coordinate x and a variable X.

    That is most often its mesh, which is then taken, since it shows the order of the axes.
    """
    columns = [*columns]
    for (small, ours), (capital, theirs) in permutations(
        [(n, c) for n, c in enumerate(columns) if c.role in _GRID_ORDER], 2
    ):
        if ours.name == theirs.name.lower() != theirs.name:
            axis, mesh = arrays[small], arrays[capital]
            if mesh.is_complex and not axis.is_complex:
                columns[capital] = evolve(theirs, role="complex", component=ours.name)
            elif _has_the_values(mesh, axis):
                columns[small] = Column("")
            else:
                columns[capital] = Column(theirs.name)
    return columns


def _has_the_values(mesh: Stored, axis: Stored) -> bool:
    require_samples(max(math.prod(each.shape) for each in (mesh, axis)))
    is_larger = math.prod(mesh.shape) >= math.prod(axis.shape) and mesh.unit == axis.unit
    return is_larger and np.array_equal(np.unique(mesh.load()), np.unique(axis.load()))


def _text(arrays: Mapping[str, Stored], name: str) -> str | None:
    if name not in arrays or math.prod(arrays[name].shape) > 100:
        return None
    values = arrays[name].load().ravel()
    return "".join(values.astype(str).tolist()) or None if values.dtype.kind in "US" else None


def _as_text(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "f":
        return values.astype(str)
    return np.array(["" if math.isnan(value) else f"{value:.15g}" for value in values.tolist()])


def _cells(column: Column, values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind in "Ub" and column.role in {None, "component", "state"}:
        return values.squeeze().astype(str)
    if values.dtype.kind not in "iufc":
        raise InputError(f"the array {column.name!r} does not hold numbers")
    with np.errstate(invalid="ignore", over="ignore"):
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False).squeeze()


def _steps(arrays: Mapping[str, Stored], options: ScanOptions) -> dict[str, Stored]:
    """Return the axes of a grid that has none, about the origin."""
    if options.steps is None:
        return {}
    roles = {_column(name, arrays).role: stored for name, stored in arrays.items()}
    field = next((stored for role, stored in roles.items() if role not in {None, *PLACES}), None)
    shape = [] if field is None else [size for size in field.shape if size > 1]
    order = (options.axes or "yx")[: len(shape)] if len(shape) > 1 else "x"
    if "x" in roles or not shape or len(options.steps) != len(order) or set(order) - set("xy"):
        raise InputError("`steps` gives one spacing for each axis of a grid that has no x")
    require_samples(math.prod(shape))
    steps = dict(zip("xy", options.steps, strict=False))
    return {
        a: Stored.of(steps[a] * (np.arange(n) - (n - 1) / 2))
        for a, n in zip(order, shape, strict=False)
    }


def _flattened(
    columns: list[Column], values: list[NDArray[Any]], axes: str | None, warnings: list[str]
) -> list[NDArray[Any]]:
    """Spread scalars, a grid's axes and its meshes over the field's shape."""
    pairs = list(zip(columns, values, strict=True))
    field, shape = next(
        ((c, v.shape) for c, v in pairs if c.role not in {None, *PLACES}),
        (columns[0], values[0].shape),
    )
    vectors = {c.role: v.size for c, v in pairs if c.role in _GRID_ORDER and v.ndim == 1}
    meshes = {v.shape for c, v in pairs if c.role in PLACES and 1 < v.ndim < len(shape)}
    taken = next(
        (
            range(len(m)) if m == shape[: len(m)] else range(len(shape) - len(m), len(shape))
            for m in meshes
        ),
        range(0),
    )
    along = _axes(vectors, shape, taken, axes, warnings) if len(shape) > 1 and vectors else {}
    flat = []
    for column, array in pairs:
        spans = (
            [along[column.role]]
            if column.role in along
            else [*taken]
            if array.shape in meshes
            else None
        )
        if spans is not None and array.shape == tuple(shape[axis] for axis in spans):
            array = array.reshape([size if axis in spans else 1 for axis, size in enumerate(shape)])
        elif array.shape != shape and (
            array.ndim or (column.is_field and column.component == field.component)
        ):
            raise InputError(
                f"{column.name!r} has shape {array.shape}, and {field.name!r} has {shape}: "
                "they must be alike, or an axis and its grid field(y, x)"
            )
        flat.append(np.broadcast_to(array, shape).ravel())
    return flat


def _axes(
    vectors: dict[Any, int],
    shape: tuple[int, ...],
    taken: range,
    axes: str | None,
    warnings: list[str],
) -> dict[Any, int]:
    """Return the axis along which each vector runs: by its size, and among equals by the order."""
    stated = re.findall(
        "azimuth|elevation|theta|phi|state|frequency|[xyzuvf]", (axes or "").lower()
    )
    usual = ("z", "x") if "y" not in vectors else ()  # meshgrid(x, z) has x along its rows too
    order = dict.fromkeys([*("frequency" if a == "f" else a for a in stated), *usual, *_GRID_ORDER])
    free, along = [axis for axis in range(len(shape)) if axis not in taken], {}
    for role in (role for role in order if role in vectors):
        if fitting := [axis for axis in free if shape[axis] == vectors[role]]:
            along[role] = fitting[0]
            free.remove(fitting[0])
    if free and along and len(vectors) > 1:
        raise InputError(
            f"no coordinate runs along axis {free[0] + 1} of the field, of shape {shape}"
        )
    roles = ", ".join(sorted(along, key=along.__getitem__))
    note = f"the grid is square, and is read as field[{roles}]"
    note += ': if it is the other way round, set `axes`, as in axes = "xy", under [scan]'
    if not stated and len({vectors[role] for role in along}) < len(along) and note not in warnings:
        warnings.append(note)
    return along
