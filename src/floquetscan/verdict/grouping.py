"""Report the listed elements that fail together as one fault."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from floquetscan.posterior.posterior import Posterior
from floquetscan.values.groups import Group, Index, blocks_among, name_of
from floquetscan.values.lattice import Window
from floquetscan.values.outcome import Defect


def groups_of(own: Posterior, defects: Sequence[Defect], array: Window | None) -> tuple[Group, ...]:
    """Return the groups that were weighed as one, and then any other faults that fill a block."""
    listed = {defect.index: defect for defect in defects}
    groups = [*_weighed(own, listed, array)]
    rest = listed.keys() - {index for group in groups for index in group.indices}
    rank, cells = own.problem.lattice.rank, defaultdict[Index, list[Defect]](list)
    for index in sorted(rest):
        cells[index[:rank]].append(listed[index])
    sites = own.problem.setup.site_count or 1
    for name, block in blocks_among((cell for cell in cells if len(cells[cell]) == sites), array):
        members = [defect for cell in block for defect in cells[cell]]
        groups.append(_group(name, members, members, max(each.stderr for each in members)))
    return tuple(sorted(groups, key=lambda group: group.indices))


def _weighed(own: Posterior, listed: dict[Index, Defect], array: Window | None) -> Iterator[Group]:
    weighing, window = own.weighing, own.problem.window
    best, first = weighing.best, len(weighing.pool)
    for place in best.places[best.places >= first]:
        group = weighing.groups[place - first]
        indices = [*map(tuple, window.indices(group.members).tolist())]
        if not listed.keys() >= set(indices):
            continue
        members = [listed[index] for index in indices]
        # A member with a further fault of its own says nothing of the group's.
        faults = best.multiplicity[best.lists.prior.members(place)]
        plain = [each for each, count in zip(members, faults, strict=True) if count == faults.min()]
        variance = best.views[0].estimates.chance[place] + own.misfit.variance
        error = own.misfit.widened(np.sqrt(variance), best.views[0].mean_sigma[place])
        name = name_of(
            Window.around(np.array(indices)[:, : own.problem.lattice.rank]), array, group.name
        )
        yield _group(name, members, plain, float(error))


def _group(name: str, members: list[Defect], plain: list[Defect], stderr: float) -> Group:
    return Group(
        name,
        tuple(each.index for each in members),
        intensity=complex(np.mean([each.intensity for each in plain])),
        stderr=stderr,
        probability=min(each.probability or 0 for each in members),
    )
