r"""The system of a scan with no phase.

About a field ŷ, a magnitude is linear: |y| ≈ Re(u y), with u = conj(ŷ) / |ŷ|. So the samples are
real, and so is the gain, and each element has two real unknowns. Every fit first moves ŷ to its own
best field by Gauss-Newton steps, starting from the last fit's, and at first from the healthy one.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.inference.metric import invert
from floquetscan.inference.system import System
from floquetscan.inference.unknowns import Halves
from floquetscan.physics.arrangement import State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.effects.split import Split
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

    about: tuple[float, Complexes] | None = field(default=None, repr=False, kw_only=True)
    """The gain and every element's γ − 1 that give ŷ."""

    unknowns = Halves()

    @cached_property
    def _turns(self) -> Complexes:
        """The u of each sample."""
        if self.about is None:
            return _undoing(self.arrangement.healthy)
        gain, deviations = self.about
        return _undoing(gain * State(self.arrangement, deviations).field + self.stray)

    def read(self, fields: Complexes) -> Complexes:
        """Return Re(u y)."""
        return (fields * self._turns).real + 0j

    def lifted(self, readings: Complexes) -> Complexes:
        """Return the fields that are in phase with ŷ."""
        return readings * self._turns.conj()

    def with_effects(self, effects: Sequence[Effect]) -> System:
        """Count complex parameters as real pairs too."""
        real = [Split(e) if np.iscomplexobj(e.parameter.value) else e for e in effects]
        return super().with_effects(real)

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
        if self.about is not None and abs(lowest - promised) < small * lowest:
            return self
        for _ in range(_STEPS):
            goal, promised = step(_undoing(columns @ unknowns + stray))
            trials = (unknowns + share * (goal - unknowns) for share in _SHARES)
            better = next((trial for trial in trials if cost(trial) < lowest), None)
            if better is None or lowest - promised < small * lowest:
                break
            unknowns, lowest = better, cost(better)
        deviations = np.zeros(matrix.shape[1], dtype=complex)
        deviations[free] = self.unknowns.joined(unknowns[1:]) / (unknowns[0] or 1)
        return evolve(self, about=(unknowns[0], deviations), known=self.arrangement)


def _undoing(fields: Complexes) -> Complexes:
    return np.exp(-1j * np.angle(fields))
