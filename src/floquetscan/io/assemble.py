"""Make a scan, or an excitation, from a table."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from floquetscan.errors import InputError
from floquetscan.io.columns import Column
from floquetscan.io.far import far_scan
from floquetscan.io.rows import chosen_rows, require_one_scan
from floquetscan.io.table import Loaded, Table, load_field
from floquetscan.values.arrays import Floats
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Excitation, ScanOptions
from floquetscan.values.units import length_unit, metres

_AXES = ("x", "y", "z")
_XI = ("xi_x", "xi_y")


def scan_of(table: Table, options: ScanOptions) -> Scan:
    """Choose the component and frequency, drop empty samples, and convert lengths to metres."""
    warnings: list[str] = []
    places = _places(table)
    loaded, field, component = load_field(
        table, (*places, "frequency", "component"), options, warnings
    )
    loaded |= _states(table, warnings)
    warnings += table.warnings
    chosen, component = chosen_rows(table, loaded, component, options, warnings)
    complete = chosen & ~np.isnan(field)
    for _, values in loaded.values():
        complete &= ~np.isnan(values)
    if not complete.any():
        raise InputError(
            "every sample is empty or NaN" if len(field) else "the file has no samples"
        )
    if dropped := np.sum(chosen & ~complete):
        warnings.append(f"dropped {dropped:,} sample(s) that are empty or NaN")
    if not complete.all():
        loaded = {role: (column, values[complete]) for role, (column, values) in loaded.items()}
        field = field[complete]
    require_one_scan(table, loaded, field, warnings)

    shared: dict[str, Any] = {
        "convention": table.convention,
        "component": component,
        "measures": options.measures,
        "states": loaded["state"][1] if "state" in loaded else None,
    }
    if "x" not in loaded:
        return far_scan(loaded, field, warnings, shared)
    units = _units(loaded, table.unit, options, warnings)
    xi = [
        loaded[role][1] / _xi_scale(loaded[role][0], units["x"]) for role in _XI if role in loaded
    ]
    return Scan(
        _points(loaded, units, options, warnings),
        field,
        np.column_stack(xi) if xi else None,
        unit="m" if units["x"] else None,
        warnings=warnings,
        **shared,
    )


def _places(table: Table) -> tuple[str, ...]:
    """Return the roles that say where a sample is: coordinates, or else angles, or their sines."""
    roles = {column.role for column in table.columns}
    for places in ((*_AXES, *_XI), ("theta", "phi"), ("u", "v")):
        if places[0] in roles:
            return places
    raise InputError(
        "no column is named x, or theta_deg for a far field: `columns` under [scan] names them "
        "anew, and `steps` spaces a bare grid. Found "
        f"{', '.join(repr(c.name[:40]) for c in table.columns[:12])}"
    )


def _states(table: Table, warnings: list[str]) -> Loaded:
    """Return the beam states, unless a column of that name holds something else."""
    numbers = [n for n, column in enumerate(table.columns) if column.role == "state"]
    if not numbers:
        return {}
    with suppress(InputError):
        values = table.load([numbers[0]])[0]
        if len(numbers) == 1 and np.array_equal(values, np.rint(values), equal_nan=True):
            return {"state": (table.columns[numbers[0]], values)}
    warnings.append("the column `state` is left out: beam states are one column of whole numbers")
    return {}


def _units(
    loaded: Loaded, declared: str | None, options: ScanOptions, warnings: list[str]
) -> dict[str, str | None]:
    """Return each coordinate's unit: its column's, the file's, or else the setup's."""
    own = {axis: loaded[axis][0].unit or declared for axis in _AXES if axis in loaded}
    units = {axis: unit or options.unit for axis, unit in own.items()}
    if any(units.values()) and not all(units.values()):
        bare = next(axis for axis, unit in units.items() if not unit)
        raise InputError(f"{bare} names no unit, though others do: set `unit` under [scan]")
    if own["x"] and options.unit and metres(own["x"]) != metres(options.unit):
        warnings.append(f"the file's unit, {own['x']}, is used in place of {options.unit}")
    return units


def _xi_scale(column: Column, unit: str | None) -> float:
    """Return the length whose inverse is the unit of ξ."""
    if column.unit is None:
        return metres(unit or "m")
    per = re.fullmatch(r"(?:1|rad) ?/ ?(\w+)|(\w+)\^?-1", column.unit)
    if not per or not length_unit(per[1] or per[2]):
        raise InputError(f"the column {column.name!r} must be in radians per unit of length")
    return metres(per[1] or per[2])


def _points(
    loaded: Loaded, units: dict[str, str | None], options: ScanOptions, warnings: list[str]
) -> Floats:
    axes: dict[str, Floats | float] = {}
    for axis, constant in zip(_AXES, (None, options.y, options.z), strict=True):
        if axis in loaded:
            axes[axis] = loaded[axis][1] * metres(units[axis] or "m")
            if constant is not None and not np.allclose(axes[axis], constant, atol=0):
                warnings.append(f"the file's own {axis} is used in place of the setup's")
        elif constant is not None:
            axes[axis] = constant
    if "z" in axes and "y" not in axes:
        warnings.append("the file has no y, which is taken as 0")
        axes["y"] = 0.0
    return np.column_stack(np.broadcast_arrays(*(axes[axis] for axis in _AXES if axis in axes)))


def excitation_of(table: Table, options: ScanOptions) -> Excitation:
    """Read the drive of each element. A gap is an error, since a missing row means a drive of 1."""
    loaded, drive, _ = load_field(table, ("i", "j", "state"), options, [])
    if "i" not in loaded:
        raise InputError("no column is named i")
    indices = np.column_stack([values for _, values in loaded.values()])
    if (gaps := np.isnan(indices).any(axis=1) | np.isnan(drive)).any():
        raise InputError(f"row {gaps.argmax() + 1} of the table has an empty or NaN cell")
    if "state" in loaded:
        return Excitation(indices[:, :-1], drive, states=indices[:, -1])
    return Excitation(indices, drive)
