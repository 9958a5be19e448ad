"""A finite array that ends elsewhere than its setup says."""

import numpy as np

from floquetscan.errors import InputError
from floquetscan.guess.matching import Match, Matcher
from floquetscan.guess.placing import anywhere
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mistakes.base import Mistake, at_offset, freed, whole_match
from floquetscan.values.excitation import Excitation
from floquetscan.values.lattice import Window

_MOST_ADDED = 4


def _require_ends(problem: Problem) -> Window:
    if problem.setup.indices is None or problem.is_bloch:
        raise InputError("the scan shows no ends of the array")
    return problem.setup.indices


def next_cell(problem: Problem, own: Match) -> Mistake:
    """Move the array to the neighbouring cell that matches best."""
    _require_ends(problem)
    lattice = problem.lattice
    offsets = [own.offset, *(own.offset + lattice.translations(lattice.neighbours))]
    best = max(offsets, key=lambda offset: whole_match(problem, offset, own.wavenumber))
    if best is own.offset:
        raise InputError("no other cell matches better")
    return at_offset(
        problem, Matcher(freed(problem, best), glance=True).refine(best, own.wavenumber)
    )


def more_elements(problem: Problem, own: Match) -> Mistake:
    """Add elements at each end for as long as that matches better, as after a miscount."""
    window, rank = _require_ends(problem), problem.lattice.rank
    if problem.model.elements_differ or problem.setup.elements is not None:
        raise InputError("the model knows no other elements")
    best, matched = problem, whole_match(problem, own.offset, own.wavenumber)
    for growth in np.eye(2 * rank, dtype=int).reshape(-1, 2, rank) * [[-1], [1]]:
        for _ in range(_MOST_ADDED):
            trial = problem.varied(indices=Window(*(best.cells.corners + growth)))
            if (value := whole_match(trial, own.offset, own.wavenumber)) <= matched:
                break
            best, matched = trial, value
    if best.cells == window:
        raise InputError("no larger array matches better")
    advice = f"indices = {best.cells}"
    if problem.naming.table is not None:
        shape = " × ".join(map(str, best.cells.shape))
        advice = f"more rows in the element table: the scan shows an array of {shape}"
    return Mistake("a larger array", advice, best, own)


def swapped_axes(problem: Problem, own: Match, is_far_off: bool) -> Mistake:
    """Exchange the numbers of rows and columns, about the array's middle or about element 0."""
    window, lattice = _require_ends(problem), problem.lattice
    swapped = Window(*window.corners[:, ::-1])
    if swapped.shape == window.shape or problem.model.elements_differ or problem.naming.table:
        raise InputError("the array has no other shape")
    drive = problem.setup.excitation
    drive = None if drive is None else Excitation(drive.indices[:, ::-1], drive.values)
    other = problem.varied(indices=swapped, excitation=drive, search=None, groups=())
    middles = [lattice.translations(each.corners.mean(axis=0)) for each in (window, swapped)]
    offsets = [own.offset, own.offset + middles[0] - middles[1]]
    # A wrong shape can have put the array at a wrong distance too.
    offsets += [anywhere(other)[0]] if problem.setup.anywhere and is_far_off else []
    best = max(offsets, key=lambda offset: whole_match(other, offset, own.wavenumber))
    if whole_match(other, best, own.wavenumber) <= whole_match(problem, own.offset, own.wavenumber):
        raise InputError("the other shape matches no better")
    match = Matcher(other.varied(offset=best)).refine(best, own.wavenumber)
    shape = "x".join(map(str, swapped.shape))
    advice = f"the shape the other way round: --shape {shape}, or indices = {swapped}"
    return Mistake("swapped axes", advice, other.varied(offset=match.offset), match)
