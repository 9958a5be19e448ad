"""The signs of a mistake in a posterior, which say what rivals are worth screening."""

import numpy as np

from floquetscan.likelihood.solvers.base import WIDEST_SPREAD
from floquetscan.posterior.posterior import Posterior
from floquetscan.values.arrays import Bools


def leaves_room(own: Posterior) -> bool:
    """Tell whether a mistake in the setup could be in this fit at all.

    It would show as misfit or spread that matters, be taken up by a learned element, or pass for
    faults that touch or lie at the array's edge. One too small for that can still lift an element
    past the threshold, though not to twice it: the rest of its field would then be a fault too.
    """
    if is_flexible(own) or is_off(own) or suspects(own).any():
        return True
    return bool((own.evidence[own.tenable] < 2 * own.problem.threshold).any())


def is_as_designed(own: Posterior) -> bool:
    """Tell whether a unit fits about as its design's did, whose rivals have all been tried."""
    if (design := own.problem.setup.design) is None or lines_a_side(own):
        return False
    least = own.problem.setup.tolerance / 2
    pairs = ((own.view.spread, design.spread), (own.misfit.share, design.misfit))
    return all(ours < 2 * max(usual, least) for ours, usual in pairs)


def has_no_geometry(own: Posterior) -> bool:
    """Tell whether a design at a fixed probe has taken in every length of the setup.

    A rival with other lengths would then only explain away the elements' own errors.
    """
    return (design := own.problem.setup.design) is not None and design.probe is not None


def is_flexible(own: Posterior) -> bool:
    """Tell whether the element was learned."""
    return own.view.system.parameters.fit_the_element


def is_unproven(own: Posterior) -> bool:
    """Tell whether the noise is heavy enough to be misfit, as it can between far-apart samples."""
    return own.view.system.has_gain and own.is_dim


def is_off(own: Posterior) -> bool:
    """Tell whether misfit, spread or what passes for noise is enough to matter.

    With under two samples for each element, misfit is as rough as noise. The whole residual may
    then be the error of a fault's field, and spill onto its neighbours.
    """
    problem, misfit = own.problem, own.misfit
    is_rough = own.view.system.has_gain and len(own.view.leftover) < 2 * problem.present.sum()
    if is_rough and misfit.residual > problem.setup.tolerance:
        return True
    return is_unproven(own) or own.matters(np.hypot(misfit.field_error, own.view.spread))


def may_be_far_off(own: Posterior) -> bool:
    """Tell whether even a gross mistake could be in this fit.

    It would leave misfit. Or it has moved the array's end by a cell, so that faults line that side,
    and a learned element has taken up the rest.
    """
    is_lined = is_flexible(own) and lines_a_side(own)
    return is_unproven(own) or own.matters(own.misfit.share) or is_lined


def foreign_components(own: Posterior) -> list[str]:
    """Return the components that the model does not describe, if it does describe another.

    In such a view good elements would seem to differ by more than any real array's do.
    """
    is_off: dict[str, bool] = {}
    for each in own.views:
        view = each.linearised.view
        name, apart = view.system.problem.scan.component or "", view.spread**2 + each.misfit.taken
        is_off[name] = is_off.get(name, True) and apart > WIDEST_SPREAD**2
    return [] if all(is_off.values()) else [name for name in is_off if is_off[name]]


def lines_a_side(own: Posterior) -> bool:
    """Tell whether half of some side of the array seems faulty. A row's side is one element."""
    if own.problem.setup.indices is None:
        return False
    fitted = own.support[own.sizes[own.support] > own.problem.setup.tolerance]
    return bool((own.problem.layout.shares_of_sides(fitted) >= 0.5).any())


def suspects(own: Posterior) -> Bools:
    """Tell which of the fitted elements touch another, or the edge."""
    problem, support = own.problem, own.support
    owners, near = problem.layout.around(support)
    suspect = problem.layout.is_outermost(problem.window.indices(support))
    suspect[owners[np.isin(near, support) | ~problem.present[near]]] = True
    return suspect
