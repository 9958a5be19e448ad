r"""The free parameters of a fit, as one real vector u with a Gaussian prior.

Each real number of a `Parameter` is one entry, and each complex number two. An entry counts
standard deviations from the first value. The prior's χ² is (u − centre)ᵀ Π (u − centre).
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.linalg import block_diag

from floquetscan.likelihood.algebra import Fields
from floquetscan.physics.arrangement import PROBE, Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats, Ints

_GROSS = 2.0  # standard deviations


@frozen(eq=False)
class Parameters:
    """Some effects, and where their parameters stand."""

    effects: tuple[Effect, ...]
    steps: Floats
    """u."""
    centre: Floats
    precision: Floats
    """Π."""
    is_held: bool = False
    """Whether an effect with several priors is to keep the present one."""

    @classmethod
    def none(cls) -> "Parameters":
        """Hold everything."""
        return cls((), np.zeros(0), np.zeros(0), np.zeros((0, 0)))

    def freeing(self, effects: Sequence[Effect], rest: Arrangement) -> "Parameters":
        """Add those of the effects that are not free yet, at rest."""
        added = tuple(effect for effect in effects if effect.parameter.name not in self.places)
        zeros = np.zeros(sum(len(effect.parameter.units) for effect in added))
        return Parameters(
            self.effects + added,
            np.append(self.steps, zeros),
            np.append(self.centre, zeros),
            block_diag(self.precision, *(_precision(effect, rest) for effect in added)),
            self.is_held,
        )

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each parameter's entries are."""
        places, start = {}, 0
        for parameter in (effect.parameter for effect in self.effects):
            places[parameter.name] = slice(start, start := start + len(parameter.units))
        return places

    def entries(self, names: Iterable[str]) -> Ints:
        """Return the entries of the named parameters."""
        every = np.arange(len(self.steps))
        return np.concatenate([every[:0], *(every[self.places[name]] for name in names)])

    @property
    def fit_the_element(self) -> bool:
        """Whether the element's own field is among what is fitted."""
        return any(effect.fits_the_element for effect in self.effects)

    @cached_property
    def values(self) -> dict[str, Any]:
        """Each parameter, in its own units."""
        each = (effect.parameter for effect in self.effects)
        return {p.name: p.after(self.steps[self.places[p.name]]) for p in each}

    def errors(self, variances: Floats) -> dict[str, Floats]:
        """Turn the entries' variances into a standard error for each number of each parameter."""
        errors = {}
        for parameter in (effect.parameter for effect in self.effects):
            squares = np.abs(variances[self.places[parameter.name]] * parameter.units**2)
            errors[parameter.name] = np.sqrt(squares.reshape(parameter.value.size, -1).sum(axis=1))
        return errors

    @cached_property
    def pull(self) -> Floats:
        """Π (u − centre)."""
        return self.precision @ (self.steps - self.centre)

    @cached_property
    def cost(self) -> float:
        """The prior's χ²."""
        return float((self.steps - self.centre) @ self.pull)

    def moved(self, change: Floats) -> "Parameters":
        """Take a step."""
        return evolve(self, steps=self.steps + change)

    def relaxed(self) -> "Parameters":
        """Widen the prior of a range's error to its value, where that is grossly far out.

        That gives the prior heavy tails: a gross error is rare, but should not be fitted by halves.
        """
        own = self.entries(e.parameter.name for e in self.effects if not e.is_shared)
        costs = (self.steps - self.centre) * self.pull
        gross = own[costs[own] > _GROSS**2]
        if not len(gross):
            return self
        scales = np.ones(len(costs))
        scales[gross] = costs[gross] ** -0.5
        return evolve(self, precision=self.precision * np.outer(scales, scales))

    def stiffened(self, factor: float) -> "Parameters":
        """Count the prior of what the elements share that many times."""
        scales = np.ones(len(self.steps))
        scales[self.entries(e.parameter.name for e in self.effects if e.is_shared)] = factor**0.5
        return evolve(self, precision=self.precision * np.outer(scales, scales))

    def at(self, **values: Any) -> "Parameters":
        """Set those of the named parameters that are free."""
        steps = self.steps.copy()
        for parameter in (e.parameter for e in self.effects if e.parameter.name in values):
            steps[self.places[parameter.name]] = parameter.steps_to(values[parameter.name])
        return evolve(self, steps=steps)

    def arranged(self, rest: Arrangement, effects: Sequence[Effect] | None = None) -> Arrangement:
        """Apply each effect that has left its rest, or only some.

        A learned element comes last, since it may decline what the others have made.
        """
        effects = self.effects if effects is None else effects
        for effect in sorted(effects, key=lambda each: each.fits_the_element):
            if self.steps[self.places[effect.parameter.name]].any():
                rest = effect.applied(rest, self.values[effect.parameter.name])
        return rest

    def slopes(self, rest: Arrangement, state: State, first: int = 0) -> Fields:
        """Return the samples' derivative at unit gain by each entry, from the ``first`` effect."""
        each = [Fields.of(np.zeros((0, 0), dtype=complex))]
        for effect in self.effects[first:]:
            parameter, units = effect.parameter, effect.parameter.units
            rows = effect.slopes(state, self.values[parameter.name])
            if rows is None:
                each.append(Fields.of(self.differences(effect, rest, state)))
            else:
                shared = len(units) // parameter.value.size
                each.append(Fields(rows, np.arange(len(units)) // shared, units))
        return Fields.stacked(*each)

    def differences(self, effect: Effect, rest: Arrangement, state: State) -> Complexes:
        """Return one effect's rows of `slopes` by central differences."""
        first = self.effects.index(effect)
        before = self.arranged(rest, self.effects[:first])

        def samples(change: Floats) -> Complexes:
            there = self.moved(change).arranged(before, self.effects[first:])
            return evolve(state, arrangement=there).samples

        nudges = PROBE * np.eye(len(self.steps))[self.places[effect.parameter.name]]
        return np.array([(samples(nudge) - samples(-nudge)) / (2 * PROBE) for nudge in nudges])


def _precision(effect: Effect, rest: Arrangement) -> Floats:
    units = effect.parameter.units
    row = np.repeat(effect.restraint(rest), len(units) // effect.parameter.value.size) * units
    return np.eye(len(units)) + 2 * np.outer(row.conj(), row).real
