"""NEC-2."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from attrs import frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.blocks import Block, scan_of_blocks
from floquetscan.io.files import decode, open_text
from floquetscan.values.scan import Scan
from floquetscan.values.setup import ScanOptions

_FREQUENCY = re.compile(r"FREQUENCY *[:=] *(\d+\.?\d*(?:E[-+]?\d+)?) *MHZ", re.I)
_NEAR, _FAR = "NEAR ELECTRIC FIELDS", "RADIATION PATTERNS"
_NAMES = {
    _NEAR: ("x", "y", "z", *(f"E{axis} {part}" for axis in "xyz" for part in ("mag", "deg"))),
    _FAR: ("theta_deg", "phi_deg", "Etheta mag", "Etheta deg", "Ephi mag", "Ephi deg"),
}
_ROW = re.compile(r"\s*-?\d")
_HEADER_LINES = 10
_PATTERN_CELLS = 11  # and a word for the sense of polarisation, unless the field is zero


@frozen
class Nec:
    """The output listing of NEC-2 or nec2c, with a near electric field or a radiation pattern."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the tables at the chosen frequency: the near ones, unless Eθ or Eφ is asked for."""
        text = decode(head)
        if not any(
            mark in text
            for mark in ("NUMERICAL ELECTROMAGNETICS CODE", *(f"- {t} -" for t in _NAMES))
        ):
            return None
        with open_text(path) as file:
            blocks = [*_blocks(file)]
        near, far = ([b for b in blocks if b.names == _NAMES[title]] for title in (_NEAR, _FAR))
        if not blocks:
            raise InputError(
                "the listing has no near electric field and no pattern, at most a magnetic near "
                "field: add an NE or an RP card"
            )
        if far and (not near or (options.component or "").lower().endswith(("theta", "phi"))):
            return scan_of_blocks(far, options)
        note = 'the listing has a pattern too, which component = ["Etheta", "Ephi"] reads'
        return scan_of_blocks(near, options, [note] * bool(far))


def _blocks(lines: Iterable[str]) -> Iterator[Block]:
    block, title, frequency = None, 0, None
    for number, line in enumerate(lines, 1):
        if block is not None and (_ROW.match(line) or (block.rows and line.strip())):
            # Fixed-width columns run together when a number fills its own.
            cells = re.sub(r"(?<=\d)-", " -", line).split()
            if block.names == _NAMES[_FAR] and len(cells) - (cells[7:8] >= ["A"]) == _PATTERN_CELLS:
                cells = cells[:2] + cells[-4:]
            elif block.names == _NAMES[_FAR]:
                raise InputError(f"line {number} is no whole row of a radiation pattern")
            block.rows.append((number, cells))
        elif block is not None and (block.rows or number > title + _HEADER_LINES):
            yield block
            block = None
        elif found := _FREQUENCY.search(line):
            frequency = 1e6 * float(found[1])
        elif named := [names for text, names in _NAMES.items() if f"- {text} -" in line]:
            block, title = Block(frequency, named[0]), number
    if block is not None:
        raise InputError("the file ends inside a table: it is cut off")
