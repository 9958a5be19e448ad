r"""Read the noise, the spread and an echo from what a fit leaves.

A sample's noise has the variance s² (1 + β p), with p the fitted power there over its mean, unless
it is one of a few outliers. Good elements have ε ~ CN(0, τ²). Both β and τ stay at zero until
they win the problem's `margin`, so an exact model keeps plain least squares.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammainccinv

from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.system import Noise, System
from floquetscan.physics.effects.echo import Echo
from floquetscan.physics.green import length
from floquetscan.physics.operators.base import is_small, matrix_of
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

_FOLLOWING = 10 ** np.arange(-0.5, 5.1, 0.5)  # the values of β that are tried
_LEFT_OUT = 1e-8  # an outlier's weight
_RARE = 20  # samples for each outlier, at least
_NEIGHBOURS = 8
_SUBSAMPLE = 20_000
_MOST_SINES = 2000
_RATIOS = np.arange(-2, 10.1, 1.0) * np.log(10)  # ln ρ, for columns of unit energy
_UNSEEN_NOISE = 0.1  # of the spread's field: no model of an element is much better than that
_SAME = 0.1  # a change of ln ρ that moves no decision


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
    return solve(other, fit.support, ratio)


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
    sines = [np.linspace(-1, 1, count) for count in counts]
    waves = [np.exp(-1j * np.outer(along, x)) for along, x in zip(sines, phases.T, strict=True)]
    across = waves[1].T if len(waves) > 1 else np.ones((len(phases), 1))
    strengths = np.abs((waves[0] * system.lifted(system.weighted(fit.leftover))) @ across)
    peak = np.unravel_index(strengths.argmax(), strengths.shape)
    echo = Echo(system.rest, np.array([along[at] for along, at in zip(sines, peak, strict=False)]))
    free = [*system.parameters.places]
    other = solve(system.with_effects([echo]), fit.support, fit.metric.ratio)
    worth = other.linearised.worth([*free, "echo"]) - other.linearised.worth(free)
    return other if worth > problem.margin + np.log(strengths.size) else fit


def level(fit: Fit) -> float:
    """Return what an element outside the fit saves on average, which under white noise is s².

    Their mean is the score test for a spread, and the only view of it that a large array affords.
    """
    others = fit.system.problem.present.copy()
    others[fit.support] = False
    seen = energy(fit.system.unknowns.joined(fit.metric.damp(fit.correlation))[others])
    return seen / (float(fit.metric.energies[others].sum()) or 1)


def with_spread(fit: Fit, least: float = 0) -> Fit:
    """Return the fit under the likeliest spread, but one of at least ``least``."""
    system = fit.system
    if not (system.has_gain and is_small(system.operator) and fit.gain):
        return fit
    samples, elements = np.divide(system.operator.shape, system.unknowns.width)
    chance = np.sqrt(max(1 / elements - 1 / samples, 0))  # the level's standard deviation
    if not (fit.metric.ratio or least) and level(fit) < fit.variance * (1 + chance):
        return fit
    unit, variance = system.operator.energies.max(), fit.variance
    top = _largest_power(system, samples)
    for _ in range(2):  # the priors' weight depends on the noise, which depends on the spread
        cost = _restricted_cost(fit, variance)
        rough = min(_RATIOS[top >= _RATIOS], key=lambda power: cost(np.exp(power) / unit)[0])
        best = minimize_scalar(
            lambda power: cost(np.exp(power) / unit)[0],  # noqa: B023
            bounds=(rough - 2.3, min(rough + 2.3, top)),
            options={"xatol": _SAME / 2},
        )
        ratio = np.exp(best.x) / unit
        variance = cost(ratio)[1]
    if cost(0)[0] - best.fun < system.problem.margin:
        ratio = 0
    ratio = min(max(ratio, (least * fit.scale) ** 2 / variance), np.exp(min(top, 100)) / unit)
    if abs(ratio - fit.metric.ratio) <= _SAME * max(ratio, fit.metric.ratio):
        return fit
    return solve(system, fit.support, float(ratio))


def _largest_power(system: System, samples: float) -> float:
    """Return the limit of ln ρ.

    With a given element, the weak modes of A show the noise. A learned one reshapes those modes,
    so only samples beyond the unknowns show it, and with none it would be fitted away.
    """
    if not system.problem.is_learned:
        return np.inf
    unknowns = system.problem.present.sum() + len(system.parameters.steps) / system.unknowns.width
    return float(np.log(_UNSEEN_NOISE**-2) + max(samples - unknowns, 0))


def _restricted_cost(fit: Fit, variance: float) -> Callable[[float], tuple[float, float]]:
    """Return ρ ↦ (−ln likelihood, s²), with the gain, the faults and the parameters integrated out.

    One Cholesky factor of the Gram matrix of (B, T, r) holds both the determinant and Q.
    """
    system, parameters = fit.system, fit.system.parameters
    operator, (values, vectors) = system.operator, system.modes
    fields = np.vstack(
        [
            system.healthy,
            operator.columns(fit.columns).T,
            fit.linearised.tangents.fields,
            fit.residual,
        ]
    )
    plain = fields.conj() @ fields.T
    seen = (fields.conj() @ matrix_of(operator)) @ vectors
    priors = slice(len(fit.inverse), -1)
    plain[priors, priors] += variance * parameters.precision
    plain[priors, -1] -= variance * parameters.pull
    plain[-1, priors] -= variance * parameters.pull.conj()
    plain[-1, -1] += variance * parameters.cost + system.floor
    plain += np.diag(1e-12 * plain.diagonal() + 1e-200)
    width = system.unknowns.width
    freedom = max((len(fit.residual) - len(fit.inverse) - len(system.noise.outliers)) / width, 0.5)

    def cost(ratio: float) -> tuple[float, float]:
        gram = plain - (seen * (ratio / (1 + ratio * values))) @ seen.conj().T
        try:
            pivots = np.linalg.cholesky(gram).diagonal().real ** 2
        except np.linalg.LinAlgError:  # rounding has used up all that was left
            return 1e300, variance
        volume = np.log1p(ratio * values).sum() + np.log(pivots[:-1]).sum()
        return float(freedom * np.log(pivots[-1]) + volume / width), float(pivots[-1] / freedom)

    return cost
