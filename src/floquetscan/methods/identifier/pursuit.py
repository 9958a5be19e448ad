"""The robust preset's identifier."""

import numpy as np
from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.inference.fit import Fit, search, strongest
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.values.answers import Count, Identification


@frozen
class Pursuit:
    """Fit the exact model to the samples, with only the likeliest list of elements defective.

    It weighs lists of faults, and refits the parameters, the spread and the noise about the best,
    until that stays the same. It says so if it ends on another number than the count.
    """

    hold: bool = False
    """Take the count as given instead."""

    @hookimpl
    def identify_defects(self, likelihood: Likelihood, count: Count) -> Identification:
        """Go on from the counter's own fit, if it made one of every view."""
        if self.hold:
            return strongest(likelihood, count.number).identification()
        is_whole = isinstance(count.fit, Fit) and not likelihood.problem.views
        fit = search(count.fit if is_whole else likelihood)
        assert fit.posterior is not None
        found = np.sum(fit.posterior.sizes[fit.support] > likelihood.problem.setup.tolerance)
        note = f"the counter gave {count.number}, but pursuit settled on {found} defect(s)"
        return fit.identification(warnings=[note] if found != count.number else [])
