"""Plain least squares on every element at once."""

import numpy as np
from attrs import frozen

from floquetscan import Count, Declined, Fit, Identification, System, hookimpl

_WORST_CONDITION = 1e10


@frozen
class LeastSquares:
    """Solve for every searched element from all the samples, and keep the most significant.

    It takes the count as given. It assumes no sparsity, so it needs at least as many samples,
    or values of ξ, as elements, and its errors are those of the full solution.
    """

    @hookimpl
    def identify_defects(self, system: System, count: Count) -> Identification:
        """Solve, settle the gain on the elements that look healthy, and solve again."""
        problem = system.problem
        numbers = np.flatnonzero(problem.searched)
        if len(system.data) <= len(numbers):
            raise Declined(
                f"{len(system.data):,} samples cannot overdetermine {len(numbers):,} elements; "
                "lasso and pursuit need fewer"
            )
        matrix = system.operator.columns(numbers)
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        if values[0] > _WORST_CONDITION * values[-1]:
            raise Declined("the data do not fix every element; narrow `search`, or use lasso")
        inverse = right.conj().T / values
        spread, gain = np.linalg.norm(inverse, axis=1), system.gain
        for _ in range(2):
            deviation = system.data / gain - system.healthy
            sigma = inverse @ (deviation.conj() @ left).conj()
            top = np.sort(np.argsort(-np.abs(sigma) / spread)[: count.number])
            indices = problem.window.indices(numbers[top])
            used, gain = gain, Fit.of(system, indices).gain
        noise = np.linalg.norm(deviation - matrix @ sigma) / np.sqrt(len(deviation) - len(sigma))
        return Identification(indices, 1 + sigma[top], stderr=noise * spread[top], gain=used)
