r"""Read the noise and an echo from what a fit leaves.

A sample's noise has the variance s² (1 + β p), with p the fitted power there over its mean, unless
it is one of a few outliers. β stays at zero until it wins the problem's `margin`, so an exact model
keeps plain least squares.
"""

import numpy as np
from scipy.special import gammainccinv

from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.system import Noise
from floquetscan.physics.effects.echo import Echo
from floquetscan.physics.green import length
from floquetscan.physics.operators.bloch import Steering
from floquetscan.values.arrays import Complexes, Floats, Ints, energy
from floquetscan.values.lattice import Window

_FOLLOWING = 10 ** np.arange(-0.5, 5.1, 0.5)  # the values of β that are tried
_LEFT_OUT = 1e-8  # an outlier's weight
_RARE = 20  # samples for each outlier, at least
_NEIGHBOURS = 8
_SUBSAMPLE = 20_000
_MOST_SINES = 2000


def with_weights(fit: Fit, *, only_outliers: bool = False) -> Fit:
    """Return the fit under the outliers and the β that its residual shows."""
    system, scan = fit.system, fit.system.problem.scan
    if not system.has_gain:
        return fit
    residual = system.unweighted(fit.residual)
    outliers = _outliers(fit, residual)
    some = np.setdiff1d(np.arange(0, len(scan), len(scan) // _SUBSAMPLE + 1), outliers, True)
    leftover = system.unweighted(fit.leftover)
    mean = energy(scan.field) / len(scan) or 1
    power = np.abs(scan.field[some] - leftover[some]) ** 2 / mean
    following = 0 if only_outliers else _following(np.abs(leftover[some]) ** 2, power, fit)
    weights = None
    if following:
        weights = 1 / np.sqrt(1 + following * np.abs(scan.field - leftover) ** 2 / mean)
        outliers = _outliers(fit, residual * weights) if len(outliers) else outliers
    if (following, tuple(outliers)) == (system.noise.following, system.noise.outliers):
        return fit
    if len(outliers):
        weights = np.ones(len(scan)) if weights is None else weights
        weights[outliers] = _LEFT_OUT
    other = system.with_noise(Noise(weights, following, tuple(outliers.tolist())))
    ratio = fit.metric.ratio and fit.metric.ratio * energy(system.healthy) / energy(other.healthy)
    return solve(other, fit.support, ratio, fit)


def _following(squares: Floats, power: Floats, fit: Fit) -> float:
    """Return the likeliest β, or zero."""
    squares = squares + fit.system.floor / len(fit.residual)

    def cost(following: float) -> float:
        variances = 1 + following * power
        total = len(squares) * np.log(np.mean(squares / variances)) + np.log(variances).sum()
        return float(total / fit.system.unknowns.width)

    best = min(_FOLLOWING, key=cost)
    return float(best) if cost(0) - cost(best) > fit.system.problem.margin else 0


def _outliers(fit: Fit, residual: Complexes) -> Ints:
    """Return the samples that stand out alone, or from another reading at the same point.

    Under Gaussian noise |r|² has a gamma distribution, of shape 1 if complex and ½ if real.
    """
    system = fit.system
    squares = residual.real**2 + residual.imag**2
    chances = [system.problem.setup.false_alarm / len(squares), 0.5]
    limit = np.divide(*gammainccinv(1 / system.unknowns.width, chances))  # times a median
    typical = np.median(squares[:: len(squares) // _SUBSAMPLE + 1]) + system.floor / len(squares)
    # Two readings at one point differ by noise alone, whatever the model: the worse one must go.
    pairs = system.problem.sampling.repeated
    pairs = pairs[np.abs(residual[pairs] @ [1, -1]) ** 2 > 2 * limit * typical]
    twice = pairs[np.arange(len(pairs)), squares[pairs].argmax(axis=1)]
    return np.union1d(twice, _alone(fit, squares, limit, np.flatnonzero(squares > limit * typical)))


def _alone(fit: Fit, squares: Floats, limit: float, found: Ints) -> Ints:
    """Keep those of some large residuals that neither an element nor their neighbours share."""
    system, points = fit.system, fit.system.problem.sampling.places
    if not len(found) or len(squares) < _RARE:
        return found[:0]
    energies = np.maximum(system.operator.energies, 1e-300)
    weights = 1 if system.noise.weights is None else system.noise.weights.max()
    by_an_element = (np.abs(fit.correlation) ** 2 / energies).max() / weights**2
    found = found[squares[found] > by_an_element]
    if len(found) * _RARE > len(squares) or len(found) * len(squares) > 1e9:
        return found[:0]

    def nearby(sample: int) -> float:
        near = np.argpartition(length(points - points[sample]), _NEIGHBOURS)[: _NEIGHBOURS + 1]
        return float(np.median(squares[near]))

    return found[squares[found] > limit * np.array([nearby(sample) for sample in found])]


def with_echo(fit: Fit) -> Fit:
    """Return the fit with the strongest plane wave in its leftover, if that is worth its price."""
    system, problem = fit.system, fit.system.problem
    if "echo" in system.parameters.places or not problem.sampling.is_local:
        return fit
    phases = system.wavenumber * problem.scan.points[:, : problem.lattice.rank]
    # One step turns the wave by a quarter of a cycle across the scan.
    counts = np.minimum(4 * np.ptp(phases, axis=0) / np.pi + 3, _MOST_SINES).astype(int)
    grid, steps = Window(0 * counts, counts - 1), 2 / (counts - 1)
    field = system.lifted(system.weighted(fit.leftover)) * np.exp(1j * phases.sum(axis=1))
    strengths = np.abs(Steering(-phases * steps, grid).correlate(field))
    echo = Echo(system.rest, grid.indices(np.array([strengths.argmax()]))[0] * steps - 1)
    free = [*system.parameters.places]
    other = solve(system.with_effects([echo]), fit.support, fit.metric.ratio, fit)
    worth = other.linearised.worth([*free, "echo"]) - other.linearised.worth(free)
    return other if worth > problem.margin + np.log(strengths.size) else fit
