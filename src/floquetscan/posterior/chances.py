r"""Each element's probability, from the lists that carry the weight.

Lists are visited heaviest first. Given one, each candidate has the chance expit(odds) of being a
fault, and an element's probability is the mean of that over the lists, by their weights. So doubts
that do not bear on each other need no visit. Look-alikes share through the lists that swap them.

The search's weights know only the noise and the spread. Here each candidate's Bayes factor is taken
again with the variance that the model's own error adds, and each list loses what its members lose.
"""

import heapq
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.special import expit, softmax

from floquetscan.posterior.climb import imitable
from floquetscan.posterior.lists import FaultList
from floquetscan.values.arrays import Bools, Floats

_DEPTH = 4.0  # log weight under the best, past which a list that only adds or drops is not visited
_FARTHEST = 8.0  # the same for a swap, which no other list would stand for
_VISITS = 24


@frozen(eq=False)
class Visit:
    """One list, with the model's own error allowed for."""

    faults: FaultList
    errors: Sequence[Floats]
    """What that adds to each candidate's variance, in each view."""

    @cached_property
    def _discounts(self) -> Floats:
        pairs = zip(self.faults.views, self.errors, strict=True)
        each = (view.discounts(errors) if errors.any() else errors for view, errors in pairs)
        return np.asarray(sum(each) / self.faults.lists.overlap)

    @cached_property
    def weight(self) -> float:
        """The list's."""
        return self.faults.weight - float(self._discounts[self.faults.places].sum())

    @cached_property
    def odds(self) -> Floats:
        """Each candidate's, if the rest of the list is right."""
        return self.faults.odds - self._discounts

    def candidates(self, size: float) -> Floats:
        """Return the chance that each candidate is a fault of more than that |σ|, in any view."""
        prior = self.faults.lists.prior
        past = [
            prior.past(size, view.estimates.sigma, view.estimates.along + errors)
            for view, errors in zip(self.faults.views, self.errors, strict=True)
        ]
        return expit(self.odds) * np.max(past, axis=0)

    def elements(self, size: float) -> Floats:
        """Return the same for each element, by itself or in a group."""
        prior, chances = self.faults.lists.prior, self.candidates(size)
        good = 1 - chances[: prior.elements]
        for members, chance in zip(prior.groups, chances[prior.elements :], strict=True):
            good[members] *= 1 - chance
        return (1 - good) * ~self.faults.cancelled


@frozen(eq=False)
class Chances:
    """The visited lists of one pool. Arrays are by place."""

    visits: Sequence[Visit]

    @classmethod
    def of(cls, starts: Sequence[FaultList], errors: Sequence[Floats]) -> "Chances":
        """Go on from some lists, the best first, to their heaviest neighbours."""
        # A list that lacks a strong fault has it as noise, so the model's error would cost it less.
        starts = [
            each
            for each in starts
            if len(each) >= len(starts[0]) or each.weight > starts[0].weight - _FARTHEST
        ]
        lists, visits = starts[0].lists, {each.members: Visit(each, errors) for each in starts}
        swaps = _swaps(visits[starts[0].members])
        waiting: list[tuple[float, list[int]]] = []
        best = max(visit.weight for visit in visits.values())

        def offer(visit: Visit) -> None:
            members = visit.faults.members
            changes = visit.odds.copy()
            changes[visit.faults.places] *= -1
            for place in np.flatnonzero(visit.weight + changes > best - _DEPTH).tolist():
                heapq.heappush(waiting, (-visit.weight - changes[place], [*members ^ {place}]))
            for pair, change in swaps:
                is_open = members & pair == starts[0].members & pair
                if is_open and visit.weight + change > best - _FARTHEST:
                    heapq.heappush(waiting, (-visit.weight - change, [*members ^ pair]))

        for visit in [*visits.values()]:
            offer(visit)
        while waiting and len(visits) < len(starts) + _VISITS:
            if (members := frozenset(heapq.heappop(waiting)[1])) not in visits:
                visit = visits[members] = Visit(lists.of(members), errors)
                best = max(best, visit.weight)
                offer(visit)
        return cls([each for each in visits.values() if each.weight > best - 2 * _FARTHEST])

    @cached_property
    def _shares(self) -> Floats:
        return softmax([visit.weight for visit in self.visits])

    @property
    def spread(self) -> float:
        """τ in the first view. Under the best list alone it would lack the doubtful elements."""
        return (
            float(self._shares @ [v.faults.views[0].estimates.spread for v in self.visits]) ** 0.5
        )

    def of_elements(self, size: float) -> Floats:
        """Return the chance that each element has a fault of more than that |σ|."""
        return self._shares @ [visit.elements(size) for visit in self.visits]

    def of_a_list(self, listed: Bools, size: float) -> float:
        """Return the chance that just these elements have one."""

        def given(visit: Visit) -> float:
            chances, prior = visit.elements(size), visit.faults.lists.prior
            right = np.where(listed, chances, 1 - chances)
            # The members of a group are right or wrong together.
            for members in (prior.members(place) for place in visit.faults.places):
                least, right[members] = right[members].min(), 1
                right[members[0]] = least
            return float(right.prod())

        return float(self._shares @ [*map(given, self.visits)])


def _swaps(best: Visit) -> list[tuple[frozenset[int], float]]:
    """Return each pair of a member and a look-alike, with what trading them does to the weight."""
    faults, found = best.faults, []
    for place in imitable(faults):
        rest = Visit(faults.lists.of(faults.members - {place}), best.errors)
        changes = rest.weight + rest.odds - best.weight
        changes[faults.places] = -np.inf
        # One that is as likely beside the member is no stand-in for it.
        others = np.flatnonzero((changes > -_FARTHEST) & (rest.odds > best.odds + 1))
        found += [(frozenset({place, other}), changes[other]) for other in others.tolist()]
    return found
