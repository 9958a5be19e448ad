"""What the locator, the counter and the identifier return. Time is exp(−iωt) throughout."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import converters, field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import Malformed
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
    positive,
    read_only,
)
from floquetscan.values.details import Details, as_details
from floquetscan.values.display import brief


def _offsets(offsets: Iterable[ArrayLike]) -> tuple[Floats, ...]:
    return tuple(map(as_offset, offsets))


def _evidence(values: ArrayLike) -> Floats:
    return as_vector(values, float, "evidence")


def _intensities(values: ArrayLike) -> Complexes:
    return as_vector(values, complex, "intensities")


def _stderr(values: ArrayLike) -> Floats:
    return as_vector(values, float, "stderr")


def _in_views(values: ArrayLike) -> Complexes:
    return as_rows(values, complex, "in_views")


def _details(tables: Iterable[Mapping[str, Any]]) -> tuple[Details, ...]:
    if isinstance(tables, Mapping):
        raise Malformed("details need a list, with one table for each index")
    return tuple(map(as_details, tables))


@brief
@frozen(eq=False)
class Image:
    """A function over the cell that peaks at the offset."""

    points: Floats
    """A grid of trial offsets, with the coordinates on the last axis."""
    values: Floats


@brief
@frozen(eq=False)
class Location:
    """Where element 0 is."""

    offset: Floats = field(converter=as_offset)
    wavenumber: float | None = field(default=None, validator=positive, kw_only=True)
    """A fitted wavenumber. None keeps the setup's."""
    rivals: tuple[Floats, ...] = field(default=(), converter=_offsets, kw_only=True)
    """Other offsets that fit about as well. The verdict tries them."""
    image: Image | None = field(default=None, kw_only=True)
    tried: tuple[Any, ...] = field(default=(), converter=as_tuple, kw_only=True, repr=False)
    """Each `Likelihood` that was made on the way, which spares later stages from repeating it."""


def _finite(value: float) -> float:
    return float(read_only(value, float, "threshold"))


def _whole(number: Any) -> int:
    count = operator.index(number)
    if count < 0:
        raise Malformed(f"a count cannot be negative, but is {count}")
    return count


@brief
@frozen(eq=False)
class Count:
    """How many elements are defective, and the figures that say so."""

    number: int = field(converter=_whole)
    evidence: Floats = field(default=(), converter=_evidence, kw_only=True)
    """Entry j speaks for a (j + 1)-th defect."""
    threshold: float | None = field(
        default=None, converter=converters.optional(_finite), kw_only=True
    )
    """The level that the evidence had to pass."""
    fit: Any = field(default=None, kw_only=True, repr=False)
    """A `Fit` made while counting, for an identifier to start from."""


def _optional_gain(gain: complex | None) -> complex | None:
    if gain is not None and not np.isfinite(gain):
        raise Malformed("gain must be finite, but is NaN or infinity")
    return None if gain is None else complex(gain)


@brief
@frozen(eq=False)
class Identification:
    """The elements whose intensity is not 1. The verdict lists those past the tolerance."""

    indices: Ints = field(converter=as_indices)
    intensities: Complexes = field(converter=_intensities)
    """γ for each index."""
    stderr: Floats | None = field(
        default=None,
        converter=converters.optional(_stderr),
        kw_only=True,
    )
    """√E|γ̂ − γ|² for each index. None has the pipeline supply least-squares errors."""
    gain: complex | None = field(default=None, converter=_optional_gain, kw_only=True)
    offset: Floats | None = field(
        default=None, converter=converters.optional(as_offset), kw_only=True
    )
    """A refined offset. None keeps the locator's, and so for the wavenumber."""
    wavenumber: float | None = field(default=None, validator=positive, kw_only=True)
    details: tuple[Details, ...] = field(default=(), converter=_details, kw_only=True)
    """For each index, a table of named numbers. The verdict adds those of the model's modes."""
    details_stderr: tuple[Details, ...] = field(default=(), converter=_details, kw_only=True)
    """Their standard errors, in the same form."""
    in_views: Complexes | None = field(
        default=None, converter=converters.optional(_in_views), kw_only=True
    )
    """γ with a row for each index, and a column for the problem and each of its `views`."""
    warnings: tuple[str, ...] = field(default=(), converter=as_texts, kw_only=True)
    fit: Any = field(default=None, kw_only=True, repr=False)
    """The `Fit` that this answer came from, which spares the verdict from repeating it."""

    def __attrs_post_init__(self) -> None:
        count = len(self.indices)
        if len(self.intensities) != count or (
            self.stderr is not None and len(self.stderr) != count
        ):
            raise Malformed(f"intensities and stderr need one entry for each of {count} indices")
        if count and len(np.unique(self.indices, axis=0)) != count:
            raise Malformed("an index is listed twice")
        if self.stderr is not None and (self.stderr < 0).any():
            raise Malformed("stderr cannot be negative")
        if self.in_views is not None and len(self.in_views) != count:
            raise Malformed(f"in_views needs one row for each of {count} indices")
        if {len(self.details), len(self.details_stderr)} - {0, count}:
            raise Malformed(f"details need one table for each of {count} indices")
        for place, errors in enumerate(self.details_stderr):
            for name, error in errors.items():
                value = self.details[place].get(name) if self.details else None
                is_size = not np.iscomplexobj(error) and np.min(error) >= 0
                if value is None or np.shape(value) != np.shape(error) or not is_size:
                    raise Malformed(f"details_stderr needs a size for each number of {name!r}")
