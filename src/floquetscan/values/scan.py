"""Samples of a field, or of its Floquet-Bloch transform."""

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
    as_offset,
    as_rows,
    as_texts,
    as_vector,
    as_xi,
)
from floquetscan.values.limits import require_samples

Convention: TypeAlias = Literal["exp(-iwt)", "exp(+jwt)"]
PHYSICS: Convention = "exp(-iwt)"
ENGINEERING: Convention = "exp(+jwt)"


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


@frozen(eq=False)
class Scan:
    """Complex samples at one frequency. With `xi` they are Bloch data, the paper's u_ξ."""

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

    def __attrs_post_init__(self) -> None:
        count = len(self.field)
        require_samples(count)
        if count == 0:
            raise InputError("the scan has no samples")
        if len(self.points) != count or (self.xi is not None and len(self.xi) != count):
            raise InputError(f"points and xi need one row for each of the {count} samples")
        for name, values in (("points", self.points), ("field", self.field), ("xi", self.xi)):
            if (
                values is not None
                and max(-values.view(float).min(), values.view(float).max()) > 1e60
            ):
                raise InputError(f"{name} holds a value past 1e60, which no scan has")

    def __len__(self) -> int:
        return len(self.field)

    def take(self, which: Ints) -> "Scan":
        """Keep the chosen samples."""
        xi = None if self.xi is None else self.xi[which]
        return evolve(self, points=self.points[which], field=self.field[which], xi=xi)

    def conjugated(self) -> "Scan":
        """Express the same waves in the other time convention: conjugate, and negate ξ."""
        other: Any = {PHYSICS: ENGINEERING, ENGINEERING: PHYSICS, None: None}[self.convention]
        xi = None if self.xi is None else -self.xi
        return evolve(self, field=np.conj(self.field), xi=xi, convention=other)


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
