"""The robust preset's counter."""

import numpy as np
from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.inference.fit import search
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.values.answers import Count


@frozen
class Significance:
    """Count the elements that an exact fit finds significant at the false-alarm rate.

    The evidence is √(−ln p) of each, which is about |σ| over its standard error, and then that of
    the best element left out. Elements within the tolerance are not counted.
    """

    @hookimpl
    def count_defects(self, likelihood: Likelihood) -> Count:
        """Search for defects, and pass the fit on to the identifier."""
        fit, problem = search(likelihood), likelihood.problem
        assert fit.posterior is not None
        evidence, support = fit.posterior.evidence, fit.support
        faults = np.sort(evidence[support[fit.posterior.sizes[support] > problem.setup.tolerance]])
        others = np.delete(evidence * problem.searched, support)
        return Count(
            len(faults),
            evidence=np.sqrt(np.append(faults[::-1], others.max(initial=0)).clip(0)),
            threshold=np.sqrt(problem.threshold),
            fit=fit,
        )
