"""Rivals of an element table that its healthy field hardly tells from it.

A dense array radiates much the same when it is mirrored about its middle, but its faults then lie
between the table's places. The screens keep all that was fitted, and move only the radiators.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve
from scipy.spatial import KDTree

from floquetscan.likelihood.system import System
from floquetscan.likelihood.view import View
from floquetscan.physics.arrangement import Arrangement
from floquetscan.physics.mixed import Mixed
from floquetscan.posterior.posterior import Posterior
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mending import mended
from floquetscan.rivals.mistakes import table as mistakes
from floquetscan.rivals.mistakes.base import Mistake
from floquetscan.rivals.proposal import Proposal
from floquetscan.values.arrays import Floats, Ints, energy, group_sum
from floquetscan.values.element_table import ElementTable
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import Doubt, Reason, doubt

_ODDS = 100  # against a table that has an axis the wrong way round
_NEAREST = 6  # radiators to each fault
_AS_WELL = 0.75  # of the faults' energy: the parameters were fitted to the user's table
_BETTER = 0.9  # of what the healthy field leaves, which a few faults change by chance
_SAME = 0.1  # of the spacing, or of a drive: less than a scan can tell


def about_the_turns(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if a crossed pair's names rest on the sense of its turns alone."""
    model, table = own.view.system.arrangement.sources.model, own.problem.setup.elements
    is_crossed = table is not None and len(table.places) < len(table)
    if is_crossed and isinstance(model, Mixed) and model.is_along_y and len(own.support):
        yield doubt(Reason.CROSSED)


def mirrored_tables(own: Posterior) -> Iterator[Proposal]:
    """Propose the mirrors that would rename some fault, and that the fit does not rule out."""
    problem, table = own.problem, own.problem.naming.table
    if table is None or not len(own.support):
        return
    middle = (table.positions.min(axis=0) + table.positions.max(axis=0)) / 2
    system = own.view.system
    for words, matrix in mistakes.mirrors(problem):
        is_in_place, is_same = _likeness(table, (table.positions - middle) @ matrix + middle)
        if is_same:
            continue
        mistake = mistakes.mirrored(problem, words, matrix, middle)
        other = _moved(system, mistake.problem)
        if not is_in_place and _explains_the_faults(own.view, other, mistake.problem):
            yield partial(_tied, own, mistake)
        elif _left(system, other) < _BETTER * _left(system, system.arrangement):
            yield partial(mended if is_in_place else _tied, own, mistake)


def _likeness(table: ElementTable, places: Floats) -> tuple[bool, bool]:
    """Tell whether radiators moved so are where the table has some, and have their drives too."""
    gaps, nearest = KDTree(table.places).query(places)
    if np.sqrt(np.mean(gaps**2)) > _SAME * table.spacing:
        return False, False
    ours, theirs = (group_sum(table.drive, at, len(table.places)) for at in (table.place, nearest))
    return True, bool(
        abs(np.vdot(ours, theirs)) ** 2 > (1 - _SAME**4) * energy(ours) * energy(theirs)
    )


def _moved(system: System, problem: Problem) -> Arrangement:
    """Return what was fitted, with the radiators where another problem has them."""
    where = {
        name: getattr(problem.geometry, name) for name in ("lattice", "sites", "listed", "drive")
    }
    sources, ours, theirs = (
        system.arrangement.sources,
        system.problem.setup.offset,
        problem.setup.offset,
    )
    step = 0 if ours is None or theirs is None else theirs - ours
    return system.arrangement.with_sources(
        evolve(sources.laid_out(**where), offset=sources.offset + step)
    )


def _left(system: System, arrangement: Arrangement) -> float:
    """Return the energy that a healthy array leaves of the scan."""
    healthy, field = system.problem.read(arrangement.healthy), system.problem.scan.field
    return energy(field) - abs(np.vdot(healthy, field)) ** 2 / (energy(healthy) or 1)


def _explains_the_faults(view: View, other: Arrangement, problem: Problem) -> bool:
    """Tell whether as many of the moved radiators could give the faults' field about as well.

    A mirror of rings is nearly a turn, and the fit may have taken it for one. So they are tried
    with no turn too.
    """
    system, layout = view.system, view.system.problem.layout
    if not view.solver.is_tabulated:  # an array of that size is a lattice
        return False
    faults = system.offset + layout.places(layout.window.indices(view.support))
    places = other.sources.offset + problem.layout.places(layout.window.indices())
    near = np.unique(KDTree(places).query(faults, min(_NEAREST, len(places)))[1])
    straight = _moved(system.with_parameters(system.parameters.at(turn=0.0)), problem)
    left = system.data / view.gain - system.healthy

    def explained(arrangement: Arrangement, numbers: Ints) -> float:
        rows = system.spanned(arrangement.first_mode.operator.columns(numbers).T)
        weighed = view.solver.leftovers(rows, view.ratio).conj()
        gram, pull, total = weighed @ rows.T, weighed @ left, 0.0
        for _ in range(len(view.support) * len(rows) // len(numbers)):
            sizes = gram.diagonal().real + 1e-9 * view.solver.unit
            best = int((np.abs(pull) ** 2 / sizes).argmax())
            total, shares = total + abs(pull[best]) ** 2 / sizes[best], gram[:, best] / sizes[best]
            gram, pull = gram - np.outer(shares, gram[best]), pull - shares * pull[best]
        return total

    ours = explained(system.arrangement, view.support)
    return max(explained(each, near) for each in (other, straight)) > _AS_WELL * ours


def _tied(own: Posterior, mistake: Mistake) -> Hypothesis:
    """Fit it. At such odds it stands once it fits as well, and it names the same feeds."""
    return evolve(mended(own, mistake), price=float(np.log(_ODDS)), renames=False)


def turns_of_the_other_sense(own: Posterior) -> Iterator[Proposal]:
    """Propose them. Only the patterns show their sense, so no healthy match can screen it."""
    yield partial(mended, own, mistakes.other_sense(own.problem))
