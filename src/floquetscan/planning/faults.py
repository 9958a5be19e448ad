"""The ways in which a user may describe a fault to be simulated."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from floquetscan.errors import InputError, located
from floquetscan.physics.modes import Modes
from floquetscan.problem.prepare import Prepared
from floquetscan.values.arrays import Floats, read_only
from floquetscan.values.details import as_details

Defects: TypeAlias = Mapping[Any, complex | Callable[[float], complex] | Mapping[str, Any]]
"""By its index, each fault's γ, or a table with any of ``intensity`` and the model's details."""


def unknowns_of(defects: Defects, prepared: Prepared, modes: Modes, hertz: float | None) -> Floats:
    """Return a row of unknowns for each fault, at one frequency and in exp(−iωt)."""
    if not any(isinstance(fault, Mapping) for fault in defects.values()):
        gamma = prepared.outward(
            np.array([_intensity(*pair, hertz) for pair in defects.items()], complex)
        )
        return np.pad((gamma - 1).view(float).reshape(-1, 2), [(0, 0), (0, modes.size - 2)])
    rows = []
    for index, fault in defects.items():
        details: dict[str, Any] = (
            dict(fault) if isinstance(fault, Mapping) else {"intensity": fault}
        )
        intensity = details.pop("intensity", None)
        if intensity is not None:
            intensity = complex(prepared.outward(np.array(_intensity(index, intensity, hertz))))
        with located(f"the defect {index}"):
            details = prepared.outward_details(as_details(details.pop("details", {}) | details))
            rows.append(modes.unknowns_of(intensity, details))
    return np.array(rows)


def _intensity(index: Any, gamma: Any, hertz: float | None) -> complex:
    if callable(gamma) and hertz is None:
        raise InputError("an intensity that depends on the frequency needs a scan with one")
    value = read_only(gamma(hertz) if callable(gamma) else gamma, complex, "intensities")
    if value.ndim:
        raise InputError(
            f"the defect {index} needs one number for γ, not {value.size}. More than a number is "
            'a table, such as {"intensity": 0.5, "name": ...}, under a model with such a detail'
        )
    return complex(value)
