"""The complex lasso."""

import numpy as np
from attrs import field, frozen
from attrs.validators import gt
from numpy.typing import NDArray

from floquetscan import Fit, Identification, System, hookimpl, pruned

_ROUNDS = 12
_SETTLED = 1e-4


@frozen
class Lasso:
    """Minimise ½‖Aσ − u‖² + λ Σ ‖a_m‖ |σ_m|, then refit the survivors by least squares.

    It needs no count. λ is the noise's correlation with an element at the false-alarm rate, and
    the noise is read from the refitted residual, so the two are iterated together.
    """

    weight: float = field(default=1.0, validator=gt(0))
    """A factor on λ."""
    iterations: int = field(default=500, validator=gt(0))
    """The most steps of FISTA in one round."""

    @hookimpl
    def identify_defects(self, system: System) -> Identification:
        """Shrink, debias, and repeat with the lower noise until the support settles."""
        problem, fit = system.problem, Fit.of(system)
        sigma = np.zeros(problem.window.size, dtype=complex)
        for _ in range(_ROUNDS):
            before, sigma = fit, self._shrunk(fit, sigma)
            strongest = np.argsort(-np.abs(sigma))[: min(len(system.data), len(sigma)) // 2]
            survivors = problem.window.indices(strongest[sigma[strongest] != 0])
            fit = pruned(Fit.of(fit.system, survivors).refined()).refined()
            if np.array_equal(fit.support, before.support) and fit.misfit > 0.9 * before.misfit:
                break
        return fit.identification()

    def _shrunk(self, fit: Fit, start: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Run FISTA on columns of unit norm, at the fit's gain, offset and noise."""
        system, problem = fit.system, fit.system.problem
        operator, gain = system.operator, fit.gain or 1
        scale = problem.searched / np.sqrt(np.maximum(operator.energies, 1e-200))
        target = scale * operator.rmatvec(system.data / gain - system.healthy)
        penalty = self.weight * np.sqrt(fit.variance * problem.threshold) / abs(gain)
        if not len(fit.support):  # the residual is then the defects' own field, and no noise
            penalty = min(penalty, 0.15 * np.abs(target).max())

        def gram(values: NDArray[np.complex128]) -> NDArray[np.complex128]:
            return scale * operator.rmatvec(operator.matvec(scale * values))

        probe = np.random.default_rng(0).standard_normal(len(scale)) + 0j
        for _ in range(15):
            probe = gram(probe / np.linalg.norm(probe))
        step = 0.9 / np.linalg.norm(probe)

        current = ahead = start * np.sqrt(operator.energies)
        for number in range(self.iterations):
            moved = ahead + step * (target - gram(ahead))
            last, current = current, np.sign(moved) * np.maximum(np.abs(moved) - step * penalty, 0)
            ahead = current + number / (number + 3) * (current - last)
            if np.linalg.norm(current - last) <= _SETTLED * np.linalg.norm(current):
                break
        return scale * current
