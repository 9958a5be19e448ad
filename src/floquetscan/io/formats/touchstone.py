"""Touchstone files, one for each point or beam state, with a table that says which."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError, Several, suggest
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.columns import Column
from floquetscan.io.delimited import text_table
from floquetscan.io.fields import complete, forms_for
from floquetscan.io.files import beside, decode, read_head
from floquetscan.io.formats.networks import Network, read_network
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.header import key_of_a_scan
from floquetscan.io.once import once
from floquetscan.io.table import Cells, Table
from floquetscan.values.arrays import Complexes
from floquetscan.values.scan import ENGINEERING, SAME_FREQUENCY, Scan
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import hertz_text

_LISTED = re.compile(r"\.(?:s\d{1,3}p|ts)\b", re.I)
_PARAMETER = re.compile(r"s ?\(?(?:(\d{1,3})[_,;. ]+(\d{1,3})|(\d{2,6}))\)?")
_TABLES = {".csv", ".txt", ".tsv"}


@frozen
class Touchstone:
    """A table of places or states, whose column ``file`` names a network analyser's files."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Take one S-parameter from each: S21 of a two-port, unless `component` names another."""
        if not _LISTED.search(decode(head)):
            return None
        table = text_table(path, key_of_a_scan(options), options.columns)
        listing = [n for n, column in enumerate(table.columns) if column.role == "file"]
        if not listing or complete(dict(enumerate(table.columns)), forms_for(options)):
            return None
        names, notes = table.values(listing[:1])[0].tolist(), list[str]()
        if not all(names):
            raise InputError(f"row {names.index('') + 1} of the table names no file")
        field, parameter = _readings([beside(path.parent, name) for name in names], options, notes)
        columns = [evolve(c, role=None) if c.is_field else c for c in table.columns]
        whole = Table(
            [*columns, Column("S", "complex", parameter)],
            partial(_load, table, field),
            table.unit,
            table.convention or ENGINEERING,
            [*dict.fromkeys([*notes, *table.warnings])],
            is_tuned=True,
            angles=table.angles,
        )
        return scan_of(whole, evolve(options, component=parameter))


def _load(
    table: Table, field: Complexes, numbers: list[int], *, as_text: bool = False
) -> list[Cells]:
    if as_text:
        return table.load(numbers, as_text=True)
    return [field if n == len(table.columns) else table.values([n])[0] for n in numbers]


def table_in(folder: Path) -> Path:
    """Return the one table in a folder that lists Touchstone files."""
    files = sorted(
        p
        for p in folder.iterdir()
        if p.suffix.lower() in _TABLES and p.is_file() and p.stat().st_size
    )
    tables = [path for path in files if _LISTED.search(decode(read_head(path, note=False)))]
    if len(tables) != 1:
        raise InputError(
            "a folder needs one table, such as file,x,y,z, that lists its Touchstone files, "
            f"and has {len(tables)}"
        )
    return tables[0]


def _readings(paths: list[Path], options: ScanOptions, notes: list[str]) -> tuple[Complexes, str]:
    """Return each file's value at one frequency, and the name of the parameter."""
    values, rows, hertz = [], dict[bytes, int](), dict[str, float]()
    parameters = {}
    for path in paths:
        try:
            network, entry = _network(path, options.component)
            if (sweep := network.sweep) not in rows:
                chosen = choose_frequency(network.hertz, options, "Hz", notes)
                rows[sweep], hertz[path.name] = int(np.searchsorted(network.hertz, chosen)), chosen
        except Several:
            raise
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from error
        values.append(network.matrices[rows[sweep]][entry])
        notes += network.notes
        parameters[entry] = path.name
    low, high = (f(hertz, key=hertz.__getitem__) for f in (min, max))
    if hertz[high] > hertz[low] * (1 + SAME_FREQUENCY):
        raise InputError(
            f"{low} is at {hertz_text(hertz[low])} and {high} at {hertz_text(hertz[high])}: a scan "
            "has one frequency"
        )
    if len(parameters) > 1:
        raise InputError(f"{' and '.join(parameters.values())} have different numbers of ports")
    return np.array(values), _name(*next(iter(parameters)))


def _name(row: int, column: int) -> str:
    return f"s{row + 1}{'_' * (max(row, column) > 8)}{column + 1}"


def _network(path: Path, wanted: str | None) -> tuple[Network, tuple[int, int]]:
    network = _parsed(path)
    return network, _entry(wanted, network.matrices.shape[1])


_parsed = once(read_network)


@once
def _entry(wanted: str | None, ports: int) -> tuple[int, int]:
    """Return the row and the column of the matrix that a name such as S21 or S1_12 means."""
    if wanted is None and ports <= 2:
        return ports - 1, 0
    found = _PARAMETER.fullmatch((wanted or "").strip().lower())
    digits = found[3] if found and found[3] else ""
    pairs = [found.groups()[:2]] if found and not digits else []
    pairs += [(digits[:n], digits[n:]) for n in range(1, len(digits)) if digits[n] != "0"]
    entries = [(int(i) - 1, int(j) - 1) for i, j in pairs]
    entries = [entry for entry in entries if 0 <= min(entry) <= max(entry) < ports]
    if len(entries) > 1:
        spellings = " or ".join(_name(*entry).upper() for entry in entries)
        raise InputError(f"{wanted} may be either of two parameters: write {spellings}")
    if not entries:
        known = [_name(i, j) for i in range(min(ports, 4)) for j in range(min(ports, 4))]
        raise InputError(
            f"choose an S-parameter of its {ports} port(s) with --component. {suggest('', known)}"
        )
    return entries[0]
