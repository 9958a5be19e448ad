"""The robust preset's identifier."""

import numpy as np
from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.inference.search import search, strongest
from floquetscan.inference.system import System
from floquetscan.values.answers import Count, Identification


@frozen
class Pursuit:
    """Fit the exact model to the samples, with only the significant elements defective.

    It takes the count as a starting point: from that many elements it adds, drops and swaps
    until the data are satisfied, refining the gain, offset and wavenumber as it goes.
    """

    hold: bool = False
    """Take the count as given instead."""

    @hookimpl
    def identify_defects(self, system: System, count: Count) -> Identification:
        """Start from the counter's own fit if it made one, or else from the strongest elements."""
        fit = strongest(system, count.number) if count.fit is None else count.fit
        if self.hold:
            return fit.identification()
        fit = search(fit)
        found = int(np.sum(np.abs(fit.sigma) > system.problem.setup.tolerance))
        note = f"the counter gave {count.number}, but pursuit settled on {found} defect(s)"
        return fit.identification(warnings=[note] if found != count.number else [])
