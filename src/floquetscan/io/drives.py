"""The table of each element's nominal drive. It is read as a scan is."""

from pathlib import Path

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError, located
from floquetscan.io.accounting import OF_A_DRIVE, unaccounted
from floquetscan.io.columns import LOSSES, Column
from floquetscan.io.delimited import text_table
from floquetscan.io.fields import FORMS, SIZES, complete, field_in, joined
from floquetscan.io.files import read_head
from floquetscan.io.formats.excel import excel_table, is_workbook
from floquetscan.io.indices import index_columns
from floquetscan.io.states import numbered, state_labels
from floquetscan.io.table import ALL_ROWS, Columns, Table, numbers_with, only
from floquetscan.values.arrays import Complexes
from floquetscan.values.excitation import Excitation, require_codes
from floquetscan.values.scan import PHYSICS, Convention, as_convention
from floquetscan.values.scan_options import ScanOptions

_WEIGHTS = {"weight", "weights", "taper"}


def read_excitation(
    path: Path,
    options: ScanOptions,
    convention: Convention | None,
    warnings: list[str],
    bits: int | None = None,
) -> Excitation:
    """Read ``i[,j]``, any ``site`` or ``state``, and a complex drive, its size, phase or code."""
    with located(path):
        is_book = is_workbook(path, read_head(path))
        table, own = (
            excel_table(path, "i", options) if is_book else text_table(path, "i"),
            list[str](),
        )
        excitation = _excitation(table, options, own)
        if excitation.codes is not None:
            excitation = _delayed(excitation, bits, convention)
        elif bits is not None:
            own.append("it has no column `code`, so `phase_bits` is not used")
        stated = as_convention(table.convention)
    if stated and stated != convention and excitation.values.imag.any():
        own.append(f"it says {stated}, but a drive is read in the scan's time convention")
    warnings += [f"{path.name}: {text}" for text in (*own, *table.warnings)]
    return excitation


def _delayed(drive: Excitation, bits: int | None, convention: Convention | None) -> Excitation:
    """Put each code's delay into its value."""
    assert drive.codes is not None
    require_codes(drive.codes, bits)
    if convention is None:
        raise InputError(
            'a code is a delay, whose sign needs the time convention: set convention = "exp(+jwt)" '
            "under [wave] for a network analyser"
        )
    states = 1 if drive.states is None else len(np.unique(drive.states))
    listed, times = np.unique(drive.indices, axis=0, return_counts=True)
    for index in listed[times < states][:1].tolist():
        raise InputError(f"element {index} has a code in only some of the {states} states")
    turn = 2j * np.pi / 2 ** (bits or 0) * (1 if convention == PHYSICS else -1)
    return evolve(drive, values=drive.values * np.exp(turn * drive.codes))


def _excitation(table: Table, options: ScanOptions, warnings: list[str]) -> Excitation:
    """Read its rows. A gap is an error, since a missing row means a drive of 1."""
    columns = dict(enumerate(table.columns))
    if not (places := index_columns(table, columns, warnings)):
        raise InputError("no column is named i")
    axes = [*places.values()]
    if found := numbers_with(columns, "state"):
        places["state"] = only(table, found, warnings)
    if found := numbers_with(columns, None, "code"):
        places["code"] = only(table, found, warnings)
    codes = table.values([places["code"]])[0] if found else None
    drive, used = drive_in(table, columns, options, warnings, is_needed=codes is None)
    indices = np.column_stack(table.values(axes))
    drive = np.broadcast_to(drive, len(indices))
    gaps = np.isnan(indices).any(axis=1) | np.isnan(drive + (0 if codes is None else codes))
    labels = state_labels(table, places["state"]) if "state" in places else None
    if labels is not None:
        gaps |= labels == "" if labels.dtype.kind == "U" else np.isnan(labels)
    if gaps.any():
        raise InputError(f"row {gaps.argmax() + 1} of the table has an empty or NaN cell")
    warnings += unaccounted(table, columns, {*used, *places.values()}, ALL_ROWS, OF_A_DRIVE)
    try:
        return Excitation(
            indices, drive, codes=codes, **({} if labels is None else numbered(labels))
        )
    except InputError as error:  # an index that was not recognised makes others repeat
        raise InputError(". Note: ".join([str(error), *warnings[-1:]])) from error


def drive_in(
    table: Table,
    columns: Columns,
    options: ScanOptions,
    warnings: list[str],
    *,
    is_needed: bool = True,
) -> tuple[Complexes, set[int]]:
    """Return the drive that some columns give, or else 1, and the columns that it accounts for."""
    columns = {number: _as_a_drive(column) for number, column in columns.items()}
    if not (is_needed or any(column.is_field for column in columns.values())):
        return np.ones((), dtype=complex), set()
    field = field_in(table, columns, None, _forms(columns))
    values = table.values([*field.numbers.values()])
    parts = {r: (columns[n], v) for (r, n), v in zip(field.numbers.items(), values, strict=True)}
    others = field.others if len(parts) > 1 or "complex" in parts else frozenset()
    return joined(parts, options, warnings), {*field.numbers.values(), *others}


def _as_a_drive(column: Column) -> Column:
    """Take a weight for a magnitude, and refuse a loss whose unit is not known."""
    words = set(column.component.split())
    if column.role is None and (words <= _WEIGHTS or words & LOSSES) and words:
        return evolve(column, role="magnitude")
    return column


def _forms(columns: Columns) -> tuple[tuple[str, ...], ...]:
    """Let a size or a phase do alone only where the other is not there at all."""
    roles = {column.role for column in columns.values() if column.is_field}
    if complete(columns, FORMS) or roles & {"re", "im"}:
        return FORMS
    return (("phase",),) if roles == {"phase"} else FORMS if "phase" in roles else SIZES
