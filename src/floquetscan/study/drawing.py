"""Draw one random scene: its faults, their details, and where the array is."""

import numpy as np

from floquetscan.errors import InputError
from floquetscan.guess.cell import half_height
from floquetscan.physics.sampling.points import scanned_cells
from floquetscan.problem.prepare import Prepared
from floquetscan.problem.problem import Problem
from floquetscan.study.scenes import RandomScenes
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.details import Details
from floquetscan.values.lattice import Window
from floquetscan.values.truth import Truth

_INSIDE = 0.9  # of the cell, so that no offset lies where the next index would do as well
_APART = 0.5  # wavelengths between sites, which is what a scan resolves
_ATTEMPTS = 1000


def drawn(scenes: RandomScenes, prepared: Prepared, rng: np.random.Generator) -> Truth:
    """Return it in the user's indices and time convention."""
    problem, setup = prepared.problem, prepared.problem.setup
    if problem.naming.table is not None:
        setup = prepared.setup
    offset, sites = setup.offset if scenes.offset is None else np.array(scenes.offset), None
    if isinstance(setup.sites, int):
        offset = (sites := _sites(problem, rng))[0]
    elif offset is None:
        offset = _place(problem, rng)
    elif setup.sites is not None:
        sites = offset + setup.sites
    pool = _pool(scenes, prepared, offset)
    if scenes.defects > len(pool):
        raise InputError(f"{scenes.defects} defects do not fit among {len(pool)} elements")
    size = rng.uniform(scenes.strength[0], scenes.strength[-1], scenes.defects)
    turn = np.exp(2j * np.pi * rng.random(scenes.defects)) if scenes.faults == "complex" else -1
    indices = [*map(tuple, rng.choice(pool, scenes.defects, replace=False).tolist())]
    gamma = 1 + size * turn + 0j
    details = _details(prepared, gamma, scenes.details, rng) if scenes.details else []
    return Truth(
        dict(zip(indices, gamma.tolist(), strict=True)),
        details=dict(zip(indices, details, strict=False)),
        offset=offset,
        sites=sites,
    )


def _place(problem: Problem, rng: np.random.Generator) -> Floats:
    lattice = problem.lattice
    place = _INSIDE * lattice.wrap(lattice.translations(rng.uniform(-0.5, 0.5, lattice.rank)))
    place[-1] = _INSIDE * half_height(problem) * rng.uniform(-1, 1)
    return place


def _sites(problem: Problem, rng: np.random.Generator) -> Floats:
    setup = problem.setup
    for _ in range(_ATTEMPTS):
        places = np.array([_place(problem, rng) for _ in range(setup.sites)])
        steps = (places[:, None] - places)[np.triu_indices(setup.sites, 1)]
        if min(np.linalg.norm(setup.lattice.wrap(s)) for s in steps) > _APART * setup.wavelength:
            return places[np.lexsort(places.T[::-1])]
    raise InputError(f"{setup.sites} sites do not fit in a cell half a wavelength apart: give them")


def _pool(scenes: RandomScenes, prepared: Prepared, offset: Floats) -> Ints:
    """Return the indices that may be faulty."""
    problem, lattice = prepared.problem, prepared.problem.lattice
    if problem.naming.table is not None:
        feeds = problem.naming.outward(problem.window.indices(problem.in_users_order))
        return feeds if scenes.within is None else feeds[Window.of(scenes.within).contains(feeds)]
    if scenes.within is not None:
        if len((window := Window.of(scenes.within)).low) != lattice.rank:
            raise InputError(f"within needs {lattice.rank} [low, high] pair(s)")
        indices = problem.setup.elements_of(window).indices()
        return indices[problem.varied(lattice=prepared.setup.lattice).exists(indices)]
    pool = problem.window.indices()[problem.searched]
    if problem.sampling.is_local:
        under = scanned_cells(lattice, problem.scan.points, offset)
        pool = pool[under.contains(pool[:, : lattice.rank])]
    return problem.naming.outward(pool)


def _details(
    prepared: Prepared, gamma: Complexes, size: float, rng: np.random.Generator
) -> list[Details]:
    modes = prepared.problem.modes
    if not modes.details:
        raise InputError("`details` needs a model that has some: name it as the scenes' `forward`")
    unknowns = size * rng.standard_normal((len(gamma), modes.size))
    unknowns[:, :2] = (prepared.outward(gamma) - 1).view(float).reshape(-1, 2)
    return [prepared.outward_details(modes.described(each)) for each in unknowns]
