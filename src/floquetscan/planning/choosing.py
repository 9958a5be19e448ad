r"""Choose the fewest samples that would show a fault.

Candidates are ordered so that each tells the most about the elements, given those before it: that
maximises ln det(1 + AᴴA / s²) step by step. The plan is the shortest start of that order whose
Cramér-Rao sensitivity is good enough beside random faults. The bound takes their indices as known,
so the plan then grows until simulated scans are diagnosed exactly too.
"""

import logging
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.physics.operators.base import SMALL_ELEMENTS, SMALL_ENTRIES, matrix_of
from floquetscan.physics.threads import one_blas_thread
from floquetscan.pipeline.batch import Batch
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.bound import bound_of
from floquetscan.planning.candidates import candidates, joined
from floquetscan.planning.scene import Scene
from floquetscan.values.arrays import Complexes, Ints, require_positive
from floquetscan.values.excitation import Excitation
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

USUAL_SPREAD = 0.06
"""About 0.4 dB and 2.4°. It is assumed where the element has no model."""
_GROWTH = 1.15
_BOUNDS = 4  # scenes whose bound must be met
_TRIALS = {True: 60, False: 20}  # simulated scans, by whether the model is known

_log = logging.getLogger(__name__)


@frozen(eq=False)
class Plan:
    """What to measure."""

    samples: Scan
    """Zeros, for the readings to replace. After an earlier scan, only what to add."""
    excitation: Excitation | None
    """The drive of each beam state, if the plan chose them."""
    sensitivity: float
    """The fault that it was made for."""
    found: int
    """In how many of the simulated scans the list was exact."""
    trials: int


@one_blas_thread()
def plan(
    setup: Setup,
    *,
    noise: float,
    fault: float,
    faults: int = 3,
    kind: str = "points",
    at: ArrayLike | None = None,
    after: Scan | None = None,
    spread: float | None = None,
    forward: Any = None,
    plugins: Any = (),
) -> Plan:
    """Return the fewest samples that find up to ``faults`` faults of |γ − 1| = ``fault``.

    ``kind`` is ``points`` on a plane at the height ``at``, ``directions``, or beam ``states`` at a
    probe at the point ``at``. ``noise`` is relative to the field's RMS. The samples of a scan that
    came before, ``after``, count as taken. With no forward model here or in the setup, the plan
    allows for learning the element, and for a `USUAL_SPREAD`.
    """
    require_positive(noise, "noise")
    require_positive(fault, "fault")
    if not 0 < setup.element_count <= SMALL_ELEMENTS:
        raise InputError(f"a plan is for a finite array of up to {SMALL_ELEMENTS:,}: set `indices`")
    if fault <= setup.tolerance or not 1 <= faults <= setup.element_count // 4:
        raise InputError("the fault must be past the tolerance, and at most a quarter be faulty")
    is_known = bool(forward or setup.preset or "forward" in setup.methods)
    spread = USUAL_SPREAD * (not is_known) if spread is None else spread
    offset = np.zeros(setup.lattice.space) if setup.offset is None else setup.offset
    setup = evolve(setup, offset=offset, anywhere=False, reference=None)
    rng = np.random.default_rng(0)
    setup, pool = candidates(setup, kind, at, after, SMALL_ENTRIES // setup.element_count, rng)
    pipeline = Pipeline(
        preset="robust", forward=forward if is_known else "learned", plugins=plugins
    )
    trial = _Trial(batch_of(pipeline, setup), noise, fault, faults, spread)

    taken, whole = 0 if after is None else len(after), joined(after, pool)
    problem = trial.batch.prepare(whole).problem
    place = offset - problem.naming.offset(0 * offset)
    order = _informative(matrix_of(problem.operator(place, setup.wavenumber)), taken, noise)
    for count in _sizes(len(pool), 1 if taken else 2 * faults + 2):
        chosen = np.sort(order[:count])
        samples = whole.take(np.append(np.arange(taken), chosen))
        _log.info("trying %d samples", count)
        if trial.is_bounded(samples) and (found := trial.found(samples, _TRIALS[is_known])):
            added = whole.take(chosen)
            excitation = _used(setup, samples) if kind == "states" else None
            return Plan(added, excitation, fault, found, _TRIALS[is_known])
    raise InputError(
        f"no {len(pool):,} such samples find a fault of {fault:g} at a noise of {noise:g} and a "
        f"spread of {spread:g}: lower the noise, or take a `reference` against the spread"
    )


def _sizes(most: int, count: int) -> Iterator[int]:
    while count < most:
        yield count
        count = max(count + 1, round(count * _GROWTH))
    yield most


def _informative(matrix: Complexes, taken: int, noise: float) -> Ints:
    """Order the rows past ``taken`` by how uncertain their readings still are."""
    variance = noise**2 * np.mean(np.abs(matrix.sum(axis=1)) ** 2)
    unknown = np.eye(matrix.shape[1], dtype=complex)  # the covariance of γ
    left, order = (np.abs(matrix) ** 2).sum(axis=1), []
    for step in range(len(matrix)):
        row = step if step < taken else int(left.argmax())
        along = unknown @ matrix[row].conj()
        along /= np.sqrt((matrix[row] @ along).real + variance)
        unknown -= np.outer(along, along.conj())
        left -= np.abs(matrix @ along) ** 2
        left[row] = -np.inf
        order.append(row)
    return np.array(order[taken:])


def _used(setup: Setup, samples: Scan) -> Excitation:
    drive = setup.excitation
    kept = np.isin(drive.states, samples.states)  # type: ignore[arg-type]
    return Excitation(drive.indices[kept], drive.values[kept], states=drive.states[kept])


@frozen
class _Trial:
    """Random scenes, on which to try some samples."""

    batch: Batch
    noise: float
    fault: float
    faults: int
    spread: float

    def _scene(self, samples: Scan, seed: int, spread: float) -> tuple[Scene, set[Any]]:
        rng, setup = np.random.default_rng(seed), self.batch.setup
        problem = self.batch.prepare(samples).problem
        indices = [
            *map(
                tuple,
                problem.naming.outward(problem.window.indices(problem.in_users_order)).tolist(),
            )
        ]
        gamma = 1 + spread / np.sqrt(2) * rng.standard_normal(2 * len(indices)).view(complex)
        faulty = rng.choice(len(indices), self.faults, replace=False)
        gamma[faulty] = 1 + self.fault * np.exp(2j * np.pi * rng.random(self.faults))
        defects = {index: value for index, value in zip(indices, gamma, strict=True) if value != 1}
        scene = Scene.of(setup, samples, defects, None, partial(_same, self.batch))
        return scene, {indices[number] for number in faulty}

    def is_bounded(self, samples: Scan) -> bool:
        """Tell whether the bound sees such a fault at every element, beside others."""
        scenes = (self._scene(samples, seed, 0)[0] for seed in range(_BOUNDS))
        bounds = (bound_of(scene, self.noise, self.spread) for scene in scenes)
        return all(bound.sensitivity <= self.fault and not bound.unseen for bound in bounds)

    def found(self, samples: Scan, trials: int) -> int:
        """Return how many scenes are diagnosed exactly, or 0 as soon as two are not."""
        failures = 0
        for seed in range(trials):
            scene, truth = self._scene(samples, seed, self.spread)
            scan = scene.scan(1, self.noise, "gaussian", np.random.default_rng([1, seed]))
            result = self.batch.run(scan, advise=False)
            failures += result.verdict != "defects" or set(result.indices) != truth
            if failures > 1:
                return 0
        return trials - failures


def _same(batch: Batch, _: Setup) -> Batch:
    return batch
