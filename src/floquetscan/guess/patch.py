"""Cut a problem down to a part on which a trial offset costs about a millisecond."""

import numpy as np
from attrs import evolve

from floquetscan.physics.green import length
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Ints
from floquetscan.values.excitation import Excitation
from floquetscan.values.lattice import Window
from floquetscan.values.setup import Setup

_BLOCH_SAMPLES = 8192
_INFINITE_SAMPLES = 2048
_FINITE_SAMPLES = 384
_GLANCE = 3  # times fewer, where a match need only rank a setup
_REACH = {1: 128, 2: 12}  # elements kept on each side of the middle, by the lattice's rank


def patch(problem: Problem, cells: float | None = None, *, glance: bool = False) -> Problem:
    """Keep some samples, and of a large finite array the elements near them.

    ``cells`` keeps only the samples about that near the middle. A reference scan stands in
    for the scan, because it has no defects.
    """
    setup, scan = problem.setup, problem.scan
    if problem.is_bloch:
        group = problem.geometry.grid.group
        stride = min(len(scan) // _BLOCH_SAMPLES + 1, int(group.max()) // 8 + 1)
        kept = np.flatnonzero(group % stride == 0)
        setup = evolve(
            setup, indices=None, excitation=None, groups=(), search=Window.around(_origin(setup))
        )
    else:
        limit = _INFINITE_SAMPLES if setup.indices is None else _FINITE_SAMPLES
        limit //= _GLANCE if glance and setup.indices is not None else 1
        large = setup.indices is not None and max(setup.indices.shape) > 2 * _reach(setup) + 1
        large &= not problem.model.elements_differ and setup.elements is None
        if problem.sampling.is_local and (large or cells is not None):
            kept, middle = _near_the_middle(problem, cells or _reach(setup) / 3, limit)
            setup = _cropped(setup, middle) if large else setup
        else:
            kept = np.arange(len(scan))
        if len(kept) > limit:
            kept = kept[np.sort(np.random.default_rng(0).choice(len(kept), limit, replace=False))]
        setup = evolve(setup, search=None)
    part = evolve(scan.take(kept), field=problem.healthiest[kept])
    return Problem.of(setup, part, problem.model, culprit=problem.culprit)


def _origin(setup: Setup) -> Ints:
    return np.zeros((1, setup.lattice.rank), dtype=np.int64)


def _reach(setup: Setup) -> int:
    return _REACH[setup.lattice.rank]


def _near_the_middle(problem: Problem, cells: float, limit: int) -> tuple[Ints, Ints]:
    """Return the samples over the middle of the scanned elements, and that middle's index."""
    setup = problem.setup
    start = 0 if setup.offset is None else setup.lattice.fractional(setup.offset)
    place = setup.lattice.fractional(problem.scan.points) - start
    middle = np.median(place[:: len(place) // 4096 + 1], axis=0).clip(*problem.layout.ends)
    distance = length(place - middle)
    fewest = min(limit // 4, len(distance) - 1)
    radius = max(cells, np.partition(distance, fewest)[fewest])
    return np.flatnonzero(distance <= radius), np.rint(middle).astype(np.int64)


def _cropped(setup: Setup, middle: Ints) -> Setup:
    assert setup.indices is not None
    corners = Window.around(middle[None], _reach(setup)).corners
    window, excitation = Window(*corners.clip(*setup.indices.corners)), setup.excitation
    if excitation is not None:
        elements = setup.elements_of(window)
        excitation = Excitation(elements.indices(), excitation.over(elements))
    return evolve(setup, indices=window, excitation=excitation, groups=())
