"""Lists of faults in all views: the weight of each, and the odds on every change of it."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.likelihood.marginal import Marginal
from floquetscan.posterior.conditional import Conditional
from floquetscan.posterior.modes import given
from floquetscan.posterior.prior import Prior
from floquetscan.posterior.significance import overlap, pooled_evidence
from floquetscan.values.arrays import Bools, Floats, Ints


@frozen(eq=False)
class Lists:
    """All the lists of one pool, of which each is weighed when it is first asked for."""

    marginals: Sequence[Marginal]
    prior: Prior
    overlap: float
    """By how much the product of the views overstates their evidence."""

    def of(self, places: Iterable[int]) -> "FaultList":
        """Weigh one."""
        chosen = np.array(sorted(places), dtype=np.int64)
        return FaultList(self, chosen, [given(m, self.prior, chosen) for m in self.marginals])


@frozen(eq=False)
class FaultList:
    """One list, in all views."""

    lists: Lists
    places: Ints
    views: Sequence[Conditional]

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def members(self) -> frozenset[int]:
        """Its places."""
        return frozenset(self.places.tolist())

    @cached_property
    def multiplicity(self) -> Ints:
        """How many of its candidates hold each element of the pool."""
        prior = self.lists.prior
        is_group = self.places >= prior.elements
        held = [self.places[~is_group], *map(prior.members, self.places[is_group])]
        return np.bincount(np.concatenate(held), minlength=prior.elements)

    @cached_property
    def covered(self) -> Bools:
        """Which elements it holds at all."""
        return self.multiplicity > 0

    @cached_property
    def cancelled(self) -> Bools:
        """Which elements are in a faulty group, but have another fault that all but undoes it."""
        prior, sigma = self.lists.prior, self.views[0].mean_sigma
        total, largest = np.zeros(prior.elements, dtype=complex), np.zeros(prior.elements)
        for place in self.places if (self.multiplicity > 1).any() else ():
            members = prior.members(place)
            total[members] += sigma[place]
            largest[members] = np.maximum(largest[members], abs(sigma[place]))
        return np.abs(total) < largest / 2

    @cached_property
    def weight(self) -> float:
        """The logarithm of its prior times its likelihood."""
        likelihood = sum(view.weight for view in self.views) / self.lists.overlap
        return likelihood + self.lists.prior.of_a_list(self.places)

    @property
    def plain_weight(self) -> float:
        """The same if a fault were as likely to have any value."""
        return self.weight - sum(view.values for view in self.views) / self.lists.overlap

    @cached_property
    def is_large(self) -> Bools:
        """Which elements would be large enough for a fault. A member may be a little smaller."""
        sizes = np.max([view.mean_sizes for view in self.views], axis=0)
        sizes[self.places] *= 1.1  # so that one on the line does not come and go
        return sizes > self.lists.prior.smallest

    @cached_property
    def odds(self) -> Floats:
        """The log odds that each element is faulty, if the rest of the list is right."""
        prior, covered = self.lists.prior, self.covered
        odds = prior.odds(self.places) + sum(v.changes for v in self.views) / self.lists.overlap
        added = np.append(~covered, [np.sum(~covered[members]) for members in prior.groups])
        has_room = (added == 0) | (covered.sum() + added <= prior.most)
        return np.where(prior.allowed & self.is_large & has_room, odds, -np.inf)

    @cached_property
    def evidence(self) -> Floats:
        """Each element's −ln(p-value), if the rest of the list is right."""
        each = [view.estimates for view in self.views]
        shared = overlap([view.spread for view in each], [view.chance for view in each])
        return pooled_evidence([view.evidence(view.along) for view in each], shared)
