"""The third question: whether a rival setup wins.

A rival *stands* unless the user's setup beats it by the margin, once its price is paid. It
*contradicts* that setup if it renames the elements, or differs on one by more than chance, or
wins and is sure of a fault that the user's setup leaves in doubt.
"""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.posterior.posterior import SURELY, Posterior
from floquetscan.values.arrays import Ints
from floquetscan.verdict.table import Hypothesis, Table
from floquetscan.verdict.wording import Doubt, Reason


@frozen(eq=False)
class Comparison:
    """A rival beside the user's setup."""

    own: Posterior
    rival: Hypothesis

    @cached_property
    def lead(self) -> float:
        """By how much log-likelihood the rival is ahead, at the temperature of the better fit."""
        ours, theirs = self.own, self.rival.posterior
        lead = theirs.score - ours.score
        return lead / (theirs if lead > 0 else ours).misfit.temperature

    @property
    def stands(self) -> bool:
        """Whether it may be true."""
        return self.lead - self.rival.price > -self.own.problem.margin

    @property
    def wins(self) -> bool:
        """Whether it stands, and fits better by the margin."""
        return self.stands and self.lead > self.own.problem.margin

    @property
    def is_sound(self) -> bool:
        """Whether it could itself see a dead element."""
        return self.rival.posterior.sensitivity.worst <= 1

    @property
    def contradicts(self) -> bool:
        """Whether it would give another answer."""
        if self.rival.renames or len(self.disputed[0]):
            return True
        return self.wins and bool((self.own.probabilities[self.disputed[1]] < SURELY).any())

    @cached_property
    def disputed(self) -> tuple[Ints, Ints]:
        """The elements on which it contradicts, and those on which it only just differs.

        Both are numbers in our window. A fault outside that counts against its nearest.
        """
        ours, theirs = self.own, self.rival.posterior
        window, other = ours.problem.window, theirs.problem.window
        indices = np.vstack(
            [
                window.indices(np.flatnonzero(ours.tenable)),
                other.indices(np.flatnonzero(theirs.faulty)),
            ]
        )
        shared = window.contains(indices) & other.contains(indices)
        here, there = window.numbers(indices[shared]), other.numbers(indices[shared])
        apart = np.abs(ours.sigma[here] - theirs.sigma[there]) > theirs.allowed[there]
        outside = window.numbers(indices[~shared].clip(*window.corners))
        differ = np.where(ours.tenable[here], ~theirs.tenable[there], theirs.faulty[there])
        return np.union1d(here[apart], outside), np.unique(here[differ & ~apart])


def standing(table: Table) -> list[Comparison]:
    """Return the rivals that stand, the best first. A mistake must be sound to be believed."""
    each = (Comparison(table.first, rival) for rival in table.rivals)
    kept = (c for c in each if c.stands and (c.is_sound or c.rival.price <= 0))
    return sorted(kept, key=lambda comparison: -comparison.rival.posterior.score)


def near_ties(table: Table) -> list[Hypothesis]:
    """Return the mistakes that name other faults and fit about as well, but are too unlikely."""
    each = (Comparison(table.first, r) for r in table.rivals if r.doubt.reason is Reason.RIVAL)
    near = [c for c in each if not c.stands and c.lead > -c.own.problem.margin]
    near = [c for c in near if c.rival.posterior.faulty.any() and len(c.disputed[0])]
    return [c.rival for c in sorted(near, key=lambda comparison: -comparison.lead)]


def better_reason(rivals: list[Comparison], reason: Doubt | None) -> Doubt | None:
    """Let the best rival that contradicts give the reason, or one that would cure a doubt."""
    if reason is None:
        contenders = [each for each in rivals if each.contradicts]
        return max(contenders, key=lambda each: each.is_sound).rival.doubt if contenders else None
    cures = [c for c in rivals if c.wins and c.is_sound and (reason.among is None or c.contradicts)]
    return cures[0].rival.doubt if cures else reason
