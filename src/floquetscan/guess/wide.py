"""Wide searches for a tilt, a period or a wavenumber, which Gauss-Newton steps could not reach.

Each matches the healthy field alone, so it needs no list of defects.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from floquetscan.errors import InputError
from floquetscan.guess.matching import Match, Matcher
from floquetscan.guess.patch import patch
from floquetscan.physics.effects import period, tilt, turn, wavenumber
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, energy
from floquetscan.values.lattice import Lattice, Window

_REACH = 7  # widths of a parameter's prior
_PATCH = 8  # wavelengths on each side of the middle, for the first look
_SUBSAMPLE = 4096
_ORDERS = np.array([2, 4, 6])  # those that a rectangle, a square and a hexagon show


def best_match(problem: Problem, cells: float | None = None) -> Match:
    """Return the best offset and wavenumber that a quick look finds."""
    return Matcher(problem, cells, glance=True).matches(quick=cells is not None)[0][0]


def guess_tilt(problem: Problem, healthy: Complexes, offset: Floats) -> Floats:
    """Read a tilt, in degrees, from the phase that the scan gains on the healthy field."""
    rank, some = problem.lattice.rank, slice(None, None, len(healthy) // _SUBSAMPLE + 1)
    points = problem.scan.points[some]
    lateral = points[:, :rank] - points[:, :rank].mean(axis=0)
    phases = np.radians(problem.setup.wavenumber * lateral * np.sign(points[:, -1:] - offset[-1]))
    overlap = problem.scan.field[some] * healthy[some].conj()
    overlap /= np.abs(overlap).sum() or 1

    def mismatch(degrees: Floats) -> float:
        return -abs(overlap @ np.exp(-1j * phases @ degrees))

    step = 1 / (np.abs(phases).max() + np.radians(1))
    count = min(int(_REACH * tilt.WIDTH / step), 500 if rank == 1 else 15) + 1
    start = min(step * Window([-count] * rank, [count] * rank).indices(), key=mismatch)
    return minimize(mismatch, start).x if start.any() else start


def guess_turn(problem: Problem, healthy: Complexes, offset: Floats) -> float:
    """Read a turn, in degrees, from the outline of the scan's power. It is 0 unless that is plain.

    A turn by t about the array's middle multiplies the moment Σ power (x + iy)ⁿ by exp(int).
    """
    layout, wavelength = problem.layout, problem.setup.wavelength
    if np.radians(turn.LARGEST) * layout.size < 2 * wavelength:  # steps can reach any turn
        return 0
    places = (problem.scan.points - offset - layout.middle) @ [1, 1j, 0] / layout.size
    ours, theirs = (
        np.abs(each) ** 2 / (energy(each) or 1) for each in (healthy, problem.healthiest)
    )
    powers = places ** _ORDERS[:, None]
    # Samples within a wavelength of each other err together.
    together = max(
        len(places) * (wavelength / layout.size) ** 2 / np.ptp(places.real).clip(1) ** 2, 1
    )
    weights = np.abs(powers @ ours) ** 2 / (
        together * np.abs(powers) ** 2 @ (theirs - ours) ** 2 + 1e-300
    )
    precision = 2 * weights @ _ORDERS**2
    angle = (
        2
        * (weights * _ORDERS)
        @ np.angle((powers @ theirs) * (powers @ ours).conj())
        / (precision or 1)
    )
    is_plain = angle**2 * precision > 1 and abs(angle) * layout.size > wavelength / 4
    is_plain &= abs(np.degrees(angle)) < turn.LARGEST
    return float(np.degrees(angle)) * bool(is_plain)


def guess_wavenumber(problem: Problem) -> Problem:
    """Return the problem at about the wavenumber that matches best, with that left free."""
    setup = problem.setup
    fit = (*setup.fit, "wavenumber")
    factors = np.exp(wavenumber.WIDTH * np.arange(-_REACH, _REACH + 0.5, 0.75))
    trials = (problem.varied(wavenumber=setup.wavenumber * f, fit=fit) for f in factors)
    return problem.varied(wavenumber=_lowest(trials, _patch_cells(problem))[1].wavenumber, fit=fit)


def guess_period(problem: Problem) -> Problem:
    """Return the problem with its lattice scaled to match best."""
    lattice, cells = problem.lattice, _patch_cells(problem)

    def scaled(factor: float) -> Problem:
        return problem.varied(lattice=Lattice(lattice.basis * factor, lattice.space))

    reach, offset = _REACH * period.WIDTH, problem.setup.offset
    if offset is None and not problem.sampling.is_local:
        offset = best_match(problem).offset
    if offset is not None and patch(problem).cells == problem.setup.indices:
        # With one beam, only the array's ends show its period.
        length = problem.setup.wavenumber * np.abs(problem.cells.corners @ lattice.basis).max()
        step = min(1 / (length + 1), period.WIDTH)

        def whole(factor: float) -> float:
            return Matcher(scaled(factor), glance=True).at(offset, problem.setup.wavenumber).misfit

        factor = min(1 + np.arange(-reach, reach, step), key=whole)
        bounds, options = (factor - step, factor + step), {"xatol": step / 50}
        return scaled(minimize_scalar(whole, bounds=bounds, options=options).x)

    # A step shifts the patch's last element by about a radian; each wider patch needs a finer one.
    step = 1 / (2 * np.pi * _PATCH)
    rough, start = _lowest(map(scaled, 1 + np.arange(-reach, reach, step)), cells)
    factor = rough.lattice.pitches[0] / lattice.pitches[0]

    def misfit(factor: float, reach: float) -> float:
        return Matcher(scaled(factor), reach).refine(start.offset, start.wavenumber, steps=4).misfit

    span = np.ptp(lattice.fractional(problem.scan.points), axis=0).max()
    while True:
        bounds, options = (factor - step, factor + step), {"xatol": step / 50}
        factor = minimize_scalar(misfit, bounds=bounds, args=(cells,), options=options).x
        if 2 * cells > span:
            return scaled(factor)
        cells, step = 4 * cells, step / 4


def _patch_cells(problem: Problem) -> float:
    return max(_PATCH * problem.setup.wavelength / problem.lattice.pitches.max(), 1.5)


def _lowest(trials: Iterator[Problem], cells: float) -> tuple[Problem, Match]:
    rated = []
    for trial in trials:
        with suppress(InputError):
            rated.append((trial, best_match(trial, cells)))
    if not rated:
        raise InputError("no trial is possible")
    return min(rated, key=lambda pair: pair[1].misfit)
