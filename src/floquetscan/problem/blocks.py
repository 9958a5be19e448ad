"""The ways in which an array's elements can fail together: by chip, tile, row or column."""

from collections.abc import Iterator
from itertools import product
from math import prod

import numpy as np
from attrs import frozen

from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Ints
from floquetscan.values.groups import FEWEST


@frozen(eq=False)
class Partition:
    """The array, cut into groups."""

    name: str | None
    """The user's word for such a group, if the setup names it."""
    labels: Ints
    """The group of each element of the window."""
    share: float
    """The chance that a faulty group is one of these."""
    outermost: tuple[int, ...] = ()
    """The first and the last group, if each is a whole row or column."""


def partitions(problem: Problem) -> Iterator[Partition]:
    """Yield the setup's groups, and all blocks that divide a finite array.

    The named ones are together as likely as all the others.
    """
    window, named = problem.cells, problem.setup.groups
    if problem.setup.indices != window:
        return
    divisors = [np.flatnonzero(n % np.arange(1, n + 1) == 0) + 1 for n in window.shape]
    others = [
        shape
        for shape in product(*(each.tolist() for each in divisors))
        if FEWEST <= prod(shape) < window.size and shape not in dict(named).values()
    ]
    kinds = [each for each in (named, [(None, shape) for shape in others]) if each]
    for kind in kinds:
        for name, shape in kind:
            labels = np.zeros(1, dtype=np.int64)
            for size, side in zip(window.shape, shape, strict=True):
                labels = np.add.outer(labels * -(-size // side), np.arange(size) // side).ravel()
            is_lines = 1 in shape and prod(shape) in window.shape
            ends = (0, int(labels[-1])) if is_lines else ()
            labels = labels.repeat(problem.window.size // window.size)
            yield Partition(name, labels, 1 / len(kind) / len(kinds), ends)
