r"""The system of a scan with no phase.

About a field ŷ, a magnitude is linear: |y| ≈ Re(u y), with u = conj(ŷ) / |ŷ|. So the samples are
real, and so is the gain, and each element has two real unknowns. Every fit first moves ŷ to its own
best field by Gauss-Newton steps, starting from the last fit's, and at first from the healthy one.
"""

from functools import cached_property

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.likelihood.algebra import Blocks, Fields, invert, parts_of
from floquetscan.likelihood.system import System
from floquetscan.physics.arrangement import State
from floquetscan.physics.operators.base import ScanOperator, matrix_of
from floquetscan.physics.operators.dense import RealOperator
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

_STEPS = 20
_SHARES = (1, 0.5, 0.2, 0.05)  # of a step, which are tried in turn
_NEGLIGIBLE = 0.1  # log-likelihood


def system_type(problem: Problem) -> type[System]:
    """Return the kind of system that a problem's samples make."""
    return Magnitudes if "magnitudes" in problem.kinds else System


@frozen(eq=False, repr=False)
class Magnitudes(System):
    """|y| = Re(u y) + real white noise. The operator has columns for Re σ and Im σ in turn."""

    point: tuple[float, Complexes] | None = field(default=None, repr=False, kw_only=True)
    """The gain and every element's γ − 1 that give ŷ."""

    parts = 1

    @cached_property
    def _turns(self) -> Complexes:
        """The u of each sample."""
        if self.point is None:
            return _undoing(self.arrangement.healthy)
        gain, deviations = self.point
        return _undoing(gain * State(self.arrangement, deviations).field + self.stray)

    def about(self, gain: complex, deviations: Complexes) -> System:
        """Take the phases from that array's field."""
        return evolve(self, point=(gain.real, deviations), known=self.arrangement)

    @property
    def field_operator(self) -> ScanOperator:
        """The operator of the field itself."""
        return self.arrangement.operator

    def read(self, fields: Complexes) -> Complexes:
        """Return Re(u y)."""
        return (fields * self._turns).real + 0j

    def lifted(self, readings: Complexes) -> Complexes:
        """Return the fields that are in phase with ŷ."""
        return readings * self._turns.conj()

    def seen(self, fields: Fields) -> Fields:
        """Read each field by itself, since i y is not read as i times y."""
        return Fields.of(self.whitened(fields.expanded(fields.values)))

    def apply(self, sigma: Complexes) -> Complexes:
        """Split each σ."""
        return self.operator.apply(np.ascontiguousarray(sigma).view(float) + 0j)

    def correlate(self, readings: Complexes) -> Complexes:
        """Join each element's two correlations."""
        return self.operator.correlate(readings).real.copy().view(complex)

    def gram(self, numbers: Ints) -> Floats:
        """Take both columns of each."""
        return self.operator.gram(parts_of(numbers)).real

    @cached_property
    def diagonal(self) -> Blocks:
        """Magnitudes fix some directions of σ better than others."""
        matrix = matrix_of(self.operator).real
        return Blocks.between(matrix, matrix)

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """They are real already."""
        matrix = matrix_of(self.operator).real
        values, vectors = np.linalg.eigh(matrix.T @ matrix)
        return np.maximum(values, 0), vectors

    @cached_property
    def operator(self) -> ScanOperator:
        """Re(u A) and Re(i u A)."""
        turned = self.weighted(self._turns)[:, None] * matrix_of(self.arrangement.operator)
        return RealOperator(np.ascontiguousarray(turned.conj()).view(float))

    def settled(self, support: Ints, ratio: float) -> System:
        """Return the system about the field that fits best with these faults and this spread."""
        matrix = matrix_of(self.arrangement.operator)
        free = np.arange(matrix.shape[1]) if ratio else support
        columns = np.column_stack([self.arrangement.healthy, np.kron(matrix[:, free], [1, 1j])])
        priors = np.append(0, np.repeat(~np.isin(free, support) / (ratio or 1), 2))
        sizes, stray = self.weighted(self.problem.scan.field.real), self.weighted(self.stray)
        columns = self.weighted(columns.T).T

        def cost(unknowns: Floats) -> float:
            misfit = energy(sizes - np.abs(columns @ unknowns + stray))
            return float(misfit + priors @ unknowns**2 + self.floor)

        def step(turns: Complexes) -> tuple[Floats, float]:
            real = np.ascontiguousarray((turns[:, None] * columns).real)
            target = sizes - (turns * stray).real
            best = invert(real.T @ real + np.diag(priors)) @ (target @ real)
            return best, energy(target - real @ best) + priors @ best**2 + self.floor

        unknowns, promised = step(self._turns)
        lowest, small = cost(unknowns), 2 * _NEGLIGIBLE / len(sizes)
        if self.point is not None and abs(lowest - promised) < small * lowest:
            return self
        for _ in range(_STEPS):
            goal, promised = step(_undoing(columns @ unknowns + stray))
            trials = (unknowns + share * (goal - unknowns) for share in _SHARES)
            better = next((trial for trial in trials if cost(trial) < lowest), None)
            if better is None or lowest - promised < small * lowest:
                break
            unknowns, lowest = better, cost(better)
        deviations = np.zeros(matrix.shape[1], dtype=complex)
        deviations[free] = unknowns[1:].view(complex) / (unknowns[0] or 1)
        return self.about(unknowns[0], deviations)


def _undoing(fields: Complexes) -> Complexes:
    return np.exp(-1j * np.angle(fields))
