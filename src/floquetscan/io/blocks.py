"""Solver output that holds a block of rows for each frequency or request."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.errors import InputError
from floquetscan.io.assemble import scan_of
from floquetscan.io.cells import Row, read_cells
from floquetscan.io.columns import Column
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.header import columns_of
from floquetscan.io.rows import selection
from floquetscan.io.table import Cells, Table
from floquetscan.values.arrays import unique_rows
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.scan_options import ScanOptions

FAR = ("theta_deg", "phi_deg", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)")
_PROBED = 20  # rows


@frozen
class Block:
    """Rows in metres or degrees, at one frequency."""

    frequency: float | None
    """In Hz, if the file says."""
    names: Sequence[str | Column]
    rows: list[Row] = field(factory=list)
    problem: str | None = None
    """Why it cannot be read. That matters only if it is at the chosen frequency."""
    source: Hashable = None
    """What was driven, and in which model. Blocks that differ in it are not one scan."""


class Blocks:
    """Those of one file. The solvers that write them use exp(+jwt)."""

    def __init__(self, blocks: Iterable[Block], notes: Sequence[str] = ()) -> None:
        self._by_frequency: dict[float | None, list[Block]] = {}
        for block in blocks:
            self._by_frequency.setdefault(block.frequency, []).append(block)
        if not self._by_frequency:
            raise InputError("the file has a header, but no table of a field")
        self._hertz = np.array([hertz for hertz in self._by_frequency if hertz is not None])
        self._notes = notes

    def scan(self, options: ScanOptions) -> Scan:
        """Join the blocks at the chosen frequency."""
        warnings, is_tuned = list(self._notes), bool(len(self._hertz))
        hertz = choose_frequency(self._hertz, options, "Hz", warnings) if is_tuned else None
        blocks, options = _selected(self._by_frequency[hertz], options)
        for block in (block for block in blocks if block.problem):
            raise InputError(block.problem)
        each = [columns_of(b.names, [cells for _, cells in b.rows[:_PROBED]]) for b in blocks]
        if len({tuple((c.role, c.component) for c in columns) for columns in each}) > 1:
            raise InputError("its blocks at one frequency have different columns")
        if len(sources := dict.fromkeys(block.source for block in blocks)) > 1:
            raise InputError(
                f"its blocks at this frequency are of {len(sources)} excitations or variants: "
                'choose one, as in select = "excitation=1" or "block=1" under [scan]'
            )
        load = partial(_load, blocks, each)
        scan = scan_of(Table(each[0], load, "m", ENGINEERING, warnings, is_tuned=is_tuned), options)
        places = scan.points if scan.angles is None else scan.angles
        if len(blocks) > 1 and 2 * len(unique_rows(places)[0]) <= len(scan):
            raise InputError(
                f"{len(blocks)} blocks at this frequency repeat the same points, as for several "
                'excitations: choose one, as in select = "block=1" under [scan]'
            )
        return scan


def _load(
    blocks: list[Block], each: list[list[Column]], numbers: list[int], *, as_text: bool = False
) -> list[Cells]:
    """Return the blocks' columns in the units of the first block's."""
    parts = []
    for block, columns in zip(blocks, each, strict=True):
        values = read_cells(block.rows, columns, numbers, as_text=as_text, full=True)
        ratios = [1 if as_text else _ratio(columns[n], each[0][n]) for n in numbers]
        parts.append([v if r == 1 else v * r for v, r in zip(values, ratios, strict=True)])
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _ratio(column: Column, first: Column) -> float:
    if column.role == "db" and column.unit != first.unit:
        raise InputError(f"the columns {column.name!r} and {first.name!r} need the same unit")
    return column.scale / first.scale * (column.size() or 1) / (first.size() or 1)


def _selected(blocks: list[Block], options: ScanOptions) -> tuple[list[Block], ScanOptions]:
    """Apply ``excitation=N`` and ``block=N``, and return the options with the rest."""
    pairs, sources = selection(options), [*dict.fromkeys(block.source for block in blocks)]
    if (number := pairs.pop("excitation", None)) is not None:
        source = sources[_place(number, len(sources), "excitation")]
        blocks = [block for block in blocks if block.source == source]
    if (number := pairs.pop("block", None)) is not None:
        blocks = [blocks[_place(number, len(blocks), "block")]]
    return blocks, evolve(options, select=",".join(f"{k}={v}" for k, v in pairs.items()))


def _place(number: str, count: int, what: str) -> int:
    if number not in map(str, range(1, count + 1)):
        raise InputError(f"there is no {what} {number!r}: they run from 1 to {count}")
    return int(number) - 1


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
