"""The complex field among a table's columns."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError, Several, suggest
from floquetscan.io.columns import LOSSES, Column
from floquetscan.io.table import Columns, Loaded, Table, numbers_with, only
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import kind_of, size_of

Form: TypeAlias = tuple[str, ...]
"""The roles that together give a field."""
FORMS = (("complex",), ("re", "im"), ("magnitude", "phase"), ("db", "phase"))
SIZES = (("magnitude",), ("db",))
_FEW = 8  # samples, which may share a phase by chance


@frozen
class Field:
    """The columns that give one component."""

    numbers: dict[str, int]
    """By role."""
    component: str | None
    others: frozenset[int]
    """The columns that give it again, or give another component that could have been chosen."""


def forms_for(options: ScanOptions) -> Sequence[Form]:
    """Return the forms that a scan may have, the preferred first."""
    return SIZES * (options.measures == "magnitude") + FORMS


def complete(columns: Columns, forms: Sequence[Form]) -> dict[str, Form]:
    """Return each component that the columns give whole."""
    roles: dict[str, set[str | None]] = {}
    for column in _paired(columns).values():
        if column.is_field:
            roles.setdefault(column.component, set()).add(column.role)
    whole = {
        component: found[0]
        for component, present in roles.items()
        if (found := [form for form in forms if present >= set(form)])
    }
    # Beside a reading, an attenuation is a setting of the bench.
    return {name: form for name, form in whole.items() if not LOSSES & set(name.split())} or whole


def field_in(table: Table, columns: Columns, wanted: str | None, forms: Sequence[Form]) -> Field:
    """Choose the component."""
    whole, columns = complete(columns, forms), _paired(columns)
    if not whole:
        raise InputError(". ".join([_no_field(columns), *map(str.capitalize, table.warnings[:1])]))
    name = next(iter(whole)) if len(whole) == 1 else _one_of(whole, wanted)
    return Field(
        {role: only(table, numbers_with(columns, role, name), []) for role in whole[name]},
        name.capitalize() if len(whole) > 1 or name not in {"", "field"} else None,
        frozenset(n for n, c in columns.items() if c.is_field and c.component in whole),
    )


def _paired(columns: Columns) -> Columns:
    """Let a lone bare phase belong to a lone magnitude, as in ``S21 (dB), Phase (deg)``."""
    sizes = [c for c in columns.values() if c.role in {"magnitude", "db"}]
    sizes = [c for c in sizes if not LOSSES & set(c.component.split())] or sizes
    phases = numbers_with(columns, "phase")
    others = any(c.role in {"complex", "re", "im"} for c in columns.values())
    if others or len(sizes) != 1 or len(phases) != 1:
        return columns
    if numbers_with(columns, "phase", sizes[0].component):
        return columns
    return columns | {phases[0]: evolve(columns[phases[0]], component=sizes[0].component)}


def _one_of(whole: Iterable[str], wanted: str | None) -> str:
    names = [name.capitalize() or '""' for name in whole]
    if wanted is None:
        raise Several(
            f'the file holds several components ({", ".join(names)}): choose one, or "all", with '
            "--component, or `component` under [scan]",
            "component",
            [name.capitalize() for name in whole],
        )
    if len(named := matching(wanted, whole)) != 1:
        raise InputError(f"the file has no one component {wanted!r}. {suggest('', names)}")
    return named[0]


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """Return the names that a user's word for a component stands for."""

    def words(text: str) -> str:
        return text.lower().replace(".", " ").replace("_", " ")

    same = [
        name for name in names if words(name).replace(" ", "") == words(wanted).replace(" ", "")
    ]
    return same or [name for name in names if words(name).endswith(f" {words(wanted)}")]


def _no_field(columns: Columns) -> str:
    roles = {column.role for column in columns.values()}
    names = ", ".join(repr(column.name[:40]) for column in [*columns.values()][:12])
    cause = "no column holds a complex field"
    if roles & {"magnitude", "db"} and "phase" not in roles:
        return (
            "the file has magnitudes but no phase: if it was not measured, set "
            f'measures = "magnitude" under [scan], or --measures magnitude. Found {names}'
        )
    if roles & {"magnitude", "db"}:
        cause = "no magnitude and phase name the same component, as in Ex (dB) and Ex (deg)"
    elif "re" in roles and "im" not in roles:
        cause = "the file has a real part but no imaginary part, so the phase is lost"
    return (
        f"{cause}. Give re and im, magnitude and phase, or one complex column; found {names}. "
        "`columns` under [scan] names them anew"
    )


def require_a_phase(parts: Loaded, field: Complexes) -> None:
    """Refuse an angle that never changes, such as that of a stage, as a scan's phase."""
    if "phase" in parts and field.any():
        column, values = parts["phase"]
        known = values[~np.isnan(values)]
        if len(known) > _FEW and (known == known[0]).all():
            raise InputError(
                f"the column {column.name!r} is constant, so it is no phase: name the phase with "
                '`columns`, or set measures = "magnitude" under [scan]'
            )


def joined(parts: Loaded, options: ScanOptions, warnings: list[str]) -> Complexes:
    """Return the complex values. A missing magnitude is 1, and a missing phase 0."""
    for column, _ in parts.values():
        column.size()
    parts = {role: (c, v if c.scale == 1 else v * c.scale) for role, (c, v) in parts.items()}
    if "complex" in parts:
        column, field = parts["complex"]
        return field.conj() if "conj" in column.component.split() else field
    if "re" in parts:
        _require_one_unit(parts["re"][0], parts.get("im", parts["re"])[0])
        field = parts["re"][1].astype(complex)
        field.imag = parts["im"][1] if "im" in parts else 0
        return field
    phase = _radians(*parts["phase"], options, warnings) if "phase" in parts else np.zeros(1)
    if not (found := parts.get("magnitude") or parts.get("db")):
        return np.exp(1j * phase)
    size = _sizes(*found, warnings)
    if np.isinf(size).any() or np.isinf(phase).any():
        raise InputError(f"a magnitude in {found[0].name!r}, or its phase, is infinite")
    return size * np.exp(1j * phase)


def _require_one_unit(real: Column, imaginary: Column) -> None:
    """Refuse parts whose units differ, unless both have been converted."""
    units = [real.unit, imaginary.unit]
    is_converted = all(kind_of(unit) == "field" for unit in units)
    is_half_stated = not all(units) and abs(real.scale) != abs(imaginary.scale)
    if is_half_stated or (all(units) and units[0] != units[1] and not is_converted):
        raise InputError(f"the columns {real.name!r} and {imaginary.name!r} need the same unit")


def _sizes(column: Column, values: Floats, warnings: list[str]) -> Floats:
    is_loss = bool(LOSSES & set(column.component.split()))
    if is_loss and column.role != "db":
        raise InputError(f"the column {column.name!r} is a loss: give it in decibels, and say so")
    if is_loss and (values > 0).any():
        values = -values
    elif is_loss and (values < 0).any():
        warnings.append(f"{column.name!r} is never positive, so it is read as a gain")
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = 10 ** (values / 20) if column.role == "db" else values
        if (sizes < 0).any():
            raise InputError(
                f"the column {column.name!r} holds negative magnitudes. If they are decibels, "
                "name it magnitude_db, in the file or with `columns` under [scan]"
            )
        return np.sqrt(sizes) if column.is_power else sizes


def _radians(column: Column, phase: Floats, options: ScanOptions, warnings: list[str]) -> Floats:
    degrees = column.size() or (options.phase_unit and size_of(options.phase_unit, "angle"))
    if not degrees:
        raise InputError(
            f"the column {column.name!r} does not say whether it is in degrees or radians: set "
            'phase_unit = "deg" or "rad" under [scan], or name it phase_deg or phase_rad'
        )
    largest = np.abs(phase[np.isfinite(phase)]).max(initial=0)
    unit = {1: "deg", np.degrees(1): "rad"}.get(degrees)
    if {"rad": 45 < largest <= 360, "deg": 3 < largest <= 2 * np.pi, None: False}[unit]:
        warnings.append(f"{column.name!r} is read in {unit}, but reaches {largest:.4g}: check it")
    return phase if unit == "rad" else np.radians(phase * degrees)
