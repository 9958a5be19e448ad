r"""Elements that are more than a number.

An element radiates Σ_k c_k φ_k. The first mode φ_0 is its healthy field, and the model makes the
amplitudes c from γ and the element's details. Two sets of numbers stand for one element:

- Its *strengths* are c less the healthy (1, 0, …), with each further mode's over its scale. The
  samples are linear in them, and a fault's further ones have real parts of variance 1 beforehand.
- Its *unknowns* are Re σ, Im σ, and the details' real numbers in standard deviations.

With one mode, both are just σ.
"""

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError, MethodError, blame, suggest
from floquetscan.physics.model import Model
from floquetscan.values.arrays import Complexes, Floats, Ints, read_only
from floquetscan.values.details import Details, as_details
from floquetscan.values.parameter import Parameter

_DRAWS = 24  # of the details, which give each mode's scale to about 15%
_STEP = 1e-6  # of an unknown, for a finite difference
_ROUNDING = 1e-3  # of a detail's width, as in a value that was typed with four digits


def columns_of(numbers: Ints, count: int) -> Ints:
    """Return where the modes of each numbered element are, if each has that many."""
    return (count * np.asarray(numbers, dtype=np.int64)[:, None] + np.arange(count)).ravel()


@frozen(eq=False)
class Modes:
    """The maps between an element's details, its unknowns and its strengths."""

    model: Model
    wavenumber: float
    culprit: str
    details: tuple[Parameter, ...]
    scales: Floats
    """The amplitude that a strength of 1 stands for, in each mode."""

    @classmethod
    def of(cls, model: Model, wavenumber: float, culprit: str) -> "Modes":
        """Ask the model, and read each mode's scale from random details."""
        with blame(culprit):
            fields, details = [*model.declare_modes()], tuple(model.declare_details())
        modes = cls(model, wavenumber, culprit, details, np.ones(1 + len(fields)))
        if not (fields or details):
            return modes
        is_typed = [isinstance(each, Model) for each in fields]
        if not (fields and details and all(is_typed + [isinstance(d, Parameter) for d in details])):
            raise MethodError(
                f"{culprit} must declare both its modes, each a Model, and its details, each a "
                "Parameter"
            )
        if len({"intensity", "details", *(each.name for each in details)}) < len(details) + 2:
            raise MethodError(f"{culprit} declares a detail under a name that is taken")
        if np.abs(modes.strengths(np.zeros(modes.size))).max() > _STEP:
            raise MethodError(f"{culprit} must give a healthy element the amplitudes 1, 0, 0, …")
        drawn = np.array([*map(modes.strengths, _draws(modes.size))])
        scales = np.sqrt(np.mean(np.abs(drawn[:, 1:]) ** 2, axis=0) / 2)
        if not scales.all():
            raise MethodError(f"{culprit} declares a mode that none of its details moves")
        return evolve(modes, scales=np.append(1, scales))

    @property
    def count(self) -> int:
        """How many modes an element has."""
        return len(self.scales)

    @cached_property
    def _places(self) -> list[slice]:
        ends = np.cumsum([2, *(len(each.units) for each in self.details)]).tolist()
        return [*map(slice, ends, ends[1:])]

    @property
    def size(self) -> int:
        """How many unknowns it has."""
        return self._places[-1].stop if self.details else 2

    def _arguments(self, unknowns: Floats) -> tuple[complex, dict[str, Any]]:
        values = (
            each.after(unknowns[at]) for each, at in zip(self.details, self._places, strict=True)
        )
        named = zip(self.details, values, strict=True)
        return 1 + complex(*unknowns[:2]), {each.name: value[()] for each, value in named}

    def strengths(self, unknowns: Floats) -> Complexes:
        """Return one element's."""
        with blame(self.culprit):
            given = self.model.mode_amplitudes(*self._arguments(unknowns), self.wavenumber)
            amplitudes = np.array(given, dtype=complex)
        if amplitudes.shape != self.scales.shape or not np.isfinite(amplitudes).all():
            raise MethodError(
                f"{self.culprit} must give {self.count} finite amplitudes, one for its own field "
                f"and one for each further mode, but gave {amplitudes.size}"
            )
        amplitudes[0] -= 1
        return amplitudes / self.scales

    def slopes(self, unknowns: Floats) -> Complexes:
        """Return the derivative of its strengths by each unknown, as rows."""
        return _differences(self.strengths, unknowns)

    def described(self, unknowns: Floats) -> Details:
        """Return its details, as a result gives them."""
        if not self.details:
            return {}
        with blame(self.culprit):
            return as_details(self.model.reported_details(*self._arguments(unknowns)))

    def errors(self, unknowns: Floats, covariance: Floats) -> Details:
        """Return their standard errors, from the covariance of the unknowns."""
        details, errors = self.described(unknowns), {}
        for name, value in details.items():
            slopes = _differences(lambda u, n=name: np.ravel(self.described(u)[n]), unknowns)  # type: ignore[misc]
            squares = (slopes.conj() * (covariance @ slopes)).sum(axis=0).real
            errors[name] = np.sqrt(np.abs(squares)).reshape(np.shape(value))
        return as_details(errors)

    def unknowns_of(self, intensity: complex | None, details: Mapping[str, Any]) -> Floats:
        """Return those of an element that a user describes. The details may imply its γ."""
        known = {each.name: each for each in self.details}
        for name in details.keys() - known.keys():
            raise InputError(f"{self.culprit} has no detail {name!r}. {suggest(name, known)}")
        given = {name: _shaped(known[name], value) for name, value in details.items()}
        steps = [each.steps_to(given.get(each.name, each.value)) for each in self.details]
        sigma = 0j if intensity is None else intensity - 1
        unknowns = np.concatenate([[sigma.real, sigma.imag], *steps])

        def gaps(parts: Floats) -> Floats:
            told = self.described(np.append(parts, unknowns[2:]))
            each = [np.ravel((told[n] - given[n]) / known[n].width) for n in given.keys() & told]
            return np.concatenate([np.zeros(0, dtype=complex), *each]).view(float)

        if intensity is None and gaps(unknowns[:2]).any():
            slopes = _differences(gaps, unknowns[:2])
            unknowns[:2] = np.linalg.lstsq(slopes.T, -gaps(unknowns[:2]), _STEP)[0]
        if np.abs(gaps(unknowns[:2])).max(initial=0) > _ROUNDING:
            raise InputError(
                f"an intensity of {1 + complex(*unknowns[:2]):.4g} does not go with these details, "
                "which hold it too: leave it out"
            )
        return unknowns


def _shaped(detail: Parameter, value: Any) -> Complexes:
    array = read_only(value, detail.value.dtype, f"the detail {detail.name!r}")
    if array.shape != detail.value.shape:
        raise InputError(f"the detail {detail.name!r} needs {detail.value.size} number(s)")
    return array


def _differences(function: Callable[[Floats], Complexes], unknowns: Floats) -> Complexes:
    here = function(unknowns)
    return (
        np.array([function(unknowns + step) - here for step in _STEP * np.eye(len(unknowns))])
        / _STEP
    )


@cache
def _draws(size: int) -> Floats:
    """Return unknowns with σ = 0, whose other numbers have a mean square of exactly 1."""
    steps = np.random.default_rng(0).standard_normal((_DRAWS, size - 2))
    return np.pad(steps / np.sqrt(np.mean(steps**2, axis=0)), [(0, 0), (2, 0)])
