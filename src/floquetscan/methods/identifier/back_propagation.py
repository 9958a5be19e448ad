"""The antenna range's usual baseline."""

import numpy as np
from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.likelihood.system import System
from floquetscan.values.answers import Identification


@frozen
class BackPropagation:
    """Propagate the field back to the array, and read each element's intensity there.

    It needs no count, and lists whatever stands above both the tolerance and the floor of the
    image. With no sparsity to lean on, it blurs a fault into its neighbours when the scan is
    short or the pitch is under half a wavelength.
    """

    @hookimpl
    def identify_defects(self, system: System) -> Identification:
        """Threshold the back-propagated deviation from the healthy field."""
        problem = system.problem
        sigma = system.operator.back_propagate(system.deviation)
        # The median of |noise|² is ln 2 times its mean, and most elements are healthy.
        floor = np.median(np.abs(sigma[problem.searched]) ** 2) / np.log(2)
        level = max(problem.setup.tolerance, np.sqrt(floor * problem.threshold))
        faulty = np.flatnonzero(problem.searched & (np.abs(sigma) > level))
        return Identification(problem.window.indices(faulty), 1 + sigma[faulty], gain=system.gain)
