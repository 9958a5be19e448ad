"""Simulated scans."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.scene import Defects, Samples, Scene
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup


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
    maps an index to its γ, or to a function of the frequency. The setup's beam states, `measures`
    and frequencies apply.
    ``offset`` defaults to the setup's, or else the origin. ``noise`` is
    relative to the field's RMS, at each ξ for Bloch data; ``noise_model`` is ``gaussian`` or
    ``paper``. Values are in the setup's time convention.
    """
    bind = partial(batch_of, Pipeline(forward=forward, plugins=plugins))
    scene = Scene.of(setup, samples, defects, offset, bind)
    return scene.scan(gain, noise, noise_model, np.random.default_rng(seed))
