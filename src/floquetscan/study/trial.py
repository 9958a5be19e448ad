"""One trial: its data, and one pipeline's job on them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.pipeline.batch import Batch
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.blank import blank_scan
from floquetscan.planning.bound import Bound, bound_of
from floquetscan.planning.plan import ScanPlan
from floquetscan.planning.scene import Scene
from floquetscan.study.flaws import flawed, subset
from floquetscan.study.scenes import RandomScenes, SavedScan, Truth
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup


@frozen(eq=False)
class Data:
    """A scan, its truth, and the best that any method could do on it."""

    scan: Scan
    defects: Truth
    offset: tuple[float, ...] | None
    bound: Bound | None = None


@frozen(eq=False)
class Source:
    """What makes the data at one point of a sweep."""

    setup: Setup
    plan: ScanPlan
    scenes: RandomScenes
    saved: SavedScan | None
    plugins: Sequence[Any]
    folder: Path
    verdict: bool = True

    @property
    def is_bloch(self) -> bool:
        """Whether the data are Bloch data."""
        return (self.plan.xi if self.saved is None else self.saved.scan.xi) is not None

    def bind(self, pipeline: Pipeline, setup: Setup | None = None) -> Batch:
        """Bind a pipeline to the setup, with the study's plugins."""
        return batch_of(pipeline, setup or self.setup, self.plugins, self.folder)

    @cached_property
    def simulator(self) -> Batch:
        """The batch whose forward model makes random scenes' data."""
        return self.bind(Pipeline(forward=self.scenes.forward), evolve(self.setup, reference=None))

    def data(self, seed: int) -> Data:
        """Return the saved scan, or simulate the scene that this seed stands for."""
        if self.saved is not None:
            return Data(self.saved.scan, self.saved.defects, self.saved.offset)
        scenes, rng = self.scenes, np.random.default_rng(seed)
        samples = subset(
            blank_scan(self.setup, self.plan), scenes.samples, np.random.default_rng([seed, 1])
        )
        prepared = self.simulator.prepare(samples)
        problem = prepared.problem
        if scenes.within is not None:  # it is in the user's indices
            problem = problem.varied(lattice=self.setup.lattice)
        indices, gamma, offset = scenes.draw(problem, rng)
        indices = indices @ prepared.basis_change if scenes.within is None else indices
        defects = dict(zip(map(tuple, indices.tolist()), gamma.tolist(), strict=True))
        scene = Scene.of(self.setup, samples, defects, offset, lambda _: self.simulator)
        gain = 1 if self.is_bloch else np.exp(2j * np.pi * rng.random())
        scan = flawed(scene, scenes, seed).scan(gain, scenes.noise, scenes.noise_model, rng)
        bound = (
            bound_of(scene, scenes.noise, scenes.spread * (not self.is_bloch))
            if scenes.noise and scene.field.any()
            else None
        )
        return Data(scan, defects, tuple(offset.tolist()), bound)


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
