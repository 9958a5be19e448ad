"""What is believed of faults before any scan: their kinds, how many there are, and in groups."""

from collections.abc import Sequence
from math import lgamma, log

import numpy as np
from attrs import frozen
from scipy.special import ndtr, softmax

from floquetscan.likelihood.algebra import Blocks
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints

MODELLED = 0.5
"""An element counts as a fault from this share of the tolerance up, so that it biases no other."""
WEAK = 0.5
"""|σ| of the weakest common fault: an element that has lost 6 dB."""


@frozen
class Kind:
    """A kind of fault, whose σ is CN(mean, width²)."""

    share: float
    """How common it is, relative to the other kinds."""
    mean: complex
    width: float


FAULT_KINDS = (
    Kind(0.35, -1, 0.1),  # dead: what is left is what its neighbours induce in it
    Kind(0.65, 0, 0.9),  # anything else: weak, strong, or out of phase
)
ONE_MORE = 0.5
"""The chance of a further fault, however many there are. So faults make each other likelier."""
ONE_MORE_GROUP = 0.2
"""The same for a group that has failed as one."""
_SMALLEST_GROUP = 0.1  # 1 dB or 6°. A range's own smooth errors come to half of that


def smallest_group(problem: Problem) -> float:
    """Return the least |σ| of a faulty group. Less is left in the spread, as good chips differ."""
    return max(_SMALLEST_GROUP, problem.setup.tolerance)


@frozen(eq=False)
class Prior:
    """The prior over the lists of some candidates: a pool of elements, and then groups of them."""

    allowed: Bools
    """Which candidates may be listed."""
    count: int
    """How many elements of the whole array may."""
    most: int
    """The most elements that a list may cover."""
    smallest: Floats
    """The least |σ| of each candidate's fault."""
    groups: Sequence[Ints] = ()
    """The places of each group's members."""
    group_shares: Sequence[float] = ()
    """The chance that a faulty group is that one."""
    kinds: tuple[Kind, ...] = FAULT_KINDS

    @classmethod
    def of(
        cls,
        problem: Problem,
        allowed: Bools,
        groups: Sequence[Ints] = (),
        shares: Sequence[float] = (),
    ) -> "Prior":
        """Read the setup."""
        sizes = [MODELLED * problem.setup.tolerance, smallest_group(problem)]
        smallest, count = np.repeat(sizes, [len(allowed), len(groups)]), int(problem.searched.sum())
        allowed = np.append(allowed, np.ones(len(groups), dtype=bool))
        return cls(allowed, count, problem.capacity, smallest, groups, shares)

    @property
    def elements(self) -> int:
        """How many of the candidates are single elements."""
        return len(self.allowed) - len(self.groups)

    def members(self, place: int) -> Ints:
        """Return the places of a candidate's elements."""
        return np.array([place]) if place < self.elements else self.groups[place - self.elements]

    def of_a_list(self, places: Ints) -> float:
        """Return the log of a list's chance, with that of no group as the unit."""
        groups = places[places >= self.elements] - self.elements
        total = sum(log(ONE_MORE_GROUP * self.group_shares[group]) for group in groups)
        return self._of_elements(len(places) - len(groups)) + total + lgamma(len(groups) + 1)

    def _of_elements(self, size: int) -> float:
        size = min(max(size, 0), self.count)
        orders = lgamma(size + 1) + lgamma(self.count - size + 1) - lgamma(self.count + 1)
        return log(1 - ONE_MORE) + size * log(ONE_MORE) + orders

    def odds(self, places: Ints) -> Floats:
        """Return the log odds on each candidate, if the rest of a list is right."""
        size = int(np.sum(places < self.elements))
        steps = np.diff([self._of_elements(size + more) for more in (-1, 0, 1)])
        groups = np.log(ONE_MORE_GROUP * np.array(self.group_shares) * (len(places) - size + 1))
        odds = np.append(np.full(self.elements, steps[1]), groups)
        odds[places[:size]] = steps[0]
        odds[places[size:]] -= np.log1p(1 / max(len(places) - size, 1))
        return odds

    def past(self, size: float, sigma: Complexes, variances: Floats) -> Floats:
        """Return the chance that a fault has more than that |σ|, from its estimate."""
        weights, chances = [], []
        for kind in self.kinds:
            whole = variances + kind.width**2
            weights.append(np.log(kind.share / whole) - np.abs(sigma - kind.mean) ** 2 / whole)
            trust = kind.width**2 / whole
            mean, radial = kind.mean + trust * (sigma - kind.mean), trust * variances / 2
            # Rice's distribution is close to a normal one about √(|mean|² + its own variance).
            middle = np.sqrt(np.abs(mean) ** 2 + radial)
            chances.append(ndtr((middle - size) / np.sqrt(radial + 1e-300)))
        return (softmax(weights, axis=0) * chances).sum(axis=0)

    def of_a_value(self, sigma: Complexes, errors: Blocks) -> Floats:
        """Return ln(2π p) for the density p of a fault's estimate with that error covariance."""
        each, total = [], sum(kind.share for kind in self.kinds)
        for kind in self.kinds:
            covariance = errors + kind.width**2 / 2
            distance = covariance.inverse.form(sigma - kind.mean)
            each.append(log(kind.share / total) - (distance + np.log(covariance.determinant)) / 2)
        return np.logaddexp.reduce(each)
