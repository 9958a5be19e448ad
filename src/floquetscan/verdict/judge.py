"""Ask the four questions of an identifier's answer."""

from itertools import chain

import numpy as np
from attrs import frozen

from floquetscan.values.arrays import Bools, Floats
from floquetscan.verdict import answer, elements, model, rivals
from floquetscan.verdict.probabilities import confidence, probabilities
from floquetscan.verdict.rivals import Comparison
from floquetscan.verdict.table import Claim, Table
from floquetscan.verdict.wording import Doubt, Reason, doubt


@frozen(eq=False)
class Ruling:
    """The one reason to doubt, if any, and what the elements are."""

    doubt: Doubt | None
    listed: Bools
    undecided: Bools
    unplaced: list[Doubt]
    """A doubt for each fault that is real, but of which the scan cannot say whose it is."""
    agreeing: list[Comparison]
    """The rivals that fit better with the same answer, the best first."""
    probabilities: Floats
    confidence: float


def first_doubt(claim: Claim, table: Table) -> tuple[Doubt | None, list[Doubt]]:
    """Return the first doubt that needs no rival, and those that concern only some elements.

    A fault that cannot be placed leaves the others sure, if its look-alikes can be named.
    """
    own = table.own
    places, unplaced = list(elements.about_places(own)), np.zeros_like(own.faulty)
    local = [d for d in places if d.reason is Reason.ALIKE or own.sensitivity.unseen[d.elements[0]]]
    unplaced[[each.elements[0] for each in local]] = True
    local = local if (own.faulty & ~unplaced).any() else []
    doubts = chain(
        table.flaws,
        model.about_the_misfit(own),
        table.ties,
        elements.about_the_whole(own, int(answer.named(claim, own).sum())),
        model.about_the_parameters(own),
        model.about_the_widths(own),
        (each for each in places if each not in local),
        answer.about_intensities(claim, own),
        answer.about_details(claim, own),
        answer.about_the_rest(claim, own),
    )
    return next(doubts, None), local


def blurred(local: list[Doubt]) -> Doubt | None:
    """Return the first of some doubts that is between two look-alikes."""
    return next((each for each in local if each.reason is Reason.ALIKE), None)


def judge(claim: Claim, table: Table, first: tuple[Doubt | None, list[Doubt]]) -> Ruling:
    """Go on from the `first_doubt`, with the rivals."""
    own, (reason, local), standing = table.own, first, rivals.standing(table)
    named = answer.named(claim, own)
    others = elements.undecided(own, beside_faults=bool(own.faulty.any()))
    undecided = np.where(named, ~own.tenable, own.faulty | others)
    undecided[[number for each in local for number in each.elements]] = True
    reason = rivals.better_reason(standing, reason)
    if reason is None and (alike := blurred(local)):
        reason = cure if (cure := rivals.better_reason(standing, alike)) is not alike else None
    agreeing = [each for each in standing if each.wins and reason is None]
    for each in agreeing:
        undecided[each.disputed[1]] = True
    chances = probabilities(table, standing)
    if reason is None and undecided.any() and not (named & ~undecided).any():
        reason = doubt(Reason.UNDECIDED, np.where(undecided, chances, -1).argmax())
    if reason is not None and reason.reason is not Reason.UNDECIDED:
        undecided = np.isin(np.arange(len(named)), () if reason.among is None else reason.among)
    listed = named & ~undecided
    return Ruling(
        reason, listed, undecided, local, agreeing, chances, confidence(table, standing, listed)
    )
