"""Sparse Bayesian learning."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.inference.relevance import relevance
from floquetscan.inference.system import System
from floquetscan.physics.operators.base import SMALL_ELEMENTS, is_small
from floquetscan.values.answers import Identification


@frozen
class Sbl:
    """Learn a prior variance for each element, and keep those that stand out from their posterior.

    It needs no count, and reads the noise from the data. Its intensities are the posterior means.
    """

    serves: ClassVar = ("directions", "states")

    @hookimpl
    def identify_defects(self, system: System) -> Identification:
        """Keep what is past the tolerance, and significant at the false-alarm rate."""
        problem = system.problem
        if not is_small(system.operator):
            raise Declined(f"it is dense, and takes up to {SMALL_ELEMENTS:,} elements")
        sigma, errors, gain = relevance(system)
        sizes = np.abs(sigma)
        past = sizes > problem.setup.tolerance
        kept = np.flatnonzero(past & (sizes**2 > problem.threshold_among(past.sum()) * errors**2))
        indices = problem.window.indices(kept)
        return Identification(indices, 1 + sigma[kept], stderr=errors[kept], gain=gain)
