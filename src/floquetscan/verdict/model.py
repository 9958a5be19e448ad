"""The second question: whether the model is enough."""

from collections.abc import Iterator

import numpy as np

from floquetscan.posterior.posterior import Posterior
from floquetscan.verdict.wording import Doubt, Reason, doubt


def about_the_misfit(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if the misfit is what would hide a dead element, or the reference is lost."""
    misfit = own.misfit
    if misfit.lost_reference > 0.5:
        yield doubt(Reason.REFERENCE)
    chances = own.views[0].estimates.chance
    if own.sensitivity.worst > 1 and misfit.outweighs(np.median(chances[own.problem.searched])):
        yield doubt(Reason.MISFIT, error=misfit.share)


def about_the_parameters(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if the free parameters are further from their best than chance puts them."""
    count = len(own.view.system.parameters.steps)
    if count and len(own.support):
        promise = own.likelihood.views[0].step(own.view)[1]
        if promise > (count / 2 + own.problem.margin) * own.misfit.temperature:
            yield doubt(Reason.UNSETTLED)
