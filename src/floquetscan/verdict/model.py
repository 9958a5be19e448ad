"""The second question: whether the model is enough."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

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
        promise = own.likelihood.views[0].step(own.view).promise
        if promise > (count / 2 + own.problem.margin) * own.misfit.temperature:
            yield doubt(Reason.UNSETTLED)


def about_the_widths(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt for a fault whose details the prior rules out, and also holds back.

    The details u are in standard deviations. With the covariance C, their prior has moved the fit
    by C u, which is √(uᵀ C u) standard errors.
    """
    linearised = own.likelihood.views[0]
    if not own.problem.modes.details:
        return
    for place, unknowns in enumerate(linearised.view.unknowns):
        steps = unknowns[2:]
        is_ruled_out = chdtrc(len(steps), steps @ steps) < np.exp(-own.problem.threshold)
        if is_ruled_out and steps @ linearised.covariance_of(place)[2:, 2:] @ steps > 1:
            yield doubt(Reason.WIDTHS, own.support[place])
