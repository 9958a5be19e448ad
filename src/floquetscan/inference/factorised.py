r"""The metric of a small array with a spread, through the eigenvectors of G. It is exact.

The volume's derivative is 2 Re tr(Σ Aᴴ ∂A), with Σ the posterior covariance of ε and σ.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from floquetscan.inference.metric import Metric
from floquetscan.physics.operators.base import matrix_of
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

if TYPE_CHECKING:
    from floquetscan.inference.fit import Fit


class Factorised(Metric):
    """W at ρ > 0."""

    @cached_property
    def _shrink(self) -> Floats:
        return 1 / (1 + self.ratio * self.system.modes[0])

    def damp(self, correlations: Complexes) -> Complexes:
        """Scale each mode."""
        vectors = self.system.modes[1]
        return ((correlations.conj() @ vectors).conj() * self._shrink) @ vectors.T

    @cached_property
    def _root(self) -> Complexes:
        values, vectors = self.system.modes
        return vectors * np.sqrt(values * self._shrink)

    @cached_property
    def _whole(self) -> Complexes:
        return self._root @ self._root.conj().T

    @cached_property
    def energies(self) -> Floats:
        """The diagonal of D G, for each element."""
        return self.system.unknowns.size(self.blocks)

    @cached_property
    def blocks(self) -> Floats:
        """The blocks on that diagonal."""
        return self.system.unknowns.blocks(self._root, self._root)

    def gram(self, which: Ints) -> Complexes:
        """Return D G on some columns."""
        return self._root[which] @ self._root[which].conj().T

    def gram_column(self, number: int) -> Complexes:
        """Return one column of D G."""
        return self._whole[:, number]

    def rank(self, nuisance: Complexes) -> float:
        """Return (tr P)² / tr P²."""
        projected = self._whole - nuisance @ nuisance.conj().T
        return float(projected.trace().real ** 2 / (energy(projected) or 1))

    @property
    def volume(self) -> float:
        """The sum over the modes."""
        return float(-np.log(self._shrink).sum()) / self.system.unknowns.width

    def fault_volume(self, fit: "Fit") -> float:
        """Return it for faults whose prior width is 1."""
        lead = int(self.system.has_gain)
        faults = np.linalg.slogdet(fit.inverse[lead:, lead:] / fit.scale**2)[1]
        return float(-faults / self.system.unknowns.width)

    def volume_slope(self, fit: "Fit") -> Complexes:
        """Return the trace."""
        system = self.system
        matrix, lead = matrix_of(system.operator), int(system.has_gain)
        damping = self.damp(np.eye(matrix.shape[1])).T
        faults = damping[:, fit.columns]
        posterior = self.ratio * damping + faults @ fit.inverse[lead:, lead:] @ faults.conj().T
        probe = matrix @ posterior
        unknowns, beams = system.unknowns, system.problem.sampling.beams
        lifted = system.lifted(system.weighted(unknowns.joined(probe.conj()).conj().T)).T
        slopes = system.parameters.operator_slopes(fit.state, beams.pulled_back(lifted))
        # For a parameter that leaves the columns' shape alone, the two terms would cancel.
        slopes -= (slopes != 0) * fit.linearised.tangents.shares * np.vdot(probe, matrix)
        return slopes / unknowns.width

    def draw(self, rng: np.random.Generator) -> Complexes:
        """Draw each mode."""
        modes = rng.standard_normal(2 * len(self._shrink)).view(complex)
        return self.system.modes[1] @ (modes * np.sqrt(self.ratio * self._shrink / 2))
