"""Sparse Bayesian learning."""

import numpy as np
from attrs import frozen

from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.likelihood.algebra import parts_of
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.physics.operators.base import SMALL_ELEMENTS
from floquetscan.posterior.relevance import relevance
from floquetscan.values.answers import Identification

_ROUNDS = 6


@frozen
class Sbl:
    """Learn a prior variance for each element, and keep those that stand out from their posterior.

    It needs no count. Its intensities are the posterior means.
    """

    @hookimpl
    def identify_defects(self, likelihood: Likelihood) -> Identification:
        """Keep what is past the tolerance and significant, and linearise again about that."""
        problem = likelihood.problem
        numbers = np.flatnonzero(problem.searched)
        if len(numbers) > SMALL_ELEMENTS:
            raise Declined(f"it is dense, and takes up to {SMALL_ELEMENTS:,} elements")
        parts = parts_of(numbers)
        basis = np.zeros((len(likelihood.pull), len(parts)))
        basis[parts, np.arange(len(parts))] = 1
        for _ in range(_ROUNDS):
            precision = (likelihood.precision @ basis)[parts]
            found = relevance(precision, likelihood.pull[parts])
            sigma, errors = found.sigma, found.errors
            past = np.abs(sigma) > problem.setup.tolerance
            least = problem.threshold_among(past.sum()) * (errors**2 + found.spread)
            kept = np.flatnonzero(past & (np.abs(sigma) ** 2 > least))
            indices = problem.window.indices(numbers[kept])
            if np.array_equal(numbers[kept], likelihood.support) or len(kept) > problem.capacity:
                break
            likelihood = likelihood.about(indices, 1 + sigma[kept])
        return Identification(indices, 1 + sigma[kept], stderr=errors[kept])
