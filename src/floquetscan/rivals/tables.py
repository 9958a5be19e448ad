"""Rivals of an element table that its healthy field hardly tells from it.

A dense array radiates much the same when it is mirrored about its middle, but its faults then lie
between the table's places. The screen keeps all that was fitted, and moves only the radiators.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve
from scipy.spatial import KDTree

from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.parameters import Parameters
from floquetscan.likelihood.view import View
from floquetscan.likelihood.whitening import Noise
from floquetscan.physics.mixed import Mixed
from floquetscan.posterior.posterior import Posterior
from floquetscan.posterior.weighing import Weighing
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mending import mended
from floquetscan.rivals.mistakes import table as mistakes
from floquetscan.rivals.mistakes.base import Mistake
from floquetscan.rivals.proposal import Proposal
from floquetscan.values.arrays import Floats, energy, group_sum
from floquetscan.values.element_table import ElementTable
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import Doubt, Reason, doubt

_ODDS = 100  # against a table that has an axis the wrong way round
_SAME = 0.1  # of the spacing, or of a drive: less than a scan can tell


def about_the_turns(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if a crossed pair's names rest on the sense of its turns alone."""
    model, table = own.view.system.arrangement.sources.model, own.problem.setup.elements
    is_crossed = table is not None and len(table.places) < len(table)
    if is_crossed and isinstance(model, Mixed) and model.is_along_y and own.tenable.any():
        yield doubt(Reason.CROSSED)


def mirrored_tables(own: Posterior) -> Iterator[Proposal]:
    """Propose the mirrors that would rename some fault, and that the fit does not rule out."""
    problem, table = own.problem, own.problem.naming.table
    if table is None or not len(own.support):
        return
    middle, least = (table.positions.min(axis=0) + table.positions.max(axis=0)) / 2, None
    for words, matrix in mistakes.mirrors(problem):
        is_in_place, is_same = _likeness(table, (table.positions - middle) @ matrix + middle)
        if is_same:
            continue
        mistake = mistakes.mirrored(problem, words, matrix, middle)
        # The parameters were fitted to the user's table, which gains about one for each.
        least = (
            _score(own, problem) - own.view.absorbed - problem.margin if least is None else least
        )
        if _score(own, mistake.problem) > least + 2 * own.view.absorbed * is_in_place:
            yield partial(mended, own, mistake) if is_in_place else partial(_tied, own, mistake)


def _likeness(table: ElementTable, places: Floats) -> tuple[bool, bool]:
    """Tell whether radiators moved so are where the table has some, and have their drives too."""
    gaps, nearest = KDTree(table.places).query(places)
    if np.sqrt(np.mean(gaps**2)) > _SAME * table.spacing:
        return False, False
    ours, theirs = (group_sum(table.drive, at, len(table.places)) for at in (table.place, nearest))
    return True, bool(
        abs(np.vdot(ours, theirs)) ** 2 > (1 - _SAME**4) * energy(ours) * energy(theirs)
    )


def _score(own: Posterior, problem: Problem) -> float:
    """Weigh the lists with the radiators where another problem has them, and no parameter free."""
    system, geometry = own.view.system, problem.geometry
    where = {name: getattr(geometry, name) for name in ("lattice", "sites", "listed", "drive")}
    sources = system.arrangement.sources.laid_out(**where)
    if problem.setup.offset is not None and own.problem.setup.offset is not None:
        sources = evolve(
            sources, offset=sources.offset + problem.setup.offset - own.problem.setup.offset
        )
    rest = system.arrangement.with_sources(sources)
    other = type(system)(problem, rest, Parameters.none(), Noise(system.noise.weights))
    return Weighing.of(Likelihood((Linearised.of(View.of(other, ratio=own.view.ratio)),))).score


def _tied(own: Posterior, mistake: Mistake) -> Hypothesis:
    """Fit it. At such odds it stands once it fits as well, and it names the same feeds."""
    return evolve(mended(own, mistake), price=float(np.log(_ODDS)), renames=False)


def turns_of_the_other_sense(own: Posterior) -> Iterator[Proposal]:
    """Propose them. Only the patterns show their sense, so no healthy match can screen it."""
    yield partial(mended, own, mistakes.other_sense(own.problem))
