r"""Split what a fit leaves into noise, which is white, and misfit, which is a wave.

For pairs (i, j) of samples one step apart, |Σ conj(r_i) r_j|² / Σ |r_i r_j|² is an exponential
variable of mean 1 under independent noise, however uneven its strength. Samples half a wavelength
apart hardly correlate at all, but there misfit still shows by gathering in a few of them.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammainccinv

from floquetscan.inference.fit import Fit
from floquetscan.physics.sampling.bloch import remove_green
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, group_sum, unique_rows

_STRETCH = 2048  # samples that are tested together
_NEIGHBOURS = 8
_LEAST_LIKENESS = 0.6  # a wave's correlation is taken as at least this when scaling up
_MOST = 0.99


def structured_share(fit: Fit) -> float:
    """Return the share of the leftover's energy that is not noise."""
    residual = _redrawn(fit)
    other = _uneven_share(fit, residual) if fit.system.has_gain else _theta_excess(fit)
    return max(_correlated_share(fit, residual), other)


def _uneven_share(fit: Fit, residual: Complexes) -> float:
    """Return by what share the mean of |r|² exceeds what its median implies, beyond chance.

    Under Gaussian noise, ln(mean × ln 2 / median) has the variance (1 / ln² 2 − 1) / M.
    """
    some = residual[:: len(residual) // (10 * _STRETCH) + 1]
    typical = np.median(np.abs(some) ** 2) / np.log(2) + fit.system.floor / len(residual)
    ratio = energy(residual) / len(residual) / typical
    chance = np.sqrt(2 * fit.system.problem.margin * (np.log(2) ** -2 - 1) / len(some))
    return float(min(1 - 1 / ratio, _MOST)) if ratio > np.exp(chance) else 0


def _correlated_share(fit: Fit, residual: Complexes) -> float:
    """Return the share that near samples have in common.

    A long scan is cut into stretches. The loudest speaks for all that exceeds the median one, and
    that for the rest.
    """
    problem = fit.system.problem
    points = problem.scan.points
    if problem.is_bloch:  # samples at different ξ are not neighbours
        apart = 1e3 * (np.ptp(points, axis=0).max() + problem.setup.wavelength)
        points = np.column_stack([problem.geometry.grid.group * apart, points])
    wave = _a_wave(fit)

    def share(kept: Ints) -> float:
        pairs = _pairs(points[kept], problem.setup.wavelength)
        likeness, evidence = _correlation(residual[kept], *pairs)
        price = np.log(len(likeness) / problem.setup.false_alarm + 1)
        shares = likeness / np.maximum(_correlation(wave[kept], *pairs)[0], _LEAST_LIKENESS)
        return float(min(shares[evidence > price].max(initial=0), _MOST))

    count = len(residual) // _STRETCH
    if count < 2:
        return share(np.arange(len(residual)))
    along = points[:, 0]
    edges = np.quantile(along[:: len(along) // (16 * count) | 1], np.arange(1, count) / count)
    stretch = np.searchsorted(edges, along)
    sizes = np.bincount(stretch, minlength=count)
    powers = np.bincount(stretch, residual.real**2 + residual.imag**2, count) / np.maximum(sizes, 1)
    order = np.flatnonzero(sizes)[np.argsort(powers[sizes > 0])]
    middle, loudest = order[(len(order) - 1) // 2], order[-1]
    usual = min(powers[middle] * len(residual) / (energy(residual) or 1), 1)
    shares = [share(np.flatnonzero(stretch == number)) for number in (middle, loudest)]
    return float(usual * shares[0] + (1 - usual) * shares[1])


def _redrawn(fit: Fit) -> Complexes:
    """Return the leftover under a random ε from its posterior, which the model says is white.

    The likeliest ε takes some of the noise with it, and what remains of that is not.
    """
    if not fit.metric.ratio:
        return fit.leftover
    (values, vectors), ratio = fit.system.modes, fit.metric.ratio
    draw = np.random.default_rng(0).standard_normal(2 * len(values)).view(complex)
    draw *= np.sqrt(fit.variance / 2 * ratio / (1 + ratio * values))
    return fit.leftover + fit.system.operator.apply(vectors @ draw)


def _a_wave(fit: Fit) -> Complexes:
    """Return a field that the array could radiate, to show how alike near samples then are."""
    system = fit.system
    return system.healthy if system.has_gain else system.operator.columns(np.array([0]))[:, 0]


def _pairs(points: Floats, wavelength: float) -> tuple[Ints, Ints, Ints]:
    """Return pairs of near samples, and a number that those about the same step apart share."""
    count = min(_NEIGHBOURS, len(points) - 1)
    if count < 1:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0, int)
    distance, near = KDTree(points).query(points, range(2, count + 2))
    width = np.clip(np.median(distance[:, 0]), wavelength / 100, wavelength / 4)
    first, second = np.repeat(np.arange(len(points)), count), near.ravel()
    steps = np.rint((points[second] - points[first]) / width + 0.01)
    # Each pair counts once, taken in the direction of its step.
    heading = steps @ np.pi ** -np.arange(points.shape[1])
    once = (heading > 0) | ((heading == 0) & (first < second))
    return first[once], second[once], unique_rows(steps[once])[1]


def _correlation(values: Complexes, first: Ints, second: Ints, step: Ints) -> tuple[Floats, Floats]:
    """Return |ρ| at each step, and its −ln(p-value) under white noise of uneven strength."""
    size = int(step.max(initial=-1)) + 1
    values = values / (np.abs(values).max() or 1)
    products = values[first].conj() * values[second]
    total = np.abs(group_sum(products, step, size))
    power = np.bincount(step, np.abs(values[first]) ** 2 + np.abs(values[second]) ** 2, size) / 2
    spread = np.bincount(step, np.abs(products) ** 2, size)
    return total / (power + 1e-200), total**2 / (spread + 1e-200)


def _theta_excess(fit: Fit) -> float:
    """Return the share of Bloch data's residual that is G_ξ times a wrong Θ, beyond chance.

    Each ξ has an F test against its own noise. The sum of their −ln p has a gamma distribution.
    """
    problem = fit.system.problem
    group, across = problem.geometry.grid.group, np.bincount(problem.geometry.grid.group) - 1
    rest = remove_green(fit.residual, _a_wave(fit), group)
    left = np.bincount(group, np.abs(rest) ** 2) + fit.system.floor / len(across)
    along = np.bincount(group, np.abs(fit.residual - rest) ** 2)
    freedom = np.count_nonzero(across) - len(fit.support)
    evidence = across @ np.log1p(along / left)
    if freedom < 1 or evidence < gammainccinv(freedom, problem.setup.false_alarm):
        return 0
    return max(float(along.sum() - freedom * left.sum() / across.sum()) / fit.misfit, 0)
