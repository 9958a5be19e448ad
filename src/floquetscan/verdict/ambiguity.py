"""Rivals that tie by the nature of a measurement, and rename faults that are surely there."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from floquetscan.inference.fit import solve
from floquetscan.inference.magnitudes import Magnitudes
from floquetscan.inference.search import search
from floquetscan.physics.operators.base import is_small
from floquetscan.values.arrays import Ints
from floquetscan.values.lattice import describe_indices
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.wording import Doubt, Reason, doubt

_SILENT = 1e-6  # of the strongest pattern's power
_MOST_PAIRED = 300  # elements, among which every pair is tried


def about_lines(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if one cut shows a fault, as it sees only the sum along each line."""
    problem = audit.fit.system.problem
    step, faults = problem.sampling.blind_step, np.flatnonzero(audit.tenable)
    if step is None or not len(faults):
        return
    indices = problem.window.indices()
    line = indices @ [step[1], -step[0]]
    first = faults[np.unique(line[faults], return_index=True)[1]]
    names = " and ".join(_line(index, step) for index in indices[first])
    among = np.flatnonzero(np.isin(line, line[faults]) & problem.present)
    yield evolve(doubt(Reason.LINE, lines=names), among=among)


def _line(index: Ints, step: Ints) -> str:
    if step.all():
        return f"the line through {tuple(index.tolist())} along {tuple(step.tolist())}"
    axis = int(step[0] != 0)
    return f"the line {'ij'[axis]} = {index[axis]}"


def about_twins(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if magnitudes fit the array as well when it is mirrored and conjugated."""
    fit, system, problem = audit.fit, audit.fit.system, audit.fit.system.problem
    faults, last = np.flatnonzero(audit.tenable), problem.window.size - 1
    if not (
        isinstance(system, Magnitudes) and len(faults) and problem.present[last - faults].all()
    ):
        return
    if not problem.is_mirrored:
        mirrored = evolve(system, about=(fit.gain.real, fit.state.deviations[::-1].conj()))
        other = Audit(search(solve(mirrored, np.sort(last - fit.support), fit.metric.ratio)))
        own = audit.views[0]
        is_worse = other.score < own.score - problem.margin * own.temperature
        if is_worse or not len(own.disputed(other)[0]):
            return
    ours, twins = (describe_indices(problem.window.indices(n)) for n in (faults, last - faults))
    yield evolve(
        doubt(Reason.TWIN, faults=ours, twins=twins), among=np.union1d(faults, last - faults)
    )


def about_pairs(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if two faults can trade places, as two cuts let them on a rectangle's corners.

    That takes a pattern of elements that radiates nothing into the samples.
    """
    fit, system, problem = audit.fit, audit.fit.system, audit.fit.system.problem
    if audit.tenable.sum() < 2 or problem.window.size > _MOST_PAIRED or not system.has_gain:
        return
    if not is_small(system.operator) or not audit.subset.family.is_whole:
        return
    if (
        np.sum(system.modes[0] > _SILENT * system.modes[0].max())
        >= problem.searched.sum() * system.unknowns.width - 1
    ):
        return
    subset, family = audit.subset, audit.subset.family
    others = np.setdiff1d(np.flatnonzero(problem.searched), fit.support)
    for number in np.flatnonzero(audit.tenable) if len(others) > 1 else ():
        rest = family.of(np.setdiff1d(fit.support, number).tolist())
        pair = rest.best_group(others, 2)
        wider = family.of([*rest.places, *pair])
        rival = family.of(np.delete(wider.places, wider.member_savings.argmin()).tolist())
        if rival.misfit - subset.misfit < problem.margin * audit.levels[0][number]:
            advice = "more samples, such as a third cut"
            yield doubt(Reason.ALIKE, number, rival.places[-1], advice=advice)
