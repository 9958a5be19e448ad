"""The spread of the good elements: the ratios that are weighed, and the likeliest of them.

Beforehand each factor of e in ρ is as likely as any other, and less likely than no spread at all by
the margin. So a given model that is exact keeps plain least squares, but for the false-alarm rate.
"""

import numpy as np

from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.solvers.base import WIDEST_SPREAD
from floquetscan.likelihood.view import View
from floquetscan.values.arrays import Floats

_LEAST = 0.03  # ρ for a column of unit energy: a spread that raises no error bar by 2%
_FIRST = 10  # the same, to start from: a spread of 0.05 under noise of a few per cent
_GROWTH = 0.55  # the logarithm of the factor by which each step of the grid is longer
_FINEST = 0.04  # step of ln ρ. A parabola places a sharper peak
SAME = 0.1
"""A change of ln ρ that moves no decision."""


def _price(view: View) -> float:
    """Return the log odds against a spread. A learned element is a real one, and those differ."""
    return 0 if view.system.parameters.fit_the_element else view.system.problem.margin


def ratios_about(view: View, centre: float) -> tuple[Floats, Floats]:
    """Return zero and a grid of ρ that is finest at the centre, with the prior's log of each.

    N elements fix ln ρ to about 1 / √N, which is the step there.
    """
    low, high = np.log([_LEAST / view.solver.unit, view.most_ratio])
    if view.ratio:
        reach = np.log(view.solver.reach)
        low, high = np.clip(np.log(view.ratio) + np.array([-reach, reach]), low, high)
    middle = np.clip(np.log(centre or 1 / view.solver.unit), low, high)
    width = 1 / (_GROWTH * np.sqrt(min(view.system.problem.present.sum(), _FINEST**-2)))
    ends = np.arcsinh((np.array([low, high]) - middle) / width) / _GROWTH
    steps = np.unique(np.arange(np.round(ends[0]), np.round(ends[1]) + 1).clip(*ends)) * _GROWTH
    chances = np.log(width * _GROWTH * np.cosh(steps)) - _price(view)
    return np.append(0, np.exp(middle + width * np.sinh(steps))), np.append(0, chances)


def weighed_ratios(view: View) -> tuple[Floats, Floats]:
    """Return the ratios over which a list's weight is summed, and the prior's log of each."""
    if view.solver.is_tabulated:
        return ratios_about(view, view.ratio)
    return np.array([view.ratio]), np.zeros(1)


def suspected_ratio(view: View, *, is_fitted: bool = False) -> float:
    """Return a ρ from which to start, for a solver that cannot weigh any from a fit with none.

    Iterating is dear, so a spread is passed over if it could take no element near the tolerance,
    or is absurd. Faults that stand out come first, since their sidelobes would pass for one. But
    once a learned element ``is_fitted`` about some, more peaks would only be the largest of its
    spread. So would those beside faults along two sides of a plane, which are the model's error.
    """
    problem = view.system.problem
    least = problem.setup.tolerance / 2 / np.sqrt(problem.threshold)
    if view.ratio or not least < view.seeming_spread < WIDEST_SPREAD:
        return 0
    ratio = _FIRST / view.solver.unit
    if is_fitted and len(view.support) and not _price(view):
        return ratio
    is_lined = np.sum(problem.layout.shares_of_sides(view.support) >= 0.5) > 1
    return ratio if (is_lined and problem.lattice.rank == 2) or not len(view.peaks) else 0


def _evidence(linearised: Linearised, ratios: Floats) -> Floats:
    """Return that of zero and a grid. Where zero is dear, the grid's foot may speak for it."""
    view = linearised.view
    if view.solver.is_tabulated:
        return linearised.evidence(ratios)
    grid = linearised.evidence(ratios[1:])
    is_plain = grid.max() - grid[0] > view.system.problem.margin
    return np.append(grid[0] if is_plain else linearised.evidence(ratios[:1]), grid)


def likeliest_ratio(linearised: Linearised) -> float:
    """Return the ρ of the highest evidence, or zero unless that wins by the margin."""
    view, solver = linearised.view, linearised.view.solver
    if not (solver.is_tabulated or view.ratio):
        return 0
    ratio = view.ratio
    for _ in range(3):  # a peak far out on the grid is known only roughly
        centre, ratios = ratio, ratios_about(view, ratio)[0]
        evidence = _evidence(linearised, ratios)
        best = int(evidence[1:].argmax()) + 1
        ratio = ratios[best]
        if 1 < best < len(ratios) - 1:
            near = slice(best - 1, best + 2)
            curve = np.polyfit(np.log(ratios[near] / ratio), evidence[near] - evidence[best], 2)
            ratio *= np.exp(-curve[1] / (2 * min(curve[0], -1e-12)))
        lead = evidence[best] - evidence[0]
        if lead < 0 or (centre and abs(np.log(ratio / centre)) < 5 * SAME):
            break
    return float(ratio) if lead > _price(view) else 0
