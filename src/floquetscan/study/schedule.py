"""A study's trials in their fixed order, each with its seed and the keys of its rows."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import cloudpickle
from attrs import evolve, frozen

from floquetscan.errors import InputError, located, suggest
from floquetscan.host.faults import drive_alternatives
from floquetscan.study.identity import class_identity, digest, method_identity, module_identity
from floquetscan.study.study import Study, is_option, seed_of
from floquetscan.study.trial import Contender, Source
from floquetscan.values.outcome import MethodRecord
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

_NOT_PHYSICS = {"methods", "preset", "scan_options", "folder", "sources", "reference"}


@frozen(eq=False)
class Point:
    """One point of the sweep, ready to be sent to workers."""

    values: dict[str, Any]
    source: bytes
    contenders: dict[str, bytes]
    methods: dict[str, dict[str, MethodRecord]]
    seed: str
    """A hash of the scene's own parameters. Methods and their source do not enter it."""
    identities: dict[str, str]
    """For each pipeline, a hash of everything else that its rows depend on."""


@frozen(eq=False)
class Slot:
    """The place of one trial."""

    point: Point
    number: int

    @property
    def seed(self) -> int:
        """The seed of its scene and its noise."""
        return seed_of(self.point.seed, self.number)

    @property
    def keys(self) -> dict[str, str]:
        """The key of each pipeline's row."""
        return {name: digest(each, self.number) for name, each in self.point.identities.items()}


class Schedule:
    """Resolves every method once, so that a slip in the study shows before any work is done."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._core = module_identity("floquetscan.study.worker")
        self.points = [self._point(values) for values in study.points()]
        used = {
            f"{stage}.{option}"
            for point in self.points
            for methods in point.methods.values()
            for stage, record in methods.items()
            for option in record.options
        }
        for key in study.sweep:
            if is_option(key) and key not in used:
                raise InputError(f"sweep.{key}: no pipeline has that option. {suggest(key, used)}")

    def trials(self) -> Iterator[Slot]:
        """Yield every trial, point by point."""
        numbers = range(1 if self.study.saved else self.study.trials)
        return (Slot(point, number) for point in self.points for number in numbers)

    def _point(self, values: dict[str, Any]) -> Point:
        study = self.study
        source, seed = study.source_at(values)
        identity = partial(method_identity, folders=(Path(), study.folder, source.setup.folder))
        with located("scenes and scores"):
            pickled = _pickled(source)
        if (saved := source.saved) is None:
            with located("scenes"):
                source.trial(0)
                simulator = source.simulator.lineup(source.simulator.preset_for(source.is_bloch))
            makers = filter(None, [simulator["forward"], source.generator])
            data = digest(seed, [identity(each.method) for each in makers])
        else:
            data = digest(_samples(saved.scan), saved.truth)
        with located("scores"):
            data = digest(data, [identity(each.method) for each in source.scorers])

        options = {key: value for key, value in values.items() if is_option(key)}
        contenders, methods, identities = {}, {}, {}
        for name, pipeline in study.pipelines.items():
            contender = Contender(pipeline, options)
            with located(f"pipelines.{name}"):
                batch = contender.bound_to(source)
                contenders[name] = _pickled(contender)
            lineup = batch.lineup(batch.preset_for(source.is_bloch))
            code = (*(choice.method for choice in lineup.values()), *batch.extras.wrappers)
            methods[name] = {stage: choice.record for stage, choice in lineup.items()}
            identities[name] = digest(
                self._core,
                data,
                study.verdict,
                pipeline.seed,
                _physics(batch.setup),
                [*map(identity, code), *map(class_identity, batch.effect_classes)],
                *(each.factors for each in drive_alternatives(batch.setup, batch.extras)[0]),
            )
        return Point(values, pickled, contenders, methods, seed, identities)


def _pickled(value: Contender | Source) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"it cannot be pickled, so no worker can run it: {error}") from error


def _physics(setup: Setup) -> Any:
    """Return what a setup says of the array and the diagnosis, wherever its files lie."""
    held = attrs.asdict(
        setup, recurse=False, filter=lambda field, _: field.name not in _NOT_PHYSICS
    )
    options, reference = setup.scan_options, setup.reference
    return (
        held,
        options.measures,
        options.band,
        options.frequency,
        reference and _samples(reference),
    )


def _samples(scan: Scan) -> Any:
    """Return what a scan holds, whatever its file is called."""
    return [evolve(view, name="", format=None, warnings=()) for view in scan.each_view()]
