"""Solver output that holds a block of rows for each frequency or request."""

from collections.abc import Iterable, Sequence
from functools import partial

from attrs import field, frozen

from floquetscan.errors import InputError
from floquetscan.io.assemble import scan_of
from floquetscan.io.cells import Row, read_cells
from floquetscan.io.columns import parse_column
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.table import Table
from floquetscan.values.arrays import unique_rows
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.setup import ScanOptions


@frozen
class Block:
    """Rows in metres, at one frequency."""

    frequency: float
    """In Hz."""
    names: Sequence[str]
    rows: list[Row] = field(factory=list)
    problem: str | None = None
    """Why it cannot be read. That matters only if it is at the chosen frequency."""


def scan_of_blocks(blocks: Iterable[Block], options: ScanOptions) -> Scan:
    """Join the blocks at the chosen frequency. The solvers that write them use exp(+jwt)."""
    blocks, warnings = list(blocks), list[str]()
    if not blocks:
        raise InputError("the file holds no near-field table: is it cut off?")
    chosen = choose_frequency((b.frequency for b in blocks), options, "Hz", warnings)
    blocks = [block for block in blocks if block.frequency == chosen]
    for block in blocks:
        if block.problem or block.names != blocks[0].names:
            raise InputError(block.problem or "its blocks at one frequency have different columns")
    columns = [parse_column(name) for name in blocks[0].names]
    load = partial(read_cells, [row for block in blocks for row in block.rows], columns, full=True)
    scan = scan_of(Table(columns, load, "m", ENGINEERING, warnings), options)
    if len(blocks) > 1 and 2 * len(unique_rows(scan.points)[0]) <= len(scan):
        raise InputError(
            f"{len(blocks)} blocks at this frequency repeat the same points, as for several "
            "excitations: export one alone"
        )
    return scan
