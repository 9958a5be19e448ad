r"""Split what a fit leaves into noise, which is white, and misfit, which is a wave.

For pairs (i, j) of samples one step apart, |Σ conj(r_i) r_j|² / Σ |r_i r_j|² is an exponential
variable of mean 1 under independent noise, however uneven its strength. Samples half a wavelength
apart hardly correlate at all, but there misfit still shows by gathering in a few of them.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gamma, gammainccinv

from floquetscan.likelihood.view import View
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, group_sum, unique_rows

_STRETCH = 2048  # samples that are tested together
_NEIGHBOURS = 8
_LEAST_LIKENESS = 0.6  # a wave's correlation is taken as at least this when scaling up
_MOST = 0.99
_MOST_CELLS = 1_000_000


def structured_share(view: View) -> float:
    """Return the share of the leftover's energy that is not noise."""
    residual = _redrawn(view)
    # Bloch data have a noise of their own at each ξ, which is known only roughly.
    uneven = _uneven_share(view, residual) if view.system.has_gain else 0
    return max(_correlated_share(view, residual), uneven)


def misfit_freedom(view: View, share: float) -> float:
    """Return K, the number of independent waves in a misfit that has this share of the leftover.

    For a covariance R it is (tr R)² / Σ |R_ij|². The samples are put on a grid, where the fourth
    power of their spectrum sums the squared correlation at every step. One draw overstates that
    sum about twice, which errs towards few waves.
    """
    problem, leftover = view.system.problem, view.leftover
    rank, space = problem.lattice.rank, problem.lattice.space
    places = problem.sampling.places
    sheets = unique_rows(places[:, :-space])[1] if places.shape[1] > space else 0 * leftover.real
    lateral = places[:, -space:][:, :rank]
    cells = np.rint((lateral - lateral.min(axis=0)) / (problem.setup.wavelength / 4)).astype(int)
    shape = (int(sheets.max()) + 1, *(2 * cells.max(axis=0) + 1))
    if math.prod(shape) > _MOST_CELLS or len(leftover) < _NEIGHBOURS * shape[0]:
        return 0
    grid = np.zeros(shape, dtype=complex)
    np.add.at(grid, (sheets.astype(int), *cells.T), leftover / np.abs(leftover).max())
    axes = tuple(range(1, rank + 1))
    powers = (np.abs(grid) ** 2).sum(axis=axes)
    steps = (np.abs(np.fft.fftn(grid, axes=axes)) ** 4).mean(axis=axes)
    filled = 2 * powers**2 / ((np.abs(grid) ** 4).sum(axis=axes) + 1e-300)  # cells, in effect
    squares = np.maximum(steps - 2 * (1 - share**2) * powers**2, 2 * (share * powers) ** 2)
    waves = (share * powers.sum()) ** 2 / (squares / np.maximum(filled, 1)).sum()
    return float(waves) * view.system.parts / 2


def _uneven_share(view: View, residual: Complexes) -> float:
    """Return by what share the mean of |r|² exceeds what its median implies, beyond chance.

    Under Gaussian noise |r|² has a gamma distribution of some shape a, with the median m. The
    logarithm of the two means' ratio then has the variance (1 / (2 m pdf(m))² − 1 / a) / M.
    """
    some, shape = residual[:: len(residual) // (10 * _STRETCH) + 1], view.system.parts / 2
    median = gammainccinv(shape, 0.5)
    typical = np.median(np.abs(some) ** 2) * shape / median + view.system.floor / len(residual)
    ratio = energy(residual) / len(residual) / typical
    variance = (gamma(shape) * np.exp(median) / (2 * median**shape)) ** 2 - 1 / shape
    chance = np.sqrt(2 * view.system.problem.margin * variance / len(some))
    return float(min(1 - 1 / ratio, _MOST)) if ratio > np.exp(chance) else 0


def _correlated_share(view: View, residual: Complexes) -> float:
    """Return the share that near samples have in common.

    A long scan is cut into stretches. The loudest speaks for all that exceeds the median one, and
    that for the rest.
    """
    problem = view.system.problem
    points, wave = problem.sampling.places, _a_wave(view)

    def share(kept: Ints) -> float:
        pairs = _pairs(points[kept].tobytes(), points.shape[1], problem.setup.wavelength)
        likeness, evidence = _correlation(residual[kept], *pairs)
        price = np.log(len(likeness) / problem.setup.false_alarm + 1) * 2 / view.system.parts
        shares = likeness / np.maximum(_correlation(wave[kept], *pairs)[0], _LEAST_LIKENESS)
        return float(min(shares[evidence > price].max(initial=0), _MOST))

    count = len(residual) // _STRETCH
    if count < 2:
        return share(np.arange(len(residual)))
    along = points[:, 0]
    edges = np.quantile(along[:: len(along) // (16 * count) | 1], np.arange(1, count) / count)
    stretch = np.searchsorted(edges, along)
    sizes = np.bincount(stretch, minlength=count)
    powers = np.bincount(stretch, np.abs(residual) ** 2, count) / np.maximum(sizes, 1)
    order = np.flatnonzero(sizes)[np.argsort(powers[sizes > 0])]
    middle, loudest = order[(len(order) - 1) // 2], order[-1]
    usual = min(powers[middle] * len(residual) / (energy(residual) or 1), 1)
    shares = [share(np.flatnonzero(stretch == number)) for number in (middle, loudest)]
    return float(usual * shares[0] + (1 - usual) * shares[1])


def _redrawn(view: View) -> Complexes:
    """Return the leftover under a random ε from its posterior, which the model says is white.

    The likeliest ε takes some of the noise with it, and what remains of that is not.
    """
    if not view.ratio:
        return view.leftover
    draw = np.sqrt(view.noise) * view.solver.draw(view.ratio, np.random.default_rng(0))
    return view.leftover + view.system.apply(draw)


def _a_wave(view: View) -> Complexes:
    """Return a field that the array could radiate, to show how alike near samples then are."""
    system = view.system
    return system.healthy if system.has_gain else system.operator.columns(np.array([0]))[:, 0]


@lru_cache(maxsize=4)  # every fit of a scan asks, and so does every trial of a study
def _pairs(values: bytes, space: int, wavelength: float) -> tuple[Ints, Ints, Ints]:
    """Return pairs of near samples, and a number that those about the same step apart share."""
    points = np.frombuffer(values).reshape(-1, space)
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
