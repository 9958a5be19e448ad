"""Find the lists that carry the weight.

A climb adds the likeliest elements, even while that loses some weight, because strong faults swell
the spread and so hide each other. Then it drops the members that are not wanted. Greedy steps
choose badly among elements that look alike, so it is repeated with each such member barred.
"""

import numpy as np

from floquetscan.likelihood.solvers.candidates import ALIKE
from floquetscan.posterior.lists import FaultList

_DEPTH = 14.0  # the log weight that a climb may lose on its way: a factor of a million
BATCH = 8
"""A list changes by one part in this many at a step, or a long one would take N steps."""
_MOST_BARRED = 12  # members, of which the weakest come first


def weighed(best: FaultList) -> list[FaultList]:
    """Return a climb's list and the best without each doubtful member, the heaviest first."""
    found = {best.members: best}
    barred: set[int] = set()
    while len(barred) < _MOST_BARRED and (left := [p for p in imitable(best) if p not in barred]):
        barred.add(place := left[0])
        # Two faults can trade places with two others, by way of a list that holds three.
        other = climbed(best.lists.of(best.members - {place}), len(best) + 2, place)
        found[other.members] = other
        if other.weight > best.weight:
            best = climbed(other)
            found[best.members] = best
    return sorted(found.values(), key=lambda each: -each.weight)


def climbed(start: FaultList, most: float = np.inf, barred: int | None = None) -> FaultList:
    """Return the best list on the way from a start, among those of up to so many elements."""
    best, most = _dropped(start), int(min(most, start.lists.prior.most))
    while True:
        current = peak = best
        while len(current) < most and current.weight > peak.weight - _DEPTH:
            odds = current.odds.copy()
            odds[[*current.members, *([] if barred is None else [barred])]] = -np.inf
            order = np.argsort(-odds)[: min(1 + len(current) // BATCH, most - len(current))]
            if not len(order := order[odds[order] > peak.weight - _DEPTH - current.weight]):
                break
            current = current.lists.of([*current.members, *order.tolist()])
            peak = max(peak, current, key=lambda each: each.weight)
        if peak is best or (peak := _dropped(peak)).weight <= best.weight:
            return best
        best = peak


def gathered(best: FaultList) -> FaultList:
    """Put a group in the place of the members that lie in it, for as long as that gains.

    A climb would not: each of those members already explains its own part of the group.
    """
    lists, prior = best.lists, best.lists.prior
    while True:
        trials = []
        for group, members in enumerate(prior.groups, prior.elements):
            if group not in best.members and best.covered[members].any():
                outside = (p for p in best.members if not np.isin(prior.members(p), members).all())
                trials.append(lists.of([*outside, group]))
        trials = [trial for trial in trials if trial.covered.sum() <= prior.most]
        if not trials:
            return best
        if (other := climbed(max(trials, key=lambda each: each.weight))).weight <= best.weight:
            return best
        best = other


def swapped(current: FaultList) -> FaultList:
    """Trade one member at a time for a better element, whether or not either is significant."""
    lists, trades = current.lists, []
    for place in current.members:
        rest = lists.of(current.members - {place})
        gains = np.where(lists.prior.allowed, sum(view.changes for view in rest.views), -np.inf)
        gains[rest.places] = gains[lists.prior.elements :] = -np.inf
        trades.append(lists.of([*rest.members, int(gains.argmax())]))
    best = max([current, *trades], key=lambda each: each.weight)
    return current if best.members == current.members else swapped(best)


def _dropped(current: FaultList) -> FaultList:
    """Drop the weaker half of the members that the odds are against, until there are none."""
    while len(weak := current.places[current.odds[current.places] < 0]):
        weakest = weak[np.argsort(current.odds[weak])[: (1 + len(weak)) // 2]]
        current = current.lists.of(current.members - set(weakest.tolist()))
    return current


def imitable(best: FaultList) -> list[int]:
    """Return the members that some unlisted element looks like, the weakest first."""
    marginal, places, prior = best.lists.marginals[0], best.places, best.lists.prior
    spread = int(best.views[0].weights.argmax())
    columns, sizes = marginal.columns_of(places), marginal.diagonal.mean[spread]
    rows = marginal.rows(columns)[spread].reshape(len(columns), 2, len(sizes), 2)
    squares = (rows**2).sum(axis=(1, 3)) / 2 / np.outer(sizes[columns], sizes)
    shape = (len(places), marginal.modes, len(prior.allowed), marginal.modes)
    squares = squares.reshape(shape).max(axis=(1, 3))
    squares[:, places] = 0
    for row, place in enumerate(places if prior.groups else ()):  # its own groups are no rivals
        squares[row, prior.elements :] *= [place not in members for members in prior.groups]
    likeness = (squares * prior.allowed).max(axis=1, initial=0)
    alike = places[likeness > ALIKE**2]
    return alike[np.argsort(best.odds[alike])][:_MOST_BARRED].tolist()
