"""The limits that a unit must keep, and the decision on it."""

import math
import re
from typing import Any, Literal, TypeAlias

from attrs import evolve, field, frozen

from floquetscan.errors import InputError
from floquetscan.values.arrays import Complexes, Floats, positive
from floquetscan.values.groups import Index
from floquetscan.values.units import split_quantity, unit_of

Decision: TypeAlias = Literal["pass", "fail", "unverified"]
DB_PER_NEPER = 20 / math.log(10)


@frozen(kw_only=True)
class Limits:
    """How far an element may be from the unit's typical one, either way."""

    amplitude_db: float | None = field(default=None, validator=positive)
    phase_deg: float | None = field(default=None, validator=positive)
    failed: int = 0
    """How many elements may be outside them."""
    risk: float = 0.025
    """The chance of a wrong decision that is allowed. JCGM 106's usual guard band leaves 2.3%."""

    def __attrs_post_init__(self) -> None:
        if self.amplitude_db is None and self.phase_deg is None:
            raise InputError("limits need amplitude_db or phase_deg, or both")
        if (self.phase_deg or 0) >= 180:
            raise InputError(f"phase_deg must be under 180, and is {self.phase_deg:g}")
        if (self.amplitude_db or 0) > 200:
            raise InputError(f"amplitude_db must be at most 200, and is {self.amplitude_db:g}")
        if self.failed < 0 or self.failed != int(self.failed):
            raise InputError(f"failed is a number of elements, and cannot be {self.failed}")
        if not 1e-12 <= self.risk < 0.5:
            raise InputError(f"risk must lie between 0 and 0.5, and is {self.risk}")

    def __str__(self) -> str:
        sizes = ((self.amplitude_db, " dB"), (self.phase_deg, "°"))
        text = " and ".join(f"±{size:g}{unit}" for size, unit in sizes if size is not None)
        return text + f", with up to {self.failed} element(s) outside" * bool(self.failed)


def limits_from(text: str, usual: Limits | None = None) -> Limits:
    """Read ``1dB,10deg``. What the text does not give stays as in the ``usual`` ones."""
    given: dict[str, Any] = {}
    for part in text.split(","):
        size, name = split_quantity(re.sub(r"^\s*(?:±|\+/?-)", "", part)) or (0, "")
        unit = unit_of(name) if name else None
        key = {"level": "amplitude_db", "angle": "phase_deg"}.get(unit.kind if unit else "")
        if unit is None or key is None or key in given:
            raise InputError(f"cannot read {text!r} as limits: give each its unit, as in 1dB,10deg")
        given[key] = size * unit.size
    return Limits(**given) if usual is None else evolve(usual, **given)


@frozen(kw_only=True)
class Acceptance:
    """Whether a unit keeps its limits. The arrays follow the result's `elements`."""

    decision: Decision
    outside: tuple[Index, ...] = ()
    """The elements that are surely outside the limits."""
    marginal: tuple[Index, ...] = ()
    """Those that are neither that, nor safely inside."""
    unknown: tuple[Index, ...] = ()
    """Those of the marginal ones that are measured too badly to be inside at any value."""
    limits: Limits
    probability: float | None = None
    """The chance that more elements are outside than may be."""
    worst_db: float | None = None
    worst_deg: float | None = None
    """The largest errors that were measured. A dead element has no phase."""
    guard_db: float | None = None
    guard_deg: float | None = None
    """The guard bands: how far from a limit a typical element must be for a decision on it."""
    reason: str | None = None
    advice: str | None = None
    """Why the unit is unverified, and what would decide it."""
    notes: tuple[str, ...] = ()
    """What the decision takes for granted."""
    errors: Complexes | None = field(default=None, eq=False, repr=False)
    """Each element's γ over the typical one's. Not stored in JSON."""
    probabilities: Floats | None = field(default=None, eq=False, repr=False)
    """The chance that each is outside. Not stored in JSON."""
