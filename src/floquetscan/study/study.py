"""What a study is, and the points of its sweep."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import attrs
from attrs import evolve, field, frozen

from floquetscan.errors import InputError, located, suggest
from floquetscan.host.options import instantiate, option_values, split_spec
from floquetscan.physics.threads import one_blas_thread
from floquetscan.pipeline.pipeline import Pipeline, pipeline_of
from floquetscan.planning.plan import ScanPlan
from floquetscan.study.identity import digest
from floquetscan.study.scenes import EFFECTS, RandomScenes, SavedScan
from floquetscan.study.trial import Source, Trial
from floquetscan.values.arrays import as_dict, as_tuple, positive
from floquetscan.values.setup import STAGES, Setup
from floquetscan.values.tables import structure

_PLAN_KEYS = ("cells", "per_cell", "step", "heights", "xi", "directions", "widest")
_SCENE_KEYS = (
    "noise",
    "defects",
    "strength",
    "spread",
    "position_error",
    "samples",
    "details",
    *EFFECTS,
)
DATA_KEYS = (*_SCENE_KEYS, *_PLAN_KEYS, "wavenumber", "size", "indices")
DIAGNOSIS_KEYS = ("tolerance", "false_alarm", "fit", "search")
MAKERS = {"scenes.forward.": "forward", "scenes.generator.": "generator"}
"""What starts the key of an option of the model that makes the data, or of the generator."""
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


def _several(specs: Any) -> tuple[Any, ...]:
    return tuple(specs) if isinstance(specs, list | tuple) else (specs,)


@frozen(kw_only=True, eq=False)
class Study:
    """Pipelines, the data that they all see, and what to vary. The fields follow the study file."""

    setup: Setup
    pipelines: Mapping[str, Pipeline] = field(converter=_pipelines)
    """By name. Each is a `Pipeline`, or a dict of the choices that `diagnose` takes."""
    plan: ScanPlan = field(factory=ScanPlan)
    scenes: RandomScenes = field(factory=RandomScenes)
    """How they are drawn. ``study.scenes()`` gives the trials themselves."""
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
    scores: Sequence[Any] = field(default=(), converter=_several)
    """Plugins that add scores, each named as a method is."""
    source: Path | None = None
    """The file that it was read from."""

    def __attrs_post_init__(self) -> None:
        if not self.pipelines or not all(isinstance(p, Pipeline) for p in self.pipelines.values()):
            raise InputError("a study needs one or more pipelines, each a Pipeline or a dict")
        object.__setattr__(self, "scenes", evolve(self.scenes))  # the user's own may serve others
        object.__setattr__(self.scenes, "listing", self._trials)
        for key, values in self.sweep.items():
            with located(f"sweep.{key}"):
                self._check_sweep(key, values)

    def _check_sweep(self, key: str, values: Any) -> None:
        known = [*DATA_KEYS, *DIAGNOSIS_KEYS]
        if not (is_option(key) or key in known or key.startswith((*MAKERS,))):
            options = [start + "OPTION" for start in ("counter.", *MAKERS)]
            raise InputError(f"unknown key. {suggest(key, [*known, *options])}")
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
        if setup.elements is not None and point.keys() & {"size", "indices"}:
            raise InputError("an element table has its own size, which a sweep cannot change")
        if "indices" in point:
            setup = evolve(setup, indices=point["indices"])
        for start, key in MAKERS.items():
            if options := {
                k.removeprefix(start): v for k, v in point.items() if k.startswith(start)
            }:
                spec = getattr(scenes, key) or setup.methods.get(key)
                scenes = evolve(scenes, **{key: _with_options(key, spec, options)})
        return diagnosing(setup, point), changed(self.plan, _PLAN_KEYS), evolve(scenes)

    @property
    def folder(self) -> Path:
        """What paths among the methods' options are relative to."""
        return self.source.parent if self.source else Path.cwd()

    def source_at(self, point: Mapping[str, Any]) -> tuple[Source, str]:
        """Return what makes the trials at one point, and a hash of the scene's own parameters.

        Methods and their source do not enter that, so all of them meet the same scenes.
        """
        setup, plan, scenes = self.at(point)
        saved = next((each for each in self.saved if each.name == point.get(SAVED)), None)
        setup = diagnosing(saved.setup, point) if saved and saved.setup else setup
        source = Source(
            setup, plan, scenes, saved, self.plugins, self.folder, self.verdict, self.scores
        )
        plain = evolve(scenes, forward=None, generator=None)
        return source, "" if saved else digest(self.seed, plan, plain, setup.wavenumber)

    def require_point(self, where: Mapping[str, Any]) -> None:
        """Refuse values that no point of the sweep has."""
        for key, value in where.items():
            if value not in self.axes.get(key, ()):
                raise InputError(f"the sweep has no point with {key} = {value!r}")

    def _trials(self, where: Mapping[str, Any], trials: int | None) -> "Trials":
        self.require_point(where)
        points = [each for each in self.points() if all(each[key] == where[key] for key in where)]
        return Trials(self, points, 1 if self.saved else trials or self.trials)


def seed_of(scene: str, number: int) -> int:
    """Return the seed of one trial's scene and noise, from the hash of its point."""
    return int(digest(scene, number), 16)


@frozen(eq=False, repr=False)
class Trials(Sequence[Trial]):
    """A study's trials, in the order of its results."""

    _study: Study
    _points: list[dict[str, Any]]
    _each: int

    def __repr__(self) -> str:
        return f"<{len(self):,} trials, at {len(self._points):,} point(s)>"

    def __len__(self) -> int:
        return len(self._points) * self._each

    def __getitem__(self, place: Any) -> Any:
        if isinstance(chosen := range(len(self))[place], range):
            return [self[each] for each in chosen]
        point, number = self._points[chosen // self._each], chosen % self._each
        source, scene = self._study.source_at(point)
        with one_blas_thread():
            return evolve(source.trial(seed_of(scene, number)), point=point, number=number)


def _with_options(key: str, spec: Any, options: dict[str, Any]) -> Any:
    what = "model" if key == "forward" else key
    if spec is None:
        raise InputError(f"name the {what} that makes the data: `{key}` under [scenes]")
    if isinstance(spec, str | Mapping):
        name, own = split_spec(spec)
        return {"name": name, **own, **options}
    kind, held = (spec, {}) if isinstance(spec, type) else (type(spec), option_values(spec))
    return instantiate(kind, held | options, Path(), f"the scenes' {what}")
