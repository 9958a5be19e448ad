"""Weigh the lists of faults under one likelihood."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.special import logsumexp

from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.marginal import Marginal
from floquetscan.likelihood.view import NOBODY
from floquetscan.posterior.climb import climbed, gathered, weighed
from floquetscan.posterior.groups import Candidate, promising
from floquetscan.posterior.lists import FaultList, Lists
from floquetscan.posterior.prior import Prior
from floquetscan.posterior.significance import overlap
from floquetscan.values.arrays import Floats, Ints

_OPPOSITES = 2  # groups that pass for each other, as the first and the last row do


@frozen(eq=False)
class Weighing:
    """The lists of a pool of elements. What it returns is by the elements' numbers."""

    pool: Ints
    groups: Sequence[Candidate]
    own: FaultList
    """The list about which the likelihood was linearised, with each element by itself."""
    proposed: frozenset[int]
    """The places of the elements that stand out of any view's image."""
    threshold: float

    @classmethod
    def of(cls, likelihood: Likelihood, pool: Ints | None = None) -> "Weighing":
        """Take the elements that any view finds worth weighing, unless a pool is given."""
        problem, views = likelihood.problem, [each.view for each in likelihood.views]
        groups: Sequence[Candidate] = ()
        if pool is None:
            pool = np.unique(np.concatenate([view.pool for view in views]))
            groups = promising(views[0], pool)
            pool = np.unique(np.concatenate([pool, *(group.members for group in groups)]))
        places = [np.searchsorted(pool, group.members) for group in groups]
        marginals = [Marginal(each, pool, groups=places) for each in likelihood.views]
        shared = overlap([view.spread**2 for view in views], [view.alone[1] for view in views])
        prior = Prior.of(problem, problem.searched[pool], places, [each.share for each in groups])
        lists = Lists(marginals, prior, shared)
        own = lists.of(np.searchsorted(pool, likelihood.support).tolist())
        peaks = np.concatenate([view.peaks for view in views if not view.ratio] + [NOBODY])
        proposed = frozenset(np.flatnonzero(np.isin(pool, peaks)).tolist())
        return cls(pool, groups, own, proposed, problem.threshold)

    @cached_property
    def _climbed(self) -> FaultList:
        own = self.own
        start = own.lists.of(own.members | self.proposed) if self.proposed else own
        return gathered(climbed(start))

    @cached_property
    def lists(self) -> list[FaultList]:
        """Those that carry the weight, the best first."""
        return weighed(self._climbed)

    @cached_property
    def proposal(self) -> Ints:
        """The list about which to linearise next. It is `own` only if no other is better."""
        first = self._completed(self._climbed)
        is_same = np.array_equal(first.covered, self.own.covered)
        return self.pool[(self.best if is_same else first).covered]

    @cached_property
    def best(self) -> FaultList:
        """The heaviest, with all that is significant."""
        return self._completed(self.lists[0])

    @property
    def is_settled(self) -> bool:
        """Whether the best list is the one about which the likelihood was linearised."""
        return np.array_equal(self.best.covered, self.own.covered)

    @property
    def trusted(self) -> list[FaultList]:
        """The lists, unless a fit about the best was worse. Then those that hold all of `own`.

        The tangents hold the field of the fitted faults, and so flatter a list that lacks them.
        """
        if self.is_settled:
            return self.lists
        wider = [each for each in self.lists if each.covered[self.own.places].all()]
        return sorted([*wider, self.own], key=lambda each: -each.weight)

    def _completed(self, current: FaultList) -> FaultList:
        """Add any element that is significant beside a list.

        The false-alarm rate promises that those are found, whatever the prior thinks of them.
        """
        prior = current.lists.prior
        while current.covered.sum() < prior.most:
            evidence = (current.evidence * (prior.allowed & current.is_large))[: prior.elements]
            evidence[current.covered] = 0
            if evidence.max(initial=0) < self.threshold:
                break
            current = current.lists.of([*current.members, int(evidence.argmax())])
        return current

    @cached_property
    def score(self) -> float:
        """The log of the scan's likelihood under this setup, with all unknowns integrated out."""
        return float(logsumexp([each.weight for each in self.lists]))

    def stand_in(self, number: int) -> tuple[int, float] | None:
        """Return who takes an element's place in the best list without it, and by what that loses.

        Only the data count: an alias is not ruled out because it would be an unusual kind of fault.
        """
        place, ours = int(np.searchsorted(self.pool, number)), self._standing
        for other, strongest in self._with_strangers:
            if not other.covered[place]:
                return int(self.pool[strongest]), ours.plain_weight - other.plain_weight
        return None

    @property
    def _standing(self) -> FaultList:
        return self.best if self.is_settled else self.own

    @cached_property
    def _with_strangers(self) -> list[tuple[FaultList, int]]:
        """The lists that have a member which the standing one lacks, each with its strongest."""
        prior, covered, found = self.own.lists.prior, self._standing.covered, []
        for other in self.lists:
            if new := [p for p in other.members if not covered[prior.members(p)].any()]:
                found.append((other, prior.members(max(new, key=other.odds.__getitem__))[0]))
        return found

    def with_another_group(self, margin: float) -> list[Ints]:
        """Return the elements of the heaviest lists with a group of which the best has no part.

        That is in the place of one of its groups, or else beside them all and within the margin.
        """
        best, prior = self.best, self.own.lists.prior
        apart = {
            place
            for place, members in enumerate(prior.groups, prior.elements)
            if not best.covered[members].any()
        }
        has_group = bool((best.places >= prior.elements).any())
        others = [each for each in self.lists if has_group and each.members & apart]
        others += [best.lists.of(best.members | {p}) for p in apart if best.odds[p] > -margin]
        ranked = {each.members: each for each in sorted(others, key=lambda each: -each.weight)}
        return [self.pool[each.covered] for each in ranked.values()][:_OPPOSITES]

    def evidence_beside(self, others: Ints) -> Floats:
        """Return each member's evidence with some other elements of the pool fitted too."""
        wider = self.own.members | set(np.flatnonzero(np.isin(self.pool, others)).tolist())
        return self.own.lists.of(wider).evidence[self.own.places]
