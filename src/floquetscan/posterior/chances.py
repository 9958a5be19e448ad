r"""Each element's probability, from the lists that carry the weight.

Lists are visited heaviest first. Given one, each candidate has the chance expit(odds) of being a
fault, and an element's probability is the mean of that over the lists, by their weights. So doubts
that do not bear on each other need no visit. Look-alikes share through the lists that swap them.

The search's weights know only the noise and the spread. Here the model's own error is integrated
out as well, as a further deviation of each candidate.
"""

import heapq
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from scipy.special import expit, softmax

from floquetscan.posterior.climb import imitable
from floquetscan.posterior.lists import FaultList, Lists
from floquetscan.values.arrays import Bools, Floats

_DEPTH = 4.0  # log weight under the best, past which a list that only adds or drops is not visited
_FARTHEST = 8.0  # the same for a swap, which no other list would stand for
_VISITS = 24
_MOST_BLURRED = 96  # unlisted candidates, the likeliest first, since they cost their cube


@frozen(eq=False)
class Chances:
    """The visited lists of one pool. Arrays are by place."""

    visits: Sequence[FaultList]

    @classmethod
    def of(cls, starts: Sequence[FaultList], errors: Sequence[Floats]) -> "Chances":
        """Go on from some lists, the best first, to their heaviest neighbours.

        ``errors`` are what the model's own error adds to each candidate's variance, in each view.
        """
        if any(each.any() for each in errors):
            lists = _blurred(starts[0], errors)
            starts = [lists.of(each.members) for each in starts]
        first, visits = starts[0], {each.members: each for each in starts}
        swaps, best = _swaps(first), max(each.weight for each in starts)
        waiting: list[tuple[float, list[int]]] = []

        def offer(visit: FaultList) -> None:
            members, changes = visit.members, visit.odds.copy()
            changes[visit.places] *= -1
            for place in np.flatnonzero(visit.weight + changes > best - _DEPTH).tolist():
                heapq.heappush(waiting, (-visit.weight - changes[place], [*members ^ {place}]))
            for pair, change in swaps:
                is_open = members & pair == first.members & pair
                if is_open and visit.weight + change > best - _FARTHEST:
                    heapq.heappush(waiting, (-visit.weight - change, [*members ^ pair]))

        for visit in starts:
            offer(visit)
        while waiting and len(visits) < len(starts) + _VISITS:
            if (members := frozenset(heapq.heappop(waiting)[1])) not in visits:
                visit = visits[members] = first.lists.of(members)
                best = max(best, visit.weight)
                offer(visit)
        return cls([each for each in visits.values() if each.weight > best - 2 * _FARTHEST])

    @cached_property
    def _shares(self) -> Floats:
        return softmax([visit.weight for visit in self.visits])

    @property
    def spread(self) -> float:
        """τ in the first view. Under the best list alone it would lack the doubtful elements."""
        return float(self._shares @ [v.views[0].estimates.spread for v in self.visits]) ** 0.5

    def of_elements(self, size: float) -> Floats:
        """Return the chance that each element has a fault of more than that |σ|."""
        return self._shares @ [_of_elements(visit, size) for visit in self.visits]

    def of_a_list(self, listed: Bools, size: float) -> float:
        """Return the chance that just these elements have one."""

        def given(visit: FaultList) -> float:
            chances, prior = _of_elements(visit, size), visit.lists.prior
            right = np.where(listed, chances, 1 - chances)
            # The members of a group are right or wrong together.
            for members in (prior.members(place) for place in visit.places):
                least, right[members] = right[members].min(), 1
                right[members[0]] = least
            return float(right.prod())

        return float(self._shares @ [*map(given, self.visits)])


def _blurred(best: FaultList, errors: Sequence[Floats]) -> Lists:
    """Return the lists of the same pool with those errors integrated out."""
    likeliest = np.union1d(best.places, np.argsort(-best.odds)[: len(best) + _MOST_BLURRED])
    marginals = []
    for view, variances in zip(best.views, errors, strict=True):
        places = likeliest[variances[likeliest] > 0]
        marginals.append(view.marginal.blurred(places, variances[places] / view.scale))
    return evolve(best.lists, marginals=marginals)


def _of_elements(faults: FaultList, size: float) -> Floats:
    """Return the chance that each element has a fault of more than that |σ|, in any view.

    That is if the rest of the list is right. The fault may be the element's own or a group's.
    """
    prior = faults.lists.prior
    past = [prior.past(size, view.estimates.whole, view.estimates.along) for view in faults.views]
    chances = expit(faults.odds) * np.max(past, axis=0)
    good = 1 - chances[: prior.elements]
    for members, chance in zip(prior.groups, chances[prior.elements :], strict=True):
        good[members] *= 1 - chance
    return (1 - good) * ~faults.cancelled


def _swaps(best: FaultList) -> list[tuple[frozenset[int], float]]:
    """Return each pair of a member and a look-alike, with what trading them does to the weight."""
    found = []
    for place in imitable(best):
        rest = best.lists.of(best.members - {place})
        changes = rest.weight + rest.odds - best.weight
        changes[best.places] = -np.inf
        # One that is as likely beside the member is no stand-in for it.
        others = np.flatnonzero((changes > -_FARTHEST) & (rest.odds > best.odds + 1))
        found += [(frozenset({place, other}), changes[other]) for other in others.tolist()]
    return found
