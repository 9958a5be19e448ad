"""What a study is, and the points of its sweep."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import attrs
from attrs import evolve, field, frozen

from floquetscan.errors import InputError, located, suggest
from floquetscan.host.options import instantiate, option_values, split_spec
from floquetscan.pipeline.pipeline import Pipeline, pipeline_of
from floquetscan.planning.plan import ScanPlan
from floquetscan.study.scenes import EFFECTS, RandomScenes, SavedScan
from floquetscan.values.arrays import as_dict, as_tuple, positive
from floquetscan.values.setup import STAGES, Setup
from floquetscan.values.tables import structure

_PLAN_KEYS = ("cells", "per_cell", "step", "heights", "xi", "directions", "widest")
_SCENE_KEYS = ("noise", "defects", "strength", "spread", "position_error", "samples", *EFFECTS)
DATA_KEYS = (*_SCENE_KEYS, *_PLAN_KEYS, "wavenumber", "size", "indices")
DIAGNOSIS_KEYS = ("tolerance", "false_alarm", "fit", "search")
MODEL = "scenes.forward."
"""What starts the key of an option of the model that makes the data."""
SAVED = "scan"
"""The sweep's key for saved scans."""


def is_option(key: str) -> bool:
    """Tell whether a key of the sweep is an option of a pipeline's method."""
    stage, dot, _ = key.partition(".")
    return bool(dot) and stage in STAGES


def diagnosing(setup: Setup, point: Mapping[str, Any]) -> Setup:
    """Return the setup with the point's keys of ``[diagnosis]``."""
    kinds: Any = {"tolerance": float, "false_alarm": float, "fit": tuple[str, ...], "search": Any}
    changes = {key: structure(point[key], kinds[key]) for key in kinds if key in point}
    return evolve(setup, **changes) if changes else setup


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
    """Values of `DATA_KEYS`, `DIAGNOSIS_KEYS`, or an option, as in ``"counter.margin"``."""
    trials: int = field(default=20, validator=positive)
    seed: int = 0
    time_limit: float = field(default=60.0, validator=positive)
    """Seconds for one pipeline on one scan."""
    verdict: bool = True
    """Whether each answer is judged. If not, it is scored as the identifier gives it."""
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
        known = [*DATA_KEYS, *DIAGNOSIS_KEYS]
        if not (is_option(key) or key in known or key.startswith(MODEL)):
            raise InputError(
                f"unknown key. {suggest(key, [*known, 'counter.OPTION', MODEL + 'OPTION'])}"
            )
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError("it must be a list of values")
        if len(set(map(repr, values))) < len(values):
            raise InputError("a value is listed twice")
        if self.saved and not (is_option(key) or key in DIAGNOSIS_KEYS):
            raise InputError(
                "saved scans are as they are: only the diagnosis and its methods can vary"
            )
        for value in () if is_option(key) else values:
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

        setup, scenes = changed(self.setup, ["wavenumber"]), changed(self.scenes, _SCENE_KEYS)
        if "size" in point:
            last = structure(point["size"], int) - 1
            setup = evolve(setup, indices=[[0, last]] * setup.lattice.rank)
        if "indices" in point:
            setup = evolve(setup, indices=point["indices"])
        if options := {k.removeprefix(MODEL): v for k, v in point.items() if k.startswith(MODEL)}:
            scenes = evolve(
                scenes,
                forward=_with_options(scenes.forward or setup.methods.get("forward"), options),
            )
        return diagnosing(setup, point), changed(self.plan, _PLAN_KEYS), scenes


def _with_options(forward: Any, options: dict[str, Any]) -> Any:
    if forward is None:
        raise InputError("name the model that makes the data: `forward` under [scenes]")
    if isinstance(forward, str | Mapping):
        name, own = split_spec(forward)
        return {"name": name, **own, **options}
    return instantiate(type(forward), option_values(forward) | options, Path(), "the scenes' model")
