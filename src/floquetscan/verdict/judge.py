"""Ask the four questions of an identifier's answer."""

from itertools import chain

import numpy as np
from attrs import frozen

from floquetscan.values.arrays import Bools
from floquetscan.values.lattice import describe_indices
from floquetscan.verdict import ambiguity, elements, model, rivals
from floquetscan.verdict import answer as first
from floquetscan.verdict.inquiry import Inquiry
from floquetscan.verdict.wording import Doubt, Reason, doubt


@frozen(eq=False)
class Ruling:
    """The one reason to doubt, if any, and what the elements are."""

    doubt: Doubt | None
    listed: Bools
    undecided: Bools
    notes: list[str]


def judge(inquiry: Inquiry, *, advise: bool) -> Ruling:
    """Ask them. Unless ``advise``, no cure is sought for a doubt."""
    audit, notes, problem = inquiry.joint, [], inquiry.system.problem
    named = np.abs(inquiry.claimed) > problem.setup.tolerance
    if problem.views:  # a fault may show in another view than the first
        named = (inquiry.claimed != 0) & (audit.sizes > problem.setup.tolerance)
    undecided = np.where(named, ~audit.tenable, audit.faulty | elements.undecided(audit))

    # A fault in a blind spot is real, but the scan cannot say whose it is.
    places = list(elements.about_places(audit))
    blind = np.zeros_like(named)
    blind[[each.elements[0] for each in places]] = True
    blind &= audit.sight.unseen
    if blind.any() and (audit.faulty & ~blind).any():
        places = [each for each in places if not blind[each.elements[0]]]
        near = describe_indices(inquiry.named(blind))
        notes.append(f"there may be faults among the unseen, near {near}")
        undecided |= blind

    doubts = chain(
        model.about_the_misfit(audit),
        ambiguity.about_lines(audit),
        ambiguity.about_twins(audit),
        elements.about_the_whole(audit, np.flatnonzero(named)),
        model.about_the_parameters(inquiry.audit),
        rivals.ties(inquiry.audit, inquiry.location),
        places,
        ambiguity.about_pairs(audit),
        first.about_intensities(audit, inquiry.claimed, inquiry.stderr * (inquiry.claimed != 0)),
        first.about_the_rest(audit, inquiry.system, inquiry.answer),
    )
    reason = next(doubts, None)
    if reason is None or (advise and (reason.among is None or model.may_be_far_off(inquiry.audit))):
        reason = _outdone(inquiry, reason, undecided, notes)
    if reason is None and undecided.any() and not (named & ~undecided).any():
        reason = doubt(Reason.UNDECIDED, (audit.evidence * undecided).argmax())
    if reason is None or reason.reason is Reason.UNDECIDED:
        return Ruling(reason, named & ~undecided, undecided, notes)
    if reason.among is not None:
        among = np.isin(np.arange(len(named)), reason.among)
        return Ruling(reason, named & ~among, among, notes)
    return Ruling(reason, named, np.zeros_like(named), notes)


def _outdone(
    inquiry: Inquiry, reason: Doubt | None, undecided: Bools, notes: list[str]
) -> Doubt | None:
    """Let the best fit that contradicts ours give the reason. Others add to the lists."""
    audit, found, contenders = inquiry.audit, list(inquiry.freer), []
    if reason or model.leaves_room(audit):
        best = max([audit, *(each.audit for each in found)], key=lambda each: each.score)
        wide = model.may_be_far_off(best) or (reason is not None and best is audit)
        wide |= inquiry.is_strained
        found += rivals.winners(audit, inquiry.prepared.convention, wide=wide)
    for better in found:
        if better.contradicts or (reason and reason.among is None):
            contenders.append(better)
        else:
            undecided[audit.disputed(better.audit)[1]] = True
    if found and not contenders:
        notes.append(max(found, key=lambda each: each.audit.score).note)
    sound = [each for each in contenders if each.audit.sensitivity <= 1]
    if not sound and (reason or not contenders):
        return reason
    return max(sound or contenders, key=lambda each: each.audit.score).doubt
