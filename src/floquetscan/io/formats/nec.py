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
_TITLE = "NEAR ELECTRIC FIELDS"
_NAMES = ("x", "y", "z", *(f"E{axis} {part}" for axis in "xyz" for part in ("mag", "deg")))
_ROW = re.compile(r"\s*-?\d")
_HEADER_LINES = 6


@frozen
class Nec:
    """The output listing of NEC-2 or nec2c, with a near electric field table."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the tables at the chosen frequency."""
        text = decode(head)
        if "NUMERICAL ELECTROMAGNETICS CODE" not in text and f"- {_TITLE} -" not in text:
            return None
        with open_text(path) as file:
            return scan_of_blocks(_blocks(file, options.frequency), options)


def _blocks(lines: Iterable[str], frequency: float | None) -> Iterator[Block]:
    block, title = None, 0
    for number, line in enumerate(lines, 1):
        if block is not None and (_ROW.match(line) or (block.rows and line.strip())):
            # Fixed-width columns run together when a number fills its own.
            block.rows.append((number, re.sub(r"(?<=\d)-", " -", line).split()))
        elif block is not None and (block.rows or number > title + _HEADER_LINES):
            yield block
            block = None
        elif found := _FREQUENCY.search(line):
            frequency = 1e6 * float(found[1])
        elif f"- {_TITLE} -" in line:
            block, title = Block(frequency or 1, _NAMES), number
    if block is not None:
        raise InputError("the file ends inside a near-field table: it is cut off")
