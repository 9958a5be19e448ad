"""Choose the rows of one scan, from a table that may hold several."""

import re

import numpy as np

from floquetscan.errors import InputError, Several, suggest
from floquetscan.io.cells import is_number
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.table import Loaded, Table, matching
from floquetscan.values.arrays import Bools, Complexes, energy, unique_rows
from floquetscan.values.setup import ScanOptions

_OF_A_FIELD = re.compile(r"(?:.* )?[eh](?:[xyz]|theta|phi)", re.I)
_SOME = 20_000  # samples that are searched for a repeat
_ALIKE = 0.2  # the share by which two readings of one scan may differ


def selection(options: ScanOptions) -> dict[str, str]:
    """Return the pairs of ``select``. A bare word has no value."""
    pairs = (part.partition("=") for part in (options.select or "").split(",") if part.strip())
    return {name.strip().lower(): value.strip() for name, _, value in pairs}


def is_same(first: str, second: str) -> bool:
    """Compare two values as numbers, to the digits that files keep, or else as words."""
    if is_number(first) and is_number(second):
        return bool(np.isclose(_plain(first), _plain(second), 1e-4, 0))
    return first.strip().lower() == second.strip().lower()


def _plain(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def chosen_rows(
    table: Table, loaded: Loaded, component: str | None, options: ScanOptions, warnings: list[str]
) -> tuple[Bools, str | None]:
    """Return the rows of the chosen component, frequency and selection, and the component."""
    chosen = np.ones(len(next(iter(loaded.values()))[1]), dtype=bool)
    for name, value in selection(options).items():
        chosen &= _selected(table, name, value)
    if "component" in loaded and len(chosen):
        labels = loaded.pop("component")[1].astype(str)
        if (names := sorted(set(labels[chosen].tolist()) - {""}))[1:] or (names and not component):
            component = _one_of(names, options.component)
            chosen &= labels == component
    loaded.pop("component", None)
    if options.component and not matching(options.component, [component or ""]):
        if _OF_A_FIELD.fullmatch(component or ""):
            raise InputError(f"the file holds only {component}, and no {options.component}")
        warnings.append(f"the file names no component {options.component}, so its only one is read")
    if "frequency" in loaded:
        column, values = loaded["frequency"]
        if len(found := np.unique(values[chosen & ~np.isnan(values)])):
            chosen &= np.isnan(values) | (
                values == choose_frequency(found, options, column.unit, warnings)
            )
    elif options.expects_frequency and not (
        table.is_tuned or any(c.frequency for c in table.columns)
    ):
        warnings.append(
            f"the file names no frequency, so it is taken to be at {options.frequency:g} Hz"
        )
    return chosen, component


def _one_of(names: list[str], wanted: str | None) -> str:
    if wanted is None and len(names) > 1:
        text = f'the file holds several components ({", ".join(names[:8])}): choose one, or "all"'
        raise Several(f"{text}, with --component, or `component` under [scan]", "component", names)
    found = names if wanted is None else [name for name in names if is_same(name, wanted)]
    if not found and len(names) > 1:
        raise InputError(f"the file has no component {wanted!r}. {suggest('', names[:8])}")
    return (found or names)[0]


def _selected(table: Table, name: str, value: str) -> Bools:
    """Tell which rows have that number in the column of that name, whose unit may be left out."""
    bare = [re.sub(r"\s*[(\[].*", "", column.name.lower()) for column in table.columns]
    numbers = [n for n, c in enumerate(table.columns) if name in {bare[n], c.name.lower()}]
    if len(numbers) != 1 or not is_number(value):
        raise InputError(f"`select` must give a column and a number. {suggest(name, bare[:20])}")
    values = table.load(numbers)[0]
    if values.dtype.kind != "f" or not (rows := np.isclose(values, _plain(value), 1e-4, 0)).any():
        raise InputError(f"no row has {name} = {value}")
    return rows


def require_one_scan(table: Table, loaded: Loaded, field: Complexes, warnings: list[str]) -> None:
    """Say so if most points occur again, as when a column that we do not know parts two scans."""
    places = [values for role, (_, values) in loaded.items() if role != "frequency"]
    if len(field) > _SOME:  # copies share their place, so a slice of the first coordinate has them
        some = np.flatnonzero(places[0] <= np.partition(places[0], _SOME)[_SOME])
        places, field = [values[some] for values in places], field[some]
    group = unique_rows(np.column_stack(places))[1]
    times = np.bincount(group)
    if len(times) < 2 or np.median(times) < 2:
        return
    first = np.zeros(len(times), dtype=complex)
    first[group] = field
    angles = sum(column.role == "phase" for column in table.columns)
    sizes = sum(column.role in {"magnitude", "db"} for column in table.columns)
    spare = {None, "phase"} if angles > sizes else {None}
    unknown = [c.name for c in table.columns if c.name.strip() and c.role in spare]
    text = f"most points occur {int(np.median(times))} times"
    with np.errstate(all="ignore"):
        differ = not energy(field - first[group]) <= _ALIKE**2 * energy(field)
    if differ and unknown:
        raise InputError(
            f"{text} with other values, so the file holds several scans. If one of "
            f"{', '.join(map(repr, unknown[:8]))} tells them apart, choose with select = "
            '"name=value" under [scan], or name it frequency, component or state with `columns`'
        )
    if differ or unknown:
        warnings.append(f"{text}, and all are used: be sure that they are one scan")
