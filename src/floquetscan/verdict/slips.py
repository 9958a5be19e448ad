"""The usual slips in a setup, each as the problem that the user may have meant."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from attrs import evolve, frozen
from scipy.optimize import minimize, minimize_scalar

from floquetscan.errors import InputError
from floquetscan.inference.matching import WAVENUMBER_RANGE, Match, Matcher
from floquetscan.inference.problem import Problem
from floquetscan.values.arrays import Floats
from floquetscan.values.lattice import Lattice, Window, describe_offset
from floquetscan.values.scan import PHYSICS, Convention
from floquetscan.values.setup import Excitation

_WAVENUMBERS = 0.3  # how far either is looked for, relative to the setup's
_PERIODS = 0.12
_TILTS = 3  # degrees
_LARGEST_TILTED = 2_000_000  # samples × elements
_PATCH = 8  # wavelengths on each side of the middle, for the first look
_UNITS = {1e-3: "mm", 1e-2: "cm", 0.0254: "in"}


@frozen(eq=False)
class Slip:
    """Another reading of the same data, with where it matches best."""

    cause: str
    advice: str
    problem: Problem
    match: Match


def usual_slips(problem: Problem, convention: Convention, own: Match | None) -> Iterator[Slip]:
    """Yield the slips that apply to this problem, the commonest and cheapest first.

    ``own`` is the problem's `best_match`, if it has one.
    """
    finders: list[Callable[[Problem], Slip]] = [
        partial(_other_convention, convention=convention),
        *(partial(_other_unit, factor=factor) for factor in (*_UNITS, 1e3)),
        *(partial(_other_height_unit, factor=factor) for factor in (1e-3, 1e3)),
        _other_steering,
        _centred,
        partial(_tilted, own=own),
        _other_offset,
        partial(_more_elements, own=own),
        _other_wavenumber,
        _other_period,
    ]
    for finder in finders:
        with suppress(InputError):  # a slip that gives an impossible setup is not the one
            yield finder(problem)


def best_match(problem: Problem, cells: float | None = None) -> Match:
    """Return the best offset and wavenumber that a quick look finds."""
    return Matcher(problem, cells, glance=True).matches(quick=cells is not None)[0][0]


def _other_convention(problem: Problem, convention: Convention) -> Slip:
    drive, reference = problem.setup.excitation, problem.reference
    other = evolve(problem, reference=None if reference is None else reference.conj()).varied(
        problem.scan.conjugated(),
        excitation=None if drive is None else Excitation(drive.indices, drive.values.conj()),
    )
    name = "exp(+jwt)" if convention == PHYSICS else PHYSICS
    advice = f'the other time convention: convention = "{name}" under [wave]'
    return Slip("the other time convention", advice, other, best_match(other))


def _rescaled(problem: Problem, lateral: float, last: float) -> Problem:
    """Multiply the scan's coordinates: the last by one factor, and the others by another."""
    scan, lattice = problem.scan, problem.lattice
    points = scan.points * [*[lateral] * (lattice.space - 1), last]
    span = np.ptp(points[:, 0]) / lattice.pitches.min()
    height = np.abs(points[:, lattice.rank :]).max()
    if not 0.2 < span < 20 * len(scan) or height < problem.setup.wavelength / 2:
        raise InputError("no scan is that short, that sparse or that close")
    xi = None if scan.xi is None else scan.xi / lateral
    return problem.varied(evolve(scan, points=points, xi=xi))


def _other_unit(problem: Problem, factor: float) -> Slip:
    other = _rescaled(problem, factor, factor)
    if factor not in _UNITS:
        cause = "setup lengths in millimetres"
        return Slip(cause, "metres, not millimetres, in the setup", other, best_match(other))
    words = {"mm": "millimetres", "cm": "centimetres", "in": "inches"}[_UNITS[factor]]
    advice = f'coordinates in {words}: unit = "{_UNITS[factor]}" under [scan]'
    return Slip(f"coordinates in {words}", advice, other, best_match(other))


def _other_height_unit(problem: Problem, factor: float) -> Slip:
    """Take the setup's constant coordinate as millimetres, alone or with all its lengths."""
    options, scan = problem.setup.scan_options, problem.scan
    if (options.y, options.z) == (None, None) or scan.unit is None or problem.is_bloch:
        raise InputError("the height is the file's own")
    other = _rescaled(problem, max(factor, 1), min(factor, 1))
    advice = "metres, not millimetres, for every length in the setup, `y` and `z` included"
    return Slip("setup lengths in millimetres", advice, other, best_match(other))


def _other_steering(problem: Problem) -> Slip:
    drive = problem.setup.excitation
    if drive is None or not drive.values.imag.any():
        raise InputError("the drive has no phase")
    other = problem.varied(excitation=Excitation(drive.indices, drive.values.conj()))
    advice = "the other sign for the excitation's phases, which are in the scan's time convention"
    return Slip("the opposite steering", advice, other, best_match(other))


def _more_elements(problem: Problem, own: Match | None) -> Slip:
    other = enlarged(problem, own)
    return Slip("a larger array", f"indices = {other.setup.indices}", other, best_match(other))


def enlarged(problem: Problem, own: Match | None) -> Problem:
    """Add one element at either end of any direction, as after a slip in counting."""
    window, rank = problem.setup.indices, problem.lattice.rank
    if window is None or problem.is_bloch or own is None:
        raise InputError("the scan shows no ends of the array")
    growths = Window([0] * 2 * rank, [1] * 2 * rank).indices()[1:].reshape(-1, 2, rank)
    wider = (Window(*(window.corners + growth * [[-1], [1]])) for growth in growths)
    trials = [problem.varied(indices=each) for each in wider]
    return min(trials, key=lambda trial: Matcher(trial).at(own.offset, own.wavenumber).misfit)


def _tilted(problem: Problem, own: Match | None) -> Slip:
    """Read a slope from the phase that the scan gains on the healthy field, and shear it so."""
    scan, rank = problem.scan, problem.lattice.rank
    if problem.is_bloch or own is None or len(scan) * problem.window.size > _LARGEST_TILTED:
        raise InputError("a tilt needs a small field scan that matches when level")
    lateral = scan.points[:, :rank] - scan.points[:, :rank].mean(axis=0)
    phases = own.wavenumber * lateral * np.sign(scan.points[:, -1:] - own.offset[-1])
    overlap = scan.field * problem.healthy(own.offset, own.wavenumber).conj()
    overlap /= np.abs(overlap).sum() or 1

    def mismatch(degrees: Floats) -> float:
        return -abs(overlap @ np.exp(-1j * phases @ np.radians(degrees)))

    step = np.degrees(1 / (np.abs(phases).max() + 1))
    count = min(int(_TILTS / step), 15) + 1
    start = min(step * Window([-count] * rank, [count] * rank).indices(), key=mismatch)
    degrees = minimize(mismatch, start).x
    points = scan.points.copy()
    points[:, -1] += lateral @ np.radians(degrees)
    other = problem.varied(evolve(scan, points=points))
    terms = zip(np.radians(degrees), "xy", strict=False)
    rise = " ".join(f"{slope:+.3g} × ({axis} − mean {axis})" for slope, axis in terms)
    advice = (
        f"correcting a tilt of {np.linalg.norm(degrees):.2g}°: add {rise} to each "
        f"{'xyz'[points.shape[1] - 1]} in the file. A beam steered by as much looks the same"
    )
    return Slip("a tilt", advice, other, best_match(other))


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


def _other_wavenumber(problem: Problem) -> Slip:
    setup = problem.setup
    fit = (*setup.fit, "wavenumber")
    factors = np.exp(np.arange(-_WAVENUMBERS, _WAVENUMBERS, 0.75 * WAVENUMBER_RANGE))
    trials = (problem.varied(wavenumber=setup.wavenumber * f, fit=fit) for f in factors)
    rough = _lowest(trials, _patch_cells(problem))[1]
    other = problem.varied(wavenumber=rough.wavenumber, fit=fit)
    match = best_match(other)
    change = match.wavenumber / setup.wavenumber - 1
    advice = (
        f"a wavenumber of {match.wavenumber:.4g} ({change:+.1%}): check it, or the frequency and "
        'speed, and set fit = ["wavenumber"]'
    )
    return Slip("another wavenumber", advice, other, match)


def _other_period(problem: Problem) -> Slip:
    lattice, cells = problem.lattice, _patch_cells(problem)

    def scaled(factor: float) -> Problem:
        return problem.varied(lattice=Lattice(lattice.basis * factor, lattice.space))

    # A step shifts the patch's last element by about a radian; each wider patch needs a finer one.
    step = 1 / (2 * np.pi * _PATCH)
    rough, start = _lowest(map(scaled, 1 + np.arange(-_PERIODS, _PERIODS, step)), cells)
    factor = rough.lattice.pitches[0] / lattice.pitches[0]

    def misfit(factor: float, reach: float) -> float:
        return Matcher(scaled(factor), reach).refine(start.offset, start.wavenumber, steps=4).misfit

    span = np.ptp(lattice.fractional(problem.scan.points), axis=0).max()
    while True:
        bounds, options = (factor - step, factor + step), {"xatol": step / 50}
        factor = minimize_scalar(misfit, bounds=bounds, args=(cells,), options=options).x
        if 2 * cells > span:
            break
        cells, step = 4 * cells, step / 4
    other = scaled(factor)
    advice = f"a period of {other.lattice.pitches[0]:.4g} ({factor - 1:+.1%})"
    return Slip("another period", advice, other, best_match(other))


def _centred(problem: Problem) -> Slip:
    """Put the array's middle, and not its element 0, at the offset or the origin."""
    setup, lattice = problem.setup, problem.lattice
    if setup.indices is None or problem.is_bloch:
        raise InputError("the array has no middle")
    start = -lattice.translations(setup.indices.corners.mean(axis=0))
    start += 0 if setup.offset is None else setup.offset
    return _at(problem, Matcher(_freed(problem, start)).refine(start, setup.wavenumber))


def _freed(problem: Problem, offset: Floats) -> Problem:
    return problem.varied(offset=offset, fit=(*problem.setup.fit, "offset"))


def _at(problem: Problem, match: Match) -> Slip:
    advice = f"offset = {describe_offset(match.offset)} under [array]"
    return Slip("another offset", advice, _freed(problem, match.offset), match)


def _other_offset(problem: Problem) -> Slip:
    """Look beyond the given offset or height, and for a finite array in other cells too."""
    setup, lattice = problem.setup, problem.lattice
    free = problem.varied(offset=None, half_height=None)
    match = best_match(free)
    if setup.indices is not None and not problem.is_bloch:
        points, matcher = problem.scan.points, Matcher(free)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        centred = np.rint(lattice.fractional(middle) - setup.indices.corners.mean(axis=0))
        bases = [match.offset, match.offset + lattice.translations(centred)]
        steps = lattice.translations(np.vstack([0 * centred, lattice.neighbours]))
        starts = np.vstack([base + steps for base in (*bases, setup.offset) if base is not None])
        best = min(starts, key=lambda start: matcher.at(start, match.wavenumber).misfit)
        match = Matcher(_freed(problem, best)).refine(best, match.wavenumber)
    return _at(problem, match)
