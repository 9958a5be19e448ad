"""What is believed of faults before any scan: their kinds, and how many there are."""

from math import lgamma, log

import numpy as np
from attrs import frozen

from floquetscan.likelihood.algebra import Blocks
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Bools, Complexes, Floats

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


@frozen(eq=False)
class Prior:
    """The prior over the lists of one pool of elements."""

    allowed: Bools
    """Which elements of the pool may be listed."""
    count: int
    """How many of the whole array may."""
    most: int
    """The longest list."""
    smallest: float
    """The least |σ| of a fault."""
    kinds: tuple[Kind, ...] = FAULT_KINDS

    @classmethod
    def of(cls, problem: Problem, allowed: Bools) -> "Prior":
        """Read the setup."""
        smallest = MODELLED * problem.setup.tolerance
        return cls(allowed, int(problem.searched.sum()), problem.capacity, smallest)

    def of_a_list(self, size: int) -> float:
        """Return the log of the chance of one particular list of that size."""
        size = min(max(size, 0), self.count)
        orders = lgamma(size + 1) + lgamma(self.count - size + 1) - lgamma(self.count + 1)
        return log(1 - ONE_MORE) + size * log(ONE_MORE) + orders

    def of_a_value(self, sigma: Complexes, errors: Blocks) -> Floats:
        """Return ln(2π p) for the density p of a fault's estimate with that error covariance."""
        each, total = [], sum(kind.share for kind in self.kinds)
        for kind in self.kinds:
            covariance = errors + kind.width**2 / 2
            distance = covariance.inverse.form(sigma - kind.mean)
            each.append(log(kind.share / total) - (distance + np.log(covariance.determinant)) / 2)
        return np.logaddexp.reduce(each)
