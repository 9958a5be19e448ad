r"""The solver of a large array, with no matrix.

The likeliest ε of a field u minimises |u − A ε|² + |ε|² / ρ, and that minimum is uᴴ W u. Conjugate
gradients find it, preconditioned by the `Symbol`, so a fit and its gradient are exact. What only
sizes a step or an error bar is read from the symbol alone: D G, and the volume.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from floquetscan.likelihood.algebra import Blocks, Fields, as_real
from floquetscan.likelihood.solvers.base import Solution, Solver, Weighed
from floquetscan.likelihood.solvers.split import Parts, Split, nearest
from floquetscan.likelihood.solvers.symbol import Symbol
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.operators.base import normal
from floquetscan.physics.operators.rough import Filter
from floquetscan.physics.threads import each_of
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

_EXACT = 0.003  # log-likelihood that a fit's ε may leave ungained
_GAIN = 0.1  # the same for its gain, which is one unknown and not thousands
# The share by which a field's curvature may be off. Two that nearly cancel are off by far more.
_ROUGH = 1e-3
_DRAWN = 1e-5  # the same for a simulated field, of which the error is what is wanted
_MOST_ITERATIONS = 500
_ALTERNATIONS = 5


class Iterative(Solver):
    """With no spread it is its base class."""

    reach = 10
    most_ratio = 1e4  # iterations grow as its root

    @cached_property
    def symbol(self) -> Symbol:
        """The system's."""
        return Symbol(self.system)

    def freeing(self, effects: Sequence[Effect]) -> Self:
        """Keep all that has been worked out, since the operator is the same."""
        twin = super().freeing(effects)
        vars(twin).update(vars(self))
        return twin

    def likeliest(
        self, field: Complexes, ratio: float, free: Ints, share: float, start: Complexes | None
    ) -> tuple[Complexes, Complexes]:
        """Return a field's ε and what that leaves, within a share of the minimum.

        The ``free`` elements have no prior.
        """
        operator, prior = self.system.operator, np.full(len(self.symbol.unit), 1 / ratio)
        prior[free] = 0
        symbol, turns = self.symbol, self.symbol.turns
        shrink = Filter(ratio / (1 + ratio * symbol.usual * symbol.values), symbol.shape)
        scatter = np.zeros(len(prior), dtype=complex) if start is None else start.copy()
        left = field if start is None else field - operator.apply(start)
        cost = energy(left) + prior @ np.abs(scatter) ** 2
        residual = operator.correlate(left) - prior * scatter
        direction, before = 0 * scatter, 1.0
        for _ in range(_MOST_ITERATIONS):
            downhill = turns.conj() * shrink(turns * residual)
            promise = np.vdot(residual, downhill).real
            if promise <= share * cost or cost <= 0:
                break
            direction, before = downhill + promise / before * direction, promise
            product = normal(operator, direction) + prior * direction
            step = promise / np.vdot(direction, product).real
            scatter += step * direction
            residual -= step * product
            cost -= step * promise
        return scatter, field - operator.apply(scatter) if direction.any() else left

    def solve(
        self, data: Complexes, support: Ints, ratio: float, start: Solution | None = None
    ) -> Solution:
        """Alternate between the elements and the gain, which W leaves all but orthogonal."""
        if not ratio:
            return super().solve(data, support, ratio)
        system, is_good = self.system, np.ones(len(self.symbol.unit), dtype=bool)
        is_good[support], self.symbol.solved = False, ratio
        own, own_left = self._healthy(ratio, support)
        size = energy(own_left) + energy(own[is_good]) / ratio
        strengths = None if start is None or start.scatter is None else start.scatter.copy()
        if strengths is not None and start is not None:
            strengths[start.support] = start.strengths
        gain = (
            np.vdot(system.healthy, data) / (energy(system.healthy) or 1) if system.has_gain else 1
        )
        for _ in range(_ALTERNATIONS):
            field = data - gain * system.healthy
            strengths, left = self.likeliest(field, ratio, support, _EXACT / len(data), strengths)
            pull = np.vdot(own_left, left) + np.vdot(own[is_good], strengths[is_good]) / ratio
            change = pull / size if system.has_gain else 0
            unexplained = energy(left) + energy(strengths[is_good]) / ratio
            gain, strengths = gain + change, strengths - change * own
            if abs(change * pull) * len(data) < _GAIN * unexplained:
                break
        assert strengths is not None
        return Solution(complex(gain), support, strengths[support], strengths * is_good)

    def _healthy(self, ratio: float, support: Ints) -> tuple[Complexes, Complexes]:
        """Return the healthy field's `likeliest`. It only steers the gain, so it may be rough."""
        if (key := (ratio, support.tobytes())) not in self._healthies:
            start = np.ones(len(self.symbol.unit), dtype=complex)
            self._healthies.clear()
            self._healthies[key] = self.likeliest(
                self.system.healthy, ratio, support, _ROUGH, start
            )
        return self._healthies[key]

    @cached_property
    def _healthies(self) -> dict[tuple[float, bytes], tuple[Complexes, Complexes]]:
        return {}

    def weigh(
        self,
        fields: Fields,
        ratio: float,
        fit: Solution | None = None,
        earlier: Weighed | None = None,
    ) -> Weighed:
        """Split each field roughly among the faults, the spread and the noise."""
        if not ratio or fit is None:
            return super().weigh(fields, ratio)
        known = earlier.parts if isinstance(earlier, Split) else []

        def splitting(row: int) -> Parts:
            field = fields.values[row]
            near, change = nearest(known, field)
            if near is not None and near.serves(change, ratio, fit.support):
                return near
            start = None if near is None else near.strengths
            found = self.likeliest(field, ratio, fit.support, _ROUGH, start)
            return Parts.of(field, ratio, fit.support, *found)

        return Split(self, fields, ratio, fit, each_of(splitting, range(len(fields.values) - 1)))

    def _energies(self, ratio: float) -> Floats:
        """Where a column has less energy than in the middle, some of its waves miss the scan."""
        symbol = self.symbol
        shares = symbol.rule(ratio).means(lambda x: x / (1 + x), ratio * symbol.loudness.levels)
        return np.minimum(symbol.heard, 1) * symbol.loudness.spread_out(shares) / ratio

    def diagonal(self, ratios: Floats) -> Blocks:
        """Return about D G's."""
        energies = np.array([self._energies(r) if r else self.system.diagonal.mean for r in ratios])
        return Blocks(energies, np.zeros(energies.shape, dtype=complex))

    def between(self, ratio: float, rows: Ints, columns: Ints) -> Complexes:
        """Return about D G between some elements and others."""
        symbol = self.symbol
        norms = np.sqrt(self._energies(ratio)) * symbol.turns
        likeness = symbol.likeness(ratio, symbol.rule(ratio))[symbol.steps(rows, columns)]
        return np.outer(norms[rows].conj(), norms[columns]) * likeness

    def among(self, ratios: Floats, numbers: Ints) -> Floats:
        """Return about D G."""
        return np.array(
            [
                as_real(self.between(r, numbers, numbers)) if r else self.system.gram(numbers)
                for r in ratios
            ]
        )

    def volume(self, ratios: Floats) -> Floats:
        """Return Szegő's."""
        if not ratios.any():
            return super().volume(ratios)
        rule, powers = self.symbol.rule(ratios.max()), self.symbol.covered_powers
        return np.array(
            [2 * powers.counts @ rule.means(np.log1p, r * powers.levels) for r in ratios]
        )

    def draw(self, ratio: float, rng: np.random.Generator) -> Complexes:
        """Return how far the estimate is from a simulated ε, under simulated noise."""
        noise, spread = (
            rng.standard_normal(2 * size).view(complex) / np.sqrt(2)
            for size in self.system.operator.shape
        )
        spread *= np.sqrt(ratio)
        field, none = self.system.apply(spread) + noise, np.empty(0, dtype=np.int64)
        return spread - self.likeliest(field, ratio, none, _DRAWN, None)[0]
