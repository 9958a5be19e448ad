"""Split a residual into noise and misfit. Noise is white; a wave is alike at nearby samples."""

import numpy as np
from attrs import frozen
from scipy.spatial import KDTree

from floquetscan.inference.fit import Fit
from floquetscan.inference.system import remove_green
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, group_sum, unique_rows

_SAMPLES = 4096
_NEIGHBOURS = 8
_FALSE_ALARM = 1e-3
_LEAST_LIKENESS = 0.6  # a wave's correlation is taken as at least this when scaling up
_MOST = 0.99


@frozen
class Whiteness:
    """How much of a residual is not noise."""

    structured: float
    """The share of its energy that correlates from sample to sample."""
    decisive: bool
    """Whether a wave would have shown: samples far apart cannot tell one from noise."""


def whiteness(fit: Fit) -> Whiteness:
    """Correlate the residual at each common step between near samples."""
    problem = fit.system.problem
    points = problem.scan.points
    if problem.is_bloch:  # samples at different ξ are not neighbours
        apart = 1e3 * (np.ptp(points, axis=0).max() + problem.setup.wavelength)
        points = np.column_stack([problem.geometry.grid.group * apart, points])
    kept = _middle(points[:, 0])
    first, second, step = _pairs(points[kept], problem.setup.wavelength)
    residual = fit.residual[kept]
    likeness, evidence = _correlation(residual, first, second, step)
    wave, wave_evidence = _correlation(_a_wave(fit)[kept], first, second, step)

    price = np.log(len(likeness) / _FALSE_ALARM + 1)
    shares = likeness / np.maximum(wave, _LEAST_LIKENESS) * (evidence > price)
    structured = max(shares.max(initial=0), _theta_excess(fit))
    decisive = bool(wave_evidence.max(initial=0) > 10 * price and wave.max(initial=0) > 0.3)
    return Whiteness(float(min(structured, _MOST)), decisive)


def _a_wave(fit: Fit) -> Complexes:
    """Return a field that the array could radiate, to show how alike near samples then are."""
    system = fit.system
    if system.nominal is not None:
        return system.nominal
    return system.operator.columns(np.array([0]))[:, 0]


def _middle(position: Floats) -> Ints:
    if len(position) <= _SAMPLES:
        return np.arange(len(position))
    centre = np.median(position[:: len(position) // _SAMPLES])
    return np.argpartition(np.abs(position - centre), _SAMPLES)[:_SAMPLES]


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
    """Return the share of Bloch data's residual that is G_ξ times a wrong Θ, beyond chance."""
    problem = fit.system.problem
    if not problem.is_bloch:
        return 0
    grid, total = problem.geometry.grid, fit.misfit
    along, across = len(grid.xi) - len(fit.support), len(fit.residual) - len(grid.xi)
    if min(along, across) < 1:
        return 0
    left = energy(remove_green(fit.residual, _a_wave(fit), grid.group)) + fit.system.floor
    expected = left / across * along
    margin = 1 + 5 * np.sqrt(1 / along + 1 / across) + 5 / along
    return (total - left - expected) / total if total - left > margin * expected else 0
