"""Least squares with real, non-negative intensities."""

from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.optimize import least_squares, minimize_scalar, nnls

from floquetscan import Declined, Identification, System, hookimpl

_MOST_ELEMENTS = 2000
_PHASES = 8


@frozen
class Nonnegative:
    """Fit a real γ ≥ 0 to every element, under one common phase.

    It needs no count and no sparsity, so it suits amplitude faults, even in a third of the
    array. It cannot describe a phase fault. The level of the majority is taken as healthy.
    """

    @hookimpl
    def identify_defects(self, system: System) -> Identification:
        """Fit the amplitudes, with the common phase and a free offset."""
        problem, setup = system.problem, system.problem.setup
        if problem.searched.sum() > min(_MOST_ELEMENTS, 2 * len(system.data) - 2):
            raise Declined(
                f"it takes up to {_MOST_ELEMENTS:,} elements, and at least one sample for every "
                "two; lasso and pursuit take any"
            )
        fit = _Amplitudes.at_best_phase(system)
        if problem.reference is None and (setup.offset is None or "offset" in setup.fit):
            fit = fit.at_best_offset()
        numbers, level = np.flatnonzero(problem.searched), fit.level
        gamma, errors = fit.solution[: len(numbers)] / level, fit.errors()[: len(numbers)] / level
        # Where the scan is blind, the amplitudes are arbitrary.
        named = (np.abs(gamma - 1) > setup.tolerance) & (np.abs(gamma - 1) > 2 * errors)
        named &= fit.alone()[: len(numbers)] * np.abs(gamma - 1) ** 2 * level**2 > problem.threshold
        return Identification(
            problem.window.indices(numbers[named]),
            gamma[named],
            stderr=errors[named],
            gain=level * np.exp(1j * fit.phase),
            offset=fit.system.offset,
        )


@frozen(eq=False)
class _Amplitudes:
    """The non-negative solution at one offset and one phase of the gain."""

    system: System
    columns: NDArray[np.complex128]
    """The searched elements, and for a field scan the rest of the array, if there is any."""
    target: NDArray[np.complex128]
    phase: float

    @classmethod
    def of(cls, system: System, phase: float) -> "_Amplitudes":
        columns = system.operator.columns(np.flatnonzero(system.problem.searched))
        rest = system.healthy - columns.sum(axis=1)
        if system.problem.is_bloch:
            return cls(system, columns, system.data - rest, 0)
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(system.healthy):
            columns = np.column_stack([columns, rest])
        return cls(system, columns, system.data, phase)

    def turned(self, phase: float) -> "_Amplitudes":
        return _Amplitudes(self.system, self.columns, self.target, phase)

    @classmethod
    def at_best_phase(cls, system: System) -> "_Amplitudes":
        first = cls.of(system, float(np.angle(system.gain)))
        if system.problem.is_bloch:
            return first

        def misfit(phase: float) -> float:
            return float(np.linalg.norm(first.turned(phase).residual))

        step = 2 * np.pi / _PHASES
        rough = min(first.phase + step * np.arange(_PHASES), key=misfit)
        return first.turned(minimize_scalar(misfit, bounds=(rough - step, rough + step)).x)

    def at_best_offset(self) -> "_Amplitudes":
        system, size = self.system, np.linalg.norm(self.target) or 1

        def moved(step: NDArray[np.float64]) -> "_Amplitudes":
            there = system.at(system.offset + (step[1:] - 1) / system.wavenumber)
            # A step towards the scan mostly turns the phase, so the phase goes along with it.
            turn = np.angle(np.vdot(there.healthy, system.healthy))
            return _Amplitudes.of(there, self.phase + turn + step[0] - 1)

        start = np.ones(1 + len(system.offset))
        best = least_squares(
            lambda step: moved(step).residual / size, start, diff_step=1e-4, max_nfev=40
        )
        return moved(best.x)

    @cached_property
    def _real(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        target = self.target * np.exp(-1j * self.phase)
        return np.vstack([self.columns.real, self.columns.imag]), np.append(
            target.real, target.imag
        )

    @cached_property
    def solution(self) -> NDArray[np.float64]:
        matrix, target = self._real
        unit = np.linalg.norm(matrix) or 1
        return nnls(matrix / unit, target / unit, maxiter=30 * matrix.shape[1])[0]

    @cached_property
    def residual(self) -> NDArray[np.float64]:
        return self._real[1] - self._real[0] @ self.solution

    @cached_property
    def _variance(self) -> float:
        """Of the real or the imaginary part of one sample."""
        freedom = max(len(self.residual) - int(np.count_nonzero(self.solution)) - 1, 1)
        return (
            float(self.residual @ self.residual + 1e-12 * self._real[1] @ self._real[1]) / freedom
            + 1e-200
        )

    @cached_property
    def level(self) -> float:
        """The amplitude of the majority, which is the gain's modulus."""
        if self.system.problem.is_bloch:
            return 1
        centre = np.median(self.solution)
        distance = np.abs(self.solution - centre)
        return float(self.solution[distance <= 2.5 * np.median(distance)].mean()) or 1

    def errors(self) -> NDArray[np.float64]:
        """Return each amplitude's standard error, with the others that are at zero held there."""
        matrix, free = self._real[0], self.solution > 0
        inverse = np.linalg.pinv(matrix[:, free], 1e-12)
        own = np.linalg.norm(matrix - matrix[:, free] @ (inverse @ matrix), axis=0)
        spread = 1 / np.maximum(own, 1e-100)
        spread[free] = np.linalg.norm(inverse, axis=1)
        return np.sqrt(self._variance) * spread

    def alone(self) -> NDArray[np.float64]:
        """Return the log-likelihood of a unit change in each amplitude, with the others held."""
        return (self._real[0] ** 2).sum(axis=0) / (2 * self._variance)
