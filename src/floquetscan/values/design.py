"""What the units of one design share, as `learn` found it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen

from floquetscan.errors import InputError
from floquetscan.values.acceptance import DB_PER_NEPER
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, as_indices, as_vector
from floquetscan.values.lattice import describe_index
from floquetscan.values.scan import PHYSICS, Convention
from floquetscan.values.units import signed

_MEDIAN = 0.6745  # of the size of a standard normal number
_MOST_NAMED = 6
_ODD = 5  # times the RMS scatter of the factors, which one in two million passes by chance
_LEAST_ODD = 0.2  # 1.6 dB or 11°, which the coupling at an array's edge can make


def _factors(values: Any) -> Complexes:
    return as_vector(values, complex, "a design's factors")


def _stderr(values: Any) -> Floats:
    return as_vector(values, float, "a design's stderr")


@frozen(kw_only=True, eq=False, repr=False)
class Design:
    """The usual unit of one array, at one frequency and in one kind of measurement."""

    indices: Ints = field(converter=as_indices)
    factors: Complexes = field(converter=_factors)
    """Each element's usual γ, in the `convention`. It is 0 for one that is dead in every unit."""
    stderr: Floats = field(converter=_stderr)
    """The standard error of each, over its size."""
    radiators: Floats
    """A row for each: its index, and its place and axes. It tells this array from another."""
    wavenumber: float
    convention: Convention
    offset: tuple[float, ...]
    """Where the units usually were."""
    measurement: str
    """How they were measured, in words."""
    probe: tuple[float, ...] | None = None
    """Where the probe was, if it never moved."""
    forward: Mapping[str, Any]
    """The forward method's ``name`` and its options."""
    parameters: Mapping[str, Mapping[str, Complexes]]
    """By component, the fitted parameters that belong to the elements. Time is exp(−iωt)."""
    units: tuple[str, ...] = ()
    """The scans that it was learned from."""
    spread: float = 0
    """By how much a good element's γ differs from unit to unit, as an RMS."""
    misfit: float = 0
    """The share of a usual unit's scan that the design leaves, and that is no noise."""
    warnings: tuple[str, ...] = ()
    """What learning had to say."""
    name: str = ""
    """The file that it was read from."""

    def __attrs_post_init__(self) -> None:
        if not 0 < len(self.indices) == len(self.factors) == len(self.stderr):
            raise InputError("a design needs one factor and one stderr for each of its indices")
        if not self.factors.any() or (self.stderr < 0).any():
            raise InputError("a design needs a factor that is not 0, and no negative stderr")

    def __repr__(self) -> str:
        return f"<Design of {len(self.indices)} elements, from {len(self.units)} units>"

    @property
    def physical(self) -> Complexes:
        """The factors in exp(−iωt)."""
        return self.factors if self.convention == PHYSICS else self.factors.conj()

    @cached_property
    def errors(self) -> Floats:
        """A row with each factor's amplitude in nepers, and one with its phase in radians."""
        return np.array([np.log(np.abs(self.factors).clip(1e-10)), np.angle(self.factors)])

    @cached_property
    def scatter(self) -> Floats:
        """The RMS of most amplitudes, and of most phases. Uncalibrated lines scatter only those."""
        return np.median(np.abs(self.errors), axis=1) / _MEDIAN

    @property
    def odd(self) -> Bools:
        """Which elements stand out in every unit alike. Those may be faults of the design."""
        far = np.maximum(_ODD * self.scatter, _LEAST_ODD)[:, None]
        return (np.abs(self.errors) > far).any(axis=0) | (self.factors == 0)

    def described(self, row: int) -> str:
        """Name one element, and say by how much the usual unit is off there."""
        name, (nepers, radians) = describe_index(self.indices[row].tolist()), self.errors[:, row]
        sizes = f"{signed(DB_PER_NEPER * nepers, 1)} dB and {signed(np.degrees(radians), 0)}°"
        return f"({name}) {sizes if self.factors[row] else 'dead'}"

    @property
    def remarks(self) -> list[str]:
        """What a diagnosis against it cannot show."""
        if not (rows := np.flatnonzero(self.odd).tolist()):
            return []
        each = "; ".join(map(self.described, rows[:_MOST_NAMED]))
        more = f"; and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
        return [f"the design's units all have this error, so it counts against none: {each}{more}"]

    def shared_in(self, component: str | None) -> Mapping[str, Complexes]:
        """Return the parameters of one component. A name that either lacks is no mismatch."""
        known, name = self.parameters, (component or "").lower()
        if name not in known and len(known) == 1 and not (name and all(known)):
            name = next(iter(known))
        if name not in known:
            raise InputError(
                f"the design was learned in the component {' and '.join(known)}, and the scan has "
                f"{component or 'one with no name'}"
            )
        return known[name]
