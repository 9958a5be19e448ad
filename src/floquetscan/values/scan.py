"""Samples of a field, near or far, or of its Floquet-Bloch transform."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from attrs import converters, evolve, field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError, Malformed, suggest
from floquetscan.values.arrays import (
    Complexes,
    Floats,
    Ints,
    as_indices,
    as_offset,
    as_rows,
    as_texts,
    as_tuple,
    as_vector,
    as_xi,
    positive,
)
from floquetscan.values.display import brief
from floquetscan.values.limits import require_samples
from floquetscan.values.units import hertz_text

Convention: TypeAlias = Literal["exp(-iwt)", "exp(+jwt)"]
PHYSICS: Convention = "exp(-iwt)"
ENGINEERING: Convention = "exp(+jwt)"
MEASURES = ("field", "magnitude")
SAME_FREQUENCY = 1e-3
"""The relative difference that rounding a frequency to four digits can leave."""
_OF_EACH_SAMPLE = ("points", "field", "xi", "angles", "bearings", "states", "driven", "components")
AROUND = {"z": [0, 1], "y": [2, 0], "x": [2, 1]}
"""By a cylinder's axis, the coordinates along which φ is 0° and 90°."""
_IN_PLANE = 1e-3  # the direction cosine that rounding a cut's φ can leave


def as_convention(text: str | None) -> Convention | None:
    """Read a time convention, however its imaginary unit and ω are spelt."""
    if text is None:
        return None
    plain = str(text).lower().replace(" ", "").replace("ω", "w").replace("j", "i")
    if plain == PHYSICS:
        return PHYSICS
    if plain in {"exp(+iwt)", "exp(iwt)"}:
        return ENGINEERING
    raise InputError(f"unknown convention {text!r}. {suggest(text, [PHYSICS, ENGINEERING])}")


def _points(values: ArrayLike) -> Floats:
    return as_rows(values, float, "points")


def _field(values: ArrayLike) -> Complexes:
    return as_vector(values, complex, "field")


def as_states(values: ArrayLike) -> Ints:
    """Return the read-only labels of beam states."""
    return as_vector(values, np.int64, "states")


def name_of(state: int, names: tuple[str, ...]) -> str:
    """Return what a file calls a beam state."""
    return names[state] if 0 <= state < len(names) else str(state)


def _angles(values: ArrayLike) -> Floats:
    return as_rows(values, float, "angles")


def _radii(values: ArrayLike, count: int) -> Floats:
    radii = as_vector(np.atleast_1d(values), float, "the radius")
    if len(radii) not in {1, count} or (radii <= 0).any():
        raise InputError("the radius needs a positive distance in each direction")
    return radii


def known_measure(_: object, __: object, measures: str) -> None:
    """Validate that an attrs field is one of `MEASURES`."""
    if measures not in MEASURES:
        raise InputError(f"measures cannot be {measures!r}. {suggest(str(measures), MEASURES)}")


@frozen
class Stamp:
    """The SHA-256 of a scan's files, one after the other, and when the last was changed."""

    checksum: str
    modified: datetime


@brief
@frozen(eq=False)
class Scan:
    """Samples at one frequency. With `xi` they are Bloch data, and with `angles` a far field."""

    points: Floats = attrs.field(converter=_points)
    """One row of (x, y) or (x, y, z) for each sample."""
    field: Complexes = attrs.field(converter=_field)
    xi: Floats | None = attrs.field(default=None, converter=converters.optional(as_xi))
    """The Bloch wavenumber of each sample: one column for a row, two for a plane."""
    convention: Convention | None = attrs.field(default=None, converter=as_convention, kw_only=True)
    """The time convention that the file declares. A setup's overrides it."""
    unit: str | None = attrs.field(default=None, kw_only=True)
    """The unit of its lengths, if known. `read_scan` converts any to ``"m"``."""
    component: str | None = attrs.field(default=None, kw_only=True)
    """Which of its file's components this is."""
    format: str | None = attrs.field(default=None, kw_only=True)
    """The reader that read it."""
    name: str = attrs.field(default="", kw_only=True)
    warnings: tuple[str, ...] = attrs.field(default=(), converter=as_texts, kw_only=True)
    """What the reader had to say. A diagnosis repeats it."""
    angles: Floats | None = attrs.field(
        default=None, converter=converters.optional(_angles), kw_only=True
    )
    """θ and φ of each sample, in degrees. `points` are then unit vectors: see `far`."""
    measures: str = attrs.field(default="field", validator=known_measure, kw_only=True)
    """``"magnitude"`` if `field` holds only the size of each sample."""
    states: Ints | None = attrs.field(
        default=None, converter=converters.optional(as_states), kw_only=True
    )
    """The beam state of each sample, as the excitation labels them."""
    state_names: tuple[str, ...] = attrs.field(default=(), converter=as_texts, kw_only=True)
    """What its file calls the states 0, 1, …, if it names them."""
    frequency: float | None = attrs.field(default=None, validator=positive, kw_only=True)
    """In Hz. Only the views of a band need it."""
    views: tuple["Scan", ...] = attrs.field(default=(), converter=as_tuple, kw_only=True)
    """The same array at other frequencies, or in other components."""
    components: Any = attrs.field(default=None, kw_only=True, repr=False)
    """The name of each sample's component, where `joined` has put several in one view."""

    bearings: Floats | None = attrs.field(
        default=None, converter=converters.optional(_angles), kw_only=True
    )
    """θ and φ of each sample of a near field on a sphere, in degrees: see `spherical`."""
    axis: str | None = attrs.field(default=None, kw_only=True)
    """That of a near field on a cylinder: see `cylindrical`."""
    driven: Ints | None = attrs.field(
        default=None, converter=converters.optional(as_indices), kw_only=True, repr=False
    )
    """The index of the one element that was on for each sample: see `one_at_a_time`."""
    stamp: Stamp | None = attrs.field(default=None, kw_only=True, repr=False)
    """What tells the file that `read_scan` read from any other."""

    @classmethod
    def one_at_a_time(
        cls, indices: ArrayLike, readings: ArrayLike, probe: ArrayLike, **rest: Any
    ) -> "Scan":
        """Make the readings of a fixed probe, each with only the element at that index on."""
        values = _field(readings)
        return cls(np.tile(as_offset(probe), (len(values), 1)), values, driven=indices, **rest)

    @classmethod
    def spherical(
        cls,
        radius: ArrayLike,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        field: ArrayLike,
        **rest: Any,
    ) -> "Scan":
        """Make a near field on a sphere about the origin. The angles are a far field's."""
        far = cls.far(theta_deg, phi_deg, field, **rest)
        points = far.points * _radii(radius, len(far))[:, None]
        return evolve(far, points=points, angles=None, bearings=far.angles)

    @classmethod
    def cylindrical(
        cls,
        radius: ArrayLike,
        phi_deg: ArrayLike,
        along: ArrayLike,
        field: ArrayLike,
        axis: str = "z",
        **rest: Any,
    ) -> "Scan":
        """Make a near field on a cylinder. About z, φ is from x. About x or y, it is from z."""
        if axis not in AROUND:
            raise InputError(f"a cylinder's axis is x, y or z, not {axis!r}")
        circle = cls.spherical(radius, 90, phi_deg, field, **rest)
        points = np.zeros_like(circle.points)
        points[:, AROUND[axis]] = circle.points[:, :2]
        points[:, "xyz".index(axis)] = as_vector(np.broadcast_to(along, len(points)), float, axis)
        return evolve(circle, points=points, bearings=None, axis=axis)

    @property
    def surrounds(self) -> bool:
        """Whether it is a near field on a sphere or a cylinder."""
        return self.bearings is not None or self.axis is not None

    @classmethod
    def far(cls, theta_deg: ArrayLike, phi_deg: ArrayLike, field: ArrayLike, **rest: Any) -> "Scan":
        """Make a far field. θ is from the array's normal and may be signed, and φ is from x."""
        values = _field(field)
        try:
            angles = _angles(np.column_stack(np.broadcast_arrays(theta_deg, phi_deg, values)[:2]))
        except ValueError as error:
            raise Malformed(f"θ and φ need a number for each sample: {error}") from error
        theta, phi = np.radians(angles).T
        units = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        return cls(np.column_stack(units), values, angles=angles, **rest)

    def __attrs_post_init__(self) -> None:
        count = len(self.field)
        require_samples(count)
        if count == 0:
            raise InputError("the scan has no samples")
        if len(self.points) != count or (self.xi is not None and len(self.xi) != count):
            raise InputError(f"points and xi need one row for each of the {count} samples")
        self._check_kind()
        for name, values in (("points", self.points), ("field", self.field), ("xi", self.xi)):
            if (
                values is not None
                and max(-values.view(float).min(), values.view(float).max()) > 1e60
            ):
                raise InputError(f"{name} holds a value past 1e60, which no scan has")

    def _check_kind(self) -> None:
        for angles in (self.angles, self.bearings):
            if angles is not None and angles.shape != (len(self), 2):
                raise InputError(f"angles need θ and φ for each of the {len(self)} samples")
        if self.states is not None and len(self.states) != len(self):
            raise InputError(f"states need a label for each of the {len(self)} samples")
        if self.driven is not None and (len(self.driven) != len(self) or self.states is not None):
            raise InputError(f"each of the {len(self)} readings needs an index, and no beam state")
        if self.measures == "magnitude" and (self.field.imag.any() or self.field.real.min() < 0):
            raise InputError("magnitudes must be real and not negative: convert decibels first")
        if not all(isinstance(view, Scan) and not view.views for view in self.views):
            raise InputError("each view must be a Scan with no views of its own")

    def __len__(self) -> int:
        return len(self.field)

    def take(self, which: Ints) -> "Scan":
        """Keep the chosen samples."""
        each = {name: getattr(self, name) for name in _OF_EACH_SAMPLE}
        kept: Any = {name: values[which] for name, values in each.items() if values is not None}
        return evolve(self, **kept)

    @property
    def label(self) -> str:
        """Its frequency and component, as far as it has them."""
        return ", ".join(
            filter(None, [hertz_text(self.frequency) if self.frequency else "", self.component])
        )

    def each_view(self) -> tuple["Scan", ...]:
        """Return this scan alone, and then its `views`."""
        return (evolve(self, views=()) if self.views else self, *self.views)

    def as_cut(self) -> "Scan":
        """Give a far field the two coordinates that a row in two dimensions has."""
        if self.points.shape[1] == 3 and np.abs(self.points[:, 1]).max() > _IN_PLANE:
            raise InputError(
                "a row in two dimensions has one cut, at φ = 0: set space = 3 under [array]"
            )
        return evolve(self, points=self.points[:, [0, -1]])

    def conjugated(self) -> "Scan":
        """Express the same waves in the other time convention: conjugate, and negate ξ."""
        other: Any = {PHYSICS: ENGINEERING, ENGINEERING: PHYSICS, None: None}[self.convention]
        xi = None if self.xi is None else -self.xi
        views = [view.conjugated() for view in self.views]
        return evolve(self, field=np.conj(self.field), xi=xi, convention=other, views=views)


def joined(scans: Sequence[Scan]) -> Scan:
    """Put the components of one frequency in one view, each after the other."""
    if len(scans) == 1:
        return scans[0]
    scans = [evolve(each, components=np.full(len(each), each.component or "")) for each in scans]
    names = [name for name in _OF_EACH_SAMPLE if getattr(scans[0], name) is not None]
    whole: Any = {n: np.concatenate([getattr(each, n) for each in scans]) for n in names}
    return evolve(scans[0], component=", ".join(each.component or "" for each in scans), **whole)


def rows_by_component(scan: Scan) -> dict[str, Ints]:
    """Return the samples of each component that `joined` has put in a view."""
    names = () if scan.components is None else dict.fromkeys(scan.components.tolist())
    return {name: np.flatnonzero(scan.components == name) for name in names}


def parted(scan: Scan) -> list[Scan]:
    """Undo `joined`."""
    each = rows_by_component(scan).items()
    return [evolve(scan.take(rows), component=name, components=None) for name, rows in each] or [
        scan
    ]


def in_each_view(scan: Scan, change: Callable[[Scan], Scan]) -> Scan:
    """Return the scan with the same change made to each of its views."""
    first, *others = map(change, scan.each_view())
    return evolve(first, views=others)


@brief
@frozen(eq=False)
class BlochData:
    """What a transform returns: the defects' u_ξ on one cell, at unit gain."""

    scan: Scan = field(validator=attrs.validators.instance_of(Scan))
    offset: Floats | None = field(default=None, converter=converters.optional(as_offset))
    """The offset at which the healthy field was removed, if one was."""
    wavenumber: float | None = None
    """The wavenumber at which it was removed."""

    def __attrs_post_init__(self) -> None:
        if self.scan.xi is None:
            raise Malformed("Bloch data need xi")
