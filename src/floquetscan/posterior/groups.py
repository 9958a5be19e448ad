"""Which groups are worth weighing as one fault.

A group is a candidate like an element, whose column is the sum of its members'. An array has more
groups than elements, so only those are taken whose members deviate, and deviate alike. The
outermost rows and columns are taken regardless. Another pattern or place of all the elements
changes a uniform array only there, so the fit of those can hide such a fault from its members.
"""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from floquetscan.likelihood.solvers.base import WIDEST_SPREAD
from floquetscan.likelihood.view import View
from floquetscan.posterior.prior import smallest_group
from floquetscan.problem.blocks import Partition, partitions
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, group_sum

_LEAST = 3.0  # |mean σ|² over its variance. A group that is 1% likely has twice that
_MOST = 24
_MOST_ADDED = 512  # elements that a pool may gain at once, since a fit costs their cube


@frozen(eq=False)
class Candidate:
    """Some elements that may have one σ."""

    name: str | None
    members: Ints
    """Their numbers."""
    share: float
    """The chance that a faulty group is this one."""


def promising(view: View, pool: Ints) -> list[Candidate]:
    """Return them, the likeliest first. None mend a fit whose faults have left an absurd spread."""
    if len(view.support) and view.seeming_spread > WIDEST_SPREAD:
        return []
    problem, found = view.system.problem, list[tuple[float, Candidate]]()
    sigma = view.alone[0] + view.first_modes(view.state.deviations)
    weights = problem.searched / view.alone[1]
    pulls = weights * sigma
    for partition in partitions(problem):
        found += _of(partition, sigma, weights, pulls, problem, pool)
    kept, weighed = list[Candidate](), pool
    for _, group in sorted(found, key=lambda pair: -pair[0])[:_MOST]:
        wider = np.union1d(weighed, group.members)
        if len(group.members) <= problem.capacity and len(wider) <= len(pool) + _MOST_ADDED:
            kept, weighed = [*kept, group], wider
    return kept


def _of(
    partition: Partition,
    sigma: Complexes,
    weights: Floats,
    pulls: Complexes,
    problem: Problem,
    pool: Ints,
) -> Iterator[tuple[float, Candidate]]:
    """Yield the groups whose mean σ stands out from chance and from their own scatter."""
    labels, searched = partition.labels, problem.searched
    totals = np.bincount(labels, weights) + 1e-300
    means = group_sum(pulls, labels, len(totals)) / totals
    # The gain and the parameters may have taken up half of a group's σ.
    is_large = 2 * np.abs(means) > smallest_group(problem)
    if not (is_large.any() or partition.outermost):
        return
    sizes = np.bincount(labels, searched)
    scatter = np.bincount(labels, weights * np.abs(sigma - means[labels]) ** 2) / sizes.clip(1)
    scores = np.abs(means) ** 2 * totals / np.maximum(scatter, 1)
    scores *= (sizes > 1) & is_large
    # Either half of an array may be the faulty one, and the gain follows only one of them.
    scores[:] = scores.max() if len(scores) == 2 and sizes.min() > 1 else scores
    is_whole = np.bincount(labels[pool], searched[pool], len(sizes)) == sizes
    scores[[end for end in partition.outermost if sizes[end] > 1 and is_whole[end]]] = np.inf
    for label in np.argsort(-scores)[: min(np.sum(scores > _LEAST), _MOST)]:
        members = np.flatnonzero((labels == label) & searched)
        yield scores[label], Candidate(partition.name, members, partition.share / len(sizes))
