"""One trial: its data, and one pipeline's job on them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.errors import InputError, MethodError
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import Choice, choose
from floquetscan.host.files import load_extras
from floquetscan.likelihood.algebra import lengths_under
from floquetscan.physics.noise import draw_noise
from floquetscan.pipeline.batch import Batch
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.blank import blank_scan
from floquetscan.planning.bound import Bound, bound_of
from floquetscan.planning.plan import ScanPlan
from floquetscan.planning.scene import Scene
from floquetscan.study.drawing import drawn
from floquetscan.study.flaws import flawed, has_flaws, subset
from floquetscan.study.scenes import RandomScenes, SavedScan
from floquetscan.values.arrays import unique_rows
from floquetscan.values.groups import Index
from floquetscan.values.scan import Scan, in_each_view
from floquetscan.values.setup import Setup
from floquetscan.values.truth import Truth


@frozen(eq=False)
class Trial:
    """A scan, its truth, and the best that any method could do on it."""

    setup: Setup = field(repr=False)
    scan: Scan = field(repr=False)
    truth: Truth
    bound: Bound | None = field(default=None, repr=False)
    sizes: Mapping[Index, float] = field(factory=dict, repr=False)
    """By what share each defect's field has changed, where a model with details made it."""
    point: Mapping[str, Any] = field(factory=dict)
    """The values of the sweep."""
    number: int = 0
    """Its place among the trials at that point."""

    @property
    def faulty(self) -> set[Index]:
        """The defects that are past the tolerance. Details of an unknown size count as that."""
        truth, tolerance = self.truth, self.setup.tolerance
        sizes = {index: abs(gamma - 1) for index, gamma in truth.defects.items()}
        sizes |= {index: np.inf for index, table in truth.details.items() if table} | {**self.sizes}
        return {index for index, size in sizes.items() if size > tolerance}


@frozen(eq=False)
class Source:
    """What makes the data at one point of a sweep, and scores the answers."""

    setup: Setup
    plan: ScanPlan
    scenes: RandomScenes
    saved: SavedScan | None
    plugins: Sequence[Any]
    folder: Path
    verdict: bool = True
    scores: Sequence[Any] = ()

    @property
    def is_bloch(self) -> bool:
        """Whether the data are Bloch data."""
        return (self.plan.xi if self.saved is None else self.saved.scan.xi) is not None

    def bind(self, pipeline: Pipeline, setup: Setup | None = None) -> Batch:
        """Bind a pipeline to the setup, with the study's plugins."""
        return batch_of(pipeline, setup or self.setup, self.plugins, self.folder)

    def _simulating(self, setup: Setup) -> Batch:
        return self.bind(Pipeline(forward=self.scenes.forward), evolve(setup, reference=None))

    @cached_property
    def simulator(self) -> Batch:
        """The batch whose forward model makes random scenes' data."""
        return self._simulating(self.setup)

    def _chosen(self, stage: str, spec: Any) -> Choice:
        return choose(stage, spec, load_extras((), self.plugins).entries, self.folder)

    @cached_property
    def generator(self) -> Choice | None:
        """The plugin that draws the scenes, if there is one."""
        spec = self.scenes.generator
        return None if spec is None or self.saved else self._chosen("generator", spec)

    @cached_property
    def scorers(self) -> list[Choice]:
        """The plugins that add scores."""
        return [self._chosen("score", spec) for spec in self.scores]

    def trial(self, seed: int) -> Trial:
        """Return the saved scan, or simulate the scene that this seed stands for."""
        if self.saved is not None:
            return Trial(self.setup, self.saved.scan, self.saved.truth)
        scenes, rng = self.scenes, np.random.default_rng(seed)
        blank = blank_scan(
            self.setup, self.plan, has_components=self.simulator.model.has_components
        )
        samples = subset(blank, scenes.samples, np.random.default_rng([seed, 1]))
        truth = drawn(scenes, self.simulator.prepare(samples), rng)
        if (generator := self.generator) is not None:
            given = {"setup": self.setup, "samples": samples, "drawn": truth}
            given["rng"] = np.random.default_rng([seed, 3])
            own = Hooks([generator]).call(generator, given, Truth)
            truth = (
                own
                if own.scan
                else evolve(own, offset=own.offset or truth.offset, sites=own.sites or truth.sites)
            )
        if truth.scan is not None:
            return Trial(self.setup, self._noisy(truth.scan, rng), truth)
        scene = self._scene(samples, truth)
        gain = 1 if self.is_bloch else np.exp(2j * np.pi * rng.random())
        scan = flawed(scene, scenes, seed).scan(gain, scenes.noise, scenes.noise_model, rng)
        bound = (
            bound_of(scene, scenes.noise, scenes.spread * (not self.is_bloch))
            if scenes.noise and scene.field.any()
            else None
        )
        return _completed(Trial(self.setup, scan, truth, bound), scene)

    def _scene(self, samples: Scan, truth: Truth) -> Scene:
        setup, offset = self.setup, truth.offset
        defects: dict[Any, Any] = {**truth.defects}
        defects |= {i: {"intensity": defects[i], **table} for i, table in truth.details.items()}
        if not isinstance(setup.sites, int):
            return Scene.of(setup, samples, defects, offset, lambda _: self.simulator)
        if truth.sites is None or len(truth.sites) != setup.sites:
            raise MethodError(f"{self.generator} must give the places of {setup.sites} sites")
        offset, fit = min(truth.sites), (*setup.fit, "offset", "sites")
        setup = evolve(setup, sites=np.subtract(truth.sites, offset), offset=offset, fit=fit)
        return Scene.of(setup, samples, defects, offset, self._simulating)

    def _noisy(self, exact: Scan, rng: np.random.Generator) -> Scan:
        """Add the scenes' noise to a generator's own samples."""
        scenes = self.scenes
        if has_flaws(scenes):
            raise InputError(f"{self.generator} makes its own scan, to which only noise is added")

        def noisy(view: Scan) -> Scan:
            group = np.zeros(len(view), int) if view.xi is None else unique_rows(view.xi)[1]
            values = view.field + draw_noise(
                view.field, group, scenes.noise, scenes.noise_model, rng
            )
            return evolve(view, field=np.abs(values) if view.measures == "magnitude" else values)

        return in_each_view(exact, noisy)


def _completed(trial: Trial, scene: Scene) -> Trial:
    """Give every defect each of the model's details, and its size."""
    modes, indices = scene.system.element, trial.truth.defects
    if not modes.details:
        return trial
    details = (scene.prepared.outward_details(modes.described(each)) for each in scene.unknowns)
    sizes = lengths_under(
        scene.system.metric, scene.strengths.reshape(-1, modes.count)[scene.numbers]
    )
    return evolve(
        trial,
        truth=evolve(trial.truth, details=dict(zip(indices, details, strict=True))),
        sizes=dict(zip(indices, sizes.tolist(), strict=True)),
    )


@frozen(eq=False)
class Contender:
    """A pipeline, with the options that the sweep sets."""

    pipeline: Pipeline
    options: Mapping[str, Any]
    """By ``stage.option``."""

    def bound_to(self, source: Source, seed: int = 0) -> Batch:
        """Return it ready to run, in the trial that has this seed."""
        batch = source.bind(evolve(self.pipeline, seed=self.pipeline.seed + seed))
        preset = batch.preset_for(source.is_bloch)
        batch.lineup(preset)
        for key, value in self.options.items():
            stage, _, option = key.partition(".")
            batch.override(preset, stage, {option: value})
        return batch
