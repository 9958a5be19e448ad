"""Weigh the lists of faults under one likelihood."""

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.special import expit, logsumexp, softmax

from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.marginal import Marginal
from floquetscan.likelihood.view import NOBODY
from floquetscan.posterior.climb import climbed, weighed
from floquetscan.posterior.lists import FaultList, Lists
from floquetscan.posterior.prior import Prior
from floquetscan.posterior.significance import overlap
from floquetscan.values.arrays import Floats, Ints


@frozen(eq=False)
class Weighing:
    """The lists of a pool of elements. What it returns is by the elements' numbers."""

    pool: Ints
    own: FaultList
    """The list about which the likelihood was linearised."""
    proposed: frozenset[int]
    """The places of the elements that stand out of any view's image."""
    threshold: float

    @classmethod
    def of(cls, likelihood: Likelihood, pool: Ints | None = None) -> "Weighing":
        """Take the elements that any view finds worth weighing, unless a pool is given."""
        problem, views = likelihood.problem, [each.view for each in likelihood.views]
        if pool is None:
            pool = np.unique(np.concatenate([view.pool for view in views]))
        marginals = [Marginal(each, pool) for each in likelihood.views]
        shared = overlap([view.spread**2 for view in views], [view.alone[1] for view in views])
        lists = Lists(marginals, Prior.of(problem, problem.searched[pool]), shared)
        own = lists.of(np.searchsorted(pool, likelihood.support).tolist())
        peaks = np.concatenate([view.peaks for view in views if not view.ratio] + [NOBODY])
        return cls(
            pool, own, frozenset(np.flatnonzero(np.isin(pool, peaks)).tolist()), problem.threshold
        )

    @cached_property
    def _climbed(self) -> FaultList:
        own = self.own
        return climbed(own.lists.of(own.members | self.proposed) if self.proposed else own)

    @cached_property
    def lists(self) -> list[FaultList]:
        """Those that carry the weight, the best first."""
        return weighed(self._climbed)

    @cached_property
    def proposal(self) -> Ints:
        """The list about which to linearise next. It is `own` only if no other is better."""
        first = self._completed(self._climbed)
        return self.pool[
            (self._completed(self.lists[0]) if first.members == self.own.members else first).places
        ]

    def _completed(self, current: FaultList) -> FaultList:
        """Add any element that is significant beside a list.

        The false-alarm rate promises that those are found, whatever the prior thinks of them.
        """
        prior = current.lists.prior
        while len(current) < prior.most:
            evidence = current.evidence * (prior.allowed & current.is_large)
            evidence[current.places] = 0
            if evidence.max(initial=0) < self.threshold:
                break
            current = current.lists.of([*current.members, int(evidence.argmax())])
        return current

    @cached_property
    def score(self) -> float:
        """The log of the scan's likelihood under this setup, with all unknowns integrated out."""
        return float(logsumexp([each.weight for each in self.lists]))

    @cached_property
    def probabilities(self) -> Floats:
        """The chance that each element of the pool is faulty."""
        shares = softmax([each.weight for each in self.lists])
        return shares @ [expit(each.odds) for each in self.lists]

    def stand_in(self, number: int) -> tuple[int, float] | None:
        """Return who takes an element's place in the best list without it, and by what that loses.

        Only the data count: an alias is not ruled out because it would be an unusual kind of fault.
        """
        place = int(np.searchsorted(self.pool, number))
        for other in self.lists:
            if place not in other.members and (new := [*other.members - self.own.members]):
                strongest = max(new, key=other.odds.__getitem__)
                return int(self.pool[strongest]), self.own.plain_weight - other.plain_weight
        return None

    def evidence_beside(self, others: Ints) -> Floats:
        """Return each member's evidence with some other elements of the pool fitted too."""
        wider = self.own.members | set(np.flatnonzero(np.isin(self.pool, others)).tolist())
        return self.own.lists.of(wider).evidence[self.own.places]
