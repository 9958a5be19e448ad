r"""Sparse Bayesian learning: let the data choose a prior variance for each element.

With x_m ~ CN(0, v_m), MacKay's update v ← |E x|² / (1 − Var x / v) sends most v to zero. It weighs
all elements at once, so it finds crowded faults where one greedy step after another goes astray.
"""

import numpy as np

from floquetscan.inference.system import System
from floquetscan.physics.operators.base import matrix_of
from floquetscan.values.arrays import Complexes, Floats, energy

_ROUNDS = 200
_SETTLED = 1e-4
_GONE = 1e-7  # of the largest variance


def relevance(system: System) -> tuple[Complexes, Floats, complex]:
    """Return the posterior mean of each element's σ, its standard deviation, and the gain."""
    problem, lead = system.problem, int(system.has_gain)
    numbers = np.flatnonzero(problem.searched)
    matrix, data = matrix_of(system.operator)[:, numbers], system.data
    if lead:  # the gain has a flat prior, so the healthy field is projected out
        unit = system.healthy / np.sqrt(energy(system.healthy) or 1)
        along, share = unit.conj() @ matrix, np.vdot(unit, data)
        matrix, data = matrix - np.outer(unit, along), data - unit * share
    gram, seen, total = matrix.conj().T @ matrix, matrix.conj().T @ data, energy(data)
    noise = 0.1 * total / len(data) + system.floor
    priors = np.full(len(numbers), total / (gram.trace().real or 1) + 1e-300)
    kept = np.arange(len(numbers))
    for _ in range(_ROUNDS):
        kept = kept[priors[kept] > _GONE * priors.max()]
        root, block = np.sqrt(priors[kept]), gram[np.ix_(kept, kept)]
        inverse = np.linalg.inv(np.eye(len(kept)) + np.outer(root, root) * block / noise)
        mean = root * (inverse @ (root * seen[kept])) / noise
        fixed = np.maximum(1 - inverse.diagonal().real, 1e-12)  # how far the data fix each
        left = total - 2 * np.vdot(mean, seen[kept]).real + np.vdot(mean, block @ mean).real
        noise = (max(left, 0) + system.floor) / max(len(data) - lead - fixed.sum(), 1)
        before, priors = priors, np.zeros(len(priors))
        priors[kept] = np.abs(mean) ** 2 / fixed + 1e-300
        if np.abs(priors - before).max() < _SETTLED * priors.max():
            break
    gain = complex((share - along[kept] @ mean) / np.vdot(unit, system.healthy)) if lead else 1
    sigma, errors = np.zeros(problem.window.size, dtype=complex), np.zeros(problem.window.size)
    sigma[numbers[kept]] = mean / (gain or 1)
    errors[numbers[kept]] = root * np.sqrt(np.abs(inverse.diagonal())) / (abs(gain) or 1)
    return sigma, errors, gain
