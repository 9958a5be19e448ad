"""The complex lasso."""

import numpy as np
from attrs import field, frozen
from attrs.validators import gt
from numpy.typing import NDArray

from floquetscan import Fit, Identification, Likelihood, hookimpl, pruned

_ROUNDS = 12
_SETTLED = 1e-4
_STRONGEST = 0.15  # of the largest correlation


@frozen
class Lasso:
    """Minimise −ln likelihood + λ Σ √Q_mm |σ_m|, then refit the survivors by least squares.

    It needs no count. λ is an element's chance correlation at the false-alarm rate. That is read
    from the refitted residual, so the two are iterated together.
    """

    weight: float = field(default=1.0, validator=gt(0))
    """A factor on λ."""
    iterations: int = field(default=500, validator=gt(0))
    """The most steps of FISTA in one round."""

    @hookimpl
    def identify_defects(self, likelihood: Likelihood) -> Identification:
        """Shrink, debias, and repeat with the lower noise until the support settles."""
        problem, fit = likelihood.problem, Fit.of(likelihood)
        sigma = np.zeros(problem.window.size, dtype=complex)
        for _ in range(_ROUNDS):
            before, sigma = fit, self._shrunk(fit, sigma)
            strongest = np.argsort(-np.abs(sigma))[: min(len(problem.scan), len(sigma)) // 2]
            survivors = problem.window.indices(strongest[sigma[strongest] != 0])
            fit = Fit.of(fit.likelihood, pruned(Fit.of(fit.likelihood, survivors)).indices)
            if np.array_equal(fit.support, before.support) and fit.misfit > 0.9 * before.misfit:
                break
        return fit.identification()

    def _shrunk(self, fit: Fit, start: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Run FISTA about a fit, in units in which each element's Q is 1."""
        likelihood, problem = fit.likelihood, fit.system.problem
        norms = np.sqrt(likelihood.precision.diagonal().reshape(-1, 2).mean(axis=1))
        scale = problem.searched / np.maximum(norms, 1e-100)
        target = scale * likelihood.pull.view(complex)

        def gram(values: NDArray[np.complex128]) -> NDArray[np.complex128]:
            return scale * (likelihood.precision @ (scale * values).view(float)).view(complex)

        fitted = np.zeros(len(scale), dtype=complex)
        fitted[fit.support] = fit.sigma
        # By chance a correlation's mean square is 2. A spread among good elements raises it, but
        # so do the faults that the fit lacks, so the strongest of those are let in regardless.
        left = np.abs(target - gram(fitted * norms))[problem.searched]
        chance = np.sqrt(problem.threshold * np.array([2, np.median(left**2) / np.log(2)]))
        penalty = self.weight * np.clip(_STRONGEST * left.max(), chance[0], chance.max())
        if not len(fit.support):  # the defects' own field may then have been taken for noise
            penalty = min(penalty, _STRONGEST * left.max())

        probe = np.random.default_rng(0).standard_normal(2 * len(scale)).view(complex)
        for _ in range(15):
            probe = gram(probe / np.linalg.norm(probe))
        step = 0.9 / np.linalg.norm(probe)

        current = ahead = start * norms
        for number in range(self.iterations):
            moved = ahead + step * (target - gram(ahead))
            last, current = current, np.sign(moved) * np.maximum(np.abs(moved) - step * penalty, 0)
            ahead = current + number / (number + 3) * (current - last)
            if np.linalg.norm(current - last) <= _SETTLED * np.linalg.norm(current):
                break
        return scale * current
