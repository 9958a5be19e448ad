"""Look for another explanation of the scan that beats the answer's, or ties with it."""

import logging
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from floquetscan.errors import InputError
from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.matching import Match
from floquetscan.inference.problem import Problem
from floquetscan.inference.search import TIED, score, search
from floquetscan.inference.system import System
from floquetscan.inference.windows import scanned_cells
from floquetscan.values.answers import Location
from floquetscan.values.arrays import Floats
from floquetscan.values.lattice import Window, describe_offset
from floquetscan.values.scan import Convention
from floquetscan.values.setup import FITTABLE
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.checks import MISFIT, ROBUST, Doubt
from floquetscan.verdict.slips import best_match, enlarged, usual_slips

_BEATEN = 15.0  # more, because a slip is the best of many tries
_BEYOND = {1: 64, 2: 8}  # cells by which a scan's window is widened, by the lattice's rank
_MANY = 0.15  # of the elements
_SUSPECT_FAULT = 0.5
_NEGLIGIBLE = 0.01  # misfit, over the data's norm
_PROMISING = 0.97  # of the setup's own misfit, before any defect is fitted

_log = logging.getLogger(__name__)


def is_suspect(audit: Audit) -> bool:
    """Tell whether the fit leaves room for a wrong setup: a low residual must be earned."""
    fit, problem = audit.fit, audit.fit.system.problem
    faults = _faults(fit)
    many = len(faults) > max(_MANY * problem.searched.sum(), 5)
    # Misfit matters once it is as strong as the field of the weakest fault, or of a half-dead one.
    weakest = min([_SUSPECT_FAULT, *map(abs, faults.values())]) * abs(fit.gain)
    energies = fit.system.operator.energies[problem.searched]
    bearable = (
        0 if problem.is_bloch else weakest**2 * np.median(energies[:: len(energies) // 999 + 1])
    )
    return bool(
        (audit.misfit > _NEGLIGIBLE and audit.whiteness.structured * fit.misfit > bearable)
        or (audit.residual > MISFIT and not audit.whiteness.decisive)
        or (many and (audit.misfit > 0 or not audit.whiteness.decisive))
    )


def rival_offsets(fit: Fit, location: Location) -> Iterator[Doubt]:
    """Yield a doubt for a rival of the locator's that fits as well, with other defects."""
    for offset in location.rivals:
        other = search(System.of(fit.system.problem, offset, fit.system.wavenumber))
        if score(other) > score(fit) - TIED and _differ(fit, other):
            place = describe_offset(other.system.offset)
            yield Doubt(
                f"the offset {place} fits as well, with other defects",
                "giving `offset`, or a smaller `half_height`",
            )
            return


def missed_faults(fit: Fit) -> Iterator[Doubt]:
    """Yield a doubt for faults that hide one by one, because each adds to the others' noise."""
    other = search(fit)
    beyond = np.abs(other.sigma) > fit.system.problem.setup.tolerance + other.stderr
    missed = np.setdiff1d(other.support[beyond], fit.support)
    if len(missed) and score(other) > score(fit) and Audit(other).misfit <= _NEGLIGIBLE:
        yield Doubt("an exact search also finds a fault at element {}", ROBUST, (int(missed[0]),))


def freed_parameters(fit: Fit) -> Iterator[Doubt]:
    """Yield a doubt if the defects change once the wavenumber and the offset may move a little."""
    system, setup = fit.system, fit.system.problem.setup
    held = [name for name in FITTABLE if name not in setup.fit]
    held = [name for name in held if name != "offset" or setup.offset is not None]
    if not held or system.problem.reference is not None:
        return
    with suppress(InputError):
        freed = system.problem.with_fit(FITTABLE)
        start = solve(
            System.of(freed, system.offset, system.wavenumber, system.weights), fit.support
        )
        moved = start.refined()
        if moved is start or score(moved) < score(fit) + 2:
            return
        other = search(moved)
        if score(other) > score(fit) + TIED and _faults(other).keys() != _faults(fit).keys():
            names = ", ".join(f'"{name}"' for name in (*setup.fit, *held))
            yield Doubt(
                f"with the {' and '.join(held)} fitted, other defects explain the scan better",
                f"fit = [{names}] under [diagnosis]; the wavenumber then comes out as "
                f"{other.system.wavenumber:.5g}",
            )


def better_explanation(audit: Audit, convention: Convention, doubted: bool) -> Iterator[Doubt]:
    """Yield the one change of methods or of setup that explains the scan, if any does."""
    _log.info("testing the usual slips")
    fit = audit.fit
    problem, own, match = fit.system.problem, search(fit), None
    with suppress(InputError):
        match = best_match(problem)
        own = max(own, _searched(problem, match.offset, match.wavenumber), key=score)
    rivals = []
    if score(own) > score(fit) + TIED:
        rivals.append(("an exact search", ROBUST, Audit(own)))
    for cause, advice, other in (
        () if _is_clean(Audit(own)) else _alternatives(own, match, convention)
    ):
        if _beats(other, own):
            rivals.append((cause, advice, Audit(other)))
            if _is_clean(rivals[-1][2]):
                break
    if rivals:
        cause, advice, best = max(rivals, key=lambda rival: score(rival[2].fit))
        # A shorter list scores well, but is no better if it leaves much more unexplained.
        closer = best.residual**2 / best.fit.freedom < 1.5 * audit.residual**2 / fit.freedom
        if closer and best.misfit <= MISFIT and (doubted or _differ(fit, best.fit)):
            reason = f"the scan fits {cause} better, with a residual of {best.residual:.1%}"
            yield Doubt(reason, advice, is_cure=True)


def _beats(slip: Fit, own: Fit) -> bool:
    """Misfit is not noise, so even a slip that is none gains a share of it: ask for more."""
    return score(slip) > score(own) + max(_BEATEN, 0.05 * len(own.residual))


def _is_clean(audit: Audit) -> bool:
    """Tell whether a fit has found the array, and leaves nothing but noise."""
    white = audit.whiteness.decisive and audit.misfit <= _NEGLIGIBLE
    return audit.residual <= _NEGLIGIBLE or (white and audit.residual < 0.9)


def _alternatives(
    own: Fit, match: Match | None, convention: Convention
) -> Iterator[tuple[str, str, Fit]]:
    """Yield the fits under other setups, for those that match better than the setup's own."""
    problem, misfit = own.system.problem, 1.0 if match is None else match.misfit
    if widened := _widened(own):
        yield "a wider search", *widened
    for slip in usual_slips(problem, convention, match):
        _log.info("testing the usual slips: %s", slip.cause)
        with suppress(InputError):
            if slip.match.misfit < _PROMISING * misfit:
                other = _searched(slip.problem, slip.match.offset, slip.match.wavenumber)
                yield slip.cause, slip.advice, other


def faults_beyond(fit: Fit) -> Iterator[Doubt]:
    """Yield a doubt if elements at the end of a scan may only stand in for faults farther out."""
    problem = fit.system.problem
    if problem.is_bloch or problem.setup.indices is not None:
        return
    low, high = scanned_cells(problem.lattice, problem.scan.points, fit.system.offset).corners
    if ((fit.indices > low) & (fit.indices < high)).all() or not (widened := _widened(fit)):
        return
    advice, other = widened
    lost = _faults(fit).keys() - _faults(other).keys()
    # The wider window's threshold is higher, so compare what each leaves at one price.
    gain = len(fit.residual) * np.log(fit.misfit / other.misfit)
    if lost and gain + problem.threshold * (len(fit.support) - len(other.support)) > -TIED:
        yield Doubt(
            "faults beyond the searched elements explain the scan as well", advice, is_cure=True
        )


def a_longer_row(fit: Fit) -> Iterator[Doubt]:
    """Yield a doubt if a fault at a row's end stands in for an element that the setup lacks.

    What that leaves is confined to a few samples, where it can pass for noise.
    """
    problem, ends = fit.system.problem, fit.system.problem.setup.indices
    if ends is None or problem.lattice.rank > 1 or not np.isin(fit.indices, ends.corners).any():
        return
    with suppress(InputError):
        longer = enlarged(problem, best_match(problem))
        if _beats(_searched(longer, fit.system.offset, fit.system.wavenumber), fit):
            advice = f"indices = {longer.setup.indices}"
            yield Doubt("the scan fits a larger array better", advice, is_cure=True)


def _widened(fit: Fit) -> tuple[str, Fit] | None:
    """Search more elements. If any of those is needed, return the advice and the fit."""
    system, problem = fit.system, fit.system.problem
    setup, rank, corners = problem.setup, problem.lattice.rank, problem.window.corners
    if setup.indices is not None and setup.search is None:
        return None
    with suppress(InputError):
        if problem.is_bloch:
            corners = np.vstack([corners, problem.varied(search=None).window.corners])
        margin = np.array(problem.window.shape) * (3 - rank) if problem.is_bloch else _BEYOND[rank]
        wider = setup.indices or Window.around(corners, margin)
        other = _searched(problem.varied(search=wider), system.offset, system.wavenumber)
        if not problem.is_searched(other.indices).all():
            needed = np.vstack([(setup.search or problem.window).corners, other.indices])
            return (
                f"a wider search window: search = {setup.indices or Window.around(needed, 2)}",
                other,
            )
    return None


def _searched(problem: Problem, offset: Floats, wavenumber: float) -> Fit:
    return search(System.of(problem, offset, wavenumber))


def _faults(fit: Fit) -> dict[tuple[int, ...], complex]:
    tolerance = fit.system.problem.setup.tolerance
    pairs = zip(fit.indices.tolist(), fit.sigma, strict=True)
    return {tuple(index): sigma for index, sigma in pairs if abs(sigma) > tolerance}


def _differ(fit: Fit, other: Fit) -> bool:
    ours, theirs = _faults(fit), _faults(other)
    allowed = fit.system.problem.setup.tolerance + 3 * fit.stderr.max(initial=0)
    return ours.keys() != theirs.keys() or any(abs(ours[i] - theirs[i]) > allowed for i in ours)
