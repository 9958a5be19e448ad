"""The rival in which the element is learned, and the screens that call for it."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from attrs import evolve

from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.solvers.base import WIDEST_SPREAD
from floquetscan.likelihood.system import System
from floquetscan.likelihood.view import View
from floquetscan.physics.mixed import unknown_element
from floquetscan.physics.operators.base import is_transformed
from floquetscan.posterior.posterior import Posterior
from floquetscan.rivals import signs
from floquetscan.rivals.proposal import Proposal, fitted
from floquetscan.verdict.rivals import Comparison
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import Reason, doubt


def fails_along_the_edge(system: System) -> bool:
    """Tell, before any fit, whether two sides of a large plane depart from the model.

    A wrong element's field cancels inside a healthy array, but not at its edge, where a search
    would take it for hundreds of faults. Each side's median saving is held against the whole
    array's. That of n independent ones has a relative error of 1 / (ln 2 √n), and neighbours are
    about half as independent.
    """
    problem = system.problem
    if problem.lattice.rank == 1 or not is_transformed(system.operator):
        return False
    view = View.of(system)
    saved = view.savings.reshape(problem.window.shape)
    seen = (view.covered & problem.present).reshape(saved.shape)
    padded, failing = np.pad(problem.present.reshape(saved.shape), 1), 0
    for axis, step in product((0, 1), (-1, 1)):
        side = saved[seen & ~np.roll(padded, step, axis)[1:-1, 1:-1]]
        if len(side):
            chance = np.sqrt(4 * problem.margin / len(side)) / np.log(2)
            failing += np.median(side) > np.exp(chance) * np.median(saved[seen])
    return bool(failing >= 2)


def leaves_misfit(healthy: Likelihood) -> bool:
    """Tell, before any search, whether a scan holds a field that no real array could give."""
    view, problem = healthy.views[0].view, healthy.problem
    if not (view.ratio or view.solver.is_tabulated):  # the faults' field is still in the leftover
        return view.seeming_spread > WIDEST_SPREAD
    # Misfit that one view's noise hides could still add up over several.
    error = Misfit(view).field_error * np.sqrt(problem.threshold * len(healthy.views))
    return bool(error > problem.setup.tolerance)


def may_be_learned(own: Posterior) -> bool:
    """Tell whether a finite array's fit leaves something that another element could explain."""
    if signs.is_flexible(own) or not own.view.system.has_gain or own.problem.setup.indices is None:
        return False
    if own.problem.setup.design is not None:
        return False
    if own.problem.sampling.components:  # a learned element is one component's
        return False
    # A wrong element cancels inside a large array, so there a spread alone is no sign of one.
    if not own.view.solver.is_tabulated and not signs.suspects(own).any():
        return signs.is_unproven(own) or own.matters(own.misfit.field_error)
    return signs.is_off(own) or signs.lines_a_side(own)


def is_better(learned: Posterior, own: Posterior) -> bool:
    """Tell whether a learned element should replace a default one: it wins, or ties and differs.

    One that is behind and could not see a dead element may only have swallowed the faults.
    """
    comparison = Comparison(own, Hypothesis(learned, doubt(Reason.RIVAL)))
    is_credible = comparison.stands and (comparison.is_sound or comparison.lead > 0)
    return comparison.wins or (is_credible and comparison.contradicts)


def as_a_rival(learned: Posterior) -> Hypothesis:
    """Word it."""
    cause, advice = "a learned element", "--forward learned"
    reason = doubt(Reason.RIVAL, cause=cause, residual=learned.misfit.residual, advice=advice)
    return Hypothesis(learned, reason, f"the scan fits better with {advice}")


def learned_element(own: Posterior) -> Iterator[Proposal]:
    """Propose it, if `may_be_learned`."""
    problem, system = own.problem, own.view.system
    if may_be_learned(own):
        learning = evolve(problem, model=unknown_element(problem.setup), memo={}, views=())
        learning = evolve(learning, sampling=evolve(problem.sampling, probes=None)).polarised()
        yield lambda: as_a_rival(fitted(learning, system.offset, system.wavenumber))
