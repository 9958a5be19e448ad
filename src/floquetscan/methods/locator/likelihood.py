"""The robust preset's locator."""

from typing import ClassVar

import numpy as np
from attrs import evolve, frozen

from floquetscan.guess.cell import same_offset
from floquetscan.guess.matching import Match, Matcher, match
from floquetscan.hookspecs import hookimpl
from floquetscan.inference.search import searched
from floquetscan.likelihood.parameters import Parameters
from floquetscan.likelihood.start import likelihood_of, start
from floquetscan.likelihood.system import System
from floquetscan.physics.effects.offset import Offset
from floquetscan.posterior.posterior import Posterior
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
        tried = []
        if len(close) > 1:
            tried = [likelihood_of(_held(start(problem, o.offset, o.wavenumber))) for o in close]
            posteriors = [*map(searched, tried)]
            merits = np.array([*map(_merit, posteriors)])
            least = merits.max() - problem.margin * posteriors[merits.argmax()].misfit.temperature
            close = [close[place] for place in np.argsort(-merits) if merits[place] > least]
        rivals = [option.offset for option in close[1:] if option in found]
        first = close[0]
        return Location(
            first.offset, wavenumber=first.wavenumber, rivals=rivals, image=image, tried=tried
        )


def _held(system: System) -> System:
    """Hold an element that is to be learned, which would fit as well from any place in its cell."""
    if not system.parameters.fit_the_element or system.rest.baseline is not None:
        return system
    problem = evolve(system.problem, views=())
    return evolve(system, problem=problem, known=None, parameters=Parameters.none()).with_effects(
        [Offset(system.rest)]
    )


def _merit(found: Posterior) -> float:
    """Favour the setup's own cell: a dead end element fits just as the array one cell on does."""
    problem, offset = found.problem, found.view.system.offset
    setup = problem.setup
    if setup.offset is None or np.abs(setup.lattice.fractional(offset - setup.offset)).max() <= 0.5:
        return found.score
    # A fault's weight pays for its place, and for its value to the precision of the scan.
    price = problem.threshold - np.log(min(found.variances.min(), 1))
    return found.score - price - problem.margin


def _cautious(problem: Problem, best: Match) -> list[Match]:
    """Return the matches that trust more of the setup, where the best has strayed from them.

    Seen from one side, distance and wavenumber show mostly at the array's ends. A fault there
    can lead a match that knows no defects into a valley that the search never leaves.
    """
    setup = problem.setup
    if not {"offset", "wavenumber"} & set(setup.fit) or setup.indices is None or setup.anywhere:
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
