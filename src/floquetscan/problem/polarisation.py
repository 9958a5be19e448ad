"""What each component of a field is, and Eθ and Eφ as components that do not jump at the zenith.

A sample reads p·E, where p is its *probe*. Handedness is the IEEE's, for a wave that leaves the
array.
"""

import re
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.values.arrays import Complexes, Floats, energy
from floquetscan.values.scan import AROUND, PHYSICS, Convention, Scan

_HALF = 0.5**0.5
_BASES = (
    {"Ex": (1, 0, 0), "Ey": (0, 1, 0)},
    {"Ex+Ey": (_HALF, _HALF, 0), "Ex-Ey": (_HALF, -_HALF, 0)},
    {"Ex+jEy": (_HALF, 1j * _HALF, 0), "Ex-jEy": (_HALF, -1j * _HALF, 0)},
    {"Ez": (0, 0, 1)},
)
_HANDS = {"RHCP": -1j, "LHCP": 1j}  # the factor on the second of two linear parts, in exp(−iωt)
_CROSS_POLAR = 0.1
"""Of the stronger component's power. A weaker one is the elements' flaws, and not their drive."""


def _word(component: str | None) -> str:
    """Return a component's last word, without the E: x, theta, rhcp."""
    return re.sub(r"^(?:.*[ _.])?e?[ _]?", "", (component or "").lower())


def handedness(component: str | None) -> str | None:
    """Return ``RHCP`` or ``LHCP``, if that is what a name says."""
    found = re.search(
        r"([rl])h?cp$|(?<![a-z])e?(?:([rl])hc?|(r)ight|(l)eft)$", (component or "").lower()
    )
    return None if found is None else f"{found[found.lastindex or 0].upper()}HCP"


def is_spherical(scan: Scan, angle: str) -> bool:
    """Tell whether a scan is the component along a sphere's ``theta``, or along its ``phi``."""
    is_on_one = scan.angles is not None or scan.bearings is not None
    return is_on_one and (scan.component or "").lower().endswith(angle)


def is_one_of_two(scan: Scan) -> bool:
    """Tell whether a scan is of a kind that is measured in two polarisations."""
    return scan.angles is not None or scan.surrounds or handedness(scan.component) is not None


def _angles(scan: Scan) -> Floats | None:
    angles = scan.bearings if scan.angles is None else scan.angles
    return None if angles is None else np.radians(angles).T


def _tangents(scan: Scan) -> dict[str, Floats]:
    """Return unit vectors by their words. h and v are Ludwig's third: x and y at the zenith."""
    axes = {
        name: np.tile(unit, (len(scan), 1)) for name, unit in zip("xyz", np.eye(3), strict=True)
    }
    if scan.axis is not None:
        (first, second), around = AROUND[scan.axis], np.zeros((len(scan), 3))
        around[:, first], around[:, second] = -scan.points[:, second], scan.points[:, first]
        around /= np.linalg.norm(around, axis=1)[:, None]
        h, v = (axes["x"], around) if scan.axis == "x" else (around, axes[scan.axis])
        return axes | {"phi": around, "theta": around, "h": h, "v": v}
    if (angles := _angles(scan)) is None:
        return axes | {"h": axes["x"], "v": axes["y"]}
    (sin_t, sin_p), (cos_t, cos_p) = np.sin(angles), np.cos(angles)
    theta = np.column_stack([cos_t * cos_p, cos_t * sin_p, -sin_t])
    phi = np.column_stack([-sin_p, cos_p, 0 * sin_p])
    h, v = (theta.T * cos_p - phi.T * sin_p).T, (theta.T * sin_p + phi.T * cos_p).T
    return axes | {"theta": theta, "phi": phi, "h": h, "v": v}


def probes_of(scan: Scan) -> Complexes | None:
    """Return p for each sample in exp(−iωt), if the component's name tells it."""
    tangents, name = _tangents(scan), scan.component or ""
    if (hand := handedness(name)) is not None:
        return _HALF * (tangents["h"] + _HANDS[hand] * tangents["v"])
    is_known = _word(name) in tangents and (_word(name) not in {"h", "v"} or name in {"Eh", "Ev"})
    return tangents[_word(name)] + 0j if is_known else None


def is_cartesian(component: str | None) -> bool:
    """Tell whether a component is along x, y or z."""
    return _word(component) in {"x", "y", "z"}


def linear_pair(names: Sequence[str]) -> list[str]:
    """Return two of some components that span the wave's polarisations, or none."""
    words = {_word(name): name for name in names}
    pairs = (("theta", "phi"), ("x", "y"), *(("phi", axis) for axis in "zyx"))
    return next(([words[a], words[b]] for a, b in pairs if {a, b} <= words.keys()), [])


def _vector(first: Scan, second: Scan) -> Complexes:
    """Return the part of E that two components at right angles hold, in columns."""
    if not np.array_equal(first.points, second.points):
        raise InputError(f"{first.component} and {second.component} must have the same directions")
    tangents = _tangents(first)
    try:
        return np.asarray(sum(s.field * tangents[_word(s.component)].T for s in (first, second)))
    except KeyError as error:
        raise InputError(f"the direction of E{error.args[0]} needs the samples' angles") from error


def circular(first: Scan, second: Scan, hand: str, convention: Convention | None) -> Scan:
    """Return a circular component, from two linear ones."""
    if convention is None or first.measures != "field":
        raise InputError(
            f"{hand} is made from {first.component} and {second.component} with their phases, and "
            "its handedness needs their time `convention` under [wave]"
        )
    probes = probes_of(evolve(first, component=hand))
    assert probes is not None
    probes = probes if convention == PHYSICS else probes.conj()
    return evolve(first, field=(probes.T * _vector(first, second)).sum(axis=0), component=hand)


def smooth(theta: Scan, phi: Scan, *, is_whole: bool = False) -> list[Scan]:
    """Return the strongest linear, slanted or circular component, and its partner if strong.

    A model that ``is_whole`` knows the cross-polar field too, and gets the first two. Magnitudes
    give only the whole field's. Far away the components are Cartesian. Nearer, where those would
    lack the radial part, they are Ludwig's Eh and Ev.
    """
    vector = _vector(evolve(theta, component="theta"), evolve(phi, component="phi"))
    if theta.measures == "magnitude":
        return [evolve(theta, field=np.hypot(theta.field.real, phi.field.real), component="|E|")]
    names = {}
    if theta.surrounds:
        tangents, names = _tangents(theta), str.maketrans("xy", "hv")
        vector[:2] = [(tangents[word].T * vector).sum(axis=0) for word in "hv"]
    options = [{n.translate(names): np.dot(axis, vector) for n, axis in b.items()} for b in _BASES]
    if is_whole:
        return [evolve(theta, field=field, component=name) for name, field in options[0].items()]
    fields = max(options, key=lambda fields: max(map(energy, fields.values())))
    return co_polar([evolve(theta, field=field, component=name) for name, field in fields.items()])


def co_polar(scans: list[Scan]) -> list[Scan]:
    """Keep the strong ones of a range's polarisations, the strongest first."""
    if not is_one_of_two(scans[0]):
        return scans
    scans = sorted(scans, key=lambda scan: -energy(scan.field))
    return [scan for scan in scans if energy(scan.field) >= _CROSS_POLAR * energy(scans[0].field)]


def projections(scan: Scan) -> list[Complexes]:
    """Return the factors by which a sphere's component may differ from a smooth one.

    For a lone Eθ or Eφ those are each polarisation's share, by Ludwig's third definition. A
    circular component may have been made from Eθ and Eφ as they stand, and then it turns with φ.
    """
    if (angles := _angles(scan)) is None or scan.components is not None:
        return []
    if handedness(scan.component) and scan.measures == "field":
        return [np.exp(1j * turns * angles[1]) for turns in (0, 1, -1)]
    if not (is_spherical(scan, "theta") or is_spherical(scan, "phi")):
        return []
    around = angles[1] + np.pi / 2 * is_spherical(scan, "phi")
    axes = (axis for basis in _BASES for axis in basis.values())
    return [x * np.cos(around) + y * np.sin(around) + z + 0j for x, y, z in axes]
