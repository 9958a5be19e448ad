"""What a random scene has that its setup does not say: a spread, and a range's errors."""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.physics.arrangement import State
from floquetscan.physics.layout.base import COUPLING
from floquetscan.planning.scene import Scene
from floquetscan.study.scenes import EFFECTS, RandomScenes
from floquetscan.values.arrays import Complexes
from floquetscan.values.scan import Scan


def subset(scan: Scan, count: int | None, rng: np.random.Generator) -> Scan:
    """Keep that many of the samples, the same in every view."""
    if count is None:
        return scan
    if count > len(scan):
        raise InputError(f"the plan has {len(scan)} samples, and not {count}")
    kept = np.sort(rng.permutation(len(scan))[:count])
    return evolve(scan.take(kept), views=[view.take(kept) for view in scan.views])


def has_flaws(scenes: RandomScenes) -> bool:
    """Tell whether there are any."""
    return any(getattr(scenes, name) for name in ("spread", "position_error", *EFFECTS))


def flawed(scene: Scene, scenes: RandomScenes, seed: int) -> Scene:
    """Return the scene with its field as the flaws make it. Every view has the same ones."""
    if not has_flaws(scenes):
        return scene
    views = tuple(flawed(view, scenes, seed) for view in scene.views)
    return evolve(scene, field=_field(scene, scenes, np.random.default_rng([seed, 2])), views=views)


def _field(scene: Scene, scenes: RandomScenes, rng: np.random.Generator) -> Complexes:
    system, problem = scene.system, scene.system.problem
    if scenes.spread and problem.is_bloch:
        raise InputError("Bloch data hold only the faults' field, so they have no spread")
    scatter = scenes.spread * _circular(rng, problem.window.size)
    scatter[scene.numbers] = 0
    sigma = scene.strengths + system.rest.sources.sound * scatter.repeat(problem.modes.count)
    if scenes.position_error:
        if problem.scan.angles is not None:
            raise InputError("a far field has no positions: give `tilt` for a pointing error")
        points = problem.scan.points
        points = points + scenes.position_error * problem.setup.wavelength * rng.standard_normal(
            points.shape
        )
        system = type(system).of(
            problem.varied(evolve(problem.scan, points=points)), system.offset, system.wavenumber
        )
    names = [name for name in EFFECTS if getattr(scenes, name)]
    system, values = system.freeing(names), {}
    for parameter in (e.parameter for e in system.parameters.effects if e.parameter.name in names):
        size, shape = getattr(scenes, parameter.name), parameter.value.shape
        size = size * parameter.width / COUPLING if parameter.name == "coupling" else size
        draw = _circular(rng, parameter.value.size).reshape(shape)
        values[parameter.name] = size * (
            draw if np.iscomplexobj(parameter.value) else draw.real * 2**0.5
        )
    arrangement = system.with_parameters(system.parameters.at(**values)).arrangement
    field = State(arrangement, sigma).field
    return field if arrangement.stray is None else field + np.abs(field).max() * arrangement.stray


def _circular(rng: np.random.Generator, count: int) -> Complexes:
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(2)
