"""Report the listed elements that fail together as one fault."""

from collections.abc import Iterator, Sequence

import numpy as np

from floquetscan.posterior.posterior import Posterior
from floquetscan.values.groups import Group, Index
from floquetscan.values.outcome import Defect


def groups_of(own: Posterior, defects: Sequence[Defect]) -> tuple[Group, ...]:
    """Return the groups that were weighed as one, and then any other faults that fill a block."""
    listed, problem = {defect.index: defect for defect in defects}, own.problem
    groups = [*_weighed(own, listed)]
    rest = listed.keys() - {index for group in groups for index in group.indices}
    for name, block in problem.naming.blocks(problem.setup, sorted(rest)):
        members = [listed[index] for index in block]
        groups.append(_group(name, members, members, max(each.stderr for each in members)))
    return tuple(sorted(groups, key=lambda group: group.indices))


def _weighed(own: Posterior, listed: dict[Index, Defect]) -> Iterator[Group]:
    weighing, problem = own.weighing, own.problem
    best, first = weighing.best, len(weighing.pool)
    for place in best.places[best.places >= first]:
        group = weighing.groups[place - first]
        inner = problem.window.indices(group.members)
        indices = [*map(tuple, problem.naming.outward(inner).tolist())]
        if not listed.keys() >= set(indices):
            continue
        members = [listed[index] for index in indices]
        # A member with a further fault of its own says nothing of the group's.
        faults = best.multiplicity[best.lists.prior.members(place)]
        plain = [each for each, count in zip(members, faults, strict=True) if count == faults.min()]
        variance = best.views[0].estimates.chance[place] + own.misfit.variance
        error = own.misfit.widened(np.sqrt(variance), best.views[0].mean_sigma[place])
        name = problem.naming.group(problem.setup, inner, group.name)
        yield _group(name, members, plain, float(error))


def _group(name: str, members: list[Defect], plain: list[Defect], stderr: float) -> Group:
    return Group(
        name,
        tuple(sorted(each.index for each in members)),
        intensity=complex(np.mean([each.intensity for each in plain])),
        stderr=stderr,
        probability=min(each.probability or 0 for each in members),
    )
