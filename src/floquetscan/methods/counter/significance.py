"""The robust preset's counter."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.inference.pooling import pool
from floquetscan.inference.search import search
from floquetscan.inference.subsets import alone, evidence
from floquetscan.inference.system import System
from floquetscan.problem.problem import KINDS
from floquetscan.values.answers import Count


@frozen
class Significance:
    """Count the elements that an exact fit finds significant at the false-alarm rate.

    The evidence is √(−ln p) of each, which is about |σ| over its standard error, and then that of
    the best element left out. Elements within the tolerance are not counted.
    """

    serves: ClassVar = tuple(KINDS)

    @hookimpl
    def count_defects(self, system: System) -> Count:
        """Search for defects, and pass the fit on to the identifier."""
        fit, problem = search(system), system.problem
        if problem.views:
            joint = pool(fit)
            fit, sizes, own = (
                joint.fits[0],
                joint.sizes[joint.support],
                joint.evidence[joint.support],
            )
            others = np.delete(joint.evidence * problem.searched, joint.support)
        else:
            sizes, own = np.abs(fit.sigma), evidence(fit.savings, fit.variance, fit.freedom)
            others = evidence(alone(fit)[1][problem.searched], fit.variance, fit.freedom)
        faults = np.sort(own[sizes > problem.setup.tolerance])[::-1]
        return Count(
            len(faults),
            evidence=np.sqrt(np.append(faults, others.max(initial=0))),
            threshold=np.sqrt(problem.threshold),
            fit=fit,
        )
