"""Make a near field from columns of coordinates, or of angles and a range."""

from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.io.table import Loaded
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import metres

AXES = ("x", "y", "z")
XI = ("xi_x", "xi_y")


def near_scan(
    loaded: Loaded,
    field: Complexes,
    declared: str | None,
    options: ScanOptions,
    warnings: list[str],
    **rest: Any,
) -> Scan:
    """Return the scan, in metres if any unit is named. ``declared`` is the whole file's."""
    units = units_of(loaded, AXES, declared, options, warnings)
    xi = [
        loaded[role][1] * (loaded[role][0].size() or 1 / metres(units["x"] or "m"))
        for role in XI
        if role in loaded
    ]
    return Scan(
        _points(loaded, units, options, warnings),
        field,
        np.column_stack(xi) if xi else None,
        unit="m" if units["x"] else None,
        warnings=warnings,
        **rest,
    )


def readings_scan(
    loaded: Loaded, field: Complexes, options: ScanOptions, warnings: list[str], **rest: Any
) -> Scan:
    """Return one reading for each element, from the columns of its index."""
    assert options.probe is not None
    states, _ = rest.pop("states", [0]), rest.pop("state_names", ())
    if np.ptp(states):
        raise InputError('the readings are in several states: choose one with select = "state=0"')
    indices = np.column_stack([cells for _, cells in loaded.values()])
    unit = options.unit and "m"  # the probe is in the setup's lengths already
    return Scan.one_at_a_time(indices, field, options.probe, unit=unit, warnings=warnings, **rest)


def at_its_range(far: Scan, loaded: Loaded, declared: str | None, options: ScanOptions) -> Scan:
    """Put each direction's sample at its distance from the origin, or from a cylinder's axis."""
    (column, ranges), warnings = loaded["range"], [*far.warnings]
    axis = next((role for role in AXES if role in loaded), None)
    units = units_of(loaded, ("range", *AXES), declared, options, warnings)
    unit = units["range"]
    if axis is None and (not ranges.any() or (unit is None and (ranges == 1).all())):  # a filler
        return evolve(far, warnings=[*warnings, f"the column {column.name!r} is no distance"])
    if len(ranges) != len(far) or (ranges <= 0).any():
        raise InputError(f"the column {column.name!r} needs a positive distance in each direction")
    assert far.angles is not None
    radii = ranges * metres(unit or "m")
    if axis is None:
        near = Scan.spherical(radii, far.angles[:, 0], far.angles[:, 1], far.field)
        warnings.append(
            f"the column {column.name!r} makes this a near field about the origin. If the values "
            f"are a far field already, set ignore = [{column.name!r}] under [scan]"
        )
    else:
        along = loaded[axis][1] * metres(units[axis] or "m")
        near = Scan.cylindrical(radii, far.angles[:, 0], along, far.field, axis)
    where: Any = {"points": near.points, "bearings": near.bearings, "axis": near.axis}
    return evolve(far, angles=None, unit=unit and "m", warnings=warnings, **where)


def units_of(
    loaded: Loaded,
    roles: tuple[str, ...],
    declared: str | None,
    options: ScanOptions,
    warnings: list[str],
) -> dict[str, str | None]:
    """Return each length's unit: its column's, the file's, or else the setup's."""
    stated = {role: loaded[role][0] for role in roles if role in loaded}
    own = {role: column.unit if column.size() else declared for role, column in stated.items()}
    units = {role: unit or options.unit for role, unit in own.items()}
    if any(units.values()) and not all(units.values()):
        bare = next(stated[role].name for role, unit in units.items() if not unit)
        raise InputError(
            f"{bare} names no unit, though others do: set `unit` under [scan], or write it in the "
            f"name of the column {bare!r}"
        )
    if (first := own[roles[0]]) and options.unit and metres(first) != metres(options.unit):
        warnings.append(f"the file's unit, {first}, is used in place of {options.unit}")
    return units


def _points(
    loaded: Loaded, units: dict[str, str | None], options: ScanOptions, warnings: list[str]
) -> Floats:
    axes: dict[str, Floats | float] = {}
    for axis, constant in zip(AXES, (None, options.y, options.z), strict=True):
        if axis in loaded:
            axes[axis] = loaded[axis][1] * metres(units[axis] or "m")
            if constant is not None and not np.allclose(axes[axis], constant, atol=0):
                warnings.append(f"the file's own {axis} is used in place of the setup's")
        elif constant is not None:
            axes[axis] = constant
    if "z" in axes and "y" not in axes:
        warnings.append("the file has no y, which is taken as 0")
        axes["y"] = 0.0
    return np.column_stack(np.broadcast_arrays(*(axes[axis] for axis in AXES if axis in axes)))
