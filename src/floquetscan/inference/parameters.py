r"""The free parameters of a fit, as one vector with a Gaussian prior.

Each number is counted in widths from its `Parameter`'s value, as u. The prior costs
(u − centre)ᴴ Π (u − centre) of log-likelihood, so Π is 1 for a complex number and ½ for a real one.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.linalg import block_diag

from floquetscan.errors import InputError, MethodError, blame, suggest
from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.effects.clutter import Clutter
from floquetscan.physics.effects.coupling import Coupling
from floquetscan.physics.effects.declared import Declared
from floquetscan.physics.effects.drift import Drift
from floquetscan.physics.effects.leakage import Leakage
from floquetscan.physics.effects.offset import Offset
from floquetscan.physics.effects.pattern import pattern_effect
from floquetscan.physics.effects.period import Period
from floquetscan.physics.effects.pointing import Pointing
from floquetscan.physics.effects.split import Split
from floquetscan.physics.effects.tilt import Tilt
from floquetscan.physics.effects.wavenumber import Wavenumber
from floquetscan.physics.multipoles import Multipoles
from floquetscan.physics.sampling.directions import Directions
from floquetscan.physics.sources import Sources
from floquetscan.values.arrays import Bools, Complexes, Floats
from floquetscan.values.parameter import Parameter

_EFFECTS: dict[str, Any] = {
    "offset": Offset,
    "wavenumber": Wavenumber,
    "period": Period,
    "tilt": Tilt,
    "drift": Drift,
    "leakage": Leakage,
    "coupling": Coupling,
    "clutter": Clutter,
}


def fittable(sources: Sources) -> list[str]:
    """Return the names that `fit` can take for these data."""
    names = sources.sampling.fittable
    return [name for name in names if name != "coupling" or sources.geometry.is_finite]


def effects_of(rest: Arrangement, names: Iterable[str]) -> list[Effect]:
    """Return the named effects, and those that the model declares."""
    sources = rest.sources
    with blame(sources.culprit):
        declared = list(sources.model.declare_parameters())
    own = [item for item in declared if isinstance(item, Parameter)]
    asked = [item for item in declared if not isinstance(item, Parameter)]
    labels = [item.name for item in own]
    for name in (name for name in labels if name in _EFFECTS or labels.count(name) > 1):
        raise MethodError(f"{sources.culprit} declares {name!r}, a name that is taken")
    for name in (name for name in asked if name not in _EFFECTS):
        raise MethodError(f"{sources.culprit} frees {name!r}. {suggest(str(name), _EFFECTS)}")
    chosen = {*names, *(name for name in asked if name in fittable(sources))}
    for name in chosen - {*fittable(sources), "clutter"}:
        raise InputError(
            f"these data cannot fit {name!r}: Bloch data fix only the offset and the wavenumber, "
            "and coupling needs a finite array"
        )
    kind = pattern_effect(rest) if isinstance(sources.model, Multipoles) else Declared
    makers = _EFFECTS | ({"tilt": Pointing} if isinstance(sources.sampling, Directions) else {})
    return [*(make(rest) for name, make in makers.items() if name in chosen), *map(kind, own)]


@frozen(eq=False)
class Parameters:
    """Some effects, and where their parameters stand."""

    effects: tuple[Effect, ...]
    steps: Complexes
    """u."""
    centre: Complexes
    precision: Complexes
    """Π."""

    @classmethod
    def none(cls) -> "Parameters":
        """Hold everything."""
        empty = np.zeros(0, dtype=complex)
        return cls((), empty, empty, np.zeros((0, 0), dtype=complex))

    def freeing(self, effects: Sequence[Effect], rest: Arrangement) -> "Parameters":
        """Add those of the effects that are not free yet, at rest."""
        added = tuple(effect for effect in effects if effect.parameter.name not in self.places)
        zeros = np.zeros(sum(effect.parameter.value.size for effect in added))
        return Parameters(
            self.effects + added,
            np.append(self.steps, zeros),
            np.append(self.centre, zeros),
            block_diag(self.precision, *(_precision(effect, rest) for effect in added)),
        )

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each parameter's numbers are in the vector."""
        places, start = {}, 0
        for effect in self.effects:
            places[effect.parameter.name] = slice(start, start + effect.parameter.value.size)
            start += effect.parameter.value.size
        return places

    @cached_property
    def is_real(self) -> Bools:
        """Which numbers have no imaginary part."""
        return _is_real(self.effects)

    @cached_property
    def widths(self) -> Floats:
        """What a step of 1 is worth, for each number."""
        each = (np.broadcast_to(e.parameter.width, e.parameter.value.shape) for e in self.effects)
        return np.concatenate([[], *map(np.ravel, each)])

    @cached_property
    def values(self) -> dict[str, Any]:
        """Each parameter, in its own units."""
        changes, values = self.steps * self.widths, {}
        for parameter in (effect.parameter for effect in self.effects):
            change = changes[self.places[parameter.name]].reshape(parameter.value.shape)
            change = change if np.iscomplexobj(parameter.value) else change.real
            values[parameter.name] = np.asarray(parameter.value + change)
        return values

    @cached_property
    def pull(self) -> Complexes:
        """Π (u − centre)."""
        return self.precision @ (self.steps - self.centre)

    @cached_property
    def cost(self) -> float:
        """The log-likelihood that the prior charges."""
        return float(np.vdot(self.steps - self.centre, self.pull).real)

    @property
    def absorbed(self) -> float:
        """The residual's complex degrees of freedom that the parameters use up.

        A real one takes its half. Complex ones are many, and their priors hold most of them: those
        take what the prior charges.
        """
        split = sum(e.parameter.value.size for e in self.effects if isinstance(e, Split))
        real, many = self.is_real.sum() - split, (~self.is_real).sum() + split / 2
        return float(real / 2 + min(self.cost, many))

    def moved(self, change: Complexes) -> "Parameters":
        """Take a step."""
        return evolve(self, steps=self.steps + change)

    def relaxed(self) -> "Parameters":
        """Widen the prior of a range's error to its value, where that is over two widths out.

        That gives the prior heavy tails: a gross error is rare, but should not be fitted by halves.
        """
        scales = np.ones(len(self.steps))
        for effect in (effect for effect in self.effects if not effect.is_shared):
            place = self.places[effect.parameter.name]
            costs = ((self.steps - self.centre).conj() * self.pull).real[place]
            scales[place] = np.where(costs > 2**2 / 2, 2 * costs, 1) ** -0.5
        if (scales == 1).all():
            return self
        return evolve(self, precision=self.precision * np.outer(scales, scales))

    def at(self, **values: Any) -> "Parameters":
        """Set those of the named parameters that are free."""
        steps = self.steps.copy()
        for parameter in (e.parameter for e in self.effects if e.parameter.name in values):
            change = (values[parameter.name] - parameter.value) / parameter.width
            steps[self.places[parameter.name]] = change
        return evolve(self, steps=steps)

    def arranged(self, rest: Arrangement) -> Arrangement:
        """Apply each effect that has left its rest."""
        for effect in self.effects:
            if self.steps[self.places[effect.parameter.name]].any():
                rest = effect.applied(rest, self.values[effect.parameter.name])
        return rest

    def slopes(self, state: State, mean: State | None = None) -> Complexes:
        """Return the derivative of the samples by each u, as rows.

        Effects that give no `column_slopes` take theirs at the ``mean``, if there is one.
        """
        rows = [
            e.slopes(state if e.reshapes else mean or state, self.values[e.parameter.name])
            for e in self.effects
        ]
        slopes = np.vstack([np.zeros((0, len(state.arrangement.healthy)), dtype=complex), *rows])
        slopes *= self.widths[:, None]
        return slopes

    def column_slopes(self, state: State, strengths: Complexes, field: Complexes) -> Complexes:
        """Return fieldᴴ ∂A/∂u strengths."""
        slopes = np.zeros(len(self.steps), dtype=complex)
        for effect in (effect for effect in self.effects if effect.reshapes):
            rows = effect.column_slopes(state, strengths)
            slopes[self.places[effect.parameter.name]] = rows @ field.conj()
        return slopes * self.widths

    def operator_slopes(self, state: State, probe: Complexes) -> Complexes:
        """Return Σ conj(probe) ∘ ∂A/∂u."""
        each = [
            e.operator_slopes(state, self.values[e.parameter.name], probe) for e in self.effects
        ]
        return np.concatenate(each) * self.widths

    @cached_property
    def real_basis(self) -> Complexes:
        """The matrix that gives u from its real coordinates."""
        identity = np.eye(len(self.steps))
        return np.hstack([identity, 1j * identity[:, ~self.is_real]])


def _precision(effect: Effect, rest: Arrangement) -> Complexes:
    row, is_real = effect.restraint(rest) * effect.parameter.width, _is_real([effect])
    stiff = np.outer(row.conj(), row)
    return np.diag(1 - is_real / 2) + (stiff.real if is_real.all() else stiff)


def _is_real(effects: Sequence[Effect]) -> Bools:
    values = [effect.parameter.value for effect in effects]
    kinds = np.array([np.isrealobj(value) for value in values], dtype=bool)
    return np.repeat(kinds, np.array([value.size for value in values], dtype=int))
