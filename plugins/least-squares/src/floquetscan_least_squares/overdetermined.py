"""Plain least squares on every element at once."""

import numpy as np
from attrs import frozen

from floquetscan import Count, Declined, Identification, Likelihood, hookimpl

_WORST_CONDITION = 1e14  # of Q, which is the square of the operator's
_ROUNDS = 4


@frozen
class LeastSquares:
    """Solve for every searched element from all the samples, and keep the most significant.

    It takes the count as given. It assumes no sparsity, so it needs at least as many samples,
    or values of ξ, as elements, and its errors are those of the full solution.
    """

    @hookimpl
    def identify_defects(self, likelihood: Likelihood, count: Count) -> Identification:
        """Solve, let the elements that look healthy define the gain, and solve again."""
        problem = likelihood.problem
        numbers = np.flatnonzero(problem.searched)
        samples = sum(len(view.scan) for view in (problem, *problem.views))
        if samples <= len(numbers):
            raise Declined(
                f"{samples:,} samples cannot overdetermine {len(numbers):,} elements; "
                "lasso and pursuit need fewer"
            )
        parts = np.flatnonzero(np.repeat(problem.searched, 2))
        basis = np.zeros((len(likelihood.pull), len(parts)))
        basis[parts, np.arange(len(parts))] = 1
        top = np.empty(0, dtype=int)
        for _ in range(_ROUNDS):
            precision = (likelihood.precision @ basis)[parts]
            if not problem.is_bloch:  # a change of every element alike is the gain's
                good = np.kron(~np.isin(np.arange(len(numbers)), top), np.eye(2))
                precision += precision.diagonal().max() * good.T @ good
            values, vectors = np.linalg.eigh(precision)
            if values[-1] > _WORST_CONDITION * values[0]:
                raise Declined("the data do not fix every element; narrow `search`, or use lasso")
            inverse = (vectors / values) @ vectors.T
            sigma = (inverse @ likelihood.pull[parts]).view(complex)
            errors = np.sqrt(inverse.diagonal().reshape(-1, 2).sum(axis=1))
            before, top = top, np.sort(np.argsort(-np.abs(sigma) / errors)[: count.number])
            indices = problem.window.indices(numbers[top])
            if np.array_equal(top, before):
                break
            likelihood = likelihood.about(indices, 1 + sigma[top])
        return Identification(indices, 1 + sigma[top], stderr=errors[top])
