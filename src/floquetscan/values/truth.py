"""What is true of one trial, and its form as JSON."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import converters, field, frozen

from floquetscan.errors import InputError
from floquetscan.values.arrays import read_only
from floquetscan.values.details import Details, as_details, from_record, to_record
from floquetscan.values.groups import Index
from floquetscan.values.scan import Scan


def _index(index: Any) -> Index:
    return tuple(read_only(index, np.int64, "an index").ravel().tolist())


def as_intensities(defects: Mapping[Any, complex]) -> dict[Index, complex]:
    """Return each γ by an index that is a tuple."""
    return {_index(index): complex(gamma) for index, gamma in defects.items()}


def as_tables(details: Mapping[Any, Mapping[str, Any]]) -> dict[Index, Details]:
    """Do the same for details."""
    return {_index(index): as_details(table) for index, table in details.items()}


def _point(values: Any) -> tuple[float, ...]:
    return tuple(read_only(values, float, "a place").tolist())


def _points(rows: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(map(_point, rows))


@frozen(eq=False)
class Truth:
    """An array's faults and its place, in the scan's time convention."""

    defects: dict[Index, complex] = field(converter=as_intensities)
    """Each one's γ, by its index."""
    details: dict[Index, Details] = field(factory=dict, converter=as_tables, kw_only=True)
    """Whatever else is true of each."""
    offset: tuple[float, ...] | None = field(
        default=None, converter=converters.optional(_point), kw_only=True
    )
    sites: tuple[tuple[float, ...], ...] | None = field(
        default=None, converter=converters.optional(_points), kw_only=True
    )
    """Where each source of cell 0 is, if it has several."""
    scan: Scan | None = field(default=None, kw_only=True, repr=False)
    """The samples with no noise, from a generator that has a simulator of its own."""

    def __attrs_post_init__(self) -> None:
        for index in self.details.keys() - self.defects.keys():
            raise InputError(f"element {index} has details, so it needs an intensity too")

    def to_json(self) -> str:
        """Return it as a saved scan's truth is written."""
        defects = [
            {"index": index, "intensity": [gamma.real, gamma.imag]}
            | ({"details": to_record(self.details[index])} if index in self.details else {})
            for index, gamma in self.defects.items()
        ]
        sites = {} if self.sites is None else {"sites": self.sites}
        return json.dumps({"defects": defects, "offset": self.offset, **sites})

    @classmethod
    def from_json(cls, text: str, like: Mapping[str, Any]) -> "Truth":
        """Read that. A pair is a complex number where ``like`` has one number for the detail."""
        try:
            record = json.loads(text)
            rows = {tuple(map(int, each["index"])): each for each in record["defects"]}
            return cls(
                {index: complex(*each["intensity"]) for index, each in rows.items()},
                details={
                    i: from_record(r["details"], like) for i, r in rows.items() if r.get("details")
                },
                offset=record.get("offset") or None,
                sites=record.get("sites") or None,
            )
        except (
            ValueError,
            TypeError,
            KeyError,
            AttributeError,
            RecursionError,
            OverflowError,
        ) as error:
            form = '{"defects": [{"index": [3], "intensity": [0.5, 0]}]}'
            raise InputError(f"it must be JSON of the form {form}") from error
