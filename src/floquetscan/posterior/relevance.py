r"""Sparse Bayesian learning: let the data choose a prior variance for each element.

With σ_m ~ CN(0, v_m), MacKay's update v ← |E σ|² / (1 − Var σ / v) sends most v to zero. It weighs
all elements at once, so it finds crowded faults where one greedy step after another goes astray.
"""

import numpy as np
from attrs import frozen

from floquetscan.likelihood.algebra import joined, parts_of
from floquetscan.values.arrays import Complexes, Floats

_UPDATES = 200
_SETTLED = 1e-3  # of the largest variance
_GONE = 1e-7  # the same
_FIRST_NOISE = 0.1  # of the whole χ²


@frozen(eq=False)
class Relevance:
    """The posterior under the learned variances."""

    sigma: Complexes
    errors: Floats
    spread: float
    """The variance that most elements are left with."""


def relevance(
    precision: Floats, pull: Floats, misfit: float | None = None, freedom: float = 1
) -> Relevance:
    """Learn them under the log-likelihood pullᵀ x − xᵀ precision x / 2.

    Given the χ² at x = 0 and its degrees of freedom, the noise is learned too. Else it is taken
    as known, and no variance falls below the spread that their median shows.
    """
    count = len(pull) // 2
    priors, spread = np.full(count, 1 / count), 0.0
    noise = 1 if misfit is None else _FIRST_NOISE * misfit / freedom
    for _ in range(_UPDATES):
        kept = np.flatnonzero(priors > _GONE * priors.max())
        parts, root = parts_of(kept), np.repeat(np.sqrt(priors[kept] / 2), 2)
        block, own = precision[np.ix_(parts, parts)], pull[parts]
        inverse = np.linalg.inv(np.eye(len(parts)) + np.outer(root, root) * block / noise)
        mean = root * (inverse @ (root * own)) / noise
        fixed = np.maximum(1 - inverse.diagonal().reshape(-1, 2).mean(axis=1), 1e-12)
        before, priors = priors, np.zeros(count)
        priors[kept] = np.abs(joined(mean)) ** 2 / fixed + 1e-300
        if misfit is None:
            spread = float(np.median(priors) / np.log(2))
            priors = np.maximum(priors, spread)
        else:
            left = max(misfit - mean @ (2 * own - block @ mean), 1e-12 * misfit)
            noise = left / max(freedom - 2 * fixed.sum(), 1)
        if np.abs(priors - before).max() < _SETTLED * priors.max():
            break
    sigma, errors = np.zeros(count, dtype=complex), np.zeros(count)
    sigma[kept], errors[kept] = joined(mean), np.sqrt(before[kept] * np.abs(1 - fixed))
    return Relevance(sigma, errors, spread)
