"""Lengths in the wrong unit."""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.guess.wide import best_match
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mistakes.base import Mistake

UNITS = {1e-3: "mm", 1e-2: "cm", 0.0254: "in"}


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


def other_unit(problem: Problem, factor: float) -> Mistake:
    """Multiply all the scan's coordinates by a factor."""
    other = _rescaled(problem, factor, factor)
    if factor not in UNITS:
        cause = "setup lengths in millimetres"
        return Mistake(cause, "metres, not millimetres, in the setup", other, best_match(other))
    words = {"mm": "millimetres", "cm": "centimetres", "in": "inches"}[UNITS[factor]]
    advice = f'coordinates in {words}: unit = "{UNITS[factor]}" under [scan]'
    return Mistake(f"coordinates in {words}", advice, other, best_match(other))


def other_height_unit(problem: Problem, factor: float) -> Mistake:
    """Take the setup's constant coordinate as millimetres, alone or with all its lengths."""
    options, scan = problem.setup.scan_options, problem.scan
    if (options.y, options.z) == (None, None) or scan.unit is None or problem.is_bloch:
        raise InputError("the height is the file's own")
    other = _rescaled(problem, max(factor, 1), min(factor, 1))
    advice = "metres, not millimetres, for every length in the setup, `y` and `z` included"
    return Mistake("setup lengths in millimetres", advice, other, best_match(other))
