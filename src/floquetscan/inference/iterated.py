r"""The metric of a large array with a spread, with no matrix.

The likeliest ε of a field u minimises |u − A ε|² + |ε|² / ρ, and that minimum is uᴴ W u. Conjugate
gradients find it, preconditioned by the `Symbol`, so a fit and its gradient are exact. What only
sizes a step or an error bar is read from the symbol alone: D G, and the volume.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from floquetscan.inference.metric import Metric, Solution, Weighed, invert, products
from floquetscan.inference.symbol import Rule, Symbol
from floquetscan.physics.operators.base import normal
from floquetscan.physics.threads import each_of
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

if TYPE_CHECKING:
    from floquetscan.inference.fit import Fit

_EXACT = 0.003  # log-likelihood that a fit's ε may leave ungained
_GAIN = 0.1  # the same for its gain, which is one unknown and not thousands
_HEALTHY = 0.3  # the same for the healthy field's ε, which only steers the gain's steps
_ROUGH = 0.01  # the share by which a curvature may be off
_MOST_ITERATIONS = 500
_ALTERNATIONS = 5


class Iterated(Metric):
    """W at ρ > 0."""

    is_exact = False

    @cached_property
    def symbol(self) -> Symbol:
        """The system's."""
        memo = self.system.memo
        if "symbol" not in memo:
            memo["symbol"] = Symbol(self.system)
        return memo["symbol"]

    @cached_property
    def _rule(self) -> Rule:
        return self.symbol.rule(self.ratio)

    @cached_property
    def _usual(self) -> float:
        """ρ |d|² at the usual drive."""
        return float(self.ratio * np.median(self.symbol.powers[self.symbol.drive != 0]))

    @cached_property
    def _shrink(self) -> Floats:
        return 1 / (1 + self._usual * self.symbol.values)

    def _preconditioned(self, residual: Complexes) -> Complexes:
        symbol = self.symbol
        spectrum = fft.fftn((symbol.turns * residual).reshape(symbol.shape), self._shrink.shape)
        spectrum *= self._shrink
        product = fft.ifftn(spectrum, overwrite_x=True)[tuple(map(slice, symbol.shape))]
        return symbol.turns.conj() * product.ravel()

    def _likeliest(
        self,
        field: Complexes,
        share: float,
        free: Ints | None = None,
        start: Complexes | None = None,
    ) -> Complexes:
        """Return a field's ε, once the minimum is that near. The ``free`` have no prior."""
        operator, prior = self.system.operator, np.full(len(self.symbol.unit), 1 / self.ratio)
        if free is not None:
            prior[free] = 0
        scatter = np.zeros(len(prior), dtype=complex) if start is None else start.copy()
        left = field if start is None else field - operator.apply(start)
        cost = energy(left) + prior @ np.abs(scatter) ** 2
        residual = operator.correlate(left) - prior * scatter
        direction, before = 0 * scatter, 1.0
        for _ in range(_MOST_ITERATIONS):
            downhill = self.ratio * self._preconditioned(residual)
            promise = np.vdot(residual, downhill).real
            if promise <= share * cost or cost <= 0:
                break
            direction, before = downhill + promise / before * direction, promise
            product = normal(operator, direction) + prior * direction
            step = promise / np.vdot(direction, product).real
            scatter += step * direction
            residual -= step * product
            cost -= step * promise
        return scatter

    def _share(self, likelihood: float) -> float:
        """Return the share of Q that is worth this much log-likelihood."""
        return likelihood / self.system.operator.shape[0]

    def weigh(self, fields: Complexes, columns: Ints, earlier: Weighed | None = None) -> Weighed:
        """Weigh each roughly, beside the fit's columns, and then add their share from the symbol.

        In this form the error is of second order, and no information comes out negative.
        """
        operator, known = self.system.operator, () if earlier is None else earlier.strengths
        left, strengths = np.empty_like(fields), np.empty((len(fields), operator.shape[1]), complex)

        def weigh(row: int) -> None:
            start = known[row] if row < len(known) else None
            strengths[row] = self._likeliest(fields[row], _ROUGH, columns, start)
            left[row] = fields[row] - operator.apply(strengths[row])

        each_of(weigh, range(len(fields)))
        faults, seen = strengths[:, columns], strengths / self.ratio
        seen[:, columns] = 0
        gram = products(left, left) + self.ratio * products(seen, seen)
        seen[:, columns] = faults @ self.gram(columns).T
        gram += faults.conj() @ seen[:, columns].T
        healthy = products(fields, self._healthy_leftover[None])[:, 0]
        return Weighed(gram, seen, healthy, strengths)

    @cached_property
    def _healthy_scatter(self) -> Complexes:
        return self._likeliest(self.system.healthy, self._share(_HEALTHY))

    @cached_property
    def _healthy_leftover(self) -> Complexes:
        return self.system.healthy - self.system.operator.apply(self._healthy_scatter)

    @cached_property
    def healthy(self) -> tuple[float, Complexes]:
        """The healthy field's hᴴ W h and Aᴴ W h."""
        scatter = self._healthy_scatter
        return energy(self._healthy_leftover) + energy(scatter) / self.ratio, scatter / self.ratio

    def solve(self, columns: Ints, start: "Fit | None" = None) -> Solution:
        """Alternate between the gain and the elements, which W leaves all but orthogonal."""
        system, inverse = self.system, invert(self.normal_matrix(columns))
        gain = np.vdot(self._healthy_leftover, system.data) / (self.healthy[0] or 1)
        strengths = None
        if start is not None:
            field = system.healthy + system.operator.apply(start.state.deviations)
            gain = np.vdot(field, system.data) / (energy(field) or 1)
            strengths = gain * start.state.deviations
        for _ in range(_ALTERNATIONS):
            field = system.data - gain * system.healthy
            strengths = self._likeliest(field, self._share(_EXACT), columns, strengths)
            left = field - system.operator.apply(strengths)
            values, scatter = strengths[columns], strengths
            scatter[columns] = 0
            unexplained = energy(left) + energy(scatter) / self.ratio
            pull = np.vdot(self._healthy_leftover, left) + np.vdot(self.healthy[1], scatter)
            change = inverse[:, 0] * pull
            gain, values = gain + change[0], values + change[1:]
            scatter -= change[0] * self._healthy_scatter  # it gives way, as it does under W
            scatter[columns] = 0
            if abs(change[0] * pull) < self._share(_GAIN) * unexplained:
                break
            strengths = scatter.copy()
            strengths[columns] = values
        return Solution(np.append(gain, values), inverse, scatter)

    @cached_property
    def energies(self) -> Floats:
        """Where a column has less energy than in the middle, some of its waves miss the scan."""
        symbol = self.symbol
        powers = self.ratio * symbol.powers * np.maximum(symbol.heard, 1)
        return (
            np.minimum(symbol.heard, 1)
            * self._rule.means(lambda x: x / (1 + x), powers)
            / self.ratio
        )

    @cached_property
    def _likeness(self) -> Complexes:
        """The correlation of two elements under W, by their step."""
        nodes, shape = self._usual * self._rule.nodes, self.symbol.shape
        column, grid = self._rule.column(nodes / (1 + nodes)), tuple(2 * size for size in shape)
        lags = fft.ifftn(self.symbol.transform(column, grid))
        return lags / (lags.flat[0].real or 1)

    @cached_property
    def _norms(self) -> Complexes:
        return np.sqrt(self.energies) * self.symbol.turns

    def _entries(self, rows: Ints, columns: Ints) -> Complexes:
        norms = np.outer(self._norms[rows].conj(), self._norms[columns])
        return norms * self._likeness[self.symbol.steps(rows, columns)]

    def gram(self, which: Ints) -> Complexes:
        """Return about D G on some columns."""
        return self._entries(which, which)

    def gram_column(self, number: int) -> Complexes:
        """Return about one column of D G."""
        return self._entries(np.arange(len(self._norms)), np.array([number]))[:, 0]

    def rank(self, nuisance: Complexes) -> float:
        """Return it as if each nuisance took one mode."""
        modes = self.energies.sum() ** 2 / (energy(self.energies) * energy(self._likeness) or 1)
        return float(modes - nuisance.shape[1])

    @cached_property
    def volume(self) -> float:
        """Szegő's."""
        powers = self.ratio * self.symbol.powers[self.symbol.covered]
        return float(self._rule.summed(np.log1p, powers) @ self._rule.weights)

    def volume_slope(self, fit: "Fit") -> Complexes:
        """Return it as the middle element sees it. The faults are too few to add to it."""
        system, symbol, rule = self.system, self.symbol, self._rule
        shares = rule.summed(lambda x: x / (1 + x), self.ratio * symbol.powers[symbol.covered])
        probe = rule.column(shares / (rule.nodes + 1e-300))
        field = system.weighted(system.operator.apply(probe))
        slopes = system.parameters.column_slopes(fit.state, symbol.unit, field)
        return slopes - (slopes != 0) * fit.linearised.tangents.shares * (shares @ rule.weights)

    def draw(self, rng: np.random.Generator) -> Complexes:
        """Return how far the estimate is from a simulated ε, under simulated noise."""
        noise, spread = (
            rng.standard_normal(2 * size).view(complex) / np.sqrt(2)
            for size in self.system.operator.shape
        )
        spread *= np.sqrt(self.ratio)
        field = self.system.operator.apply(spread) + noise
        return spread - self._likeliest(field, 1e-3 * _ROUGH)
