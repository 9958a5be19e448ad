"""The prior of the lists of some candidates, and of the values of their members."""

from collections.abc import Sequence
from math import lgamma, log

import numpy as np
from attrs import frozen
from scipy.special import ndtr, softmax

from floquetscan.likelihood.algebra import Blocks, log_sum
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.values.faults import FaultPrior

MODELLED = 0.5
"""An element counts as a fault from this share of the tolerance up, so that it biases no other."""
_SMALLEST_GROUP = 0.1  # 1 dB or 6°. A range's own smooth errors come to half of that


def smallest_group(problem: Problem) -> float:
    """Return the least |σ| of a faulty group. Less is left in the spread, as good chips differ."""
    return max(_SMALLEST_GROUP, problem.setup.tolerance)


@frozen(eq=False)
class Prior:
    """The prior over the lists of some candidates: a pool of elements, and then groups of them."""

    faults: FaultPrior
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
        return cls(problem.setup.prior, allowed, count, problem.capacity, smallest, groups, shares)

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
        total = sum(log(self.faults.one_more_group * self.group_shares[group]) for group in groups)
        return self._of_elements(len(places) - len(groups)) + total + lgamma(len(groups) + 1)

    def _of_elements(self, size: int) -> float:
        size = min(max(size, 0), self.count)
        orders = lgamma(size + 1) + lgamma(self.count - size + 1) - lgamma(self.count + 1)
        return log(1 - self.faults.one_more) + size * log(self.faults.one_more) + orders

    def of_one_more(self, places: Ints) -> float:
        """Return the log odds on any one element that a list lacks."""
        size = int(np.sum(places < self.elements))
        return self._of_elements(size + 1) - self._of_elements(size)

    def odds(self, places: Ints) -> Floats:
        """Return the log odds on each candidate, if the rest of a list is right."""
        size = int(np.sum(places < self.elements))
        groups = np.log(
            self.faults.one_more_group * np.array(self.group_shares) * (len(places) - size + 1)
        )
        odds = np.append(np.full(self.elements, self.of_one_more(places)), groups)
        odds[places[:size]] = self._of_elements(size) - self._of_elements(size - 1)
        odds[places[size:]] -= np.log1p(1 / max(len(places) - size, 1))
        return odds

    def past(self, size: float, sigma: Complexes, variances: Floats) -> Floats:
        """Return the chance that a fault has more than that |σ|, from its estimate."""
        if not size:
            return np.ones(sigma.shape)
        shares, means, widths = self.faults.table(sigma.ndim)
        whole = variances + widths**2
        weights = softmax(np.log(shares / whole) - np.abs(sigma - means) ** 2 / whole, axis=0)
        trust = widths**2 / whole
        radial = trust * variances / 2
        # Rice's distribution is close to a normal one about √(|mean|² + its own variance).
        middle = np.sqrt(np.abs(means + trust * (sigma - means)) ** 2 + radial)
        return (weights * ndtr((middle - size) / np.sqrt(radial + 1e-300))).sum(axis=0)

    def factor(self, sigma: Complexes, variances: Floats) -> Floats:
        """Return the log Bayes factor of a fault, for estimates with circular errors."""
        density = self.of_a_value(sigma, Blocks(variances / 2, 0 * sigma))
        return density + np.abs(sigma) ** 2 / variances + np.log(variances / 2)

    def of_a_value(self, sigma: Complexes, errors: Blocks) -> Floats:
        """Return ln(2π p) for the density p of a fault's estimate with that error covariance."""
        shares, means, widths = self.faults.table(sigma.ndim)
        covariance = errors + widths**2 / 2
        distance = covariance.inverse.form(sigma - means)
        return log_sum(np.log(shares) - (distance + np.log(covariance.determinant)) / 2)
