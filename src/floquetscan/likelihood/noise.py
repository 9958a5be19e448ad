"""Read the form of the noise from what a view leaves.

A *law* gives each sample's variance, up to a common factor, from the fitted field and a strength.
The noise stays white until some law wins by the margin, so an exact model keeps least squares.
"""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from floquetscan.likelihood.algebra import SUBSAMPLE
from floquetscan.likelihood.outliers import outliers_in
from floquetscan.likelihood.view import View
from floquetscan.likelihood.whitening import Noise
from floquetscan.values.arrays import Floats, energy

_LEFT_OUT = 1e-8  # an outlier's weight


@frozen
class Law:
    """One form of noise."""

    variances: Callable[[Floats, float], Floats]
    """From each sample's fitted power over the mean, and a strength."""
    strengths: tuple[float, ...]
    """Those that are tried."""


LAWS = {
    # A probe that trembles, or a gain that flickers, errs in proportion to the field.
    "following": Law(lambda power, beta: 1 + beta * power, tuple(10 ** np.arange(-0.5, 5.1, 0.5))),
}


def with_outliers(view: View) -> View:
    """Return the view under the outliers that its residual shows, and no new law."""
    return with_noise(view, LAWS if view.system.noise.law else {})


def with_noise(view: View, laws: dict[str, Law] = LAWS) -> View:
    """Return the view under the outliers and the law that its residual shows."""
    system, field = view.system, view.system.problem.scan.field
    # Bloch data have weights of their own, from the start. Waves are laid over the last weights.
    if not system.has_gain or system.noise.waves is not None:
        return view
    if system.problem.assumed_samples == len(field):  # the elements leave nothing to read
        return view
    leftover = system.unweighted(view.leftover)
    outliers, mean = outliers_in(view, leftover), energy(field) / len(field) or 1
    some = np.setdiff1d(np.arange(0, len(field), len(field) // SUBSAMPLE + 1), outliers, True)
    power = np.abs(field[some] - leftover[some]) ** 2 / mean
    law, weights = _likeliest(view, laws, np.abs(leftover[some]) ** 2, power), None
    if law is not None:
        weights = laws[law[0]].variances(np.abs(field - leftover) ** 2 / mean, law[1]) ** -0.5
        outliers = outliers_in(view, leftover * weights) if len(outliers) else outliers
    if (law, tuple(outliers)) == (system.noise.law, system.noise.outliers):
        return view
    if len(outliers):
        weights = np.ones(len(field)) if weights is None else weights
        weights[outliers] = _LEFT_OUT
    other = system.with_noise(Noise(weights, law, tuple(outliers.tolist())))
    ratio = view.ratio and view.ratio * energy(system.healthy) / energy(other.healthy)
    return view.changed(other, ratio=ratio)


def _likeliest(
    view: View, laws: dict[str, Law], squares: Floats, power: Floats
) -> tuple[str, float] | None:
    """Return the name and the strength of the law that wins, if one does."""
    system = view.system
    squares = squares + system.floor / len(system.data)

    def cost(variances: Floats) -> float:
        total = len(squares) * np.log(np.mean(squares / variances)) + np.log(variances).sum()
        return float(total * system.parts / 2)

    costs: dict[tuple[str, float] | None, float] = {
        (name, strength): cost(law.variances(power, strength))
        for name, law in laws.items()
        for strength in law.strengths
    }
    costs[None] = cost(np.ones(len(power))) - system.problem.margin
    return min(costs, key=costs.__getitem__)
