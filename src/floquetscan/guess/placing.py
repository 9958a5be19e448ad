"""Find a finite array anywhere under a scan, to well within a cell.

At each trial distance the healthy array is moved until its power is centred where the scan's is.
The best of those is then slid over the cells about it. Only the array's ends show where it is.
"""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.physics.model import Model
from floquetscan.problem.prepare import prepare
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Floats, energy
from floquetscan.values.lattice import Window
from floquetscan.values.scan import ENGINEERING, PHYSICS, Scan
from floquetscan.values.setup import Setup

_DISTANCES = np.geomspace(1, 32, 11)  # in wavelengths
_CENTRINGS = 3
_STEPS = (1, 1 / 2, 1 / 4, 1 / 8)  # of a cell
_SAMPLES = 256
_SPARSEST = 16  # elements for each sample. Even a plan for a known place has only about 4


def shows_its_convention(scan: Scan, setup: Setup) -> bool:
    """Tell whether none is stated, and the scan is a near field with phases."""
    is_near = scan.angles is None and scan.measures == "field" and scan.xi is None
    return is_near and not (setup.convention or scan.convention)


def placed(scan: Scan, setup: Setup, model: Model, culprit: str) -> tuple[Setup, list[str]]:
    """Return the setup with an offset to refine, and with a time convention if it had none.

    Only a near field's phases show the convention: in the other one, its waves converge.
    """
    count, samples = setup.element_count, sum(map(len, scan.each_view()))
    if setup.anywhere and count > max(_SAMPLES, _SPARSEST * samples):
        raise InputError(
            f"{samples:,} samples cannot show where an array of {count:,} elements is: check its "
            "shape, or give its `offset` in a setup"
        )
    is_open = shows_its_convention(scan, setup)
    found = []
    for convention in (PHYSICS, ENGINEERING) if is_open else (setup.convention,):
        trial = evolve(setup, convention=convention)
        problem = prepare(scan, trial, model, culprit).problem
        if problem.setup.offset is not None and not setup.anywhere:
            found.append((_misfit(_part(problem), problem.setup.offset), trial))
            continue
        offset, misfit = anywhere(problem)
        offset = problem.naming.offset(offset)
        found.append((misfit, evolve(trial, offset=offset, fit=(*setup.fit, "offset"))))
    best = min(found, key=lambda pair: pair[0])[1]
    return best, [f"no time convention is stated, and the scan shows {best.convention}"] * is_open


def anywhere(problem: Problem) -> tuple[Floats, float]:
    """Return the offset that matches best, and the share of the data that it leaves."""
    part = _part(problem)
    offset = _best_offset(part)
    return offset, _misfit(part, offset)


def _part(problem: Problem) -> Problem:
    """Keep few enough samples to try hundreds of offsets, unless FFTs make that quick."""
    scan = evolve(problem.scan, field=problem.healthiest)
    if len(scan) > _SAMPLES and not problem.geometry.is_periodic:
        scan = scan.take(np.random.default_rng(0).permutation(len(scan))[:_SAMPLES])
    return evolve(problem, reference=None).varied(scan)


def _misfit(problem: Problem, offset: Floats) -> float:
    healthy, field = (
        problem.read(problem.healthy(offset, problem.setup.wavenumber)),
        problem.scan.field,
    )
    return 1 - abs(np.vdot(healthy, field)) ** 2 / (energy(healthy) * energy(field) or 1)


def _best_offset(problem: Problem) -> Floats:
    lattice, heights = problem.lattice, problem.scan.points[:, -1]
    centred = -problem.layout.middle
    is_unplaced = {"directions", "magnitudes"} <= set(problem.kinds)  # any offset fits alike
    if problem.is_bloch or is_unplaced or not problem.scan.field.any():
        return centred
    if "directions" in problem.kinds or problem.scan.surrounds:
        starts = [centred, 0 * centred]
        return _slid(problem, min(starts, key=lambda start: _misfit(problem, start)))
    up = np.eye(lattice.space)[-1]
    if heights.min() < 0 < heights.max():
        return _slid(problem, _centred(problem, centred))
    side = -1 if heights.min() < 0 else 1
    nearest = side * np.abs(heights).min()
    levels = nearest - side * problem.setup.wavelength * _DISTANCES
    starts = [_centred(problem, centred + level * up) for level in levels]
    best = _slid(problem, min(starts, key=lambda start: _misfit(problem, start)))
    # An element's pattern biases the distance, so the file's own stands unless it is far worse.
    if abs(nearest) > problem.setup.wavelength / 2:
        own = _slid(problem, _centred(problem, centred))
        return own if _misfit(problem, own) < 2 * _misfit(problem, best) else best
    return best


def _centred(problem: Problem, offset: Floats) -> Floats:
    rank, scan, offset = problem.lattice.rank, problem.scan, offset.copy()

    def middle(field: Floats) -> Floats:
        return np.abs(field) ** 2 @ scan.points[:, :rank] / (energy(field) or 1)

    offset[:rank] += middle(scan.field)
    for _ in range(_CENTRINGS):
        offset[:rank] += middle(scan.field) - middle(
            problem.healthy(offset, problem.setup.wavenumber)
        )
    return offset


def _slid(problem: Problem, offset: Floats) -> Floats:
    """Climb by whole cells, and then by ever smaller parts of one, from each start in the cell."""
    lattice = problem.lattice
    # A cell wider than a wavelength has fringes, and the climb must start on the right one.
    fringes = int(2 * lattice.pitches.max() / problem.setup.wavelength) + 1
    within = Window([0] * lattice.rank, [min(fringes, 12) - 1] * lattice.rank).indices()
    trials = offset + lattice.translations((within - within.mean(axis=0)) / min(fringes, 12))
    lowest, offset = min(((_misfit(problem, t), t) for t in trials), key=lambda pair: pair[0])
    for step in _STEPS:
        for _ in range(int(np.ptp(problem.layout.ends, axis=0).max()) + 1):
            trials = offset + lattice.translations(step * lattice.neighbours)
            misfit, best = min(((_misfit(problem, t), t) for t in trials), key=lambda pair: pair[0])
            if misfit >= lowest * (1 - 1e-6):
                break
            lowest, offset = misfit, best
    return offset
