"""Simulated scans."""

from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.model.scan import Scan
from floquetscan.model.setup import Setup
from floquetscan.pipeline.pipeline import Pipeline
from floquetscan.planning.scene import Defects, Samples, Scene
from floquetscan.waves.noise import draw_noise


def simulate(
    setup: Setup,
    samples: Samples,
    defects: Defects | None = None,
    *,
    offset: ArrayLike | None = None,
    gain: complex = 1,
    noise: float = 0,
    noise_model: str = "gaussian",
    seed: Any = None,
    forward: Any = None,
    plugins: Any = (),
) -> Scan:
    """Return the total field of an array with these defects, or their Bloch data.

    ``samples`` is a `ScanPlan`, an array of points, or a scan whose points to reuse. ``defects``
    maps an index to its γ. ``offset`` defaults to the setup's, or else the origin. ``noise`` is
    relative to the field's RMS, at each ξ for Bloch data; ``noise_model`` is ``gaussian`` or
    ``paper``. Values are in the setup's time convention.
    """
    scene = Scene.of(setup, samples, defects, offset, Pipeline(forward=forward, plugins=plugins))
    if scene.system.problem.is_bloch and gain != 1:
        raise InputError("Bloch data have unit gain")
    field = gain * scene.prepared.outward(scene.field)
    field += draw_noise(field, scene.group, noise, noise_model, np.random.default_rng(seed))
    prepared = scene.prepared
    return evolve(
        prepared.users_scan, field=field, convention=prepared.convention, warnings=prepared.warnings
    )
