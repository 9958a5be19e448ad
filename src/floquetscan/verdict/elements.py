"""The fourth question: what each element is.

It is defective if the posterior calls it faulty, and can place it. Beside sure faults, any other is
undecided if it may be faulty too. With none, only if a fault is the likelier reading.
"""

from collections.abc import Iterator

import numpy as np

from floquetscan.posterior.posterior import Posterior
from floquetscan.posterior.sensitivity import SURE
from floquetscan.values.arrays import Bools
from floquetscan.values.faults import WEAK
from floquetscan.verdict.wording import Doubt, Reason, doubt

_LONG_ODDS = 0.05  # beside sure faults, naming one more element as undecided costs little
_LONGEST_ODDS = 0.001  # the same for a fault as large as the common ones


def undecided(own: Posterior, *, beside_faults: bool) -> Bools:
    """Tell which elements may well be faulty, but are not sure."""
    problem = own.problem
    likely = own.probabilities > (_LONG_ODDS if beside_faults else 0.5)
    likely[own.support] |= own.sizes[own.support] > problem.setup.tolerance
    if beside_faults:
        grave = own.chances_past(max(WEAK, problem.setup.tolerance)) > _LONGEST_ODDS
        likely |= grave & ~own.sensitivity.unseen
    return likely & problem.searched & ~own.faulty


def about_the_whole(own: Posterior, listed: int) -> Iterator[Doubt]:
    """Yield a doubt if a dead element could hide, or too many deviate to be told apart."""
    problem, sensitivity, spread = own.problem, own.sensitivity, own.view.spread
    seen = problem.present & ~sensitivity.unseen
    which = seen if seen.any() else problem.present
    errors = np.sqrt(own.variances[which])
    if sensitivity.worst > 1 and not (own.faulty.any() or own.is_clean):
        reason = Reason.SPREAD if 2 * spread**2 > np.median(errors) ** 2 else Reason.NOISE
        yield doubt(reason, sensitivity=sensitivity.worst, spread=spread)
    most = 1 - SURE * errors.max() - own.misfit.field_error * own.misfit.gathered**0.5
    if not listed and problem.setup.tolerance > most:
        yield doubt(Reason.TOLERANCE, most=max(most, 0))
    grouped = int(own.weighing.best.covered.sum()) - len(own.weighing.best)
    if (count := max(listed, len(own.support)) - grouped) >= max(problem.capacity, 2):
        yield doubt(Reason.CROWDED, count=count)
    for number in np.flatnonzero(own.faulty & ~problem.searched)[:1]:
        yield doubt(Reason.UNSEARCHED, number)


def about_places(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt for each fault that is surely there, but may be another element's."""
    problem, support = own.problem, own.support
    # Past the scan's ends, a few faults together can pass for one that is none of them.
    is_beyond, crowded = ~own.view.covered[support], np.full(len(support), np.inf)
    if is_beyond.any():
        evidence = own.weighing.evidence_beside(problem.neighbours(support[is_beyond]))
        crowded[is_beyond] = evidence[is_beyond]
    is_last = problem.is_last(problem.window.indices(support))
    for place in np.flatnonzero(own.tenable[support]):
        number, other = support[place], own.weighing.stand_in(support[place])
        if other is not None and other[1] < problem.margin:
            yield doubt(Reason.ALIKE, number, other[0], advice=problem.sampling.sharper)
        elif crowded[place] < problem.threshold:
            yield doubt(Reason.PAST_THE_END, number)
        elif is_last[place]:
            yield doubt(Reason.LAST_SEARCHED, number)
