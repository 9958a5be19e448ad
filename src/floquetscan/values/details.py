"""A defect's details: a table of named numbers, each alone or in a vector."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from floquetscan.errors import Malformed
from floquetscan.values.arrays import read_only

Details: TypeAlias = dict[str, Any]
"""Each value is a number, or a tuple of them. An error that nobody has given is None."""


def as_details(given: Mapping[str, Any]) -> Details:
    """Return plain Python numbers and tuples. Whole numbers stay whole."""
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise Malformed(f"details are a table from names to numbers, not {given!r:.60}")
    return {name: _plain(name, value) for name, value in given.items()}


def _plain(name: str, value: Any) -> Any:
    finite = read_only(value, complex, f"the detail {name!r}")
    if finite.ndim > 1 or not finite.size or np.asarray(value).dtype.kind not in "biufc":
        raise Malformed(f"the detail {name!r} must be a number or a vector, not {value!r:.60}")
    plain = np.asarray(value).tolist()
    return tuple(plain) if finite.ndim else plain


def conjugated(details: Details) -> Details:
    """Express them in the other time convention."""
    return as_details({name: np.conj(value) for name, value in details.items()})


def unknown_errors(details: Details) -> Details:
    """Return a None for each number."""
    return {n: (None,) * len(v) if isinstance(v, tuple) else None for n, v in details.items()}


def to_record(details: Details) -> dict[str, Any]:
    """Return them for JSON, which has a complex number as a pair."""

    def stored(value: Any) -> Any:
        if isinstance(value, tuple):
            return [*map(stored, value)]
        return [value.real, value.imag] if isinstance(value, complex) else value

    return {name: stored(value) for name, value in details.items()}


def from_record(record: Mapping[str, Any], like: Mapping[str, Any]) -> Details:
    """Undo `to_record`. A pair is one complex number where ``like`` has one number for it."""

    def number(value: Any) -> Any:
        return complex(*value) if isinstance(value, list) else value

    def restored(name: str, value: Any) -> Any:
        is_vector = isinstance(value, list) and (name not in like or np.ndim(like[name]))
        return tuple(map(number, value)) if is_vector else number(value)

    return {name: restored(name, value) for name, value in record.items()}


def detail_text(value: Any, error: Any) -> str:
    """Write one for a person, to the digits that its error allows."""
    errors = [each for each in np.ravel(error).tolist() if each]
    digits = int(np.clip(1.5 - np.log10(max(errors)), 0, 15)) if errors else None

    def real(part: float, sign: str = "") -> str:
        return f"{part:{sign}.4g}" if digits is None else f"{part:{sign}z.{digits}f}"

    def number(each: Any) -> str:
        return (
            f"{real(each.real)}{real(each.imag, '+')}i" if isinstance(each, complex) else real(each)
        )

    text = f"({', '.join(map(number, value))})" if isinstance(value, tuple) else number(value)
    return f"{text} ± {real(max(errors))}" if errors else text
