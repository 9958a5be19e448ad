"""Each element as a measurement: its γ with no prior of its own, and all that may be in its error.

A diagnosis draws a good element's γ towards 1. A test against limits must not, since that would
draw an element that is just outside them back in.
"""

import numpy as np

from floquetscan.likelihood.view import View
from floquetscan.posterior.posterior import Posterior
from floquetscan.values.arrays import Complexes, Floats, Ints, group_sum
from floquetscan.verdict.judge import Ruling
from floquetscan.verdict.table import Claim

_UNREAD = 1e3  # the error of an element with no reading: any γ at all


def measured(own: Posterior, claim: Claim, ruling: Ruling) -> tuple[Complexes, Floats]:
    """Return every element's σ and √E|σ̂ − σ|²."""
    view, problem = own.view, own.problem
    alone = None if "magnitudes" in problem.kinds else problem.sampling.beams.alone
    if alone is None or problem.setup.design is None or view.system.parameters.effects:
        sigma, errors = _fitted(own, claim, ruling)
    else:
        sigma, errors = _read(view, alone)
    if alone is not None and (left_out := [*view.system.noise.outliers]):
        # Of an element's readings that disagree, the odd one may be the true one.
        gaps = view.system.unweighted(view.leftover) / view.gain
        healthy = np.abs(view.system.arrangement.healthy).clip(1e-300)
        np.maximum.at(errors, alone[left_out], (np.abs(gaps) / healthy)[left_out])
    return sigma, errors


def _fitted(own: Posterior, claim: Claim, ruling: Ruling) -> tuple[Complexes, Floats]:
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


def _read(view: View, alone: Ints) -> tuple[Complexes, Floats]:
    """Divide each element's readings by its design's. That needs no healthy majority."""
    healthy, size = view.gain * view.system.healthy, view.system.problem.window.size
    powers = np.bincount(alone, np.abs(healthy) ** 2, size)
    sums = group_sum(healthy.conj() * (view.system.data - healthy), alone, size)
    powers[powers == 0] = view.noise / _UNREAD**2
    return sums / powers, np.sqrt(view.noise / powers)


def design_errors(own: Posterior) -> Floats:
    """Return the share by which each element's γ may be off with the design's own factor."""
    problem, errors = own.problem, np.zeros(own.problem.window.size)
    if (design := problem.setup.design) is not None:
        errors[problem.window.numbers(problem.naming.inward(design.indices))] = design.stderr
    return errors
