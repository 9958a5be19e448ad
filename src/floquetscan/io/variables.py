"""Choose and name the variables of a MATLAB, NumPy or HDF5 file."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError, suggest
from floquetscan.io.arrays import Stored, array_table
from floquetscan.io.assemble import scan_of
from floquetscan.io.once import once
from floquetscan.io.rows import selection
from floquetscan.io.table import Table
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

Variable = tuple[str, str, Stored]
"""The struct or group that holds it, if any; its name; and the array."""


def scan_of_variables(
    variables: Callable[[Path, ScanOptions], Iterable[Variable]], path: Path, options: ScanOptions
) -> Scan:
    """Read the one scan that a file's variables hold, or the one that `select` names."""
    table, rest = _table(variables, path, options)
    return scan_of(table, evolve(options, select=rest))


@once
def _table(
    variables: Callable[[Path, ScanOptions], Iterable[Variable]], path: Path, options: ScanOptions
) -> tuple[Table, str | None]:
    groups: dict[str, dict[str, Stored]] = {}
    for group, name, stored in variables(path, options):
        groups.setdefault(group, {})[name] = stored
    pairs = selection(options)
    if wanted := [name for name, value in pairs.items() if not value]:
        known = {name.lower(): name for name in groups if name}
        if len(wanted) > 1 or wanted[0] not in known:
            raise InputError(
                f"the file has no struct {options.select!r}. {suggest(wanted[0], known)}"
            )
        groups = {"": groups.get("", {}) | groups[known[wanted[0]]]}
        options = evolve(options, select=",".join(f"{k}={v}" for k, v in pairs.items() if v))
    arrays: dict[str, Stored] = {}
    for members in groups.values():
        for name in (name for name in members.keys() & arrays.keys() if _size(members[name]) > 1):
            holders = [group or "the top level" for group in groups if name in groups[group]]
            raise InputError(
                f"the file holds several scans ({', '.join(holders[:8])}): choose one with "
                "--select, or `select` under [scan]"
            )
        arrays |= members
    return array_table(_named(arrays, options.columns), options), options.select


def _size(stored: Stored) -> int:
    return math.prod(stored.shape)


def _named(arrays: Mapping[str, Stored], columns: Sequence[str] | None) -> Mapping[str, Stored]:
    """Apply ``name=variable`` pairs; or plain names, to one matrix's columns or to each in turn."""
    if not columns:
        return arrays
    if any("=" in column for column in columns):
        pairs = [[part.strip() for part in column.rpartition("=")[::2]] for column in columns]
        for _, variable in (pair for pair in pairs if pair[1] not in arrays):
            raise InputError(f"the file has no variable {variable!r}. {suggest(variable, arrays)}")
        small = {name: stored for name, stored in arrays.items() if name in {"unit", "convention"}}
        return small | {name or variable: arrays[variable] for name, variable in pairs}
    large = {
        n: stored
        for n, stored in arrays.items()
        if _size(stored) > 1 and n not in {"unit", "convention"}
    }
    small = {name: stored for name, stored in arrays.items() if name not in large}
    tables = [
        stored
        for stored in large.values()
        if len(stored.shape) == 2 and len(columns) in stored.shape
    ]
    if set(columns) <= arrays.keys():
        return small | {name: arrays[name] for name in columns}
    if len(large) == len(columns):
        return small | dict(zip(columns, large.values(), strict=True))
    if len(tables) == 1:
        require_samples(max(tables[0].shape))
        matrix = tables[0].load()
        if matrix.dtype.kind in "iufc":
            parts = matrix.T if matrix.shape[1] == len(columns) else matrix
            return small | {
                name: Stored.of(part if part.imag.any() else np.real(part))
                for name, part in zip(columns, parts, strict=True)
            }
    listed = ", ".join(f"{name} {stored.shape}" for name, stored in [*large.items()][:12])
    raise InputError(
        f"`columns` must pair names with variables, as in x=X,y=Y,field=E: there are {listed}"
    )
