"""Simulated scans."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.blank import Samples
from floquetscan.planning.faults import Defects
from floquetscan.planning.scene import Scene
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
    maps an index to its γ, to a function of the frequency, or to a table of its ``intensity`` and
    the model's details. The setup's beam states, `measures`, frequencies and components apply.
    ``offset`` defaults to the setup's, or else the origin. ``noise`` is
    relative to the field's RMS, at each ξ for Bloch data; ``noise_model`` is ``gaussian`` or
    ``paper``. Values are in the setup's time convention.
    """
    bind = partial(batch_of, Pipeline(forward=forward, plugins=plugins))
    scene = Scene.of(setup, samples, defects, offset, bind)
    return scene.scan(gain, noise, noise_model, np.random.default_rng(seed))
