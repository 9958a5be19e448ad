"""What a study is, and the points of its sweep."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import attrs
from attrs import evolve, field, frozen

from floquetscan.errors import InputError, located, suggest
from floquetscan.pipeline.pipeline import Pipeline, pipeline_of
from floquetscan.planning.plan import ScanPlan
from floquetscan.study.scenes import RandomScenes, SavedScan
from floquetscan.values.arrays import as_dict, as_tuple, positive
from floquetscan.values.setup import STAGES, Setup
from floquetscan.values.tables import structure

_PLAN_KEYS = ("cells", "per_cell", "step", "heights", "xi", "directions", "widest")
_SCENE_KEYS = ("noise", "defects", "strength")
DATA_KEYS = (*_SCENE_KEYS, *_PLAN_KEYS, "wavenumber")
SAVED = "scan"
"""The sweep's key for saved scans."""


def _pipelines(given: Mapping[str, Pipeline | Mapping[str, Any]]) -> dict[str, Pipeline]:
    return {
        name: pipeline_of(each) if isinstance(each, Mapping) else each
        for name, each in given.items()
    }


@frozen(kw_only=True, eq=False)
class Study:
    """Pipelines, the data that they all see, and what to vary. The fields follow the study file."""

    setup: Setup
    pipelines: Mapping[str, Pipeline] = field(converter=_pipelines)
    """By name. Each is a `Pipeline`, or a dict of the choices that `diagnose` takes."""
    plan: ScanPlan = field(factory=ScanPlan)
    scenes: RandomScenes = field(factory=RandomScenes)
    saved: Sequence[SavedScan] = field(default=(), converter=as_tuple)
    """Scans with known truth, in place of random scenes. Each is one trial."""
    sweep: Mapping[str, Sequence[Any]] = field(factory=dict, converter=as_dict)
    """Values of any of `DATA_KEYS`, or of a method's option, as in ``"counter.margin"``."""
    trials: int = field(default=20, validator=positive)
    seed: int = 0
    time_limit: float = field(default=60.0, validator=positive)
    """Seconds for one pipeline on one scan."""
    plugins: Sequence[Any] = field(default=(), converter=as_tuple)
    """Plugin files whose methods the pipelines may name, and wrappers for them all."""
    source: Path | None = None
    """The file that it was read from."""

    def __attrs_post_init__(self) -> None:
        if not self.pipelines or not all(isinstance(p, Pipeline) for p in self.pipelines.values()):
            raise InputError("a study needs one or more pipelines, each a Pipeline or a dict")
        for key, values in self.sweep.items():
            with located(f"sweep.{key}"):
                self._check_sweep(key, values)

    def _check_sweep(self, key: str, values: Any) -> None:
        stage, dot, _ = key.partition(".")
        if not (dot and stage in STAGES) and key not in DATA_KEYS:
            raise InputError(f"unknown key. {suggest(key, [*DATA_KEYS, 'counter.OPTION'])}")
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError("it must be a list of values")
        if len(set(map(repr, values))) < len(values):
            raise InputError("a value is listed twice")
        if not dot and self.saved:
            raise InputError("saved scans are as they are: only methods' options can be swept")
        for value in () if dot else values:
            self.at({key: value})

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The sweep, with saved scans as one more axis, and plain Python values."""
        axes = {SAVED: [saved.name for saved in self.saved]} if self.saved else {}
        for key, values in self.sweep.items():
            axes[key] = [value.tolist() if hasattr(value, "tolist") else value for value in values]
        return axes

    def points(self) -> Iterator[dict[str, Any]]:
        """Yield every combination of the sweep's values, the last key fastest."""
        axes = self.axes
        return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))

    def at(self, point: Mapping[str, Any]) -> tuple[Setup, ScanPlan, RandomScenes]:
        """Return what makes the data at one point."""

        def changed(value: Any, keys: Sequence[str]) -> Any:
            kinds: Any = attrs.fields_dict(type(value))
            changes = {key: structure(point[key], kinds[key].type) for key in keys if key in point}
            return evolve(value, **changes) if changes else value

        setup = changed(self.setup, ["wavenumber"])
        return setup, changed(self.plan, _PLAN_KEYS), changed(self.scenes, _SCENE_KEYS)
