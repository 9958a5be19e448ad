"""Make a far field from columns of angles, or of direction sines."""

from typing import Any

import numpy as np

from floquetscan.errors import InputError
from floquetscan.io.columns import Column, angle_unit
from floquetscan.io.table import Loaded
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.scan import Scan

_ROUNDED = 1e-6


def far_scan(loaded: Loaded, field: Complexes, warnings: list[str], rest: dict[str, Any]) -> Scan:
    """Return the scan, without any u and v that lie outside the unit circle."""
    if "theta" in loaded:
        phi = _degrees(*loaded["phi"]) if "phi" in loaded else 0
        return Scan.far(_degrees(*loaded["theta"]), phi, field, warnings=warnings, **rest)
    u = loaded["u"][1]
    v = loaded["v"][1] if "v" in loaded else np.zeros_like(u)
    sine = np.hypot(u, v)
    visible = np.flatnonzero(sine <= 1 + _ROUNDED)
    if 2 * len(visible) < len(sine):  # a square about the circle has a fifth outside
        raise InputError("u and v must be direction sines, with u² + v² up to 1")
    if len(visible) < len(sine):
        warnings.append(f"dropped {len(sine) - len(visible):,} sample(s) with u² + v² past 1")
    theta, phi = np.degrees([np.arcsin(sine.clip(max=1)), np.arctan2(v, u)])
    if "v" not in loaded:
        theta, phi = theta * np.sign(u), v
    return Scan.far(theta, phi, field, warnings=warnings, **rest).take(visible)


def _degrees(column: Column, values: Floats) -> Floats:
    unit = angle_unit(column.unit or "")
    if unit is None and np.abs(values).max() <= 2 * np.pi + _ROUNDED and values.any():
        raise InputError(
            f"the column {column.name!r} does not say whether it is in degrees or radians: name it "
            f"{column.role}_deg or {column.role}_rad, in the file or with `columns` under [scan]"
        )
    return np.degrees(values) if unit == "rad" else values
