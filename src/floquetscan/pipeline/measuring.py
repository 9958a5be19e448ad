"""Each element as a measurement: its γ with no prior of its own, and all that may be in its error.

A diagnosis draws a good element's γ towards 1. A test against limits must not, since that would
draw an element that is just outside them back in.
"""

import numpy as np

from floquetscan.posterior.posterior import Posterior
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.verdict.judge import Ruling
from floquetscan.verdict.table import Claim


def measured(own: Posterior, claim: Claim, ruling: Ruling) -> tuple[Complexes, Floats]:
    """Return every element's σ and √E|σ̂ − σ|²."""
    first, misfit, setup = own.views[0], own.misfit, own.problem.setup
    sigma, variances = own.sigma.copy(), first.estimates.error + first.model_errors
    variances += misfit.taken - misfit.variance  # misfit that passed for the spread
    if setup.design is None and own.problem.reference is None:
        variances += own.view.spread**2  # nothing tells it from an error of the model
    errors, named = np.sqrt(variances), claim.numbers
    sigma[named] = claim.sigma[named]
    errors[named] = np.maximum(errors[named], claim.stderr(own)[named])
    unplaced = [number for each in ruling.unplaced for number in each.elements]
    errors[unplaced] = np.maximum(errors[unplaced], 1)
    return sigma, errors


def design_errors(own: Posterior) -> Floats:
    """Return the share by which each element's γ may be off with the design's own factor."""
    problem, errors = own.problem, np.zeros(own.problem.window.size)
    if (design := problem.setup.design) is not None:
        errors[problem.window.numbers(problem.naming.inward(design.indices))] = design.stderr
    return errors
