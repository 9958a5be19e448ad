"""Ask the four questions of an identifier's answer."""

from itertools import chain

import numpy as np
from attrs import frozen

from floquetscan.values.arrays import Bools
from floquetscan.verdict import answer, elements, model, rivals
from floquetscan.verdict.rivals import Comparison
from floquetscan.verdict.table import Claim, Table
from floquetscan.verdict.wording import Doubt, Reason, doubt


@frozen(eq=False)
class Ruling:
    """The one reason to doubt, if any, and what the elements are."""

    doubt: Doubt | None
    listed: Bools
    undecided: Bools
    blind: Bools
    """The faults that are real, but lie where the scan cannot say whose they are."""
    agreeing: list[Comparison]
    """The rivals that fit better with the same answer, the best first."""


def first_doubt(claim: Claim, table: Table) -> tuple[Doubt | None, Bools]:
    """Return the first doubt that needs no rival, and the faults in blind spots."""
    own = table.own
    places, blind = list(elements.about_places(own)), np.zeros_like(own.faulty)
    blind[[each.elements[0] for each in places]] = True
    blind &= own.sensitivity.unseen
    blind &= (own.faulty & ~blind).any()
    doubts = chain(
        model.about_the_misfit(own),
        table.ties,
        elements.about_the_whole(own, int(answer.named(claim, own).sum())),
        model.about_the_parameters(own),
        (each for each in places if not blind[each.elements[0]]),
        answer.about_intensities(claim, own),
        answer.about_the_rest(claim, own),
    )
    return next(doubts, None), blind


def judge(claim: Claim, table: Table, first: tuple[Doubt | None, Bools]) -> Ruling:
    """Go on from the `first_doubt`, with the rivals."""
    own, (reason, blind), standing = table.own, first, rivals.standing(table)
    named = answer.named(claim, own)
    undecided = np.where(named, ~own.tenable, own.faulty | elements.undecided(own)) | blind
    reason = rivals.better_reason(standing, reason)
    agreeing = [each for each in standing if each.wins and reason is None]
    for each in agreeing:
        undecided[each.disputed[1]] = True
    if reason is None and undecided.any() and not (named & ~undecided).any():
        reason = doubt(Reason.UNDECIDED, (own.evidence * undecided).argmax())
    if reason is not None and reason.reason is not Reason.UNDECIDED:
        undecided = np.isin(np.arange(len(named)), () if reason.among is None else reason.among)
    return Ruling(reason, named & ~undecided, undecided, blind, agreeing)
