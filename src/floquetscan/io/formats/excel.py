"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from floquetscan.errors import InputError, suggest
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.cells import Row, read_cells
from floquetscan.io.files import damaged
from floquetscan.io.header import (
    Declared,
    columns_of,
    is_data,
    is_header,
    key_of_a_scan,
    no_header,
    with_units,
)
from floquetscan.io.once import once
from floquetscan.io.table import Table
from floquetscan.values.limits import require_memory
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_PROBED = 400  # rows
_LAST_ROW = 1 << 20


@frozen
class Excel:
    """An ``.xlsx`` workbook, with a table like that of a text file on one of its sheets."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the one sheet that holds a scan, or the one that `sheet` names."""
        if not is_workbook(path, head):
            return None
        return scan_of(excel_table(path, key_of_a_scan(options), options), options)


def is_workbook(path: Path, head: bytes) -> bool:
    """Tell an ``.xlsx`` file by its content, and refuse its relatives by name."""
    if head.startswith(_OLD_OFFICE) or b"opendocument.spreadsheet" in head[:100]:
        raise InputError(
            "this is an .xls or .ods workbook, or a locked one: save it as .xlsx or CSV"
        )
    if not head.startswith(b"PK"):
        return False
    with damaged("zip"), zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        found = any(name.startswith("xl/") for name in archive.namelist())
    if found:
        require_memory(unpacked / 4, "this workbook, unpacked,")
    return found


@once
def excel_table(path: Path, key: str, options: ScanOptions) -> Table:
    """Return the table whose header names the ``key`` column."""
    import openpyxl

    with damaged("Excel"), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if options.sheet is not None and options.sheet not in sheets:
            raise InputError(
                f"no sheet is named {options.sheet!r}. {suggest(options.sheet, sheets)}"
            )
        tables = {
            name: table
            for name, sheet in sheets.items()
            if options.sheet in {None, name}
            and (table := _table(_rows(sheet), key, options.columns))
        }
    if len(tables) > 1:
        raise InputError(
            f"the sheets {', '.join(tables)} each hold a table: set `sheet` under [scan]"
        )
    if not tables:
        raise no_header(key, has_data=True)
    return tables.popitem()[1]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs store wrong ones, which would cut the table short
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), _LAST_ROW), 1):
        cells = ["" if value is None else str(value) for value in values]
        if "".join(cells).strip():
            yield number, cells


def _table(rows: Iterator[Row], key: str, names: Sequence[str] | None) -> Table | None:
    first = list(islice(rows, _PROBED))
    renamed = names is not None
    if names is None:
        start = next((n + 1 for n, (_, cells) in enumerate(first) if is_header(cells, key)), 0)
        if not start:
            return None
        names = first[start - 1][1]
        if joined := with_units(names, first[start][1] if first[start:] else []):
            names, start = joined, start + 1
    elif (start := next((n for n, (_, cells) in enumerate(first) if is_data(cells)), -1)) < 0:
        return None
    declared = Declared.of(("\t".join(cells) for _, cells in first[:start]), renamed=renamed)
    width = len(names)
    # A sheet's cells cannot slip sideways, so notes beside the table do no harm.
    body = [
        (number, (cells + [""] * width)[:width]) for number, cells in chain(first[start:], rows)
    ]
    body = [row for row in body if any(row[1])]
    columns = columns_of(names, [cells for _, cells in body[:_PROBED]])
    empty = [
        n for n, c in enumerate(columns) if c.role and body and not any(row[n] for _, row in body)
    ]
    notes = [
        f"the column {columns[n].name!r} is empty. If it holds formulas, they have no stored "
        "values: "
        "open and save the workbook"
        for n in empty
    ]
    columns = [evolve(c, role=None) if n in empty else c for n, c in enumerate(columns)]
    load = partial(read_cells, body, columns)
    return Table(columns, load, declared.unit, declared.convention, notes, angles=declared.angles)
