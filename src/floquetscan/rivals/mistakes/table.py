"""An element table in another unit, with an axis mirrored, or with turns of the other sense."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.guess.matching import Matcher
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mistakes.base import Mistake
from floquetscan.values.arrays import Floats
from floquetscan.values.lattice import Lattice

_UNITS = {"metres": 1, "millimetres": 1e-3, "centimetres": 1e-2, "inches": 0.0254}
_SPACINGS = (0.1, 20)  # wavelengths, outside which no array is


def mapped(problem: Problem, matrix: Floats, about: Floats) -> Problem:
    """Return the problem with a linear map applied to the table's places, about a point of it."""
    setup, naming, rank = problem.setup, problem.naming, problem.lattice.rank
    if (table := setup.elements) is not None:
        places = (table.positions - about) @ matrix + about
        return problem.varied(elements=evolve(table, positions=places))
    origin = -naming.offset(np.zeros(len(about)))
    changes: dict[str, Any] = {
        "lattice": Lattice(setup.lattice.basis @ matrix[:rank, :rank], len(about))
    }
    if setup.offset is not None:
        changes["offset"] = setup.offset - origin + (origin - about) @ matrix + about
    if setup.sites is not None:  # they are kept in order along x
        changes["sites"] = sites = setup.sites @ matrix
        if (drive := setup.excitation) is not None:
            order = np.argsort(np.lexsort(sites.T[::-1]))
            indices = np.column_stack([drive.indices[:, :-1], order[drive.indices[:, -1]]])
            changes["excitation"] = evolve(drive, indices=indices)
    return problem.varied(**changes)


def mirrors(problem: Problem) -> Iterator[tuple[str, Floats]]:
    """Yield each usual mirror: what it does to the table, and its matrix."""
    table, space = problem.naming.table, problem.lattice.space
    assert table is not None
    for axis in np.flatnonzero(table.positions.any(axis=0)):
        yield f"{'xyz'[axis]} reversed", np.diag(np.where(np.arange(space) == axis, -1.0, 1.0))
    if problem.lattice.rank == 2:
        yield "x and y exchanged", np.eye(3)[[1, 0, 2]]


def as_mistake(cause: str, advice: str, other: Problem) -> Mistake:
    """Match it where it stands."""
    setup = other.setup
    offset = np.zeros(other.lattice.space) if setup.offset is None else setup.offset
    return Mistake(cause, advice, other, Matcher(other, glance=True).at(offset, setup.wavenumber))


def mirrored(problem: Problem, words: str, matrix: Floats, about: Floats) -> Mistake:
    """Word one of the `mirrors`."""
    advice = f"checking the element table's axes: the scan shows it with {words}"
    advice += " about its middle" * bool(about.any())
    return as_mistake(f"the table with {words}", advice, mapped(problem, matrix, about))


def other_tables(problem: Problem) -> Iterator[Mistake]:
    """Yield the table in each other unit, and mirrored about its origin."""
    if (table := problem.naming.table) is None:
        return
    wavelength, origin = problem.setup.wavelength, np.zeros(table.space)
    scales = {wavelength: "it seems to be in wavelengths"} | {
        first / second: f"it seems to be in {ours}, but was read in {theirs}"
        for (theirs, second), (ours, first) in permutations(_UNITS.items(), 2)
    }
    for factor, words in scales.items():
        if _SPACINGS[0] < factor * table.spacing / wavelength < _SPACINGS[1] and factor != 1:
            advice = f"checking the element table's unit, as in x (mm): {words}"
            with suppress(InputError):
                other = mapped(problem, factor * np.eye(table.space), origin)
                yield as_mistake("the table in another unit", advice, other)
    for words, matrix in mirrors(problem):
        with suppress(InputError):
            yield mirrored(problem, words, matrix, origin)


def other_sense(problem: Problem) -> Mistake:
    """Negate each radiator's turn. Quarter turns would only change the signs of the drive."""
    table = problem.setup.elements
    if table is None or np.allclose(np.sin(2 * np.radians(table.rotation_deg)), 0, atol=1e-3):
        raise InputError("the table has no such turns")
    other = problem.varied(elements=evolve(table, rotation_deg=-table.rotation_deg))
    advice = "the other sign for `rotation_deg`, which is anticlockwise as seen from in front"
    return as_mistake("a clockwise `rotation_deg`", advice, other)
