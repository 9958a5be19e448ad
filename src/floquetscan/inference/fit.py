"""Least squares on a chosen set of elements, with the gain, offset and wavenumber."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, cg

from floquetscan.errors import Malformed
from floquetscan.inference.system import System
from floquetscan.values.answers import Identification
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

_PROBE = 1e-5  # radians of phase, for finite differences
_LONGEST_STEP = 1.0  # radians of phase
_NEGLIGIBLE = 0.05  # of one noise variance
_STEPS = 12
_FAINT = 0.02  # of the healthy field's energy: defects below it hardly bear on a derivative


def invert(gram: Complexes) -> Complexes:
    """Invert a Gram matrix whose columns may differ in scale, or all but coincide."""
    norms = np.sqrt(np.maximum(np.abs(gram.diagonal()), 1e-150))
    scale = np.outer(norms, norms)
    return np.linalg.inv(gram / scale + 1e-13 * np.eye(len(gram))) / scale


def free_steps(system: System) -> Floats:
    """Return a step in (offset, wavenumber) for each parameter to fit, worth about a radian."""
    setup, points = system.problem.setup, system.problem.scan.points
    space = setup.lattice.space
    steps = np.eye(space + 1) / setup.wavenumber
    if system.problem.reference is not None:
        # The reference replaces the healthy field, which is what fixed them.
        return steps[:0]
    if "wavenumber" in setup.fit:
        rank = setup.lattice.rank
        distance = np.abs(points[:, rank:] - system.offset[rank:]).max()
        steps[-1, -1] = 1 / max(distance, setup.wavelength)
    offset_is_free = setup.offset is None or "offset" in setup.fit
    return steps[[offset_is_free] * space + ["wavenumber" in setup.fit]]


@frozen(eq=False)
class Tangents:
    """How the fitted field changes along each of `free_steps`."""

    fields: Complexes
    correlations: Complexes
    """Aᴴ of each field."""


@frozen(eq=False)
class Fit:
    """The gain and σ that best explain a scan when only some elements may be defective."""

    system: System = field(repr=False)
    support: Ints
    """The elements' numbers in the problem's window."""
    gain: complex
    sigma: Complexes
    """γ − 1 for each."""
    residual: Complexes = field(repr=False)
    _inverse: Complexes = field(repr=False)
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
    def indices(self) -> Ints:
        """The elements' indices."""
        return self.system.problem.window.indices(self.support)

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
    def freedom(self) -> float:
        """The residual's complex degrees of freedom."""
        used = len(self._inverse) + len(free_steps(self.system)) / 2
        return max(len(self.residual) - used, 0.5)

    @property
    def variance(self) -> float:
        """The noise variance of one sample, as the residual tells it."""
        return self.misfit / self.freedom

    @cached_property
    def correlation(self) -> Complexes:
        """Aᴴ residual."""
        system = self.system
        if len(self.support):
            return system.operator.correlate(self.residual)
        if system.nominal is None:
            return system.data_correlation
        return system.data_correlation - self.gain * system.healthy_correlation

    @property
    def defect_inverse(self) -> Complexes:
        """The covariance of gain × σ at unit noise, with offset and wavenumber held."""
        lead = len(self._inverse) - len(self.support)
        return self._inverse[lead:, lead:]

    @cached_property
    def tangents(self) -> Tangents:
        """The derivatives by the free parameters, from finite differences."""
        if self._inherited is not None:
            return self._inherited
        system, steps = self.system, free_steps(self.system)
        fields = np.zeros((len(steps), len(system.data)), dtype=complex)
        correlations = np.zeros((len(steps), system.operator.shape[1]), dtype=complex)
        for row, step in enumerate(_PROBE * steps):
            fields[row] = self._change(step) * (self.gain / _PROBE)
            correlations[row] = system.operator.correlate(fields[row])
        return Tangents(fields, correlations)

    def _change(self, step: Floats) -> Complexes:
        """Return how the fitted field, at unit gain, changes over a small step."""
        system = self.system
        if not system.operator.cheap and system.nominal is not None:
            faults = np.abs(self.sigma) ** 2 @ system.operator.energies[self.support]
            if faults < _FAINT * energy(system.nominal):  # spares an infinite array a new operator
                moved = system.problem.healthy(
                    system.offset + step[:-1], system.wavenumber + step[-1]
                )
                return moved - system.nominal
        return self._moved(step).predict(self.support, self.sigma) - self._field

    @cached_property
    def _field(self) -> Complexes:
        return self.system.predict(self.support, self.sigma)

    def _moved(self, step: Floats) -> System:
        return self.system.at(self.system.offset + step[:-1], self.system.wavenumber + step[-1])

    @cached_property
    def _free(self) -> tuple[Complexes, Floats]:
        """How the linear unknowns follow each free parameter, and those parameters' information."""
        fields, nominal = self.tangents.fields, self.system.nominal
        cross = self.tangents.correlations[:, self.support].T
        if nominal is not None:
            cross = np.vstack([[np.vdot(nominal, row) for row in fields], cross])
        response = self._inverse @ cross
        own = np.array([[np.vdot(a, b) for b in fields] for a in fields]).reshape(2 * [len(fields)])
        information = (own - cross.conj().T @ response).real
        # A direction that the data do not fix gets a huge error, not a singular matrix.
        return response, information + (1e-10 * np.trace(own).real + 1e-200) * np.eye(len(own))

    def errors(self, variance: float) -> tuple[Floats, Floats]:
        """Return the standard errors of each σ, and of (offset, wavenumber), at that noise."""
        response, information = self._free
        covariance = np.linalg.inv(information) / 2
        linear = self._inverse + response @ covariance @ response.conj().T
        lead = len(linear) - len(self.support)
        spread = linear.diagonal()[lead:].real
        if lead:  # σ is a ratio to the gain, whose own error carries over
            spread = spread + np.abs(self.sigma) ** 2 * linear[0, 0].real
            spread -= 2 * (self.sigma.conj() * linear[1:, 0]).real
        steps = free_steps(self.system)
        free = np.einsum("pi,pq,qi->i", steps, covariance, steps)
        scale = abs(self.gain) or 1e-100
        return np.sqrt(variance * np.abs(spread)) / scale, np.sqrt(variance * np.abs(free))

    @cached_property
    def stderr(self) -> Floats:
        """√E|γ̂ − γ|² for each element, with everything else that is fitted allowed for."""
        return self.errors(self.variance)[0]

    def with_support(self, support: Ints) -> "Fit":
        """Fit other elements on the same system."""
        return self._passing_on(solve(self.system, support))

    def _passing_on(self, successor: "Fit") -> "Fit":
        # On a large scan the derivatives are dear, and the healthy field all but fixes them.
        if self.system.operator.cheap or self.system.nominal is None or not len(self.support):
            return successor
        return evolve(successor, inherited=self.tangents)

    def refined(self) -> "Fit":
        """Fit the offset and wavenumber too, as far as the setup leaves them free."""
        fit = self
        for _ in range(_STEPS):
            better = fit._gauss_newton_step()
            if better is None:
                break
            fit = better
        return fit

    def _gauss_newton_step(self) -> "Fit | None":
        steps = free_steps(self.system)
        if not len(steps):
            return None
        gradient = np.array([np.vdot(row, self.residual).real for row in self.tangents.fields])
        move = np.linalg.solve(self._free[1], gradient)
        if move @ gradient < _NEGLIGIBLE * self.variance:
            return None
        move *= min(1, _LONGEST_STEP / np.linalg.norm(move))
        if self.system.wavenumber + move @ steps[:, -1] < self.system.problem.setup.wavenumber / 2:
            return None
        for share in (1, 0.3, 0.05):
            trial = solve(self._moved(share * move @ steps), self.support)
            if trial.misfit < self.misfit:
                return self._passing_on(trial)
        return None


def normal_matrix(system: System, support: Ints) -> Complexes:
    """Return BᴴB, where B is the model's healthy field, if any, and the chosen columns."""
    gram = system.operator.gram(support) if len(support) else np.zeros((0, 0), dtype=complex)
    if system.nominal is None:
        return gram
    cross = system.nominal_correlation[support]
    return np.block([[energy(system.nominal), cross.conj()], [cross[:, None], gram]])


def solve(system: System, support: Ints) -> Fit:
    """Fit the gain and the σ of the numbered elements."""
    support = np.asarray(support, dtype=np.int64)
    nominal = system.nominal
    normal = normal_matrix(system, support)
    inverse = invert(normal)

    def unknowns(field: Complexes, correlation: Complexes) -> Complexes:
        right = correlation[support]
        if nominal is not None:
            right = np.concatenate([[np.vdot(nominal, field)], right])
        if system.operator.gram_is_exact(len(support)):
            return inverse @ right
        product = LinearOperator(
            normal.shape, _normal_product(system, support, normal), dtype=complex
        )
        return cg(product, right, inverse @ right, rtol=1e-7, maxiter=50, M=inverse)[0]

    solution = unknowns(system.data, system.data_correlation)
    gain: complex = 1
    if nominal is not None:
        if system.healthy is not nominal:
            # Regressing on a noisy reference would shrink the gain. The model's field, which has
            # no noise, serves as the instrument instead.
            follows = unknowns(system.healthy, system.healthy_correlation)
            solution[0] /= follows[0]
            solution[1:] -= solution[0] * follows[1:]
        gain, solution = complex(solution[0]), solution[1:]
    sigma = solution / gain if gain else np.zeros_like(solution)
    residual = system.predict(support, sigma) * -gain
    residual += system.data
    return Fit(system, support, gain, sigma, residual, inverse)


def _normal_product(
    system: System, support: Ints, normal: Complexes
) -> Callable[[Complexes], Complexes]:
    """Return the exact product with BᴴB, of which ``normal`` is only an estimate."""
    lead = len(normal) - len(support)

    def product(vector: Complexes) -> Complexes:
        strengths = np.zeros(system.operator.shape[1], dtype=complex)
        strengths[support] = vector[lead:]
        exact = system.operator.correlate(system.operator.apply(strengths))[support]
        return np.concatenate(
            [normal[:lead] @ vector, exact + normal[lead:, :lead] @ vector[:lead]]
        )

    return product
