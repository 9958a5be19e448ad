r"""Least squares on a chosen set of elements.

The gain g and x = g σ minimise Q = rᴴ W r, where r = data − g healthy − A x and W is a `Metric`.
The parameters are then moved by Gauss-Newton steps on

    ν ln Q + the prior's cost + the volume

in which ν is the residual's degrees of freedom. `Linearised` explains the last term.
"""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import Declined, InputError, Malformed
from floquetscan.inference.factorised import Factorised
from floquetscan.inference.iterated import Iterated
from floquetscan.inference.linearised import Linearised, Tangents
from floquetscan.inference.metric import Metric, Weighed
from floquetscan.inference.system import System
from floquetscan.physics.arrangement import State
from floquetscan.physics.operators.base import is_small, is_transformed
from floquetscan.values.answers import Identification
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, sealed
from floquetscan.values.display import brief

_NEGLIGIBLE = 0.05  # log-likelihood, for each parameter
_STEPS = 12


@brief
@frozen(eq=False)
class Fit:
    """The gain and σ that best explain a scan when only some elements may be defective."""

    metric: Metric = field(repr=False)
    support: Ints
    """The elements' numbers in the problem's window."""
    gain: complex
    sigma: Complexes
    """γ − 1 for each."""
    residual: Complexes = field(repr=False)
    """What they leave, which includes the field of the spread among good elements."""
    inverse: Complexes = field(repr=False)
    """The covariance of (g, x) at unit noise, with the parameters held."""
    _scatter: Complexes | None = field(default=None, repr=False)
    _trail: dict[str, Weighed] = field(factory=dict, repr=False)
    """The tangents as they were last weighed, which a fit shares with those that start from it."""
    _inherited: Tangents | None = field(default=None, repr=False)

    @classmethod
    def of(cls, system: System, indices: ArrayLike = ()) -> "Fit":
        """Fit the elements at these indices, which it puts in order."""
        window = system.problem.window
        chosen = np.asarray(indices, dtype=np.int64).reshape(-1, len(window.low))
        if not (inside := window.contains(chosen)).all():
            raise Malformed(f"index {chosen[~inside][0]} lies outside the window {window}")
        return solve(system, np.unique(window.numbers(chosen)))

    @property
    def system(self) -> System:
        """What was fitted."""
        return self.metric.system

    @property
    def indices(self) -> Ints:
        """The elements' indices."""
        return self.system.problem.window.indices(self.support)

    @property
    def columns(self) -> Ints:
        """Their columns in the system's operator."""
        return self.system.unknowns.columns(self.support)

    def identification(self, **extra: Any) -> Identification:
        """Return this fit as an identifier's answer."""
        return Identification(
            self.indices,
            1 + self.sigma,
            stderr=self.stderr,
            gain=self.gain,
            offset=self.system.offset,
            wavenumber=self.system.wavenumber,
            fit=self,
            **extra,
        )

    @cached_property
    def misfit(self) -> float:
        """The residual's energy, kept above the system's floor."""
        return energy(self.residual) + self.system.floor

    @cached_property
    def correlation(self) -> Complexes:
        """Aᴴ residual."""
        system = self.system
        if len(self.support):
            return sealed(system.operator.correlate(self.residual))
        return sealed(system.data_correlation - self.gain * system.healthy_correlation)

    @cached_property
    def scatter(self) -> Complexes:
        """The likeliest g ε of every element."""
        if not self.metric.ratio:
            return np.zeros(self.system.operator.shape[1], dtype=complex)
        return self.metric.ratio * self.seen

    @cached_property
    def seen(self) -> Complexes:
        """Aᴴ W residual."""
        if self._scatter is None:
            return self.metric.damp(self.correlation)
        return self._scatter / self.metric.ratio

    @cached_property
    def leftover(self) -> Complexes:
        """The residual less the spread's field: W r."""
        if not self.metric.ratio:
            return self.residual
        return self.residual - self.system.operator.apply(self.scatter)

    @cached_property
    def unexplained(self) -> float:
        """Q, kept above the system's floor."""
        if not self.metric.ratio:
            return self.misfit
        return energy(self.leftover) + energy(self.scatter) / self.metric.ratio + self.system.floor

    @cached_property
    def freedom(self) -> float:
        """ν, in complex degrees of freedom."""
        system = self.system
        left = len(self.residual) - len(self.inverse) - len(system.noise.outliers)
        return max(left / system.unknowns.width - system.parameters.absorbed, 0.5)

    @property
    def variance(self) -> float:
        """The noise variance of one sample, as the residual tells it."""
        return self.unexplained / self.freedom

    @property
    def scale(self) -> float:
        """|g|, kept above zero."""
        return max(abs(self.gain), 1e-100)

    @property
    def spread(self) -> float:
        """τ."""
        return float(np.sqrt(self.metric.ratio * self.variance)) / self.scale

    @property
    def savings(self) -> Floats:
        """By how much each element lowers Q, with the parameters held."""
        lead, unknowns = int(self.system.has_gain), self.system.unknowns
        norms = unknowns.along(unknowns.inverted(self.inverse[lead:, lead:]), self.sigma)
        return np.abs(self.gain * self.sigma) ** 2 * norms

    @cached_property
    def state(self) -> State:
        """The arrangement, with σ + ε."""
        return self._state_with(self.scatter)

    @property
    def mean_state(self) -> State:
        """The arrangement, with σ alone."""
        return self._state_with(0 * self.scatter)

    def _state_with(self, scatter: Complexes) -> State:
        deviations = self.system.unknowns.joined(scatter) / (self.gain or 1)
        deviations[self.support] += self.sigma
        return State(self.system.arrangement, deviations, self.gain)

    @cached_property
    def linearised(self) -> Linearised:
        """What small changes of the parameters would do."""
        tangents = self._inherited or Tangents.of(self, self._trail.get("weighed"))
        self._trail["weighed"] = tangents.weighed
        return Linearised(self, tangents)

    @cached_property
    def stderr(self) -> Floats:
        """√E|γ̂ − γ|² for each element, with everything else that is fitted allowed for."""
        return sealed(self.linearised.errors(self.variance))

    @cached_property
    def volume(self) -> float:
        """What integrating out ε and σ costs, where there is a spread. A fault's width is 1."""
        if not self.metric.ratio:
            return 0
        return self.metric.volume + self.metric.fault_volume(self) + energy(self.sigma)

    def with_support(self, support: Ints) -> "Fit":
        """Fit other elements on the same system."""
        return self._passing_on(solve(self.system, support, self.metric.ratio, self))

    def _passing_on(self, successor: "Fit") -> "Fit":
        # On a large scan the derivatives are dear, and the healthy field all but fixes them.
        system = self.system
        if system.operator.cheap or self.metric.ratio or not system.has_gain:
            return successor
        if not len(self.support):
            return successor
        return evolve(successor, inherited=self.linearised.tangents)

    def refined(self) -> "Fit":
        """Fit the free parameters too: those of the setup's `fit`, and the model's own."""
        return self.stepped(_STEPS)

    def stepped(self, most: int) -> "Fit":
        """Take up to that many Gauss-Newton steps."""
        fit = self
        for _ in range(most if self.system.parameters.effects else 0):
            better = fit._better()
            if better is None:
                break
            fit, gained = better, better.gain_over(fit)
            if gained < _NEGLIGIBLE * len(fit.system.parameters.steps):
                break
        return fit

    def _better(self) -> "Fit | None":
        parameters = self.system.parameters
        move, promise = self.linearised.step()
        if promise < _NEGLIGIBLE * len(move):
            return None
        for share in (1, 0.3, 0.05):
            with suppress(InputError):  # a model may decline values that are too far out
                trial = self._moved(self.system.with_parameters(parameters.moved(share * move)))
                if trial.gain_over(self) > 0:
                    return self._passing_on(trial)
        return None

    def _moved(self, system: System) -> "Fit":
        """Solve there at the same τ: the gain falls as the model's field grows."""
        ratio, is_fast = self.metric.ratio, is_transformed(self.system.operator)
        if system.problem.is_learned and is_fast and not is_transformed(system.operator):
            raise Declined("off the FFT path, each multipole would cost a dense sum")
        if ratio:
            there = State(system.arrangement, self.state.deviations)
            sizes = (energy(system.weighted(state.field)) for state in (self.state, there))
            ratio *= next(sizes) / next(sizes)
        return solve(system, self.support, ratio, self)

    def gain_over(self, other: "Fit") -> float:
        """Return how much lower its cost is than that of the same elements at other parameters."""
        costs = [fit.system.parameters.cost + fit.volume for fit in (other, self)]
        return float(
            other.freedom * np.log(other.unexplained / self.unexplained) + costs[0] - costs[1]
        )


def spread_metric(system: System) -> type[Metric] | None:
    """Return the kind of metric that can give a system a spread, if any can."""
    if system.has_gain and system.problem.geometry.is_finite and is_transformed(system.operator):
        return Iterated
    return Factorised if system.has_gain and is_small(system.operator) else None


def solve(system: System, support: Ints, ratio: float = 0, start: Fit | None = None) -> Fit:
    """Fit the gain and the σ of the numbered elements, under a spread of that ρ."""
    support = np.asarray(support, dtype=np.int64)
    system = system.settled(support, ratio)
    if start is not None and start.system is system and start.metric.ratio == ratio:
        metric = start.metric
    else:
        kind = spread_metric(system) if ratio else None
        metric = Metric(system) if kind is None else kind(system, ratio)
    found = metric.solve(system.unknowns.columns(support), start)
    gain = complex(found.values[0]) if system.has_gain else 1
    strengths = system.unknowns.joined(found.values[int(system.has_gain) :])
    sigma = strengths / gain if gain else np.zeros_like(strengths)
    residual = system.predict(support, sigma) * -gain
    residual += system.data
    parts = sealed(support), gain, sealed(sigma), sealed(residual)
    return Fit(metric, *parts, found.inverse, found.scatter, {} if start is None else start._trail)
