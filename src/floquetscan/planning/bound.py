"""The Cramér-Rao bound: the least error that any unbiased method can have."""

from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.magnitudes import Magnitudes, system_type
from floquetscan.inference.pooling import Pool
from floquetscan.physics.noise import group_rms
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.scene import Defects, Samples, Scene
from floquetscan.values.arrays import require_positive
from floquetscan.values.setup import Setup
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.pooled import Pooled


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

    The unknowns are the intensities, a field scan's gain, and whichever parameters the setup and
    the model leave free, under their priors. Neither a spread nor a reference is allowed for.
    """
    bind = partial(batch_of, Pipeline(forward=forward, plugins=plugins))
    return bound_of(Scene.of(setup, samples, defects, offset, bind), noise)


def bound_of(scene: Scene, noise: float, spread: float = 0) -> Bound:
    """Invert the Fisher information at the truth."""
    require_positive(noise, "noise")
    (fit, variance), *others = (_true_fit(each, noise, spread) for each in (scene, *scene.views))
    problem, order = fit.system.problem, np.argsort(scene.numbers)
    intensities, free = fit.linearised.errors(variance), fit.linearised.parameter_errors(variance)
    sight = Audit(fit).sight_at(variance)
    if others:
        fits, variances = zip((fit, variance), *others, strict=True)
        sight = Pooled.of(Pool(fits)).sight_among(list(variances))
    unseen = problem.window.indices(np.flatnonzero(sight.unseen)) @ scene.prepared.basis_change
    return Bound(
        intensities=tuple(intensities[np.argsort(order)].tolist()),
        offset=tuple(free.get("offset", np.zeros(problem.lattice.space)).tolist()),
        wavenumber=float(free.get("wavenumber", [0])[0]),
        sensitivity=sight.sensitivity(problem.present),
        unseen=tuple(map(tuple, unseen.tolist())),
    )


def _true_fit(scene: Scene, noise: float, spread: float) -> tuple[Fit, float]:
    """Return the fit of one view's exact samples, and the variance that noise would have there."""
    level = noise * group_rms(scene.field, scene.group)
    if not level.any():
        raise InputError("noise is relative to the field, and Bloch data with no defect are zero")
    true, variance = scene.system, float(np.mean(level**2))
    exact = evolve(true.problem.scan, field=true.problem.read(scene.field))
    problem = evolve(true.problem, scan=exact)
    weights = variance**0.5 / np.maximum(level, 1e-6 * level.max()) if problem.is_bloch else None
    system = system_type(problem).of(problem, true.offset, true.wavenumber, weights)
    if isinstance(system, Magnitudes):
        deviations = np.zeros(problem.window.size, dtype=complex)
        deviations[scene.numbers] = scene.sigma
        system = evolve(system, about=(1, deviations))
    return solve(system, np.sort(scene.numbers), spread**2 / variance), variance
