"""The Cramér-Rao bound: the least error that any unbiased method can have."""

from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.magnitudes import system_type
from floquetscan.likelihood.marginal import Marginal
from floquetscan.likelihood.view import View
from floquetscan.physics.noise import group_rms
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.blank import Samples
from floquetscan.planning.faults import Defects
from floquetscan.planning.scene import Scene
from floquetscan.posterior.modes import given
from floquetscan.posterior.prior import Prior
from floquetscan.posterior.sensitivity import Sensitivity
from floquetscan.values.arrays import Floats, require_positive
from floquetscan.values.details import Details
from floquetscan.values.setup import Setup


@frozen(kw_only=True)
class Bound:
    """Standard errors under Gaussian noise, when the defects' indices are known."""

    intensities: tuple[float, ...]
    """√E|γ̂ − γ|² for each defect, in the order given."""
    offset: tuple[float, ...]
    """Of each coordinate. Zero when the setup gives it, and so for the wavenumber."""
    wavenumber: float
    sensitivity: float
    """What a diagnosis of this scan would report, and so for `unseen`."""
    unseen: tuple[tuple[int, ...], ...]
    details: tuple[Details, ...] = field(default=(), hash=False)
    """For each defect, those of the model's details."""


def cramer_rao(
    setup: Setup,
    samples: Samples,
    defects: Defects | None = None,
    *,
    noise: float,
    offset: ArrayLike | None = None,
    forward: Any = None,
    plugins: Any = (),
) -> Bound:
    """Return the bound for the scan that `simulate` would make from the same arguments.

    The unknowns are the intensities, any details, a field scan's gain, and whichever parameters the
    setup and the model leave free. Details and parameters have their priors. Neither a spread nor a
    reference is allowed for.
    """
    bind = partial(batch_of, Pipeline(forward=forward, plugins=plugins))
    return bound_of(Scene.of(setup, samples, defects, offset, bind), noise)


def bound_of(scene: Scene, noise: float, spread: float = 0) -> Bound:
    """Invert the Fisher information at the truth."""
    require_positive(noise, "noise")
    views = tuple(_at_the_truth(each, noise, spread) for each in (scene, *scene.views))
    first, order = views[0], np.argsort(scene.numbers)
    problem, intensities, free = first.view.system.problem, first.errors, first.parameter_errors
    chances, freedoms = zip(*map(_expected, views), strict=True)
    sensitivity = Sensitivity.of(first.view, chances, chances, freedoms[0])
    unseen = problem.naming.outward(problem.window.indices(np.flatnonzero(sensitivity.unseen)))
    return Bound(
        intensities=tuple(intensities[np.argsort(order)].tolist()),
        offset=tuple(free.get("offset", np.zeros(problem.lattice.space)).tolist()),
        wavenumber=float(free.get("wavenumber", [0])[0]),
        sensitivity=sensitivity.worst,
        unseen=tuple(map(tuple, unseen.tolist())),
        details=tuple(first.details[place][1] for place in np.argsort(order)),
    )


def _expected(linearised: Linearised) -> tuple[Floats, float]:
    """Return each element's E|σ̂|² by chance, and its degrees of freedom, in a typical scan."""
    view = linearised.view
    marginal, chances = Marginal(linearised, view.pool), view.alone[1].copy()
    # The exact samples leave nothing, so the χ² at each spread is set to its mean.
    wrong = (view.spread**2 - marginal.spreads) * marginal.diagonal.mean.sum(axis=1)
    marginal.misfit = np.maximum(marginal.freedom - 2 * len(view.support) + wrong, 1)
    prior, places = (
        Prior.of(view.system.problem, view.pool >= 0),
        np.searchsorted(view.pool, view.support),
    )
    estimates = given(marginal, prior, places).estimates
    chances[view.pool] = estimates.chance
    return chances, estimates.freedom


def _at_the_truth(scene: Scene, noise: float, spread: float) -> Linearised:
    """Linearise one view's exact samples, under the variance that noise would have there."""
    level = noise * group_rms(scene.field, scene.group)
    if not level.any():
        raise InputError("noise is relative to the field, and Bloch data with no defect are zero")
    true, variance = scene.system, float(np.mean(level**2))
    exact = evolve(true.problem.scan, field=true.problem.read(scene.field))
    problem = evolve(true.problem, scan=exact)
    weights = variance**0.5 / np.maximum(level, 1e-6 * level.max()) if problem.is_bloch else None
    system = system_type(problem).of(problem, true.offset, true.wavenumber, weights)
    view = View.of(system.about(1, scene.strengths), np.sort(scene.numbers), spread**2 / variance)
    return Linearised.of(evolve(view, known_noise=variance))
