"""The robust preset's identifier."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.inference.pooling import pool
from floquetscan.inference.search import search, strongest
from floquetscan.inference.system import System
from floquetscan.problem.problem import KINDS
from floquetscan.values.answers import Count, Identification


@frozen
class Pursuit:
    """Fit the exact model to the samples, with only the significant elements defective.

    It adds, drops and swaps elements until the data are satisfied, reading the noise and the spread
    and refining the parameters as it goes. It says so if it ends on another number than the count.
    """

    hold: bool = False
    """Take the count as given instead."""

    serves: ClassVar = tuple(KINDS)

    @hookimpl
    def identify_defects(self, system: System, count: Count) -> Identification:
        """Go on from the counter's own fit, if it made one."""
        if system.problem.views:
            if self.hold:
                raise Declined("it cannot hold a count over several views")
            return pool(search(system)).fits[0].identification()
        if self.hold:
            return strongest(system, count.number).identification()
        fit = search(system if count.fit is None else count.fit)
        found = int(np.sum(np.abs(fit.sigma) > system.problem.setup.tolerance))
        note = f"the counter gave {count.number}, but pursuit settled on {found} defect(s)"
        return fit.identification(warnings=[note] if found != count.number else [])
