r"""Find the faults: weigh the lists under a likelihood, and linearise again at the best.

The model of each view is

    y = g A(θ) (drive ∘ (1 + σ + ε)) + n

with faults σ, a spread ε ~ CN(0, τ²) among all elements, a gain g, parameters θ and noise n.

1. `likelihood` fits g, θ, τ and the noise about a list of faults, and linearises there. With g, θ
   and ε integrated out, that leaves a Gaussian in σ. The first list is empty.
2. `posterior` weighs lists under that Gaussian: the prior of the list, times its likelihood with
   the members' σ and τ integrated out.

The loop ends when the best list is the one about which it was linearised.
"""

import logging
from weakref import WeakKeyDictionary

import numpy as np

from floquetscan.likelihood.algebra import parts_of
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.marginal import Marginal
from floquetscan.likelihood.priors import runner_up
from floquetscan.likelihood.solvers.base import WIDEST_SPREAD
from floquetscan.likelihood.view import NOBODY
from floquetscan.posterior.posterior import Posterior
from floquetscan.posterior.relevance import relevance
from floquetscan.posterior.weighing import Weighing
from floquetscan.values.arrays import Ints

_ROUNDS = 16
_MOST_AT_ONCE = 256  # elements, for a second start that costs their cube

_log = logging.getLogger(__name__)
_searched: WeakKeyDictionary[Likelihood, Posterior] = WeakKeyDictionary()


def searched(start: Likelihood, first: Ints | None = None) -> Posterior:
    """Return the posterior on which the loop settles. Every stage that asks gets the same one.

    It begins with the ``first`` list, if another model has given one.
    """
    if start not in _searched:
        first = Weighing.of(start).proposal if first is None else first
        found = _loop(start, first)
        # Noise or a spread that would hide a dead element may be made of faults.
        if found.sensitivity.worst > 1 and not found.likelihood.views[0].is_lost:
            other = _without_a_spread(start)
            if len(other) and not any(np.array_equal(other, s) for s in (first, found.support)):
                found = max(found, _loop(start, other), key=lambda each: each.score)
        # A group moves the parameters so far that only a fit about it can judge it.
        others = found.weighing.with_another_group(start.problem.margin)
        found = max([found, *(_loop(found.likelihood, s) for s in others)], key=lambda p: p.score)
        # A learned element bends to suit its list, so only a fit without a member can judge it.
        if (shorter := _without_the_weakest(found)) is not None:
            found = max(found, _loop(found.likelihood, shorter), key=lambda each: each.score)
        # A fit is needed too for another prior, which with no fault would change nothing.
        if len(found.support) and (second := runner_up(found.likelihood.views[0])):
            tried = _loop(Likelihood((second[0], *found.likelihood.views[1:])), found.support)
            found = tried if tried.score + second[1] > found.score else found
        _searched[start] = found
    return _searched[start]


def was_searched(start: Likelihood) -> Posterior | None:
    """Return that posterior if someone has asked for it, without searching."""
    return _searched.get(start)


def _without_a_spread(start: Likelihood) -> Ints:
    """Return the list that sparse Bayesian learning gives, about the healthy array's own field."""
    first = start.views[0].view
    view = first.changed(first.system.about(first.gain, 0 * first.deviations), NOBODY, 0)
    problem = view.system.problem
    pool = view.pool[problem.searched[view.pool]]
    if not 0 < len(pool) <= _MOST_AT_ONCE:
        return NOBODY
    marginal = Marginal(Linearised.of(view), pool, (np.zeros(1), np.zeros(1)))
    first_modes = marginal.modes * np.arange(len(pool))
    parts = parts_of(first_modes)
    precision, pull = marginal.rows(first_modes)[0][:, parts], marginal.pull[0, parts]
    sizes = np.abs(relevance(precision, pull, marginal.misfit[0], marginal.freedom).sigma)
    support = pool[sizes > problem.setup.tolerance]
    return support if len(support) <= problem.capacity else NOBODY


def _without_the_weakest(found: Posterior) -> Ints | None:
    """Return the list less its weakest member, unless that is twice as sure as it need be."""
    support = found.support
    if len(support) < 2 or not found.view.system.parameters.fit_the_element:
        return None
    evidence = np.where(found.grouped[support], np.inf, found.evidence[support])
    is_weak = evidence.min() < 2 * found.problem.threshold
    return np.delete(support, evidence.argmin()) if is_weak else None


def _loop(likelihood: Likelihood, support: Ints) -> Posterior:
    visited: dict[bytes, Posterior] = {}
    while support.tobytes() not in visited and len(visited) < _ROUNDS:
        if likelihood.views[0].view.solver.is_slow:
            _log.info("search round %d, with %d defect(s) so far", len(visited) + 1, len(support))
        likelihood = about(likelihood, support)
        posterior = visited[support.tobytes()] = Posterior(likelihood)
        if len(support) and posterior.view.seeming_spread > 2 * WIDEST_SPREAD:
            break  # no list mends this setup
        if np.array_equal(support, support := posterior.weighing.proposal):
            return posterior
    # Each of two lists can look the better from the other's side.
    return max(visited.values(), key=lambda each: each.weighing.own.weight)


def about(likelihood: Likelihood, support: Ints) -> Likelihood:
    """Return the likelihood about the numbered elements."""
    return likelihood.about(likelihood.problem.window.indices(support))
