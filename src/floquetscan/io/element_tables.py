"""The table of an array's radiators. It is read as a scan is."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from floquetscan.errors import InputError, located
from floquetscan.io.columns import Column
from floquetscan.io.delimited import text_table
from floquetscan.io.drives import drive_in
from floquetscan.io.files import PathLike, read_head
from floquetscan.io.formats.excel import excel_table, is_workbook
from floquetscan.io.points import AXES, units_of
from floquetscan.io.states import numbered
from floquetscan.io.table import Cells, Table, numbers_with, only
from floquetscan.values.arrays import Floats
from floquetscan.values.element_table import ElementTable
from floquetscan.values.scan import Convention, as_convention
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import kind_of, metres, size_of

_WORDS = {
    **{f"n{axis}": rf"n(?:ormal)? ?{axis}" for axis in AXES},
    "rotation": r"(?:rotation|rot|turn|orientation)(?: angle)?(?: deg\w*| rad\w*)?",
    "feed": r"feed(?: number| index| id| no)?",
    "name": r"name|label",
    "type": r"type",
}
"""The columns that mean something, by the pattern of their words."""
_PHASE = re.compile(r"(?i)pha|arg|drive|excitation|weight")
_UNIT = re.compile(r"[(\[].*")


def read_elements(
    path: PathLike, *, unit: str | None = None, space: int | None = None
) -> ElementTable:
    """Read a table of radiators, as text or from a workbook. Lengths come out in metres.

    ``unit`` is that of a file that names none. With only x and y, ``space`` says whether they are a
    plane at z = 0, or a row in two dimensions. By default a single curve is a row.
    """
    return elements_in(Path(path), ScanOptions(unit=unit), space, None, [])


def elements_in(
    path: Path,
    options: ScanOptions,
    space: int | None,
    convention: Convention | None,
    warnings: list[str],
) -> ElementTable:
    """Do that under a setup's options, and add to its warnings."""
    with located(path):
        is_book, own = is_workbook(path, read_head(path)), list[str]()
        table = excel_table(path, "x", ScanOptions()) if is_book else text_table(path, "x")
        elements, stated = _elements(table, options, space, own), as_convention(table.convention)
    if stated and stated != convention and elements.drive.imag.any():
        own.append(f"it says {stated}, but a drive is read in the scan's time convention")
    warnings += [f"{path.name}: {text}" for text in (*own, *table.warnings)]
    return elements


def _elements(
    table: Table, options: ScanOptions, space: int | None, warnings: list[str]
) -> ElementTable:
    columns, known = dict(enumerate(table.columns)), _known(table)
    for axis in AXES:
        if found := numbers_with(columns, axis):
            known[axis] = only(table, found, warnings)
    rest = {n: c for n, c in columns.items() if n not in known.values() and c.name.strip()}
    for column in rest.values():  # in a scan, any angle beside a magnitude would be its phase
        if column.role == "phase" and column.component and not _PHASE.search(column.name):
            raise _unknown(column)
    drive, used = drive_in(table, rest, options, warnings, is_needed=False)
    given: dict[str, Any] = {"drive": _whole(drive, "the drive")}
    given["groups"] = {
        _UNIT.sub("", c.name).strip() or c.name: _group(table, n)
        for n, c in rest.items()
        if n not in used and c.role not in AXES
    }
    given |= {f"{word}s": _texts(table, known[word]) for word in ("name", "type") if word in known}
    for name in given.get("names", [])[-1:]:
        if re.fullmatch(r"(grand )?totals?|sum|mean|average", name.lower()):
            raise InputError(f"the last row, {str(name)!r}, seems to be no radiator: take it out")
    if "feed" in known:
        given["feeds"], labels = _feeds(table, known["feed"])
        given["names"] = np.char.strip(
            np.char.add(np.char.add(labels, " "), given.get("names", ""))
        )
    numeric = [word for word in known if word not in {"name", "type", "feed"}]
    values = dict(zip(numeric, table.values([known[word] for word in numeric]), strict=True))
    loaded = {
        w: (columns[known[w]], _whole(v, repr(columns[known[w]].name))) for w, v in values.items()
    }
    units = units_of(loaded, AXES, table.unit, options, warnings)
    x, zero = loaded["x"][1], np.zeros(len(loaded["x"][1]))
    places = [loaded[a][1] * metres(units[a] or "m") if a in loaded else zero for a in AXES]
    normals = [loaded[f"n{a}"][1] if f"n{a}" in loaded else zero for a in AXES]
    kept = _axes(set(loaded), places, options, space)
    if loaded.keys() & {"nx", "ny", "nz"}:
        if f"n{AXES[kept[-1]]}" not in loaded:
            raise InputError(f"a normal needs the column n{AXES[kept[-1]]} too")
        given["normals"] = np.transpose(normals)[:, kept]
    if "rotation" in loaded:
        given["rotation_deg"] = _degrees(*loaded["rotation"])
    return ElementTable(np.transpose(places).reshape(len(x), 3)[:, kept], **given)


def _known(table: Table) -> dict[str, int]:
    known: dict[str, int] = {}
    for number, column in enumerate(table.columns):
        words = " ".join(re.findall(r"[^\W_]+", _UNIT.sub("", column.name.lower())))
        for word in (word for word, pattern in _WORDS.items() if re.fullmatch(pattern, words)):
            if known.setdefault(word, number) != number:
                first = table.columns[known[word]].name
                raise InputError(f"the columns {first!r} and {column.name!r} both give the {word}")
    return known


def _whole(values: Cells, name: str) -> Cells:
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise InputError(f"row {row + 1} of the table has an empty or NaN cell in {name}")
    return values


def _texts(table: Table, number: int) -> Cells:
    return np.char.strip(table.load([number], as_text=True)[0].astype(str))


def _feeds(table: Table, number: int) -> tuple[Cells, Any]:
    """Return their numbers. Feeds that are words count from 0, and are named by those."""
    if (labels := table.labels(number)).dtype.kind != "U":
        return _whole(labels, "'feed'"), ""
    for row in np.flatnonzero(labels == "")[:1]:
        raise InputError(f"row {row + 1} of the table has no feed")
    return numbered(labels)["states"], labels


def _group(table: Table, number: int) -> Cells:
    """Return a column's labels. One of measurements is more likely a column that we do not know."""
    column, values = table.columns[number], table.labels(number)
    if values.dtype.kind == "U":
        return np.char.strip(values)
    known = values[~np.isnan(values)]
    if kind_of(column.unit) not in {None, "ratio"} or not np.array_equal(
        known, np.rint(known.real)
    ):
        raise _unknown(column)
    return np.array(["" if np.isnan(each) else f"{each.real:.0f}" for each in values])


def _unknown(column: Column) -> InputError:
    return InputError(
        f"the column {column.name!r} is none of x, y, z, nx, ny, nz, rotation_deg, feed, re, im, "
        "phase_deg, name and type, and holds no labels of groups: rename it, or take it out"
    )


def _degrees(column: Column, values: Floats) -> Floats:
    if kind_of(column.unit) != "angle" and values.any():
        raise InputError(
            f"the column {column.name!r} does not say whether it is in degrees or radians: name it "
            "rotation_deg or rotation_rad"
        )
    return values * size_of(column.unit or "deg", "angle")


def _axes(
    roles: set[str], places: list[Floats], options: ScanOptions, space: int | None
) -> list[int]:
    """Return the coordinates to keep. A row in two dimensions has x and y, or x and z."""
    if space not in {None, 2, 3}:
        raise InputError(f"space must be 2 or 3, not {space}")
    if space is None:
        is_deep = bool(roles & {"z", "nz", "rotation"}) or options.z is not None
        is_flat = "ny" in roles or options.y is not None or _is_a_curve(*places[:2])
        space = 2 if is_flat and not is_deep else 3
    if space == 3:
        return [0, 1, 2]
    if np.ptp(places[1]) and np.ptp(places[2]):
        raise InputError("space is 2, but the radiators differ in both y and z")
    return (
        [0, 2]
        if np.ptp(places[2]) or "nz" in roles or not (places[1].any() or "ny" in roles)
        else [0, 1]
    )


def _is_a_curve(x: Floats, y: Floats) -> bool:
    """Tell whether the radiators, in order along x, make a path with no sharp turn."""
    steps = np.diff((x + 1j * y)[np.argsort(x, kind="stable")])
    return bool(
        (steps.real > 0).all() and (np.abs(np.angle(steps[1:] / steps[:-1])) < np.pi / 4).all()
    )
