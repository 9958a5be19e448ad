"""Ansys HFSS."""

import math
import re
from functools import partial
from itertools import product
from pathlib import Path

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
from floquetscan.values.setup import ScanOptions
from floquetscan.values.units import metres

_HEADER = re.compile(
    r'\s*(Grid Output[^\n]*\n\s*)?([\w, ]{0,40}?)(Complex )?(Vector|Scalar) data "(.*)"'
)
_LENGTH = re.compile(r"([-+]?\d+\.?\d*(?:e[-+]?\d{1,2})?)([a-z]+)", re.I)


@frozen
class Hfss:
    """The ``.fld`` export of HFSS's field calculator, on a Cartesian grid."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the rows, which are in metres whatever unit the header uses."""
        text = decode(head)
        if not (header := _HEADER.match(text)):
            if text.lstrip().startswith("Grid Output"):
                raise InputError("the second line of this HFSS header is missing or damaged")
            return None
        grid, frame, is_complex, kind, quantity = header.groups()
        if frame.replace(" ", "").upper() not in {"", "X,Y,Z,"}:
            raise InputError(f"this HFSS grid is in {frame.strip(', ')}: export a Cartesian one")
        if not is_complex:
            raise InputError(
                "this HFSS export is real, so the phase is lost: export a complex field"
            )
        named = re.search(r"<(\w+),(\w+),(\w+)>", quantity.lower())
        components = [""] if kind == "Scalar" else named.groups() if named else ("ex", "ey", "ez")
        columns = [Column(axis, axis) for axis in "xyz"]
        columns += [Column(f"{part} {c}", part, c) for c in components for part in ("re", "im")]
        load = partial(_load, path, header[0].count("\n") + 1, columns, grid or "")
        return scan_of(Table(columns, load, "m", ENGINEERING), options)


def _load(
    path: Path, start: int, columns: list[Column], grid: str, numbers: list[int]
) -> list[Floats]:
    values = load_columns(path, start, SPACE, columns, numbers)
    bounds = [float(size) * metres(unit) for size, unit in _LENGTH.findall(grid[:1000])]
    if len(bounds) == 9 and math.isfinite(sum(bounds)):
        steps = [
            (bounds[n + 3] - bounds[n]) / bounds[n + 6] if bounds[n + 6] else 0 for n in range(3)
        ]
        # The header is rounded, so a last step may or may not have been taken.
        choices = [
            {max(math.floor(count + slack), 0) + 1 for slack in (-0.01, 0.01)} for count in steps
        ]
        sizes = {math.prod(choice) for choice in product(*choices)}
        if len(values[0]) < max(sizes) and len(values[0]) not in sizes:
            raise InputError(
                f"the grid has {max(sizes):,} points, the file {len(values[0]):,}: it is cut off"
            )
    return values
