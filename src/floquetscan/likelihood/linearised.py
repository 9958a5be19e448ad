r"""A view with its shared unknowns moved a little.

At unit gain, the residual r is to be explained by B = (gain, parameters, faults):

    χ² = |r − healthy δg − T δu − A δσ|²_W / v + the prior's χ² of u + δu

where v is the noise variance of a real number. The Gram matrix of (B, r) under that norm holds the
Gauss-Newton step, the error bars and, with B integrated out, the evidence for the view.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from scipy.special import gammaln

from floquetscan.likelihood.algebra import Fields, eliminated, invert
from floquetscan.likelihood.solvers.base import Weighed
from floquetscan.likelihood.step import Step
from floquetscan.likelihood.tangents import tangents_of
from floquetscan.likelihood.view import View
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats, Ints, energy
from floquetscan.values.details import Details

ROUNDING = 1e-11
"""The share of a field's energy that nothing may explain, so that no rounding passes for a fit."""
_NEAR = 1e-3  # the share of the healthy field's energy by which it may have changed


def log_evidence(misfit: Floats, freedom: float, volume: Floats) -> Floats:
    """Return the one objective: the log-likelihood with the noise's scale integrated out.

    ``misfit`` is the least χ², with that many degrees of freedom. ``volume`` is the logarithm of
    the determinant that integrating out the unknowns leaves.
    """
    freedom = max(freedom, 1)
    return gammaln(freedom / 2) - freedom / 2 * np.log(misfit / 2) - volume / 2


@frozen(eq=False)
class Linearised:
    """A view, and its fields (healthy, T, r) under W."""

    view: View
    weighed: Weighed
    rescalings: Complexes
    """The multiple of the fitted field that was taken out of each tangent."""
    is_lost: bool = False
    """Whether the steps that led here had stopped getting nearer to a best fit."""

    @classmethod
    def of(cls, view: View, earlier: "Linearised | None" = None) -> "Linearised":
        """Ask each effect for its derivative, unless an earlier one's will do."""
        if earlier is not None and view is earlier.view:
            return earlier
        if earlier is not None and earlier._serves(view):
            return earlier._at(view)
        if earlier is not None and view.ratio and view.solver.is_tabulated:
            sources = view.system.arrangement.sources
            sources.borrow_gradient(earlier.view.system.arrangement.sources)
        return cls._with(view, *tangents_of(view, view.state), earlier)

    @classmethod
    def _with(
        cls, view: View, tangents: Fields, rescalings: Complexes, earlier: "Linearised | None"
    ) -> "Linearised":
        turns, count = view.system.gain_turns, len(tangents.values)
        fields = Fields(
            [view.system.healthy, *tangents.values, view.residual],
            np.r_[np.zeros(len(turns), dtype=np.int64), 1 + tangents.rows, 1 + count],
            np.r_[turns, tangents.turns, 1 / view.gain],
        )
        known = None if earlier is None else earlier.weighed
        weighed = view.solver.weigh(fields, view.ratio, view.solution, known)
        if not view.ratio:
            weighed.last = lambda: view.correlation
        return cls(view, weighed, rescalings)

    @property
    def _tangents(self) -> Fields:
        fields, own = self.weighed.fields, slice(self.lead, -1)
        return Fields(fields.values[1:-1], fields.rows[own] - 1, fields.turns[own])

    def freeing(self, effects: Sequence[Effect]) -> "Linearised":
        """Return the same fit with more effects free. They are at rest, so only they are asked."""
        view = evolve(self.view, solver=self.view.solver.freeing(effects))
        first = len(self.view.system.parameters.effects)
        added, rescalings = tangents_of(view, self.view.state, first)
        tangents = Fields.stacked(self._tangents, added)
        return self._with(view, tangents, np.append(self.rescalings, rescalings), self)

    def _serves(self, view: View) -> bool:
        """Tell whether these tangents do for another view, on a scan so long that they are dear."""
        ours, theirs = self.view.system, view.system
        is_spread = view.ratio or self.view.ratio or view.solver.is_tabulated
        if is_spread or not view.state.faults_are_faint:
            return False
        is_alike = (
            ours.noise is theirs.noise and ours.parameters.effects == theirs.parameters.effects
        )
        return is_alike and (
            ours is theirs or energy(ours.healthy - theirs.healthy) < _NEAR * energy(ours.healthy)
        )

    def _at(self, view: View) -> "Linearised":
        moved = self._with(view, self._tangents, self.rescalings, None)
        moved.weighed.between = self.weighed.between
        return moved

    @property
    def lead(self) -> int:
        """How many real numbers the gain has."""
        return len(self.view.system.gain_turns)

    @property
    def freedom(self) -> float:
        """The expected χ² with no faults fitted, to which the parameters' prior adds its own."""
        view = self.view
        return view.freedom + 2 * len(view.support) + view.system.parameters.cost

    def shared(self, ratios: Floats, numbers: Ints) -> tuple[Floats, Floats]:
        """Return the Gram matrix of (gain, parameters, r), and its rows on some elements' parts."""
        view, parameters, own = self.view, self.view.system.parameters, slice(self.lead, -1)
        gram = self.weighed.gram(ratios) / view.variance
        diagonal = np.einsum("tkk->tk", gram)
        diagonal += (
            ROUNDING * np.abs(diagonal) + 1e-15 * self.weighed.plain.diagonal() / view.variance
        )
        diagonal += 1e-200
        gram[:, own, own] += parameters.precision
        gram[:, own, -1] -= parameters.pull
        gram[:, -1, own] -= parameters.pull
        gram[:, -1, -1] += parameters.cost + view.least_misfit
        return gram, self.weighed.seen(ratios, numbers) / view.variance

    def normal(self, ratios: Floats) -> Floats:
        """Return the Gram matrix of (gain, parameters, faults, r)."""
        view = self.view
        columns, tied = view.system.problem.columns_of(view.support), view.solution.tied
        gram, seen = self.shared(ratios, columns)
        among = view.solver.among(ratios, columns) / view.variance
        among += (ROUNDING * among + 1e-200) * np.eye(among.shape[-1])
        back = seen.transpose(0, 2, 1)
        whole = np.block(
            [
                [gram[:, :-1, :-1], seen[:, :-1], gram[:, :-1, -1:]],
                [back[..., :-1], among, back[..., -1:]],
                [gram[:, -1:, :-1], seen[:, -1:], gram[:, -1:, -1:]],
            ]
        )
        if tied is None:
            return whole
        return tied.restricted(whole, self._follows)

    @property
    def _follows(self) -> Complexes:
        """The share by which a unit of each shared unknown scales the faults' field, unseen."""
        system = self.view.system
        return np.append(system.gain_turns, self.rescalings * (not system.has_gain))

    def evidence(self, ratios: Floats) -> Floats:
        """Return `log_evidence` at each ratio, with the faults' σ free."""
        return self.evidence_holding(ratios)(())

    @property
    def score(self) -> float:
        """That at the view's own ratio, as a log-likelihood of the scan."""
        view = self.view
        return float(self.evidence(np.array([view.ratio]))[0]) + view.system.log_scale(view.noise)

    def evidence_holding(self, ratios: Floats) -> Callable[[Iterable[str]], Floats]:
        """Return that as a function of the parameters that are held where they are."""
        view, parameters, normal = self.view, self.view.system.parameters, self.normal(ratios)
        spread, floor = view.solver.volume(ratios), view.least_misfit

        def evidence(held: Iterable[str]) -> Floats:
            entries = parameters.entries(held)
            kept = np.delete(np.arange(normal.shape[-1]), self.lead + entries)
            misfit, volume = eliminated(normal[:, kept[:, None], kept] if len(entries) else normal)
            prior = np.delete(np.delete(parameters.precision, entries, 0), entries, 1)
            volume += spread - np.linalg.slogdet(prior)[1]
            misfit = np.maximum(misfit, floor)
            return log_evidence(misfit, self.freedom - 2 * len(view.support), volume)

        return evidence

    def step(self, view: View) -> Step:
        """Return the step in u, at the ratio and the noise of a view much like this."""
        parameters = view.system.parameters
        own = slice(self.lead, self.lead + len(parameters.steps))
        normal, scale = self.normal(np.array([view.ratio]))[0], self.view.variance / view.variance
        normal = normal * scale
        normal[own, own] += (1 - scale) * parameters.precision
        normal[own, -1] -= (1 - scale) * parameters.pull
        covariance = invert(normal[:-1, :-1])
        move, block = (covariance @ normal[:-1, -1])[own], covariance[own, own]
        absorbed = len(move) - np.sum(block * parameters.precision)
        # Past a change as large as the field itself, which is a radian of phase, nothing is linear.
        change = move @ self.weighed.plain[own, own] @ move * abs(view.gain) ** 2
        reach = np.sqrt(max(change / (energy(view.system.data) or 1), 1))
        return Step(move, invert(block) @ move, float(absorbed), 1 / reach)

    @cached_property
    def covariance(self) -> Floats:
        """That of (gain, parameters, faults)."""
        return invert(self.normal(np.array([self.view.ratio]))[0, :-1, :-1])

    @cached_property
    def errors(self) -> Floats:
        """√E|γ̂ − γ|² for each listed element."""
        view, covariance, shared = self.view, self.covariance, len(self._follows)
        squares = covariance.diagonal()[shared:]
        if view.solution.tied is None:  # σ is a ratio to those, whose own errors carry over
            follows = np.outer(self._follows, view.sigma).view(float)
            own, cross = covariance[:shared, :shared], covariance[:shared, shared:]
            squares = squares + (follows * (own @ follows - 2 * cross)).sum(0)
        squares = squares.reshape(view.unknowns.shape)[:, :2].sum(axis=1)
        # An element's own ε is part of its γ, and no error.
        return np.sqrt(np.abs(squares - view.spread**2))

    @cached_property
    def details(self) -> list[tuple[Details, Details]]:
        """Those of each listed element, and their standard errors."""
        modes, found = self.view.system.element, []
        for place, unknowns in enumerate(self.view.unknowns):
            errors = modes.errors(unknowns, self.covariance_of(place)) if modes.details else {}
            found.append((modes.described(unknowns), errors))
        return found

    def covariance_of(self, place: int) -> Floats:
        """Return that of the unknowns of the element at that place in the list."""
        size = self.view.system.element.size
        own = slice(start := len(self._follows) + place * size, start + size)
        return self.covariance[own, own]

    @property
    def gain_error(self) -> float:
        """The gain's standard error, over the gain."""
        return float(np.sqrt(np.abs(self.covariance.diagonal()[: self.lead].sum())))

    @cached_property
    def parameter_errors(self) -> dict[str, Floats]:
        """The standard error of each free parameter."""
        return self.view.system.parameters.errors(self.covariance.diagonal()[self.lead :])
