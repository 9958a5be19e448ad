"""The robust preset's locator."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from floquetscan.guess.cell import same_offset
from floquetscan.guess.matching import Match, Matcher, match
from floquetscan.hookspecs import hookimpl
from floquetscan.inference.fit import Fit
from floquetscan.inference.search import score, search
from floquetscan.inference.start import start
from floquetscan.problem.problem import KINDS, Problem
from floquetscan.values.answers import Location

_CONTENDERS = 4
_CAUTION = 6  # times the best match's misfit
_SAME_WAVENUMBER = 0.005


@frozen
class Likelihood:
    """Fit the offset, and the wavenumber if asked, by least squares, off any grid.

    It matches the healthy field, or G_ξ for Bloch data, and so takes any sample points. Where
    several offsets match about as well, the defects decide: each gets a full search.
    """

    serves: ClassVar = tuple(KINDS)

    @hookimpl
    def locate_offset(self, problem: Problem) -> Location:
        """Refine the image's peaks and take the likeliest."""
        found, image = match(problem)
        best = found[0].misfit
        reach = best + min(0.5 * best, 0.25 * (1 - best)) + 1e-6
        close = [option for option in found[:_CONTENDERS] if option.misfit <= reach]
        close += _cautious(problem, found[0])
        if len(close) > 1:
            systems = (start(problem, option.offset, option.wavenumber) for option in close)
            scores = [_merit(search(system)) for system in systems]
            ranked = sorted(zip(scores, close, strict=True), key=lambda pair: -pair[0])
            close = [option for value, option in ranked if value > ranked[0][0] - problem.margin]
        rivals = [option.offset for option in close[1:] if option in found]
        return Location(close[0].offset, wavenumber=close[0].wavenumber, rivals=rivals, image=image)


def _merit(fit: Fit) -> float:
    """Favour the setup's own cell: a dead end element fits just as the array one cell on does."""
    setup = fit.system.problem.setup
    moved = (
        0 if setup.offset is None else setup.lattice.fractional(fit.system.offset - setup.offset)
    )
    return score(fit) - (fit.system.problem.threshold + fit.system.problem.margin) * bool(
        np.abs(moved).max() > 0.5
    )


def _cautious(problem: Problem, best: Match) -> list[Match]:
    """Return the matches that trust more of the setup, where the best has strayed from them.

    Seen from one side, distance and wavenumber show mostly at the array's ends. A fault there
    can lead a match that knows no defects into a valley that the search never leaves.
    """
    setup = problem.setup
    if not {"offset", "wavenumber"} & set(setup.fit) or setup.indices is None:
        return []
    found = []
    if setup.offset is not None:
        found.append(Matcher(problem).at(setup.offset, setup.wavenumber))
    if setup.offset is not None and "wavenumber" in setup.fit:
        found.append(Matcher(problem).matches()[0][0])
    if {"offset", "wavenumber"} <= set(setup.fit):
        found.append(Matcher(problem.with_fit(("offset",))).matches()[0][0])
    return [
        option
        for option in found
        if option.misfit < min(_CAUTION * best.misfit, (1 + best.misfit) / 2)
        and not (
            same_offset(problem, option.offset, best.offset)
            and abs(option.wavenumber / best.wavenumber - 1) < _SAME_WAVENUMBER
        )
    ]
