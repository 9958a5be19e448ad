"""Learn what the units of one design share, with no unit known to be good.

1. Each unit is diagnosed by itself, which checks the setup. The design starts at the mean of the
   parameters that belong to the elements, such as their pattern and their coupling.
2. Each is diagnosed against the design, and those parameters are fitted to all of them together.
3. Each is diagnosed against that, and every element's factor moves by the robust mean of its γ.

At a fixed probe an element's whole field is one number, so there the factors are all there is.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError, located
from floquetscan.likelihood.pooling import Testimony, pooled
from floquetscan.physics.threads import one_blas_thread
from floquetscan.pipeline.batch import Batch
from floquetscan.pipeline.pipeline import Pipeline, batch_of, pipeline_of
from floquetscan.planning.calibration import rough_factors
from floquetscan.planning.consensus import Consensus
from floquetscan.problem.designs import measurement_of, probe_of, radiators_of, scaled_drive
from floquetscan.problem.prepare import Prepared
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.design import Design
from floquetscan.values.lattice import describe_indices
from floquetscan.values.naming import DEAD
from floquetscan.values.scan import SAME_FREQUENCY, Convention, Scan
from floquetscan.values.setup import Setup
from floquetscan.verdict.conformity import typical_of
from floquetscan.verdict.wording import OF_THE_ELEMENTS

FEWEST = 3
"""Units, among which one that is off can be outvoted."""
_ROUNDS = 2  # of each step. One leaves a quarter of what the design lacked, or less
_LOST = 4  # standard errors of one unit, under which a factor shows nothing of its element

_log = logging.getLogger(__name__)


@frozen(eq=False)
class _Unit:
    """What is kept of one unit's diagnosis."""

    scan: Scan
    doubt: str | None
    forward: dict[str, Any]
    parameters: dict[str, dict[str, Complexes]]
    offset: Floats
    convention: Convention
    gamma: Complexes
    measured: Complexes
    uncertainty: Floats
    misfit: float
    testimonies: dict[str, Testimony]

    @classmethod
    def of(cls, batch: Batch, scan: Scan, *, testifies: bool = False) -> "_Unit":
        _log.info("learning from %s", scan.name)
        with located(scan.name or "a unit"):
            result, answered = batch.judged(scan, advise=batch.setup.design is None)
            if (elements := result.elements) is None:
                raise InputError(result.reasons[0])
        own, record = answered.posterior, result.methods["forward"]
        parameters, testimonies = {}, {}
        for component, each in zip(
            _components(answered.prepared), own.likelihood.views, strict=False
        ):
            free = each.view.system.parameters
            names = [effect.parameter.name for effect in free.effects if effect.is_shared]
            parameters[component] = {name: free.values[name] for name in names}
            if testifies:
                testimonies[component] = Testimony.of(each.view)
        is_sound = result.evidence.reason in {None, *OF_THE_ELEMENTS}
        return cls(
            scan,
            None if is_sound else f"{result.reasons[0]}. Try {result.advice[0]}",
            {"name": record.name, **record.options},
            parameters,
            np.array(result.offset),
            answered.prepared.convention,
            elements.intensities,
            elements.measured,
            elements.uncertainty,
            own.misfit.share,
            testimonies,
        )


def _components(prepared: Prepared) -> list[str]:
    views = (prepared.problem, *prepared.problem.views)
    return [(view.scan.component or "").lower() for view in views]


@one_blas_thread()
def learn(scans: Iterable[Scan], setup: Setup, **choices: Any) -> Design:
    """Return the design of some units. The choices are those of `diagnose`.

    Units may have faults, as long as each element is good in most of them.
    """
    scans, pipeline = [*scans], pipeline_of(choices)
    setup = evolve(setup, design=None, reference=None, limits=None)
    _require_alike(scans, setup)
    design, scans = _first_design(scans, setup, pipeline)
    for is_pooling in [True] * _ROUNDS * any(design.parameters.values()) + [False] * _ROUNDS:
        batch = batch_of(pipeline, evolve(setup, design=design))
        units, notes = _sound([_Unit.of(batch, scan, testifies=is_pooling) for scan in scans])
        design = _pooled(design, units) if is_pooling else _moved(design, units)
    return evolve(design, warnings=tuple(dict.fromkeys((*design.warnings, *notes))))


def _require_alike(scans: Sequence[Scan], setup: Setup) -> None:
    if not all(isinstance(scan, Scan) for scan in scans):
        raise InputError("each unit must be a Scan, such as read_scan returns")
    if len({scan.field.tobytes() for scan in scans}) < FEWEST:
        raise InputError(f"learning takes at least {FEWEST} different units, and better a dozen")
    if setup.indices is None or isinstance(setup.sites, int) or scans[0].xi is not None:
        raise InputError(
            "learning takes the total field of a finite array, whose elements' places are known"
        )
    for scan in scans:
        hertz = [view.frequency for view in scan.each_view() if view.frequency] or [1]
        if max(hertz) > min(hertz) * (1 + SAME_FREQUENCY):
            raise InputError("a design is for one frequency: choose it with `frequency`")
        if (own := measurement_of(scan)) != (first := measurement_of(scans[0])):
            raise InputError(f"{scan.name} is {own}, and {scans[0].name} is {first}")


def _first_design(
    scans: Sequence[Scan], setup: Setup, pipeline: Pipeline
) -> tuple[Design, list[Scan]]:
    """Return the design with rough factors, and the scans that fit the setup."""
    batch = batch_of(pipeline, setup)
    prepared = batch.prepare(scans[0])
    problem, probe = prepared.problem, probe_of(prepared.problem.scan)
    indices = problem.naming.outward(problem.window.indices(problem.in_users_order))
    factors = _start(batch, scans, is_needed=probe is not None)
    record = batch.lineup(batch.preset_for(is_bloch=False))["forward"].record
    design = Design(
        indices=indices,
        factors=factors,
        stderr=np.zeros(len(indices)),
        radiators=radiators_of(setup),
        wavenumber=setup.wavenumber,
        convention=prepared.convention,
        offset=(0.0,) * setup.lattice.space if setup.offset is None else (*setup.offset.tolist(),),
        measurement=measurement_of(scans[0]),
        probe=probe,
        forward={"name": record.name, **record.options},
        parameters={component: {} for component in _components(prepared)},
    )
    if probe is not None:
        return design, [*scans]
    if (factors != 1).any():
        batch = batch_of(pipeline, evolve(setup, excitation=scaled_drive(setup, indices, factors)))
    units, notes = _sound([_Unit.of(batch, scan) for scan in scans])
    # Where a unit needs a learned element and another does without, the element is still the same.
    forward = max(units, key=lambda unit: sum(map(len, unit.parameters.values()))).forward
    alike = [unit for unit in units if unit.forward == forward]
    found = evolve(
        design,
        forward=forward,
        parameters=_mean_parameters(alike),
        offset=(*np.median([unit.offset for unit in alike], axis=0).tolist(),),
        convention=Counter(unit.convention for unit in units).most_common()[0][0],
        warnings=tuple(notes),
    )
    # Rough factors would bend the parameters.
    return _moved(found, units) if (factors != 1).any() else found, [unit.scan for unit in units]


def _start(batch: Batch, scans: Sequence[Scan], *, is_needed: bool) -> Complexes:
    """Return factors by plain least squares, if the units have no healthy majority without."""
    each = []
    for scan in scans:
        with located(scan.name or "a unit"):
            prepared = batch.prepare(scan)
            rough = rough_factors(prepared.problem, is_needed=is_needed)
        each.append(prepared.outward(rough[prepared.problem.in_users_order]))
    if sum((row == 1).all() for row in each) * 2 > len(each):
        return np.ones(len(each[0]), dtype=complex)
    rows = [row for row in each if (row != 1).any()]
    units = np.array([row / np.median(np.abs(row)) for row in rows])
    turns = np.exp(1j * (np.angle(units) - np.angle(units[0]))).sum(axis=1, keepdims=True)
    units *= np.exp(-1j * np.angle(turns))
    mean = Consensus(units).mean
    return np.where(np.abs(mean) < DEAD, DEAD, mean)


def _sound(units: list[_Unit]) -> tuple[list[_Unit], list[str]]:
    """Leave out the units whose diagnosis doubts the setup, unless that is most of them."""
    sound, others = ([u for u in units if (u.doubt is None) == each] for each in (True, False))
    if len(sound) < FEWEST or len(sound) <= len(others):
        raise InputError(
            f"only {len(sound)} of the {len(units)} units fit the setup. In "
            f"{others[0].scan.name or 'the first other one'}, {others[0].doubt}"
        )
    return sound, [f"left out {unit.scan.name or 'a unit'}: {unit.doubt}" for unit in others]


def _mean_parameters(units: list[_Unit]) -> dict[str, dict[str, Complexes]]:
    each = [unit.parameters for unit in units]
    return {
        component: {
            name: np.mean([own[component][name] for own in each if name in own[component]], 0)[...]
            for name in names
        }
        for component, names in each[0].items()
    }


def _pooled(design: Design, units: list[_Unit]) -> Design:
    """Move the parameters to where they suit all the units."""
    found = {name: pooled([unit.testimonies[name] for unit in units]) for name in design.parameters}
    return evolve(design, parameters=found)


def _moved(design: Design, units: list[_Unit]) -> Design:
    """Move each factor by what the units agree on."""
    typical = np.array([[typical_of(unit.gamma)] for unit in units])
    agreed = Consensus(np.array([unit.gamma for unit in units]) / typical)
    errors = np.median([unit.uncertainty for unit in units], axis=0)
    measured = Consensus(np.array([unit.measured for unit in units]) / typical, errors)
    factors, stderr, is_there = design.factors.copy(), design.stderr.copy(), design.factors != 0
    factors[is_there] *= agreed.mean
    factors /= typical_of(factors)
    stderr[is_there] = measured.stderr / np.abs(agreed.mean).clip(DEAD)
    is_lost = np.abs(agreed.mean) < np.minimum(_LOST * errors, 0.5)
    factors[np.flatnonzero(is_there)[is_lost & (np.abs(factors[is_there]) < 0.5)]] = 0
    factors[np.abs(factors) < DEAD / 2] = 0
    return evolve(
        design,
        factors=factors,
        stderr=stderr * (factors != 0),
        units=tuple(unit.scan.name for unit in units),
        warnings=(*design.warnings, *_split(design.indices[is_there][measured.is_split])),
        spread=measured.scatter,
        misfit=float(np.median([unit.misfit for unit in units])),
    )


def _split(indices: Ints) -> Iterator[str]:
    if len(indices):
        yield (
            f"the units do not agree on {describe_indices(indices)}, and the design follows most "
            "of them: check there that those are the good ones"
        )
