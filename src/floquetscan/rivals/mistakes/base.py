"""What every mistake is, and how it is rated before any fit."""

import numpy as np
from attrs import frozen

from floquetscan.errors import InputError
from floquetscan.guess.matching import Match
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Floats, energy

OFFSET = "another offset"
SOME = 512
"""Samples, or elements, past which a screen looks only at some."""


@frozen(eq=False)
class Mistake:
    """Another reading of the same data, with where it matches best."""

    cause: str
    advice: str
    problem: Problem
    match: Match
    is_discrete: bool = True
    """If not, it only moves a parameter, and may well leave the answer as it is."""


def whole_match(problem: Problem, offset: Floats, wavenumber: float) -> float:
    """Return the energy that the healthy field explains. The ends count, so no patch will do."""
    healthy = problem.read(problem.healthy(offset, wavenumber))
    return abs(np.vdot(healthy, problem.healthiest)) ** 2 / (energy(healthy) or 1)


def freed(problem: Problem, offset: Floats) -> Problem:
    """Return the problem at another offset, which is to be fitted."""
    if problem.kinds >= {"directions", "magnitudes"}:
        raise InputError("a far field's magnitudes are the same at any offset")
    return problem.varied(offset=offset, fit=(*problem.setup.fit, "offset"))


def at_offset(problem: Problem, match: Match) -> Mistake:
    """Word a match at another offset as a mistake."""
    advice = f"offset = {problem.naming.offset_text(match.offset)} under [array]"
    moved = match.offset - (0 if problem.setup.offset is None else problem.setup.offset)
    renames = bool(np.abs(problem.lattice.fractional(moved)).max() > 0.5)
    return Mistake(OFFSET, advice, freed(problem, match.offset), match, renames)
