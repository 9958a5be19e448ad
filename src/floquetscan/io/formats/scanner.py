"""A scanner's table with two columns for each frequency."""

import re
from functools import partial
from pathlib import Path

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.cells import is_number
from floquetscan.io.columns import Column, parse_column
from floquetscan.io.delimited import load_columns, split
from floquetscan.io.files import decode
from floquetscan.io.header import Declared
from floquetscan.io.once import once
from floquetscan.io.table import Table
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

_LEAST_HERTZ = 1e3
_MEANINGS = {r"\breal\b.*\bimag": ("re", "im"), r"\bdb\b.*\bdeg": ("dB", "phase_deg")}


@frozen
class Scanner:
    """A table whose header has the coordinates, and then each frequency twice."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Take what a pair holds from the lines above, or from two names in `columns`."""
        table = _table(path, head, options)
        return None if table is None else scan_of(table, options)


@once
def _table(path: Path, head: bytes, options: ScanOptions) -> Table | None:
    lines = decode(head).split("\n")[:200]
    headers = [(n, s) for n, line in enumerate(lines) for s in ",;\t" if _pairs(split(line, s))]
    if not headers or len(options.columns or "xx") != 2:
        return None
    start, separator = headers[-1]
    cells, above = split(lines[start], separator), [line[:400] for line in lines[:start]]
    said = [
        names
        for text, names in _MEANINGS.items()
        if any(re.search(text, line, re.I) for line in above)
    ]
    if not options.columns and len(said) != 1:
        raise InputError(
            "the file does not say what each frequency's two columns hold: set columns "
            '= ["re", '
            '"im"], or ["dB", "phase_deg"], under [scan]'
        )
    pair, hertz = [parse_column(name) for name in options.columns or said[0]], _pairs(cells)
    columns = [parse_column(cell) for cell in cells if cell.strip() and not is_number(cell)]
    columns = [
        c if c.role in {"x", "y", "z", "theta", "phi"} else Column(c.name * (c.role != "frequency"))
        for c in columns
    ]
    columns += [evolve(column, frequency=frequency) for frequency in hertz for column in pair]
    declared = Declared.of(above, renamed=True)
    load = partial(load_columns, path, start + 1, separator, columns)
    return Table(columns, load, declared.unit, declared.convention, frequency_unit=None)


def _pairs(cells: list[str]) -> list[float]:
    """Return the frequencies of such a header, or none."""
    cells = [cell for cell in cells if cell.strip()]
    first = next((n for n, cell in enumerate(cells) if is_number(cell)), 0)
    if not 0 < first < 9 or not any(parse_column(c).role in {"x", "theta"} for c in cells[:first]):
        return []
    try:
        values = [float(cell) for cell in cells[first:]]
    except ValueError:
        return []
    return (
        values[::2]
        if values[::2] == values[1::2] and _LEAST_HERTZ <= min(values) <= max(values) < 1e16
        else []
    )
