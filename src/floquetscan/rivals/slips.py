"""The usual slips in a setup, each as the problem that the user may have meant."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.guess.cell import same_offset
from floquetscan.guess.matching import Match, Matcher
from floquetscan.guess.patch import patch
from floquetscan.guess.placing import anywhere
from floquetscan.guess.wide import best_match, guess_period, guess_wavenumber
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Floats, energy
from floquetscan.values.lattice import Window, describe_offset
from floquetscan.values.scan import PHYSICS, Convention
from floquetscan.values.setup import Excitation

_UNITS = {1e-3: "mm", 1e-2: "cm", 0.0254: "in"}
_CONVENTION = "the other time convention"
_OFFSET = "another offset"
_MOST_ADDED = 4
_SOME = 512  # samples
COUNT = 15
"""How many slips there are."""


@frozen(eq=False)
class Slip:
    """Another reading of the same data, with where it matches best."""

    cause: str
    advice: str
    problem: Problem
    match: Match
    is_discrete: bool = True
    """If not, it only moves a parameter, and may well leave the answer as it is."""


def resizings(problem: Problem, own: Match, *, is_far_off: bool) -> Iterator[Slip]:
    """Yield the other extents of a finite array whose whole healthy field matches better."""
    total = energy(problem.scan.field if problem.reference is None else problem.reference)
    for resizer in (partial(_swapped_axes, is_far_off=is_far_off), _next_cell, _more_elements):
        with suppress(InputError):  # a slip that gives an impossible setup is not the one
            slip = resizer(problem, own)
            # One that gives under a quarter of the scan's energy is only a better accident.
            if 4 * _whole_match(slip.problem, slip.match.offset, own.wavenumber) > total:
                yield slip


def sign_slips(problem: Problem, own: Match, noise: float, convention: Convention) -> list[Slip]:
    """Return the wrong signs of a phase, which a learned element can hide."""
    other = partial(_other_convention, convention=convention)
    return _promising([other, _other_steering], problem, own, noise)


def gross_slips(problem: Problem, own: Match, noise: float) -> list[Slip]:
    """Return those that leave too little of a fit for it to pass as sound."""
    finders: list[Callable[[Problem], Slip]] = [
        *(partial(_other_unit, factor=factor) for factor in (*_UNITS, 1e3)),
        *(partial(_other_height_unit, factor=factor) for factor in (1e-3, 1e3)),
        _centred,
        _other_offset,
        _other_wavenumber,
        _other_period,
    ]
    return _promising(finders, problem, own, noise)


def _promising(
    finders: Sequence[Callable[[Problem], Slip]], problem: Problem, own: Match, noise: float
) -> list[Slip]:
    """Keep the slips that match better than ``own`` by the margin, the best first.

    ``noise`` is the share of the data's energy that is.
    """
    needed, found = _needed(problem, own.misfit, noise, len(patch(problem, glance=True).scan)), []
    for finder in finders:
        with suppress(InputError):
            slip = finder(problem)
            is_own = slip.cause == _OFFSET and same_offset(problem, slip.match.offset, own.offset)
            in_a_patch = slip.match.misfit < needed and not is_own
            if (in_a_patch and _holds(slip, problem, own, noise)) or _shows_at_the_ends(
                slip, problem, own
            ):
                found.append(slip)
    return sorted(found, key=lambda slip: slip.match.misfit)


def _needed(problem: Problem, misfit: float, noise: float, samples: int) -> float:
    """Return the misfit that beats another by the margin.

    Noise has a degree of freedom for each sample, and the rest only one for each element.
    """
    noise = min(noise, misfit)
    waves = min(int(problem.present.sum()), samples)
    return misfit * np.exp(
        -problem.margin * (noise / samples + (misfit - noise) / waves) / (misfit or 1)
    )


def _holds(slip: Slip, problem: Problem, own: Match, noise: float) -> bool:
    """Tell whether a slip that matches a patch of a long scan matches samples from all of it too.

    A full fit may have to leave the FFT path, so it must not be spent on a patch's accident.
    """
    if problem.is_bloch or problem.window.size <= _SOME:
        return True
    some = np.random.default_rng(0).permutation(len(problem.scan))[:_SOME]
    misfits = []
    for whole, match in ((slip.problem, slip.match), (problem, own)):
        field = whole.scan.field if whole.reference is None else whole.reference
        part = evolve(whole, reference=None).varied(
            evolve(whole.scan.take(some), field=field[some])
        )
        misfits.append(1 - _whole_match(part, match.offset, match.wavenumber) / energy(field[some]))
    return bool(misfits[0] < _needed(problem, misfits[1], noise, len(some)))


def _shows_at_the_ends(slip: Slip, problem: Problem, own: Match) -> bool:
    """Tell whether the other convention halves a large array's misfit.

    The middle of such an array sends a plane wave, which a patch cannot tell from its conjugate.
    """
    is_large = problem.window.size > _SOME and problem.geometry.is_finite and not problem.is_bloch
    if not (is_large and slip.cause == _CONVENTION and problem.reference is None):
        return False
    theirs, ours = (
        energy(problem.scan.field) - _whole_match(each, match.offset, match.wavenumber)
        for each, match in ((slip.problem, slip.match), (problem, own))
    )
    return 2 * theirs < ours


def _other_convention(problem: Problem, convention: Convention) -> Slip:
    drive, reference = problem.setup.excitation, problem.reference
    other = evolve(problem, reference=None if reference is None else reference.conj()).varied(
        problem.scan.conjugated(),
        excitation=None if drive is None else drive.conjugated(),
    )
    name = "exp(+jwt)" if convention == PHYSICS else PHYSICS
    advice = f'the other time convention: convention = "{name}" under [wave]'
    return Slip(_CONVENTION, advice, other, best_match(other))


def _rescaled(problem: Problem, lateral: float, last: float) -> Problem:
    """Multiply the scan's coordinates: the last by one factor, and the others by another."""
    scan, lattice = problem.scan, problem.lattice
    points = scan.points * [*[lateral] * (lattice.space - 1), last]
    span = np.ptp(points[:, 0]) / lattice.pitches.min()
    height = np.abs(points[:, lattice.rank :]).max()
    if (
        scan.angles is not None
        or not 0.2 < span < 20 * len(scan)
        or height < problem.setup.wavelength / 2
    ):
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
    other = problem.varied(excitation=drive.conjugated())
    advice = "the other sign for the excitation's phases, which are in the scan's time convention"
    return Slip("the opposite steering", advice, other, best_match(other))


def _whole_match(problem: Problem, offset: Floats, wavenumber: float) -> float:
    """Return the energy that the healthy field explains. The ends count, so no patch will do."""
    healthy = problem.read(problem.healthy(offset, wavenumber))
    field = problem.scan.field if problem.reference is None else problem.reference
    return abs(np.vdot(healthy, field)) ** 2 / (energy(healthy) or 1)


def _require_ends(problem: Problem) -> Window:
    if problem.setup.indices is None or problem.is_bloch:
        raise InputError("the scan shows no ends of the array")
    return problem.setup.indices


def _next_cell(problem: Problem, own: Match) -> Slip:
    _require_ends(problem)
    lattice = problem.lattice
    offsets = [own.offset, *(own.offset + lattice.translations(lattice.neighbours))]
    best = max(offsets, key=lambda offset: _whole_match(problem, offset, own.wavenumber))
    if best is own.offset:
        raise InputError("no other cell matches better")
    return _at(problem, Matcher(_freed(problem, best), glance=True).refine(best, own.wavenumber))


def _more_elements(problem: Problem, own: Match) -> Slip:
    """Add elements at each end for as long as that matches better, as after a slip in counting."""
    window, rank = _require_ends(problem), problem.lattice.rank
    if problem.model.elements_differ:
        raise InputError("the model knows no other elements")
    best, matched = problem, _whole_match(problem, own.offset, own.wavenumber)
    for growth in np.eye(2 * rank, dtype=int).reshape(-1, 2, rank) * [[-1], [1]]:
        for _ in range(_MOST_ADDED):
            trial = problem.varied(indices=Window(*(best.window.corners + growth)))
            if (value := _whole_match(trial, own.offset, own.wavenumber)) <= matched:
                break
            best, matched = trial, value
    if best.window == window:
        raise InputError("no larger array matches better")
    return Slip("a larger array", f"indices = {best.window}", best, own)


def _swapped_axes(problem: Problem, own: Match, is_far_off: bool) -> Slip:
    """Exchange the numbers of rows and columns, about the array's middle or about element 0."""
    window, lattice = _require_ends(problem), problem.lattice
    swapped = Window(*window.corners[:, ::-1])
    if swapped.shape == window.shape or problem.model.elements_differ:
        raise InputError("the array has no other shape")
    drive = problem.setup.excitation
    drive = None if drive is None else Excitation(drive.indices[:, ::-1], drive.values)
    other = problem.varied(indices=swapped, excitation=drive, search=None)
    middles = [lattice.translations(each.corners.mean(axis=0)) for each in (window, swapped)]
    offsets = [own.offset, own.offset + middles[0] - middles[1]]
    # A wrong shape can have put the array at a wrong distance too.
    offsets += [anywhere(other)[0]] if problem.setup.anywhere and is_far_off else []
    best = max(offsets, key=lambda offset: _whole_match(other, offset, own.wavenumber))
    if _whole_match(other, best, own.wavenumber) <= _whole_match(
        problem, own.offset, own.wavenumber
    ):
        raise InputError("the other shape matches no better")
    match = Matcher(other.varied(offset=best)).refine(best, own.wavenumber)
    shape = "x".join(map(str, swapped.shape))
    advice = f"the shape the other way round: --shape {shape}, or indices = {swapped}"
    return Slip("swapped axes", advice, other.varied(offset=match.offset), match)


def _other_wavenumber(problem: Problem) -> Slip:
    other = guess_wavenumber(problem)
    match = best_match(other)
    change = match.wavenumber / problem.setup.wavenumber - 1
    advice = (
        f"a wavenumber of {match.wavenumber:.4g} ({change:+.1%}): check it, or the frequency and "
        'speed, and set fit = ["wavenumber"]'
    )
    return Slip("another wavenumber", advice, other, match, is_discrete=False)


def _other_period(problem: Problem) -> Slip:
    other = guess_period(problem)
    period = other.lattice.pitches[0]
    advice = f"a period of {period:.4g} ({period / problem.lattice.pitches[0] - 1:+.1%})"
    match = best_match(other)
    # Faults at an array's ends bias a match, so a small one has its period fitted too.
    if problem.window.size <= _SOME and problem.geometry.is_finite and not problem.is_bloch:
        other = other.with_fit((*other.setup.fit, "period"))
    return Slip("another period", advice, other, match, is_discrete=False)


def _centred(problem: Problem) -> Slip:
    """Put the array's middle, and not its element 0, at the offset or the origin."""
    setup, lattice = problem.setup, problem.lattice
    if setup.indices is None or problem.is_bloch:
        raise InputError("the array has no middle")
    start = -lattice.translations(setup.indices.corners.mean(axis=0))
    start += 0 if setup.offset is None else setup.offset
    return _at(
        problem, Matcher(_freed(problem, start), glance=True).refine(start, setup.wavenumber)
    )


def _freed(problem: Problem, offset: Floats) -> Problem:
    if problem.kinds >= {"directions", "magnitudes"}:
        raise InputError("a far field's magnitudes are the same at any offset")
    return problem.varied(offset=offset, fit=(*problem.setup.fit, "offset"))


def _at(problem: Problem, match: Match) -> Slip:
    advice = f"offset = {describe_offset(match.offset)} under [array]"
    moved = match.offset - (0 if problem.setup.offset is None else problem.setup.offset)
    renames = bool(np.abs(problem.lattice.fractional(moved)).max() > 0.5)
    return Slip(_OFFSET, advice, _freed(problem, match.offset), match, renames)


def _other_offset(problem: Problem) -> Slip:
    """Look beyond the given offset or height, and for a finite array in other cells too."""
    setup, lattice = problem.setup, problem.lattice
    free = problem.varied(offset=None, half_height=None)
    match = best_match(free)
    if setup.indices is not None and problem.sampling.is_local:
        points, matcher = problem.scan.points, Matcher(free, glance=True)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        centred = np.rint(lattice.fractional(middle) - setup.indices.corners.mean(axis=0))
        bases = [match.offset, match.offset + lattice.translations(centred)]
        steps = lattice.translations(np.vstack([0 * centred, lattice.neighbours]))
        starts = np.vstack([base + steps for base in (*bases, setup.offset) if base is not None])
        best = min(starts, key=lambda start: matcher.at(start, match.wavenumber).misfit)
        match = Matcher(_freed(problem, best), glance=True).refine(best, match.wavenumber)
    return _at(problem, match)
