"""NEC-2."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.blocks import Block, Blocks
from floquetscan.io.files import decode, open_text
from floquetscan.io.once import once
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

_FREQUENCY = re.compile(r"FREQUENCY *[:=] *(\d+\.?\d*(?:E[-+]?\d+)?) *MHZ", re.I)
_NEAR, _FAR = "NEAR ELECTRIC FIELDS", "RADIATION PATTERNS"
_NAMES = {
    _NEAR: ("x", "y", "z", *(f"E{axis} {part}" for axis in "xyz" for part in ("mag", "deg"))),
    _FAR: ("theta_deg", "phi_deg", "Etheta mag", "Etheta deg", "Ephi mag", "Ephi deg"),
}
_ROW = re.compile(r"\s*-?\d")
_CARD = re.compile(r"DATA CARD NO[.:] *\d+ +([A-Z]{2})(.*)", re.I)
_RANGE = re.compile(r"RANGE *[:=] *(\d+\.?\d*(?:E[-+]?\d+)?)")
_COARSE = 3e10  # Hz, at which places printed to 0.1 mm are off by 2° of phase
_OF_THE_SOURCE = {"EX", "LD", "NT", "GN"}  # excitations, loads, networks and the ground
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
        near, far = _parsed(path)
        is_far = (options.component or "").lower().endswith(("theta", "phi"))
        if (blocks := (far or near) if is_far else (near or far)) is None:
            raise InputError(
                "the listing has no near electric field and no pattern, at most a magnetic near "
                "field: add an NE or an RP card"
            )
        return blocks.scan(options)


@once
def _parsed(path: Path) -> tuple[Blocks | None, Blocks | None]:
    with open_text(path) as file:
        blocks = [*_blocks(file)]
    near, far = ([b for b in blocks if b.names == _NAMES[title]] for title in (_NEAR, _FAR))
    note = 'the listing has a pattern too, which component = ["Etheta", "Ephi"] reads'
    notes = [note] * bool(far)
    if any((block.frequency or 0) > _COARSE for block in near):
        notes.append(
            "the listing rounds places to 0.1 mm: scale the model up, or keep to that grid"
        )
    return Blocks(near, notes) if near else None, Blocks(far) if far else None


def _blocks(lines: Iterable[str]) -> Iterator[Block]:
    block, title, frequency = None, 0, None
    cards: dict[str, tuple[str, ...]] = {}
    last = ""
    for number, line in enumerate(lines, 1):
        if card := _CARD.search(line):  # its echo may follow a table with no blank line
            yield from [block] if block else ()
            kind, block = card[1].replace("TL", "NT"), None
            if kind in _OF_THE_SOURCE:  # a run of one kind of card replaces the run before
                cards[kind] = (*cards[kind], card[2]) if kind == last else (card[2],)
            elif kind == "NX":  # another structure follows
                cards = {kind: (str(number),)}
            last = kind
        elif block is not None and not block.rows and (reach := _RANGE.search(line)):
            # The pattern is multiplied by a spherical wave's factor at that range.
            block, title = evolve(block, source=(block.source, float(reach[1]))), number
        elif block is not None and (_ROW.match(line) or (block.rows and line.strip())):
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
            block, title = Block(frequency, named[0], source=frozenset(cards.items())), number
    if block is not None:
        raise InputError("the file ends inside a table: it is cut off")
