"""The robust preset's counter."""

import numpy as np
from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.inference.search import search
from floquetscan.inference.subsets import best_fit, evidence
from floquetscan.inference.system import System
from floquetscan.values.answers import Count


@frozen
class Significance:
    """Count the elements that an exact fit finds significant at the false-alarm rate.

    The evidence is √(−ln p) of each, which is about |σ| over its standard error, and then that of
    the best element left out. Elements within the tolerance are not counted.
    """

    @hookimpl
    def count_defects(self, system: System) -> Count:
        """Search for defects, and pass the fit on to the identifier."""
        fit, problem = search(system), system.problem
        faulty = np.abs(fit.sigma) > problem.setup.tolerance
        energies = fit.metric.energies
        others = best_fit(fit.metric.damp(fit.correlation), energies, energies)[1]
        ranked = np.append(np.sort(fit.savings[faulty])[::-1], others[problem.searched].max())
        return Count(
            int(faulty.sum()),
            evidence=np.sqrt(evidence(ranked, fit.variance, fit.freedom)),
            threshold=np.sqrt(problem.threshold),
            fit=fit,
        )
