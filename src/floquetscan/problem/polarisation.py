"""A far field's Eθ and Eφ, which jump at the zenith, as components that do not."""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.values.arrays import Complexes, energy
from floquetscan.values.scan import Scan

_HALF = 0.5**0.5
_BASES = (
    {"Ex": (1, 0, 0), "Ey": (0, 1, 0)},
    {"Ex+Ey": (_HALF, _HALF, 0), "Ex-Ey": (_HALF, -_HALF, 0)},
    {"Ex+jEy": (_HALF, 1j * _HALF, 0), "Ex-jEy": (_HALF, -1j * _HALF, 0)},
    {"Ez": (0, 0, 1)},
)
_CROSS_POLAR = 0.1
"""Of the stronger component's power. A weaker one is the elements' flaws, and not their drive."""


def is_spherical(scan: Scan, angle: str) -> bool:
    """Tell whether a scan is a far field's component along ``theta``, or along ``phi``."""
    return scan.angles is not None and (scan.component or "").lower().endswith(angle)


def smooth(theta: Scan, phi: Scan, *, is_whole: bool = False) -> list[Scan]:
    """Return the strongest Cartesian, slanted or circular component, and its partner if strong.

    A model that ``is_whole`` knows the cross-polar field too, and gets Ex and Ey. Magnitudes give
    only the whole field's.
    """
    if not np.array_equal(theta.angles, phi.angles):  # type: ignore[arg-type]
        raise InputError(f"{theta.component} and {phi.component} must have the same directions")
    if theta.measures == "magnitude":
        return [evolve(theta, field=np.hypot(theta.field.real, phi.field.real), component="|E|")]
    assert theta.angles is not None
    down, around = np.radians(theta.angles).T
    lateral = theta.field * np.cos(down)
    vector = [
        lateral * np.cos(around) - phi.field * np.sin(around),
        lateral * np.sin(around) + phi.field * np.cos(around),
        -theta.field * np.sin(down),
    ]
    options = [{name: np.dot(axis, vector) for name, axis in basis.items()} for basis in _BASES]
    if is_whole:
        return [evolve(theta, field=field, component=name) for name, field in options[0].items()]
    fields = max(options, key=lambda fields: max(map(energy, fields.values())))
    return co_polar([evolve(theta, field=field, component=name) for name, field in fields.items()])


def co_polar(scans: list[Scan]) -> list[Scan]:
    """Keep a far field's strong components, the strongest first."""
    if scans[0].angles is None:
        return scans
    scans = sorted(scans, key=lambda scan: -energy(scan.field))
    return [scan for scan in scans if energy(scan.field) >= _CROSS_POLAR * energy(scans[0].field)]


def projections(scan: Scan) -> list[Complexes]:
    """Return each polarisation's share in a lone Eθ or Eφ, by Ludwig's third definition."""
    if not (is_spherical(scan, "theta") or is_spherical(scan, "phi")):
        return []
    assert scan.angles is not None
    around = np.radians(scan.angles[:, 1] + 90 * is_spherical(scan, "phi"))
    axes = (axis for basis in _BASES for axis in basis.values())
    return [x * np.cos(around) + y * np.sin(around) + z + 0j for x, y, z in axes]
