"""The solver of a small array: exact at every ratio, through the eigenvectors of G."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve

from floquetscan.likelihood.algebra import Blocks, Fields, joined, parts_of, split, summed_rows
from floquetscan.likelihood.solvers.base import Rows, Solution, Solver, Weighed
from floquetscan.likelihood.solvers.candidates import Candidates, Everyone
from floquetscan.values.arrays import Complexes, Floats, Ints


class InModes(Weighed):
    """Fields under W, by their correlation with each mode."""

    @cached_property
    def _modes(self) -> Floats:
        return split(self.fields.expanded(self.correlations)) @ self.system.modes[1]

    def _damped(self, ratios: Floats) -> Floats:
        return self._modes / (1 + np.outer(ratios, self.system.modes[0]))[:, None]

    def gram(self, ratios: Floats) -> Floats:
        """Take out what the spread explains."""
        if not ratios.any():
            return super().gram(ratios)
        return self.plain - ratios[:, None, None] * (self._damped(ratios) @ self._modes.T)

    def seen(self, ratios: Floats, numbers: Ints) -> Floats:
        """Scale each mode."""
        if not ratios.any():
            return super().seen(ratios, numbers)
        return self._damped(ratios) @ self.system.modes[1][parts_of(numbers)].T


class Dense(Solver):
    """With no spread it needs no eigenvectors."""

    most_ratio = 1e9  # W is a difference, which has lost that many digits
    is_tabulated = True

    def solve(
        self, data: Complexes, support: Ints, ratio: float, start: Solution | None = None
    ) -> Solution:
        """Solve under W, and then read ε from the residual."""
        system, found = self.system, super().solve(data, support, ratio)
        if not ratio:
            return found
        strengths = system.laid_out(support, found.strengths)
        residual = data - found.gain * system.healthy - system.apply(strengths)
        return evolve(found, scatter=self._scatters(residual[None], ratio)[0])

    def _scatters(self, fields: Complexes, ratio: float) -> Complexes:
        """Return the likeliest ε of each row."""
        values, vectors = self.system.modes
        modes = split(self.system.correlate_each(fields)) @ vectors
        return joined((modes * ratio / (1 + ratio * values)) @ vectors.T)

    def leftovers(self, fields: Complexes, ratio: float) -> Complexes:
        """Take out the field of each one's likeliest ε."""
        return fields - self.system.apply_each(self._scatters(fields, ratio))

    def weigh(
        self,
        fields: Fields,
        ratio: float,
        fit: Solution | None = None,
        earlier: Weighed | None = None,
    ) -> Weighed:
        """Weigh them at all ratios."""
        return InModes(self.system, fields)

    def _gains(self, ratios: Floats) -> Floats:
        """Return the eigenvalues of D G."""
        values = self.system.modes[0]
        return values / (1 + np.outer(ratios, values))

    def among(self, ratios: Floats, numbers: Ints) -> Floats:
        """Sum over the modes."""
        if not ratios.any():
            return super().among(ratios, numbers)
        vectors = self.system.modes[1][parts_of(numbers)]
        return (vectors * self._gains(ratios)[:, None]) @ vectors.T

    def rows(self, ratios: Floats, pool: Ints) -> Rows:
        """Sum over the modes, for just the rows that are asked for."""
        vectors, gains = self.system.modes[1][parts_of(pool)], self._gains(ratios)[:, None]

        def rows(sets: Sequence[Ints]) -> Floats:
            scaled = summed_rows(vectors, sets) * gains
            return (scaled.reshape(-1, scaled.shape[-1]) @ vectors.T).reshape(*scaled.shape[:2], -1)

        return rows

    def diagonal(self, ratios: Floats) -> Blocks:
        """Sum over the modes."""
        vectors, gains = self.system.modes[1].T, self._gains(ratios)
        own, mixed = gains @ vectors**2, gains @ (vectors[:, ::2] * vectors[:, 1::2])
        return Blocks.of(own, mixed)

    def volume(self, ratios: Floats) -> Floats:
        """Sum over the modes."""
        if not ratios.any():
            return super().volume(ratios)
        return np.log1p(np.outer(ratios, self.system.modes[0])).sum(axis=1)

    def draw(self, ratio: float, rng: np.random.Generator) -> Complexes:
        """Draw each mode."""
        values, vectors = self.system.modes
        sizes = np.sqrt(ratio / (1 + ratio * values) / 2)
        return joined(vectors @ (sizes * rng.standard_normal(len(values))))

    @cached_property
    def candidates(self) -> Candidates:
        """Every element is weighed."""
        return Everyone(self.system)
