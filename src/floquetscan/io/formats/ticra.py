"""TICRA's cut files, from GRASP and its relatives."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from attrs import frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.blocks import FAR, Block, Blocks, numbers_of
from floquetscan.io.cells import Row
from floquetscan.io.files import decode, open_text
from floquetscan.io.once import once
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

_SPECIFICATION = re.compile(
    r".*\n *(?:[-+]?[\d.]+(?:[ED][-+]?\d+)? +){2}\d+ +\S+ +-?\d +[12] +[23] *\n", re.I
)
_GAPS = str.maketrans("\t,", "  ")  # Fortran reads a list between any of these
_COMPONENTS = {1: ("Etheta", "Ephi"), 2: ("RHC", "LHC"), 3: ("Co", "Cx")}


@frozen
class Ticra:
    """TICRA's ``.cut``: polar or conical cuts through a far field."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Join the cuts. Where they start again, for another frequency or beam, so does a block."""
        text = decode(head).translate(_GAPS)
        found = _SPECIFICATION.match(text[:1000])
        if not found or len(text[found.end() :].partition("\n")[0].split()) not in {4, 6}:
            return None
        return _parsed(path).scan(options)


@once
def _parsed(path: Path) -> Blocks:
    with open_text(path) as file:
        return Blocks(_blocks(enumerate(map(_cells, file), 1)))


def _cells(line: str) -> list[str]:
    """Split a line. Fortran leaves the E out of an exponent of three digits."""
    return re.sub(r"(?<=\.\d)(\d*)([-+]\d{3})\b", r"\1E\2", line).translate(_GAPS).split()


def _blocks(lines: Iterator[Row]) -> list[Block]:
    blocks, seen = list[Block](), set[float]()
    for _ in lines:  # a cut's title, which may be blank
        if (row := next(lines, None)) is None or not row[1]:
            break
        start, step, count, constant, kind, cut, width = numbers_of(row, 7, "a cut's seven numbers")
        if kind not in _COMPONENTS or cut not in {1, 2} or width != 2:
            raise InputError(
                f"line {row[0]}: only far fields are read, with NCOMP 2, ICUT 1 or 2, and "
                "ICOMP 1, 2 or 3"
            )
        names = (
            *FAR[:2],
            *(f"{part}({c})" for c in _COMPONENTS[int(kind)] for part in ("Re", "Im")),
        )
        if constant in seen or not blocks or blocks[-1].names != names:
            blocks.append(Block(None, names))
            seen = set()
        seen.add(constant)
        require_samples(int(count))
        rows = [*islice(lines, max(int(count), 0))]
        if len(rows) != count:
            raise InputError(
                f"the last cut has {len(rows)} of its {count:g} rows: the file is cut off"
            )
        for place, (line, cells) in enumerate(rows):
            angles = [repr(start + step * place), repr(constant)]
            blocks[-1].rows.append((line, [*angles[:: 1 if cut == 1 else -1], *cells]))
    if any(cells for _, cells in lines):
        raise InputError("a cut has no line of seven numbers under its title")
    return blocks
