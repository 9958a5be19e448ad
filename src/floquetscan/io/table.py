"""Named columns, from any format, and the complex field among them."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError, Several, suggest
from floquetscan.io.columns import LABELS, PLACES, Column, angle_unit
from floquetscan.io.frequencies import choose_frequency
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.setup import ScanOptions

Loaded: TypeAlias = dict[str, tuple[Column, Floats]]
_FORMS = (("complex",), ("re", "im"), ("magnitude", "phase"), ("db", "phase"))
_FEW = 8  # samples, which may share a phase by chance
_SIZES = (("magnitude",), ("db",))


@frozen(eq=False)
class Table:
    """A file's columns. Only those that are needed get parsed, so the others may hold anything."""

    columns: Sequence[Column]
    load: Callable[[list[int]], list[Floats]]
    """Returns the numbered columns, with NaN where a cell is empty."""
    unit: str | None = None
    convention: str | None = None
    warnings: Sequence[str] = ()
    is_tuned: bool = False
    """Whether its reader has chosen among frequencies already."""


def load_field(
    table: Table, places: Sequence[str], options: ScanOptions, warnings: list[str]
) -> tuple[Loaded, Complexes, str | None]:
    """Return the columns with those roles, the field, and the name of its component."""
    columns = _paired(_at_one_frequency(table.columns, options, warnings))
    try:
        component, form, several = _component(columns, options)
    except Several:
        raise
    except InputError as error:
        raise InputError(
            ". ".join([str(error), *map(str.capitalize, table.warnings[:1])])
        ) from None
    numbers = {role: _only(columns, role, component) for role in form}
    numbers |= {
        role: _only(columns, role, "") for role in places if any(c.role == role for c in columns)
    }
    values = table.load(list(numbers.values()))
    loaded = {
        role: (columns[n], v if columns[n].scale == 1 or role in LABELS else v * columns[n].scale)
        for (role, n), v in zip(numbers.items(), values, strict=True)
    }
    if "x" in places or "theta" in places or "u" in places:
        _require_a_phase(loaded, options)
    field = _complex({role: loaded.pop(role) for role in form}, options, warnings)
    return (
        loaded,
        np.abs(field) + 0j if options.measures == "magnitude" else field,
        component.capitalize() if several or component not in {"", "field"} else None,
    )


def _require_a_phase(loaded: Loaded, options: ScanOptions) -> None:
    """Refuse an angle that never changes, such as that of a stage, as a scan's phase."""
    if "phase" in loaded and options.measures == "field":
        column, values = loaded["phase"]
        known = values[~np.isnan(values)]
        if len(known) > _FEW and (known == known[0]).all():
            raise InputError(
                f"the column {column.name!r} is constant, so it is no phase: name the phase with "
                '`columns`, or set measures = "magnitude" under [scan]'
            )


def _at_one_frequency(
    columns: Sequence[Column], options: ScanOptions, warnings: list[str]
) -> Sequence[Column]:
    found = [column.frequency for column in columns if column.frequency is not None]
    if not found:
        return columns
    kept = {None, choose_frequency(found, options, None, warnings)}
    return [column if column.frequency in kept else evolve(column, role=None) for column in columns]


def _paired(columns: Sequence[Column]) -> Sequence[Column]:
    """Let a lone bare phase belong to a lone magnitude, as in ``S21 (dB), Phase (deg)``."""
    sizes = [column for column in columns if column.role in {"magnitude", "db"}]
    phases = [column for column in columns if column.role == "phase"]
    others = any(column.role in {"complex", "re", "im"} for column in columns)
    if others or len(sizes) != 1 or len(phases) != 1 or phases[0].component:
        return columns
    return [evolve(c, component=sizes[0].component) if c in phases else c for c in columns]


def _only(columns: Sequence[Column], role: str, component: str) -> int:
    numbers = [n for n, c in enumerate(columns) if (c.role, c.component) == (role, component)]
    if len(numbers) > 1:
        first, second = (columns[number].name for number in numbers[:2])
        raise InputError(
            f"the columns {first!r} and {second!r} both give {role}: "
            "name the columns with `columns` under [scan]"
        )
    return numbers[0]


def _component(
    columns: Sequence[Column], options: ScanOptions
) -> tuple[str, tuple[str, ...], bool]:
    """Return the component to read, the roles that give it, and whether there are others."""
    roles: dict[str, set[str]] = {}
    wanted, known = options.component, _SIZES * (options.measures == "magnitude") + _FORMS
    for column in columns:
        if column.role is not None and column.role not in PLACES:
            roles.setdefault(column.component, set()).add(column.role)
    forms = {
        component: complete[0]
        for component, present in roles.items()
        if (complete := [form for form in known if present >= set(form)])
    }
    if not forms:
        raise InputError(_no_field(columns))
    if len(forms) == 1:
        return *forms.popitem(), False
    names = [name.capitalize() or '""' for name in forms]
    if wanted is None:
        raise Several(
            f'the file holds several components ({", ".join(names)}): choose one, or "all", with '
            "--component, or `component` under [scan]",
            "component",
            [name.capitalize() for name in forms],
        )
    named = matching(wanted, forms)
    if len(named) != 1:
        raise InputError(f"the file has no one component {wanted!r}. {suggest('', names)}")
    return named[0], forms[named[0]], True


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """Return the names that a user's word for a component stands for."""

    def words(text: str) -> str:
        return text.lower().replace(".", " ").replace("_", " ")

    same = [
        name for name in names if words(name).replace(" ", "") == words(wanted).replace(" ", "")
    ]
    return same or [name for name in names if words(name).endswith(f" {words(wanted)}")]


def _no_field(columns: Sequence[Column]) -> str:
    roles = {column.role for column in columns}
    names = ", ".join(repr(column.name[:40]) for column in columns[:12])
    cause = "no column holds a complex field"
    if roles & {"magnitude", "db"} and "phase" not in roles:
        return (
            "the file has magnitudes but no phase: if it was not measured, set "
            'measures = "magnitude" '
            f"under [scan]. Found {names}"
        )
    if roles & {"magnitude", "db"}:
        cause = "no magnitude and phase name the same component, as in Ex (dB) and Ex (deg)"
    elif "re" in roles and "im" not in roles:
        cause = "the file has a real part but no imaginary part, so the phase is lost"
    return (
        f"{cause}. Give re and im, magnitude and phase, or one complex column; found {names}. "
        "`columns` under [scan] names them anew"
    )


def _complex(parts: Loaded, options: ScanOptions, warnings: list[str]) -> Complexes:
    if "complex" in parts:
        column, field = parts["complex"]
        return field.conj() if "conj" in column.component.split() else field
    if "re" in parts:
        field = parts["re"][1].astype(complex)
        field.imag = parts["im"][1]
        return field
    column, size = parts.get("magnitude") or parts["db"]
    phase = _radians(*parts["phase"], options, warnings) if "phase" in parts else np.zeros(1)
    with np.errstate(over="ignore", invalid="ignore"):
        size = 10 ** (size / 20) if column.role == "db" else size
        if (size < 0).any():
            raise InputError(
                f"the column {column.name!r} holds negative magnitudes. If they are decibels, "
                "name it magnitude_db, in the file or with `columns` under [scan]"
            )
        if np.isinf(size).any() or np.isinf(phase).any():
            raise InputError(f"a magnitude in {column.name!r}, or its phase, is infinite")
        return (np.sqrt(size) if column.is_power else size) * np.exp(1j * phase)


def _radians(column: Column, phase: Floats, options: ScanOptions, warnings: list[str]) -> Floats:
    unit = angle_unit(column.unit or "") or angle_unit(options.phase_unit or "")
    if unit is None:
        raise InputError(
            f"the column {column.name!r} does not say whether it is in degrees or radians: set "
            'phase_unit = "deg" or "rad" under [scan], or name it phase_deg or phase_rad'
        )
    largest = np.abs(phase[np.isfinite(phase)]).max(initial=0)
    if (45 < largest <= 360) if unit == "rad" else (3 < largest <= 2 * np.pi):
        warnings.append(f"{column.name!r} is read in {unit}, but reaches {largest:.4g}: check it")
    return np.radians(phase) if unit == "deg" else phase
