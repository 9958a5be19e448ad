r"""Read the spread of the good elements from what a fit leaves.

They have ε ~ CN(0, τ²), and τ stays at zero until it wins the problem's `margin`. A small array's
likelihood is searched outright. A large one's is climbed by MacKay's updates,

    τ² |g|² ← |g ε̂|² / k,      s² ← |leftover|² / (ν − k)

where k = tr(ρ D G) counts the modes of ε that the samples fix.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from floquetscan.inference.fit import Fit, solve, spread_metric
from floquetscan.inference.iterated import Iterated
from floquetscan.inference.linearised import slopes_at
from floquetscan.inference.system import System
from floquetscan.physics.operators.base import matrix_of
from floquetscan.values.arrays import Complexes, energy

_RATIOS = np.arange(-2, 10.1, 1.0) * np.log(10)  # ln ρ, for columns of unit energy
_UNSEEN_NOISE = 0.1  # of the spread's field: no model of an element is much better than that
_SAME = 0.1  # a change of ln ρ that moves no decision
_UPDATES = 8
_FIRST_RATIO = 10  # for columns of unit energy: a spread of 0.05 under noise of a few per cent
_WORST_CONDITION = 1e4  # of 1 + ρ G. Iterations grow as its root, and a lower ρ errs to caution


def level(fit: Fit) -> float:
    """Return what an element outside the fit saves on average, which under white noise is s².

    Their mean is the score test for a spread.
    """
    others = fit.system.problem.present.copy()
    others[fit.support] = False
    seen = energy(fit.system.unknowns.joined(fit.seen)[others])
    return seen / (float(fit.metric.energies[others].sum()) or 1)


def with_spread(fit: Fit, least: float = 0) -> Fit:
    """Return the fit under the likeliest spread, but one of at least ``least``."""
    system = fit.system
    if not fit.gain or (kind := spread_metric(system)) is None:
        return fit
    samples, elements = np.divide(system.operator.shape, system.unknowns.width)
    chance = np.sqrt(max(1 / elements - 1 / samples, 0))  # the level's standard deviation
    if kind is Iterated:  # it has no other test
        chance = np.sqrt(2 * system.problem.margin / min(elements, samples))
    if not (fit.metric.ratio or least) and level(fit) < fit.variance * (1 + chance):
        return fit
    return (_climbed if kind is Iterated else _searched)(
        fit, least, _largest_power(system, samples)
    )


def _at(fit: Fit, ratio: float) -> Fit:
    if abs(ratio - fit.metric.ratio) <= _SAME * max(ratio, fit.metric.ratio):
        return fit
    return solve(fit.system, fit.support, float(ratio), fit)


def _searched(fit: Fit, least: float, top: float) -> Fit:
    unit, variance = fit.system.operator.energies.max(), fit.variance
    fields = _fixed_fields(fit, opening=least > 0)
    for _ in range(2):  # the priors' weight depends on the noise, which depends on the spread
        cost = _restricted_cost(fit, fields, variance)
        rough = min(_RATIOS[top >= _RATIOS], key=lambda power: cost(np.exp(power) / unit)[0])
        best = minimize_scalar(
            lambda power: cost(np.exp(power) / unit)[0],  # noqa: B023
            bounds=(rough - 2.3, min(rough + 2.3, top)),
            options={"xatol": _SAME / 2},
        )
        ratio = np.exp(best.x) / unit
        variance = cost(ratio)[1]
    if cost(0)[0] - best.fun < fit.system.problem.margin:
        ratio = 0
    return _at(fit, min(max(ratio, (least * fit.scale) ** 2 / variance), np.exp(top) / unit))


def _climbed(fit: Fit, least: float, top: float) -> Fit:
    unit = fit.system.operator.energies.max()
    fit = fit if fit.metric.ratio else _at(fit, _FIRST_RATIO / unit)
    for _ in range(_UPDATES):
        ratio = fit.metric.ratio
        fixed = ratio * np.delete(fit.metric.energies, fit.support).sum()
        variance = (energy(fit.leftover) + fit.system.floor) / max(fit.freedom - fixed, 1)
        power = max(energy(fit.scatter) / fixed, (least * fit.scale) ** 2)
        ratio = min(power / variance, _WORST_CONDITION / unit, np.exp(top) / unit)
        if ratio * unit < np.exp(_RATIOS[0]):
            return _at(fit, 0)
        if (other := _at(fit, ratio)) is fit:
            break
        fit = other
    return fit


def _largest_power(system: System, samples: float) -> float:
    """Return the limit of ln ρ.

    With a given element, the weak modes of A show the noise. A learned one reshapes those modes,
    so only samples beyond the unknowns show it, and with none it would be fitted away.
    """
    if not system.problem.is_learned:
        return 100
    unknowns = system.problem.present.sum() + len(system.parameters.steps) / system.unknowns.width
    return float(min(np.log(_UNSEEN_NOISE**-2) + max(samples - unknowns, 0), 100))


def _fixed_fields(fit: Fit, *, opening: bool) -> Complexes:
    """Return the rows of (B, T, r).

    T is taken without ε̂. With it, a swollen element would imitate the spread's own field, τ would
    come out too low, and the next steps would swell the element to make up for that. But in a
    search's ``opening``, ε̂ is mostly misfit, which the parameters should be free to take.
    """
    system = fit.system
    if fit.metric.ratio and not opening:
        tangents = slopes_at(fit, fit.mean_state, fit.residual)[0]
    else:
        tangents = fit.linearised.tangents.fields
    columns = system.operator.columns(fit.columns).T
    return np.vstack([system.healthy, columns, tangents, fit.residual])


def _restricted_cost(
    fit: Fit, fields: Complexes, variance: float
) -> Callable[[float], tuple[float, float]]:
    """Return ρ ↦ (−ln likelihood, s²), with the gain, the faults and the parameters integrated out.

    One Cholesky factor of the Gram matrix of (B, T, r) holds both the determinant and Q.
    """
    system, parameters = fit.system, fit.system.parameters
    operator, (values, vectors) = system.operator, system.modes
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
