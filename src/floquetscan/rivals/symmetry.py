"""What a measurement cannot tell apart by its nature: a line's elements, or mirror twins."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from floquetscan.inference.search import searched
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.linearised import Linearised
from floquetscan.posterior.posterior import Posterior
from floquetscan.rivals.proposal import Proposal
from floquetscan.values.arrays import Ints
from floquetscan.values.faults import WEAK
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import Doubt, Reason, doubt


def alike(own: Posterior) -> Ints | None:
    """Label the elements, so that those of a line that one cut sums, or two twins, are the same."""
    problem, step = own.problem, own.problem.sampling.blind_step
    if step is None and not problem.is_mirrored:
        return None
    labels = np.arange(problem.window.size)
    if step is not None:
        labels = np.unique(
            problem.window.indices()[:, :2] @ [step[1], -step[0]], return_inverse=True
        )[1]
    return np.minimum(labels, labels[problem.layout.twins]) if problem.is_mirrored else labels


def about_lines(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if one cut shows a fault, as it sees only the sum along each line."""
    problem = own.problem
    step, faults = problem.sampling.blind_step, np.flatnonzero(own.tenable)
    if step is None or not len(faults):
        return
    indices = problem.window.indices()[:, :2]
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


def about_mirrors(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if the array, mirrored and conjugated, gives the very same magnitudes."""
    if not own.problem.is_mirrored:
        return
    if (twins := _twins(own)) is not None:
        yield twins
    # A fault and its twin share one unknown, and the spread can take both for its own.
    if own.sensitivity.worst > WEAK and not own.is_clean:
        yield doubt(Reason.MIRRORED, sensitivity=own.sensitivity.worst)


def mirror_twins(own: Posterior) -> Iterator[Proposal]:
    """Propose that mirrored array, where magnitudes may only nearly be the same."""
    problem, view = own.problem, own.view
    if "magnitudes" not in problem.kinds or problem.is_mirrored or (twins := _twins(own)) is None:
        return

    def mirrored() -> Hypothesis:
        opposite = np.asarray(problem.layout.twins)
        system = view.system.about(view.gain, view.deviations[opposite].conj())
        other = view.changed(system, np.sort(opposite[view.support]))
        return Hypothesis(searched(Likelihood((Linearised.of(other),))), twins)

    yield mirrored


def _twins(own: Posterior) -> Doubt | None:
    problem, faults = own.problem, np.flatnonzero(own.tenable)
    if not len(faults) or (opposite := problem.layout.twins) is None:
        return None
    if not problem.present[twins := opposite[faults]].all():
        return None
    ours, theirs = map(problem.described, (faults, twins))
    return evolve(doubt(Reason.TWIN, faults=ours, twins=theirs), among=np.union1d(faults, twins))
