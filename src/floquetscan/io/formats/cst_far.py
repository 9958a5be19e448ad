"""CST Studio Suite's far fields."""

import math
import re
from functools import partial
from pathlib import Path

from attrs import frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.blocks import FAR, Block, Blocks, numbered, numbers_of
from floquetscan.io.cells import Row
from floquetscan.io.columns import Column
from floquetscan.io.delimited import SPACE, load_columns
from floquetscan.io.files import decode, open_text
from floquetscan.io.once import once
from floquetscan.io.table import Table
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.scan_options import ScanOptions

_ASCII = re.compile(r"\s*#?(\w+) *\[deg\.?\] +\w+ *\[deg\.?\] +Abs\(")
_NAME = re.compile(r"([\w.]+) *(?:\(([^)]*)\))? *\[([^\]]*)\]")
_OF_POWER = {"dir.", "gain", "grlz", "p", "rcs"}
_FRAME = {"position": [0, 0, 0], "zaxis": [0, 0, 1], "xaxis": [1, 0, 0]}


@frozen
class CstFar:
    """CST's far field: a source file, ``.ffs``, or an ASCII export."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the chosen frequency."""
        text = decode(head)
        if text.lstrip().startswith("// CST Farfield Source"):
            return _source(path).scan(options)
        if not (header := _ASCII.match(text[:1000])):
            return None
        start = header[0].count("\n")
        columns = _columns(text.split("\n")[start])
        load = partial(load_columns, path, start + 1, SPACE, columns)
        return scan_of(Table(columns, load, None, ENGINEERING), options)


def _columns(line: str) -> list[Column]:
    """Read names such as ``Abs(Phi  )[dBi   ]``. The total tells if they are powers."""
    names = [[part.strip() for part in name] for name in _NAME.findall(line[:2000])]
    if [name[0] for name in names[:2]] != ["Theta", "Phi"] or len(names) < 3:
        raise InputError("this CST export is not over Theta and Phi: export those angles")
    columns = [Column(name, name.lower(), unit="deg") for name, _, _ in names[:2]]
    is_power = names[2][1].lower() in _OF_POWER
    for number, (part, which, unit) in enumerate(names[2:]):
        name, component = (
            f"{part}({which})",
            {"Theta": "etheta", "Phi": "ephi"}.get(which, which.lower()),
        )
        if part == "Phase":
            columns.append(Column(name, "phase", component, "deg"))
        elif part != "Abs" or (number == 0 and len(names) > 4):
            columns.append(Column(""))
        elif unit.lower().startswith("db"):
            columns.append(Column(name, "db", component))
        else:
            columns.append(Column(name, "magnitude", component, is_power=is_power))
    return columns


@once
def _source(path: Path) -> Blocks:
    """Read the sections under each ``//`` line. The powers' section ends with each frequency."""
    sections: list[tuple[str, list[Row]]] = []
    with open_text(path) as file:
        lines = [*numbered(file)]
    for line, cells in lines:
        if cells[0].startswith("//"):
            sections.append((" ".join(cells).lower().strip("/>: "), []))
        elif sections:
            sections[-1][1].append((line, cells))
    powers = [row for title, rows in sections if title.startswith("radiated") for row in rows]
    hertz = [numbers_of(row, 1, "a frequency")[0] for row in powers[3::4]]
    counts = [rows for title, rows in sections if title.startswith("total")]
    tables = [rows for title, rows in sections if title.startswith("phi theta")]
    if not len(hertz) == len(counts) == len(tables) > 0:
        raise InputError(
            f"the file lists {len(hertz)} frequencies, but has {len(tables)} tables of Eθ and Eφ"
        )
    blocks, notes = [], []
    for frequency, count, rows in zip(hertz, counts, tables, strict=True):
        expected = math.prod(numbers_of(next(iter(count), None), 2, "the numbers of φ and θ"))
        problem = f"a table has {len(rows):,} of its {expected:g} rows" * (len(rows) != expected)
        blocks.append(Block(frequency, (FAR[1], FAR[0], *FAR[2:]), rows, problem))
    for title, rows in (section for section in sections if section[0] in _FRAME):
        if (vector := numbers_of(next(iter(rows), None), 3, f"the {title}")) != _FRAME[title]:
            notes.append(
                f"its frame has the {title} {vector}: describe the array, and its offset, in "
                "that frame"
            )
    return Blocks(blocks, notes)
