"""A named unknown, and what a scan says of it."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import Malformed
from floquetscan.values.arrays import Complexes, Floats, read_only

IN_DEGREES = {"tilt", "turn", "drift"}


def _value(value: ArrayLike) -> Complexes:
    return read_only(value, complex if np.iscomplexobj(value) else float, "a parameter's value")


def _width(width: ArrayLike) -> Floats:
    return read_only(width, float, "a parameter's width")


@frozen(eq=False)
class Parameter:
    """An unknown with a Gaussian prior: E|x − value|² = width², for each of its numbers.

    It is a number or a vector. It is complex if `value` is, and the field must then be an
    analytic function of it.
    """

    name: str
    value: Any = field(converter=_value)
    width: Any = field(converter=_width)

    def __attrs_post_init__(self) -> None:
        if self.value.ndim > 1 or self.width.shape not in {(), self.value.shape}:
            raise Malformed(f"parameter {self.name!r} needs a number or a vector, and its widths")
        if not self.value.size or (self.width <= 0).any():
            raise Malformed(f"parameter {self.name!r} needs a value, and a width above zero")

    @cached_property
    def units(self) -> Complexes:
        """By how much one standard deviation of each real part changes its number."""
        widths = np.broadcast_to(self.width, self.value.shape).ravel()
        turns = np.array([1, 1j]) / np.sqrt(2) if np.iscomplexobj(self.value) else [1 + 0j]
        return np.outer(widths, turns).ravel()

    def after(self, steps: Floats) -> Complexes:
        """Return the value that lies that many `units` from the first one."""
        change = steps * np.abs(self.units)
        change = change.view(complex) if np.iscomplexobj(self.value) else change
        return np.asarray(self.value + change.reshape(self.value.shape))

    def steps_to(self, value: ArrayLike) -> Floats:
        """Undo `after`."""
        change = np.ravel(value - self.value)
        return (change.view(float) if np.iscomplexobj(change) else change) / np.abs(self.units)


@frozen
class Estimate:
    """A fitted parameter: one entry for each of its numbers."""

    value: tuple[float | complex, ...]
    stderr: tuple[float, ...]


def estimate_text(name: str, estimate: Estimate) -> str:
    """Write an estimate for a person, to the digits that its error allows."""
    unit = "°" * (name in IN_DEGREES)
    parts = []
    for value, error in zip(estimate.value, estimate.stderr, strict=True):
        size = abs(value) if isinstance(value, complex) else value
        digits = int(np.clip(np.log10(abs(size) / (error or 1e-300) + 1) + 1.5, 1, 6))
        size, error = float(f"{size:.{digits}g}"), float(f"{error:.1g}")  # 10, and not 1e+01
        parts.append(f"{size:g}{unit} ± {error:g}{unit}")
    return " and ".join(parts)
