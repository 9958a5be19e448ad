"""Ansys HFSS."""

import math
import re
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from attrs import frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.columns import Column
from floquetscan.io.delimited import SPACE, load_columns
from floquetscan.io.files import decode
from floquetscan.io.table import Table
from floquetscan.values.arrays import Floats
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import metres

_HEADER = re.compile(
    r"\s*((?:(?:Grid Output|Unit|Coordinate)[^\n]*\n\s*){0,3})([\w, ]{0,40}?)"
    r'(Complex )?(Vector |Scalar |(?<=Complex ))data "(.*)"'
)
_LENGTH = re.compile(r"([-+]?\d+\.?\d*(?:e[-+]?\d{1,2})?)([a-z]+)", re.I)
_SETTING = re.compile(r'([A-Za-z][A-Za-z ]*?) *: *"([^"]*)"')


@frozen
class Hfss:
    """The ``.fld`` export of HFSS's field calculator, on a Cartesian grid or at listed points."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the rows. They are in metres, unless the header has a ``Unit``."""
        text = decode(head)
        if not (header := _HEADER.match(text)):
            if text.lstrip().startswith("Grid Output"):
                raise InputError("the second line of this HFSS header is missing or damaged")
            return None
        above, frame, is_complex, kind, quantity = header.groups()
        if frame.replace(" ", "").upper() not in {"", "X,Y,Z,"}:
            raise InputError(f"this HFSS grid is in {frame.strip(', ')}: export a Cartesian one")
        if not is_complex:
            raise InputError(
                "this HFSS export is real, so the phase is lost: export a complex field"
            )
        if product := re.search(r"\b(?:Cross|Dot|Poynting)\b", quantity):
            raise InputError(f"this HFSS export is a product of fields ({product[0]}): export one")
        sign = (-1) ** quantity.count("Conj(")
        settings = {key.lower(): value for key, value in _SETTING.findall(above[:1000])}
        grid, unit = _grid(above), settings.pop("unit", None)
        notes = [
            f"its coordinates are those of {value!r} ({key}): describe the array in that frame"
            for key, value in settings.items()
            if value.lower() != "global"
        ]
        fields = [
            Column(f"{part} {c}", part, c, scale=sign if part == "im" else 1)
            for c in _components(kind, quantity)
            for part in ("re", "im")
        ]
        columns = [*(Column(axis, axis) for axis in "xyz"), *fields]
        start = header[0].count("\n") + 1
        if len("".join(text.split("\n")[start : start + 1]).split()) == len(fields):
            load, unit = partial(_rebuilt, path, start, fields, grid), "m"
        else:
            load = partial(_load, path, start, columns, grid)
            unit = unit or ("m" if grid or not options.unit else None)
        return scan_of(Table(columns, load, unit, ENGINEERING, notes), options)


def _components(kind: str, quantity: str) -> Sequence[str]:
    if kind == "Vector ":
        named = re.search(r"<(\w+),(\w+),(\w+)>", quantity.lower())
        return named.groups() if named else ("ex", "ey", "ez")
    return re.findall(r"(?<![<,])\b[eh][xyz]\b(?![,>])", quantity.lower())[:1] or [""]


@frozen
class _Grid:
    """What the header says, in metres. It is rounded, so a last step may or may not be there."""

    low: list[float]
    steps: list[float]
    shapes: list[tuple[int, ...]]


def _grid(text: str) -> _Grid | None:
    brackets = " ".join(re.findall(r"\[([^\]]*)\]", text[:1000]))
    bounds = [float(size) * metres(unit) for size, unit in _LENGTH.findall(brackets)]
    if len(bounds) != 9:
        return None
    low, high, steps = bounds[:3], bounds[3:6], bounds[6:]
    spans = [(b - a) / step if step else 0 for a, b, step in zip(low, high, steps, strict=True)]
    if not math.isfinite(sum(spans)):
        return None
    counts = [{max(math.floor(span + slack), 0) + 1 for slack in (-0.01, 0.01)} for span in spans]
    return _Grid(low, steps, [*product(*counts)])


def _load(
    path: Path,
    start: int,
    columns: list[Column],
    grid: _Grid | None,
    numbers: list[int],
    *,
    as_text: bool = False,
) -> list[Floats]:
    values = load_columns(path, start, SPACE, columns, numbers, as_text=as_text)
    sizes = {0} if grid is None else set(map(math.prod, grid.shapes))
    if len(values[0]) < max(sizes) and len(values[0]) not in sizes:
        raise InputError(
            f"the grid has {max(sizes):,} points, the file {len(values[0]):,}: it is cut off"
        )
    return values


def _rebuilt(
    path: Path,
    start: int,
    fields: list[Column],
    grid: _Grid | None,
    numbers: list[int],
    *,
    as_text: bool = False,
) -> list[Floats]:
    """Take the points from the header, where the rows have none. z runs fastest, and x slowest."""
    wanted = [number - 3 for number in numbers if number >= 3] or [0]
    values = dict(zip(wanted, _load(path, start, fields, grid, wanted), strict=True))
    shapes = (
        [] if grid is None else [s for s in grid.shapes if math.prod(s) == len(values[wanted[0]])]
    )
    if grid is None or len(shapes) != 1:
        raise InputError("this HFSS export has no coordinates: export it with the sample points")
    points = np.indices(shapes[0]).reshape(3, -1).T * grid.steps + np.array(grid.low)
    return [points[:, number] if number < 3 else values[number - 3] for number in numbers]
