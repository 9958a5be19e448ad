r"""Weigh other drives for each element, beside those that a view was fitted under.

Under other drives an element's column a becomes a′, with a γ of its own. That is within the spread
of 1, or with the chance 1 / N is any fault's. The view's W integrates out the other elements.
"""

import numpy as np

from floquetscan.likelihood.view import View
from floquetscan.physics.operators.base import matrix_of
from floquetscan.values.arrays import Complexes, Floats

_ANY_FAULT = 0.9  # the width of its γ, as in the widest kind
_LEAST_SPREAD = 0.05  # below which a view may not have noticed one


def log_likelihoods(view: View, factors: Complexes) -> Floats:
    """Return each element's, up to a constant, if its samples were multiplied by its row."""
    system = view.system
    columns = matrix_of(system.arrangement.first_mode.operator).T
    own, other = system.whitened(columns), system.whitened(columns * factors)
    left = view.residual / view.gain + own * (1 + view.first_modes(view.state.deviations))[:, None]
    left -= other

    def weighed(rows: Complexes) -> Complexes:
        return view.solver.leftovers(rows, view.ratio) if view.ratio else rows

    seen, noise = weighed(other).conj(), 2 * view.variance
    power, pull = (seen * other).sum(axis=1).real, np.abs((seen * left).sum(axis=1)) ** 2
    misfit = (weighed(left).conj() * left).sum(axis=1).real
    floor = view.floor / abs(view.gain) ** 2

    def under(width: float) -> Floats:
        least = np.maximum(misfit - pull / (power + noise / width**2), 0) + floor
        return -view.freedom / 2 * np.log(least) - np.log1p(width**2 * power / noise)

    return np.logaddexp(
        under(max(view.spread, _LEAST_SPREAD)), under(_ANY_FAULT) - np.log(len(own))
    )
