"""The third question: whether a rival setup wins.

Each rival is another setup, searched as the user's is and compared by `score`. It wins by the
problem's margin, plus the logarithm of the number of rivals, times the temperature.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from floquetscan.errors import InputError
from floquetscan.guess.cell import same_offset
from floquetscan.guess.matching import Match, Matcher
from floquetscan.guess.wide import best_match
from floquetscan.inference.search import search
from floquetscan.inference.start import start
from floquetscan.physics.sampling.points import scanned_cells
from floquetscan.problem.problem import Problem
from floquetscan.values.answers import Location
from floquetscan.values.arrays import Floats
from floquetscan.values.lattice import Window, describe_offset
from floquetscan.values.scan import Convention
from floquetscan.verdict import slips
from floquetscan.verdict.audit import WEAK, Audit
from floquetscan.verdict.model import Better, learned, lines_a_side, may_be_far_off
from floquetscan.verdict.wording import ROBUST, Doubt, Reason, doubt

_BEYOND = {1: 64, 2: 8}  # cells by which a scan's window is widened, by the lattice's rank

_log = logging.getLogger(__name__)


def winners(audit: Audit, convention: Convention, *, wide: bool) -> Iterator[Better]:
    """Yield the rivals that win and are sound, up to one that leaves little but noise."""
    margin = audit.fit.system.problem.margin + np.log(slips.COUNT)
    for slip, found in _rivals(audit, convention, wide):
        # A slip and an unknown element often come together, and neither alone mends the fit.
        is_halfway = (
            slip.is_discrete and found.sensitivity > 1 and found.score > audit.score + margin
        )
        other = (is_halfway and learned(found)) or found
        if other.score > audit.score + margin * other.temperature and other.sensitivity <= 1:
            figures = {"cause": slip.cause, "residual": other.residual, "advice": slip.advice}
            contradicts = slip.is_discrete or lines_a_side(audit) or len(audit.disputed(other)[0])
            note = f"the scan fits better with {slip.advice}"
            yield Better(other, doubt(Reason.RIVAL, **figures), note, bool(contradicts))
            # Beside a learned element, a spread that hides no fault is the array's own.
            is_own = other.fit.system.problem.is_learned and other.sensitivity <= WEAK
            if not may_be_far_off(other) and (is_own or not other.matters(other.spread)):
                return


def _rivals(audit: Audit, convention: Convention, wide: bool) -> Iterator[tuple[slips.Slip, Audit]]:
    system, problem = audit.fit.system, audit.fit.system.problem
    own = Match(system.offset, system.wavenumber, 1)
    others: list[slips.Slip] = []
    with suppress(InputError):
        if wide:
            own = best_match(problem)
        elif problem.is_learned:
            own = Matcher(problem).at(own.offset, own.wavenumber)
    if not same_offset(problem, own.offset, system.offset):
        others.append(slips.Slip("another locator's offset", ROBUST, problem, own, False))
    if wide and (widened := _widened(audit)):
        yield slips.Slip("a wider search", widened[0], problem, own), widened[1]
    promising = slips.promising_slips(problem, convention, own, audit.temperature, wide=wide)
    for slip in chain(others, promising):
        _log.info("testing the usual slips: %s", slip.cause)
        with suppress(InputError):
            yield slip, _searched(slip.problem, slip.match.offset, slip.match.wavenumber)


def ties(audit: Audit, location: Location) -> Iterator[Doubt]:
    """Yield a doubt for what renames the faults, and need not win to do so."""
    fit, system, problem = audit.fit, audit.fit.system, audit.fit.system.problem
    lattice, setup, margin = problem.lattice, problem.setup, problem.margin * audit.temperature
    errors = fit.linearised.parameter_errors(fit.variance).get("offset", np.zeros(lattice.rank))
    # A loose height only trades with the gain's phase, but a loose place along the array renames.
    reach = errors[: lattice.rank].max() * np.sqrt(2 * problem.margin)
    if (len(fit.support) or system.has_gain) and reach > lattice.pitches.max() / 2:
        yield doubt(Reason.LOOSE_OFFSET)
    moved = system.offset - (0 if setup.offset is None else setup.offset)
    cells = np.abs(lattice.fractional(np.array([moved, lattice.wrap(moved)]))).max(axis=1)
    if setup.indices is not None and cells[0] > max(cells[1], 0.5) + reach / lattice.pitches.min():
        yield doubt(Reason.OTHER_CELL, offset=describe_offset(system.offset))
    for offset in location.rivals:
        other = _searched(problem, offset, system.wavenumber)
        if other.score > audit.score - margin and len(audit.disputed(other)[0]):
            yield doubt(Reason.RIVAL_OFFSET, offset=describe_offset(other.fit.system.offset))
    yield from _next_cells(audit)
    yield from _faults_beyond(audit)


def _next_cells(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if an array that only the scan has placed could be one cell further on."""
    system, problem = audit.fit.system, audit.fit.system.problem
    if not problem.setup.anywhere or not problem.sampling.is_local:
        return
    own, steps = system.offset, problem.lattice.translations(problem.lattice.neighbours)
    matcher, is_lined = Matcher(problem), lines_a_side(audit)
    misfits = [matcher.at(own + step, system.wavenumber).misfit for step in steps]
    # Only a faulty side, or ends that the scan hardly sees, can make up for a shift.
    limit = np.inf if is_lined else 2 * matcher.at(own, system.wavenumber).misfit
    for place in np.argsort(misfits)[: problem.lattice.rank]:
        if misfits[place] < limit:
            moved = problem.varied(offset=own + steps[place])
            other = _searched(moved, own + steps[place], system.wavenumber)
            slid_back = same_offset(problem, other.fit.system.offset, own)
            if not slid_back and other.score > audit.score - problem.margin * audit.temperature:
                yield doubt(Reason.UNSURE_CELL, offset=describe_offset(own + steps[place]))


def _faults_beyond(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if elements at the end of a scan may only stand in for faults farther out."""
    fit, problem = audit.fit, audit.fit.system.problem
    if problem.is_bloch or problem.setup.indices is not None:
        return
    low, high = scanned_cells(problem.lattice, problem.scan.points, fit.system.offset).corners
    if ((fit.indices > low) & (fit.indices < high)).all() or not (widened := _widened(audit)):
        return
    advice, other = widened
    wider = other.fit.system.problem
    ours = problem.window.indices(np.flatnonzero(audit.faulty))
    # The wider window's threshold is higher, so compare the two at one price.
    refund = (wider.threshold - problem.threshold) * len(other.fit.support)
    ties = other.score + refund > audit.score - problem.margin
    if ties and not other.faulty[wider.window.numbers(ours)].all():
        yield doubt(Reason.BEYOND, advice=advice)


def _widened(audit: Audit) -> tuple[str, Audit] | None:
    """Search more elements. If any of those is needed, return the advice and the fit."""
    system, problem = audit.fit.system, audit.fit.system.problem
    setup, rank, corners = problem.setup, problem.lattice.rank, problem.window.corners
    if setup.indices is not None and setup.search is None:
        return None
    with suppress(InputError):
        if problem.is_bloch:
            corners = np.vstack([corners, problem.varied(search=None).window.corners])
        margin = np.array(problem.window.shape) * (3 - rank) if problem.is_bloch else _BEYOND[rank]
        wider = setup.indices or Window.around(corners, margin)
        other = _searched(problem.varied(search=wider), system.offset, system.wavenumber)
        if not problem.is_searched(other.fit.indices).all():
            needed = np.vstack([(setup.search or problem.window).corners, other.fit.indices])
            search_window = setup.indices or Window.around(needed, 2)
            return f"a wider search window: search = {search_window}", other
    return None


def _searched(problem: Problem, offset: Floats, wavenumber: float) -> Audit:
    return Audit(search(start(problem, offset, wavenumber)))
