"""Rivals that mend one of the usual mistakes in a setup. They must win outright."""

import logging
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from floquetscan.guess.cell import same_offset
from floquetscan.guess.matching import Match, Matcher
from floquetscan.guess.wide import best_match
from floquetscan.posterior.posterior import Posterior
from floquetscan.rivals.mistakes import screening
from floquetscan.rivals.mistakes.base import Mistake
from floquetscan.rivals.proposal import Proposal, fitted, may_stand
from floquetscan.rivals.signs import is_flexible, lines_a_side
from floquetscan.values.scan import Convention
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import ROBUST, Reason, doubt

_log = logging.getLogger(__name__)


def plain_mistakes(
    own: Posterior, convention: Convention, *, is_far_off: bool
) -> Iterator[Proposal]:
    """Propose the mistakes that are quick to screen: the array's extent, a table, and the signs."""
    system, problem = own.view.system, own.problem
    match = Match(system.offset, system.wavenumber, 1)
    if is_far_off or is_flexible(own):
        match = _own_match(own)
        yield from wrong_signs(own, convention, match)
    if is_far_off and problem.naming.table is not None:
        yield from _proposed(own, screening.wrong_tables(problem, match, own.misfit.noise))
    yield from _proposed(own, screening.resizings(problem, match, is_far_off=is_far_off))


def _own_match(own: Posterior) -> Match:
    return Matcher(own.problem, glance=True).at(own.view.system.offset, own.view.system.wavenumber)


def wrong_signs(
    own: Posterior, convention: Convention, match: Match | None = None
) -> Iterator[Proposal]:
    """Propose the other time convention, and the opposite steering."""
    match = match or _own_match(own)
    return _proposed(own, screening.wrong_signs(own.problem, match, own.misfit.noise, convention))


def gross_mistakes(own: Posterior) -> Iterator[Proposal]:
    """Propose the rest: units, and an offset, a wavenumber or a period that is far off."""
    problem, match = own.problem, best_match(own.problem)
    if not same_offset(problem, match.offset, own.view.system.offset):
        yield from _proposed(
            own, [Mistake("another locator's offset", ROBUST, problem, match, False)]
        )
    yield from _proposed(own, screening.gross(problem, match, own.misfit.noise))


def _proposed(own: Posterior, found: Iterable[Mistake]) -> Iterator[Proposal]:
    for mistake in found:
        if may_stand(own, mistake.problem, mistake.match.offset, mistake.match.wavenumber, price=0):
            yield partial(mended, own, mistake)


def mended(own: Posterior, mistake: Mistake) -> Hypothesis:
    """Fit one."""
    _log.info("testing the usual mistakes: %s", mistake.cause)
    other = fitted(mistake.problem, mistake.match.offset, mistake.match.wavenumber)
    return Hypothesis(
        other,
        doubt(
            Reason.RIVAL, cause=mistake.cause, residual=other.misfit.residual, advice=mistake.advice
        ),
        f"the scan fits better with {mistake.advice}",
        price=2 * own.problem.margin + np.log(screening.COUNT),
        renames=mistake.is_discrete or lines_a_side(own) or lines_a_side(other),
    )
