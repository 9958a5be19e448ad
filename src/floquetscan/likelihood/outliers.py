"""Find the few samples that no noise and no element can explain.

The noise is a mixture: each reading is Gaussian, or at the false-alarm rate has any value at all.
`System.log_scale` charges the likelihood for each that is taken so. A faulty element is far
likelier than that, so a reading is an outlier only if no element explains it nearly as well.
"""

import numpy as np
from scipy.special import gammainccinv

from floquetscan.likelihood.algebra import SUBSAMPLE
from floquetscan.likelihood.view import View
from floquetscan.physics.green import length
from floquetscan.values.arrays import Complexes, Floats, Ints

_RARE = 20  # samples for each outlier, at least
_NEIGHBOURS = 8


def outliers_in(view: View, residual: Complexes) -> Ints:
    """Return the samples that stand out alone, or from another reading at the same point.

    Under Gaussian noise |r|² has a gamma distribution, of shape 1 if complex and ½ if real.
    """
    system = view.system
    squares = residual.real**2 + residual.imag**2
    chances = [system.problem.setup.false_alarm / len(squares), 0.5]
    limit = np.divide(*gammainccinv(system.parts / 2, chances))  # times a median
    typical = np.median(squares[:: len(squares) // SUBSAMPLE + 1]) + system.floor / len(squares)
    # Two readings at one point differ by noise alone, whatever the model: the worse one must go.
    pairs = system.problem.sampling.repeated
    gaps = np.abs(residual[pairs] @ [1, -1]) ** 2
    # A fit can take up the mean of a pair, but not its gap, so many gaps are their own measure.
    pairs = pairs[gaps > limit * max(2 * typical, np.median(gaps) if len(gaps) >= _RARE else 0)]
    twice = pairs[np.arange(len(pairs)), squares[pairs].argmax(axis=1)]
    large = np.flatnonzero(squares > limit * typical)
    return np.union1d(twice, _alone(view, squares, limit, large))


def _alone(view: View, squares: Floats, limit: float, found: Ints) -> Ints:
    """Keep those of some large residuals that neither an element nor their neighbours share."""
    system, points = view.system, view.system.problem.sampling.places
    if not len(found) or len(squares) < _RARE:
        return found[:0]
    weights = 1 if system.noise.weights is None else system.noise.weights.max()
    by_an_element = view.savings.max() + system.problem.margin
    found = found[squares[found] > by_an_element * view.noise / weights**2]
    if len(found) * _RARE > len(squares) or len(found) * len(squares) > 1e9:
        return found[:0]

    def nearby(sample: int) -> float:
        near = np.argpartition(length(points - points[sample]), _NEIGHBOURS)[: _NEIGHBOURS + 1]
        return float(np.median(squares[near]))

    found = found[squares[found] > limit * np.array([nearby(sample) for sample in found])]
    return found[[not _speaks_for_an_element(view, sample) for sample in found]]


def _speaks_for_an_element(view: View, sample: int) -> bool:
    """Tell whether a reading holds most of some element's field, so that the two are one thing."""
    operator = view.system.arrangement.operator
    if not operator.cheap:  # each element of so long a scan has many readings
        return False
    row = operator.correlate(np.eye(1, operator.shape[0], sample, dtype=complex)[0])
    return bool((2 * np.abs(row) ** 2 > operator.energies).any())
