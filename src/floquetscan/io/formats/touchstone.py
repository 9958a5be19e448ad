"""Touchstone files, one for each point or beam state, with a table that says which."""

import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from floquetscan.errors import InputError, Several, suggest
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.columns import Column
from floquetscan.io.delimited import text_table
from floquetscan.io.files import beside, damaged, decode, read_head
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.table import Table
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.setup import ScanOptions

_LISTED = re.compile(r"\.(?:s\d{1,2}p|ts)\b", re.I)
_TABLES = {".csv", ".txt", ".tsv"}


@frozen
class Touchstone:
    """A table of places or states, whose column ``file`` names a network analyser's files."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Take one S-parameter from each: S21 of a two-port, unless `component` names another."""
        if not _LISTED.search(decode(head)):
            return None
        table = text_table(path, "x", options.columns)
        listing = [n for n, column in enumerate(table.columns) if column.role == "file"]
        if not listing or any(
            column.role in {"complex", "re", "magnitude", "db"} for column in table.columns
        ):
            return None
        notes, names = list[str](), table.load(listing[:1])[0].tolist()
        readings = [_reading(beside(path.parent, name), options, notes) for name in names]
        field, own = np.array([value for value, _ in readings]), len(table.columns)

        def load(numbers: list[int]) -> list[Any]:
            others = iter(table.load([n for n in numbers if n != own] or listing))
            return [field if number == own else next(others) for number in numbers]

        column = Column("S", "complex", readings[0][1])
        whole = Table(
            [*table.columns, column],
            load,
            table.unit,
            table.convention or ENGINEERING,
            [*dict.fromkeys(notes)],
            is_tuned=True,
        )
        return scan_of(whole, options)


def table_in(folder: Path) -> Path:
    """Return the one table in a folder that lists Touchstone files."""
    files = sorted(
        p
        for p in folder.iterdir()
        if p.suffix.lower() in _TABLES and p.is_file() and p.stat().st_size
    )
    tables = [path for path in files if _LISTED.search(decode(read_head(path)))]
    if len(tables) != 1:
        raise InputError(
            "a folder needs one table, such as file,x,y,z, that lists its Touchstone files, "
            f"and has {len(tables)}"
        )
    return tables[0]


def _reading(path: Path, options: ScanOptions, notes: list[str]) -> tuple[complex, str]:
    try:
        read_head(path)
        hertz, matrices = _parsed(path, path.stat().st_mtime_ns)
        name, ports = (
            (options.component or ("s21" if matrices.shape[1] == 2 else "s11")).lower(),
            matrices.shape[1],
        )
        known = {f"s{i + 1}{j + 1}": (i, j) for i in range(ports) for j in range(ports)}
        if name not in known or (ports > 2 and not options.component):
            raise InputError(f"choose an S-parameter with --component. {suggest('', known)}")
        row = hertz.index(choose_frequency(hertz, options, "Hz", notes))
    except Several:
        raise
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    return complex(matrices[row][known[name]]), name


@lru_cache(maxsize=4096)
def _parsed(path: Path, _modified: int) -> tuple[list[float], Any]:
    # Not through skrf.Network, which would try to unpickle the file.
    from skrf.io.touchstone import Touchstone as Parser

    with damaged("Touchstone"), warnings.catch_warnings(action="ignore"):
        hertz, matrices = Parser(path).get_sparameter_arrays()
    if not len(hertz) or not np.isfinite(hertz).all():
        raise InputError("it holds no data")
    return hertz.tolist(), matrices
