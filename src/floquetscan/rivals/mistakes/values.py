"""An offset, a wavenumber, a period or a scale that is too far off for a step to reach."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.guess.matching import Matcher
from floquetscan.guess.wide import best_match, guess_period, guess_wavenumber
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mistakes.base import SOME, Mistake, at_offset, freed


def centred(problem: Problem) -> Mistake:
    """Put the array's middle, and not its element 0, at the offset or the origin."""
    setup = problem.setup
    if setup.indices is None or problem.is_bloch:
        raise InputError("the array has no middle")
    start = (
        0 if setup.offset is None else problem.naming.offset(setup.offset)
    ) - problem.layout.middle
    return at_offset(
        problem, Matcher(freed(problem, start), glance=True).refine(start, setup.wavenumber)
    )


def other_offset(problem: Problem) -> Mistake:
    """Look beyond the given offset or height, and for a finite array in other cells too."""
    setup, lattice = problem.setup, problem.lattice
    free = problem.varied(offset=None, half_height=None)
    match = best_match(free)
    if setup.indices is not None and problem.sampling.is_local:
        points, matcher = problem.scan.points, Matcher(free, glance=True)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        centred = np.rint(lattice.fractional(middle) - problem.layout.ends.mean(axis=0))
        bases = [match.offset, match.offset + lattice.translations(centred)]
        steps = lattice.translations(np.vstack([0 * centred, lattice.neighbours]))
        starts = np.vstack([base + steps for base in (*bases, setup.offset) if base is not None])
        best = min(starts, key=lambda start: matcher.at(start, match.wavenumber).misfit)
        match = Matcher(freed(problem, best), glance=True).refine(best, match.wavenumber)
    return at_offset(problem, match)


def other_wavenumber(problem: Problem) -> Mistake:
    """Look for the wavenumber over a wide range."""
    other = guess_wavenumber(problem)
    match = best_match(other)
    change = match.wavenumber / problem.setup.wavenumber - 1
    advice = (
        f"a wavenumber of {match.wavenumber:.4g} ({change:+.1%}): check it, or the frequency and "
        'speed, and set fit = ["wavenumber"]'
    )
    return Mistake("another wavenumber", advice, other, match, is_discrete=False)


def other_lengths(problem: Problem) -> Iterator[Mistake]:
    """Look for the period over a wide range. The scanner's scale may be off instead."""
    if problem.setup.elements is not None:
        raise InputError("a table has no period")
    other = guess_period(problem)
    period, scan, rank = other.lattice.pitches[0], problem.scan, problem.lattice.rank
    factor = period / problem.lattice.pitches[0]
    advice = f"a period of {period:.4g} ({factor - 1:+.1%})"
    yield Mistake("another period", advice, _with_period(other), best_match(other), False)
    if problem.sampling.is_local and not problem.is_bloch:
        points = scan.points / np.where(np.arange(scan.points.shape[1]) < rank, factor, 1)
        other = problem.varied(evolve(scan, points=points))
        advice = f"steps that are about {1 / factor - 1:+.1%} off: check the scanner's scale"
        yield Mistake("another scale", advice, _with_period(other), best_match(other), False)


def _with_period(problem: Problem) -> Problem:
    """Faults at an array's ends bias a match, so a small one has its period fitted too."""
    if problem.window.size <= SOME and problem.geometry.is_finite and not problem.is_bloch:
        return problem.with_fit((*problem.setup.fit, "period"))
    return problem
