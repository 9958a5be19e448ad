"""Solver output that holds a block of rows for each frequency or request."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from attrs import evolve, field, frozen

from floquetscan.errors import InputError
from floquetscan.io.assemble import scan_of
from floquetscan.io.cells import Row, read_cells
from floquetscan.io.columns import parse_column
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.rows import selection
from floquetscan.io.table import Table
from floquetscan.values.arrays import unique_rows
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.setup import ScanOptions

FAR = ("theta_deg", "phi_deg", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)")


@frozen
class Block:
    """Rows in metres or degrees, at one frequency."""

    frequency: float | None
    """In Hz, if the file says."""
    names: Sequence[str]
    rows: list[Row] = field(factory=list)
    problem: str | None = None
    """Why it cannot be read. That matters only if it is at the chosen frequency."""


def scan_of_blocks(
    blocks: Iterable[Block], options: ScanOptions, notes: Sequence[str] = ()
) -> Scan:
    """Join the blocks at the chosen frequency. The solvers that write them use exp(+jwt)."""
    blocks, warnings = list(blocks), list(notes)
    if not blocks:
        raise InputError("the file has a header, but no table of a field")
    if found := [block.frequency for block in blocks if block.frequency is not None]:
        chosen = choose_frequency(found, options, "Hz", warnings)
        blocks = [block for block in blocks if block.frequency == chosen]
    blocks, options = _selected(blocks, options)
    for block in blocks:
        if block.problem or block.names != blocks[0].names:
            raise InputError(block.problem or "its blocks at one frequency have different columns")
    columns = [parse_column(name) for name in blocks[0].names]
    load = partial(read_cells, [row for block in blocks for row in block.rows], columns, full=True)
    table = Table(columns, load, "m", ENGINEERING, warnings, is_tuned=bool(found))
    scan = scan_of(table, options)
    places = scan.points if scan.angles is None else scan.angles
    if len(blocks) > 1 and 2 * len(unique_rows(places)[0]) <= len(scan):
        raise InputError(
            f"{len(blocks)} blocks at this frequency repeat the same points, as for several "
            'excitations: choose one, as in select = "block=1" under [scan]'
        )
    return scan


def _selected(blocks: list[Block], options: ScanOptions) -> tuple[list[Block], ScanOptions]:
    """Apply ``block=N``, and return the options with the rest of the selection."""
    pairs = selection(options)
    if (number := pairs.pop("block", None)) is None:
        return blocks, options
    if number not in map(str, range(1, len(blocks) + 1)):
        raise InputError(f"there is no block {number!r}: they run from 1 to {len(blocks)}")
    rest = ",".join(f"{name}={value}" for name, value in pairs.items())
    return [blocks[int(number) - 1]], evolve(options, select=rest)


def numbered(lines: Iterable[str]) -> Iterator[Row]:
    """Yield the cells of each line that is not blank, between spaces, commas or semicolons."""
    for number, line in enumerate(lines, 1):
        if cells := line.replace(",", " ").replace(";", " ").strip(" \t\r\n\x1a").split():
            yield number, cells


def numbers_of(row: Row | None, count: int, what: str) -> list[float]:
    """Return the numbers of a header's line."""
    with suppress(ValueError):
        values = [] if row is None else [float(cell.upper().replace("D", "E")) for cell in row[1]]
        if len(values) == count and all(map(math.isfinite, values)):
            return values
    raise InputError(
        f"{'the file ends before' if row is None else f'line {row[0]} must give'} {what}"
    )
