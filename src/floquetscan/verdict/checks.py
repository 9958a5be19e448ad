"""The reasons for which an answer cannot be trusted."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from floquetscan.inference.matching import WAVENUMBER_RANGE
from floquetscan.inference.search import capacity
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.lattice import describe_offset
from floquetscan.verdict.audit import Audit

MISFIT = 0.25
"""Misfit beyond the noise, over the data's norm, from which the model does not describe them."""
ROBUST = "--preset robust, with its own locator, counter and identifier"
_AMBIGUOUS = 4.6  # log-likelihood: odds of a hundred to one
_SLACK = 0.9  # of the threshold, so that a search's own borderline choices stand
_LOOSE_OFFSET = 0.15  # cells


@frozen
class Doubt:
    """One reason, with the elements that it is about, by their numbers, as ``{}`` in its text."""

    reason: str
    advice: str = ""
    elements: tuple[int, ...] = ()
    is_cure: bool = False
    """Whether the advice was tried, and explains the scan."""


def doubts_about_the_scan(audit: Audit) -> Iterator[Doubt]:
    """Yield what is wrong with the model or the data, whichever elements are listed."""
    fit, problem = audit.fit, audit.fit.system.problem
    if audit.misfit > MISFIT:
        yield Doubt(
            f"the model does not describe the scan: {audit.misfit:.0%} of the data is misfit "
            "beyond the noise"
        )
    if (sensitivity := audit.sight.sensitivity(problem.present)) > 1:
        yield Doubt(
            f"a dead element would be lost in the noise (sensitivity {sensitivity:.3g})",
            "a scan with less noise, more points or a smaller distance"
            if audit.misfit <= min(MISFIT, audit.residual / 2)
            else "",
        )
    located = len(fit.support) or not problem.is_bloch
    # A loose height only trades with the gain's phase, but a loose place along the array renames.
    spread = fit.errors(fit.variance)[1][: problem.lattice.rank].max()
    if located and spread > _LOOSE_OFFSET * problem.lattice.measure ** (1 / problem.lattice.rank):
        yield Doubt("the scan does not fix the offset", "giving `offset`, and not fitting it")
    drift = fit.system.wavenumber / problem.setup.wavenumber - 1
    if abs(drift) > 2 * WAVENUMBER_RANGE and audit.misfit:
        yield Doubt(
            f"the fitted wavenumber has moved by {drift:+.0%}, and still leaves misfit",
            "checking the wavenumber and the distance, as one can stand in for the other",
        )
    start = 0 if problem.setup.offset is None else problem.setup.offset
    moved = problem.lattice.fractional(fit.system.offset - start)
    nearest = problem.lattice.fractional(problem.lattice.wrap(fit.system.offset - start))
    if (
        problem.setup.indices is not None
        and np.abs(moved).max() > max(np.abs(nearest).max(), 0.5) + 0.1
    ):
        place = describe_offset(fit.system.offset)
        yield Doubt(
            "the fitted offset has left its cell, so every index may be shifted",
            f"offset = {place} if element 0 is there, or else the true one, with no fit",
        )


def doubts_about_the_list(audit: Audit, listed: Ints) -> Iterator[Doubt]:
    """Yield what speaks against the list as a whole, or for elements that it lacks."""
    fit, problem = audit.fit, audit.fit.system.problem
    if len(listed) >= max(capacity(fit.system), 2):
        yield Doubt(
            f"{len(listed)} elements deviate, as many as the data can pin down or more",
            "checking the excitation, or a scan with more points",
        )
    unlisted = problem.present.copy()
    unlisted[fit.support] = False
    for sigma, saved in audit.projections():
        flagged = unlisted & (np.abs(sigma) > problem.setup.tolerance)
        number = int((saved * flagged).argmax())
        if flagged[number] and _SLACK * audit.significance(saved[number]) > problem.threshold:
            yield Doubt(
                f"the residual looks like a fault of {abs(sigma[number]):.2f} at element {{}}",
                "" if problem.searched[number] else "a wider `search`",
                (number,),
            )
            break


def doubts_about_entries(
    audit: Audit, listed: Ints, sigma: Complexes, stderr: Floats
) -> Iterator[Doubt]:
    """Yield what speaks against single entries. The entry is the doubt's first element."""
    fit, problem = audit.fit, audit.fit.system.problem
    setup = problem.setup
    stand_ins, rises = audit.stand_ins() if len(listed) else (listed, listed)
    significance = audit.significance(audit.savings)
    crowded, rim = audit.significance(audit.savings_among_neighbours()), _rim(audit)
    places = {int(number): place for place, number in enumerate(fit.support)}
    for number, claimed, error in zip(listed.tolist(), sigma, stderr, strict=True):
        if (place := places.get(number)) is None:
            continue
        gap = abs(claimed - fit.sigma[place])
        allowed = max(error, fit.stderr[place]) * np.sqrt(problem.threshold)
        if significance[place] < _SLACK * problem.threshold:
            yield Doubt("the fault at element {} is not significant", ROBUST, (number,))
        elif rises[place] < _AMBIGUOUS * audit.noise:
            yield Doubt(
                "the data cannot tell element {} from element {}",
                "more values of ξ, unevenly spaced"
                if problem.is_bloch
                else "a closer or wider scan",
                (number, int(stand_ins[place])),
            )
        elif crowded[place] < _SLACK * problem.threshold:
            reason = "element {} lies past the scan's end, where its neighbours could imitate it"
            yield Doubt(reason, "a wider scan", (number,))
        elif gap > max(setup.tolerance, allowed) or _is_healthy(audit, place, gap):
            yield Doubt(
                f"least squares gives element {{}} an intensity {gap:.2f} away from that listed",
                ROBUST,
                (number,),
            )
        elif rim[place]:
            yield Doubt(
                "element {} is the last one searched, so it may stand for faults beyond it",
                "a wider `search`, or a wider scan",
                (number,),
            )


def _is_healthy(audit: Audit, place: int, gap: float) -> bool:
    """Tell whether the data put a listed element within the tolerance, and not just barely."""
    tolerance = audit.fit.system.problem.setup.tolerance
    return bool(abs(audit.fit.sigma[place]) < tolerance < 2 * gap)


def _rim(audit: Audit) -> np.ndarray:
    """Tell which fitted elements lie at the end of an infinite array's default window."""
    fit, problem = audit.fit, audit.fit.system.problem
    default = problem.setup.indices is None and problem.setup.search is None
    at_end = (fit.indices[:, None] == problem.window.corners).any(axis=(1, 2))
    return at_end & (default and not problem.is_bloch)
