r"""The system of a scan with no phase.

A detector reads R = √(|y|² + f). The floor f is power that adds with no phase: noise, the
other polarisation, or a beam that was averaged over a null. About a field ŷ that is linear,

    R ≈ Re(u y) + f / R̂,      u = conj(ŷ) / R̂

So the samples are real, and so is the gain, and each element has two real unknowns. Every fit first
moves ŷ and f to their best by Gauss-Newton steps. It starts from the last fit's, or at first from
the healthy field.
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
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, sealed

_STEPS = 20
_SHARES = (1, 0.5, 0.2, 0.05)  # of a step, which are tried in turn
_NEGLIGIBLE = 0.1  # log-likelihood


def system_type(problem: Problem) -> type[System]:
    """Return the kind of system that a problem's samples make."""
    return Magnitudes if "magnitudes" in problem.kinds else System


@frozen(eq=False, repr=False)
class Magnitudes(System):
    """R − f / R̂ = Re(u y) + real white noise. Its columns are for Re σ and Im σ in turn."""

    point: tuple[float, Complexes] | None = field(default=None, repr=False, kw_only=True)
    """The gain and every element's γ − 1 that give ŷ."""
    haze: float = field(default=0, repr=False, kw_only=True)
    """The floor f."""

    parts = 1
    needs_its_noise_first = True  # else errors of a decibel in the main beam outweigh all the nulls

    @cached_property
    def _field(self) -> Complexes:
        """ŷ."""
        if self.point is None:
            return self.arrangement.healthy
        gain, deviations = self.point
        return gain * State(self.arrangement, deviations).field + self.stray

    @cached_property
    def _turns(self) -> Complexes:
        """The u of each sample."""
        return self._field.conj() / _read(self._field, self.haze)

    @cached_property
    def data(self) -> Complexes:
        """The samples, less what is stray and the floor's share."""
        known = self.read(self.stray) + self.haze / _read(self._field, self.haze)
        return sealed(self.weighted(self.problem.scan.field - known))

    def about(self, gain: complex, deviations: Complexes) -> "Magnitudes":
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
        return Fields.of(self.whitened(fields.expanded(fields.matrix)))

    def response(self, change: Complexes) -> Complexes:
        """Count a change at right angles to ŷ too, which no tangent sees."""
        return self.weighted(_read(self._field + change, self.haze) - _read(self._field, self.haze))

    def spanned(self, fields: Complexes) -> Complexes:
        """Read each field, and i times it."""
        turned = fields * self._turns
        return self.weighted(np.vstack([turned.real, turned.imag]))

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
        turned = self._turns[:, None] * matrix_of(self.arrangement.operator)
        columns = np.ascontiguousarray(turned.conj()).view(float)
        return RealOperator(np.ascontiguousarray(self.weighted(columns.T).T))

    def settled(self, support: Ints, ratio: float) -> System:
        """Return the system about the field that fits best with these faults and this spread."""
        matrix = matrix_of(self.arrangement.operator)
        free = np.arange(matrix.shape[1]) if ratio else support
        columns = np.column_stack([self.arrangement.healthy, np.kron(matrix[:, free], [1, 1j])])
        priors = np.append(0, np.repeat(~np.isin(free, support) / (ratio or 1), 2))
        sizes, stray = self.problem.scan.field.real, self.stray

        def cost(unknowns: Floats) -> float:
            left = sizes - _read(columns @ unknowns[:-1] + stray, unknowns[-1])
            return float(energy(self.weighted(left)) + priors @ unknowns[:-1] ** 2 + self.floor)

        def step(fields: Complexes, haze: float) -> tuple[Floats, float]:
            """Return the best unknowns about a field, of which the last is f, and their cost."""
            readings = _read(fields, haze)
            turns = fields.conj() / readings
            # With no floor yet the slope in f is infinite in a null, so it is taken as a secant.
            slope = 1 / (readings + (readings if haze else np.maximum(readings, sizes)))
            rows = self.weighted(np.vstack([(columns.T * turns).real, slope]))
            target = self.weighted(sizes - (turns * stray).real - haze / readings + haze * slope)
            normal, right = rows @ rows.T + np.diag(np.append(priors, 0)), rows @ target
            best = invert(normal) @ right
            if best[-1] < 0 or self.point is None:
                best = np.append(invert(normal[:-1, :-1]) @ right[:-1], 0)
            return best, energy(target - best @ rows) + priors @ best[:-1] ** 2 + self.floor

        unknowns, promised = step(self._field, self.haze)
        lowest, small = cost(unknowns), 2 * _NEGLIGIBLE / len(sizes)
        is_there = self.point is not None and abs(unknowns[-1] - self.haze) <= 0.1 * self.haze
        if is_there and abs(lowest - promised) < small * lowest:
            return self
        for _ in range(_STEPS):
            goal, promised = step(columns @ unknowns[:-1] + stray, unknowns[-1])
            trials = (unknowns + share * (goal - unknowns) for share in _SHARES)
            better = next((trial for trial in trials if cost(trial) < lowest), None)
            if better is None or lowest - promised < small * lowest:
                break
            unknowns, lowest = better, cost(better)
        deviations = np.zeros(matrix.shape[1], dtype=complex)
        deviations[free] = unknowns[1:-1].view(complex) / (unknowns[0] or 1)
        return evolve(self.about(unknowns[0], deviations), haze=unknowns[-1])


def _read(fields: Complexes, haze: float) -> Floats:
    return np.sqrt(fields.real**2 + fields.imag**2 + haze) + 1e-150
