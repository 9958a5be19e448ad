"""Keep the mistakes under which the healthy field matches the scan better."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.guess.cell import same_offset
from floquetscan.guess.matching import Match
from floquetscan.guess.patch import patch
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mistakes.base import OFFSET, SOME, Mistake, whole_match
from floquetscan.rivals.mistakes.extent import more_elements, next_cell, swapped_axes
from floquetscan.rivals.mistakes.phases import CONVENTION, other_convention, other_steering
from floquetscan.rivals.mistakes.table import other_tables
from floquetscan.rivals.mistakes.units import UNITS, other_height_unit, other_unit
from floquetscan.rivals.mistakes.values import (
    centred,
    other_lengths,
    other_offset,
    other_wavenumber,
)
from floquetscan.values.arrays import energy
from floquetscan.values.scan import Convention

_TABLES = 2  # as a symmetric array matches alike under several
COUNT = 16
"""How many mistakes are tried."""


def resizings(problem: Problem, own: Match, *, is_far_off: bool) -> Iterator[Mistake]:
    """Yield the other extents of a finite array whose whole healthy field matches better."""
    total = energy(problem.healthiest)
    for resizer in (partial(swapped_axes, is_far_off=is_far_off), next_cell, more_elements):
        with suppress(InputError):  # a mistake that gives an impossible setup is not the one
            mistake = resizer(problem, own)
            # One that gives under a quarter of the scan's energy is only a better accident.
            if 4 * whole_match(mistake.problem, mistake.match.offset, own.wavenumber) > total:
                yield mistake


def wrong_signs(
    problem: Problem, own: Match, noise: float, convention: Convention
) -> list[Mistake]:
    """Return the wrong signs of a phase, which a learned element can hide."""
    other = partial(other_convention, convention=convention)
    return _promising(_found([other, other_steering], problem), problem, own, noise)


def wrong_tables(problem: Problem, own: Match, noise: float) -> list[Mistake]:
    """Return the best few of an element table's other units, mirrors and origins."""
    found = [*other_tables(problem), *_found([centred, other_offset], problem)]
    return _promising(found, problem, own, noise)[:_TABLES]


def gross(problem: Problem, own: Match, noise: float) -> list[Mistake]:
    """Return those that leave too little of a fit for it to pass as sound."""
    finders: list[Callable[[Problem], Mistake]] = [
        *(partial(other_unit, factor=factor) for factor in (*UNITS, 1e3)),
        *(partial(other_height_unit, factor=factor) for factor in (1e-3, 1e3)),
        centred,
        other_offset,
        other_wavenumber,
    ]
    found = [*_found(finders, problem)]
    with suppress(InputError):
        found += other_lengths(problem)
    return _promising(found, problem, own, noise)


def _found(finders: Sequence[Callable[[Problem], Mistake]], problem: Problem) -> Iterator[Mistake]:
    for finder in finders:
        with suppress(InputError):
            yield finder(problem)


def _promising(
    mistakes: Iterable[Mistake], problem: Problem, own: Match, noise: float
) -> list[Mistake]:
    """Keep the mistakes that match better than ``own`` by the margin, the best first.

    ``noise`` is the share of the data's energy that is.
    """
    needed, found = _needed(problem, own.misfit, noise, len(patch(problem, glance=True).scan)), []
    for mistake in mistakes:
        with suppress(InputError):
            is_own = mistake.cause == OFFSET and same_offset(
                problem, mistake.match.offset, own.offset
            )
            in_a_patch = mistake.match.misfit < needed and not is_own
            if (in_a_patch and _holds(mistake, problem, own, noise)) or _shows_at_the_ends(
                mistake, problem, own
            ):
                found.append(mistake)
    return sorted(found, key=lambda mistake: mistake.match.misfit)


def _needed(problem: Problem, misfit: float, noise: float, samples: int) -> float:
    """Return the misfit that beats another by the margin.

    Noise has a degree of freedom for each sample, and the rest only one for each element.
    """
    noise = min(noise, misfit)
    waves = min(int(problem.present.sum()), samples)
    return misfit * np.exp(
        -problem.margin * (noise / samples + (misfit - noise) / waves) / (misfit or 1)
    )


def _holds(mistake: Mistake, problem: Problem, own: Match, noise: float) -> bool:
    """Tell whether a mistake that matches a patch of a long scan matches all of it too.

    A full fit may have to leave the FFT path, so it must not be spent on a patch's accident.
    """
    if problem.is_bloch or problem.window.size <= SOME:
        return True
    some = np.random.default_rng(0).permutation(len(problem.scan))[:SOME]
    misfits = []
    for whole, match in ((mistake.problem, mistake.match), (problem, own)):
        field = whole.healthiest
        part = evolve(whole, reference=None).varied(
            evolve(whole.scan.take(some), field=field[some])
        )
        misfits.append(1 - whole_match(part, match.offset, match.wavenumber) / energy(field[some]))
    return bool(misfits[0] < _needed(problem, misfits[1], noise, len(some)))


def _shows_at_the_ends(mistake: Mistake, problem: Problem, own: Match) -> bool:
    """Tell whether the other convention halves a large array's misfit.

    The middle of such an array sends a plane wave, which a patch cannot tell from its conjugate.
    """
    is_large = problem.window.size > SOME and problem.geometry.is_finite and not problem.is_bloch
    if not (is_large and mistake.cause == CONVENTION and problem.reference is None):
        return False
    theirs, ours = (
        energy(problem.scan.field) - whole_match(each, match.offset, match.wavenumber)
        for each, match in ((mistake.problem, mistake.match), (problem, own))
    )
    return 2 * theirs < ours
