"""Make a scan from a table: choose its columns, then its rows, and account for the rest."""

from typing import Any

import numpy as np

from floquetscan.errors import InputError
from floquetscan.io.accounting import OF_A_SCAN, unaccounted, without_ignored
from floquetscan.io.far import far_scan
from floquetscan.io.fields import field_in, forms_for, joined, require_a_phase
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.header import NEEDS_A_PROBE
from floquetscan.io.indices import index_columns
from floquetscan.io.points import AXES, XI, at_its_range, near_scan, readings_scan
from floquetscan.io.rows import Choice, repeats, require_one_scan
from floquetscan.io.states import numbered, state_labels
from floquetscan.io.table import Cells, Columns, Loaded, Rows, Table, numbers_with, only
from floquetscan.values.arrays import Bools
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import Kind

_TURNS = ("phi", "theta", "azimuth")


def scan_of(table: Table, options: ScanOptions) -> Scan:
    """Choose the component and frequency, drop empty samples, and convert lengths to metres."""
    warnings: list[str] = []
    columns = without_ignored(table, _at_one_frequency(table, options, warnings), options, warnings)
    indices = {} if options.probe is None else index_columns(table, columns, warnings)
    places = indices or _with_roles(table, columns, _places(columns, options), warnings)
    labels = _with_roles(table, columns, ("frequency", "component", "state"), warnings)
    field = field_in(table, columns, options.component, forms_for(options))
    table.values([*field.numbers.values(), *places.values()])  # in one pass
    choice = Choice(table, options, warnings)
    selected = choice.select(columns)
    if "frequency" in labels:
        choice.tune(labels["frequency"])
    elif options.expects_frequency and not table.is_tuned and len(table.by_frequency) == 1:
        warnings.append(
            f"the file names no frequency, so it is taken to be at {options.frequency:g} Hz"
        )
    component, rows = choice.component(labels.get("component"), field.component), choice.rows

    parts, loaded = (_loaded(table, each, rows) for each in (field.numbers, places))
    loaded = {role: (c, v if c.scale == 1 else v * c.scale) for role, (c, v) in loaded.items()}
    values = joined(parts, options, warnings)
    if options.measures == "field":
        require_a_phase(parts, values)
    states = _states(table, labels.get("state"), rows, loaded, options, warnings)
    warnings += table.warnings
    hertz = [table.labels(labels["frequency"])[rows]] if "frequency" in labels else []
    kept = _complete([values, *(v for _, v in loaded.values()), *hertz, *states], warnings)
    if not kept.all():
        loaded = {role: (column, cells[kept]) for role, (column, cells) in loaded.items()}
        values, states = values[kept], [each[kept] for each in states]
    if component and not values.any():
        warnings.append(f"the component {component} is zero everywhere")

    shared: dict[str, Any] = numbered(states[0]) if states else {}
    used = {*selected, *field.others, *labels.values(), *indices.values()}
    used |= {n for role in (*places, *labels) for n in numbers_with(columns, role)}
    unknown = [
        column.name for n, column in columns.items() if n not in used and column.name.strip()
    ]
    warnings += unaccounted(table, columns, used, rows, OF_A_SCAN, _lacking(places, options))
    if "x" in places and "range" not in places and (angle := numbers_with(columns, "theta")):
        ours = ", ".join(repr(column.name) for column, _ in loaded.values())
        warnings.append(f"the samples are placed by {ours}, and not by {columns[angle[0]].name!r}")
    conditions = [cells for _, cells in loaded.values()] + ([shared["states"]] if states else [])
    require_one_scan(conditions, values, [c.name for c, _ in loaded.values()], unknown, warnings)

    shared |= {"convention": table.convention, "component": component, "measures": options.measures}
    values = np.abs(values) + 0j if options.measures == "magnitude" else values
    if indices:
        return readings_scan(loaded, values, options, warnings, **shared)
    if "range" in loaded and loaded.keys() & set(AXES):  # any one angle goes round a cylinder
        turn = next(role for role in _TURNS if role in loaded)
        far = far_scan({"theta": loaded[turn]}, values, None, warnings, **shared)
        return at_its_range(far, loaded, table.unit, options)
    if "x" in loaded:
        return near_scan(loaded, values, table.unit, options, warnings, **shared)
    far = far_scan(loaded, values, options.angles or table.angles, warnings, **shared)
    return at_its_range(far, loaded, table.unit, options) if "range" in loaded else far


def _with_roles(
    table: Table, columns: Columns, roles: tuple[str, ...], warnings: list[str]
) -> dict[str, int]:
    """Return the column of each of those roles that the table has."""
    each = {role: numbers_with(columns, role) for role in roles}
    return {role: only(table, found, warnings) for role, found in each.items() if found}


def _at_one_frequency(table: Table, options: ScanOptions, warnings: list[str]) -> Columns:
    """Leave out the columns of other frequencies."""
    found = table.by_frequency
    if len(found) == 1:
        return found[None]
    known = table.kept("frequencies", lambda: np.array([*found][1:]))
    own = found[choose_frequency(known, options, table.frequency_unit, warnings)]
    return dict(sorted((found[None] | own).items()))


def _places(columns: Columns, options: ScanOptions) -> tuple[str, ...]:
    """Return the roles that say where a sample is: coordinates, or else angles, or their sines."""
    roles = {column.role for column in columns.values()}
    along, around = roles & set(AXES), roles & {*_TURNS, "elevation", "u"}
    if "range" in roles and len(along) == len(around) == 1 and around <= set(_TURNS):
        return (*map(str, around), *map(str, along), "range")
    turn = [role for role in ("phi", "azimuth", "roll") if role in roles][:1]
    is_alone = not roles & {"y", "z"} and (options.y, options.z) == (None, None)
    if "x" in roles and not (is_alone and "theta" in roles):
        return (*AXES, *XI)
    if {"theta", "elevation"} <= roles and not turn:
        names = [c.name for c in columns.values() if c.role in {"theta", "elevation"}]
        raise InputError(
            f"the columns {names[0]!r} and {names[1]!r} are no usual pair: name them theta and "
            "phi, or azimuth and elevation, with `columns` under [scan]"
        )
    if "theta" in roles:
        return ("theta", *turn, "range")
    if "u" in roles:
        return ("u", "v", "range")
    if "elevation" in roles:
        return ("elevation", "azimuth" if "azimuth" in roles else "phi", "range")
    if "azimuth" in roles:
        return ("azimuth", "roll" if "roll" in roles else "phi", "range")
    if "i" in roles and not options.steps:
        raise InputError(f"no column is named x. {NEEDS_A_PROBE}")
    raise InputError(
        "no column is named x, or theta_deg for a far field: `columns` under [scan] names them "
        "anew, and `steps` spaces a bare grid. Found "
        f"{', '.join(repr(c.name[:40]) for c in [*columns.values()][:12])}"
    )


def _lacking(places: dict[str, int], options: ScanOptions) -> set[Kind]:
    """Return the kinds of the coordinates that nothing gives."""
    lacks: dict[Kind, bool] = {
        "length": not places.keys() & {"z", "range", "i"} and options.z is None,
        "angle": not places.keys() & {"x", "i"} and len(places.keys() - {"range"}) < 2,
    }
    return {kind for kind, is_lacking in lacks.items() if is_lacking}


def _loaded(table: Table, numbers: dict[str, int], rows: Rows) -> Loaded:
    return {role: (table.columns[n], table.values([n])[0][rows]) for role, n in numbers.items()}


def _states(
    table: Table,
    number: int | None,
    rows: Rows,
    places: Loaded,
    options: ScanOptions,
    warnings: list[str],
) -> list[Cells]:
    """Return the beam states, if there are any.

    Words are their names if the drive has names, or if they part readings at one place. Otherwise
    they are as likely a status, such as OK.
    """
    if number is None:
        return []
    labels = state_labels(table, number, as_names=options.names_states)[rows]
    if labels.dtype.kind != "U" or options.names_states or not len(labels):
        return [labels]
    if (labels != labels[0]).any() and repeats([cells for _, cells in places.values()])[2] > 1:
        return [labels]
    name = table.columns[number].name
    warnings.append(f"the column `{name}` is left out: no drive table has its words as beam states")
    return []


def _complete(columns: list[Cells], warnings: list[str]) -> Bools:
    """Tell which samples have every value."""
    kept = np.logical_and.reduce(
        [c != "" if c.dtype.kind == "U" else ~np.isnan(c) for c in columns]
    )
    if not kept.any():
        raise InputError("every sample is empty or NaN" if len(kept) else "the file has no samples")
    if not kept.all():
        warnings.append(f"dropped {np.sum(~kept):,} sample(s) that are empty or NaN")
    return kept
