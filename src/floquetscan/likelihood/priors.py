"""Choose among the priors of an effect that has several, by the evidence under each."""

from math import log

import numpy as np
from attrs import evolve

from floquetscan.likelihood.algebra import invert
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.parameters import Parameters
from floquetscan.likelihood.view import View
from floquetscan.values.arrays import Floats, Ints

_FLATTERY = 4  # margins


def with_likeliest_prior(linearised: Linearised) -> View:
    """Return the view under it, unless a search has held another to try it."""
    view = linearised.view
    if view.system.parameters.is_held or not (ranked := _ranked(linearised)):
        return view
    best, own = ranked[0][2], view.system.parameters
    return view if _is_same(best, own) else view.changed(view.system.with_parameters(best))


def runner_up(linearised: Linearised) -> tuple[Linearised, float] | None:
    """Return the view held under the next likeliest prior, and the log odds on that beforehand.

    The evidence here is linearised under the present one, which flatters it.
    """
    view, ranked = linearised.view, _ranked(linearised)
    own = [each for each in ranked if _is_same(each[2], view.system.parameters)]
    others = [each for each in ranked if each not in own and each[1] == max(r[1] for r in ranked)]
    if not (own and others) or others[0][0] < own[0][0] - _FLATTERY * view.system.problem.margin:
        return None
    _, odds, parameters = others[0]
    steps = np.where(
        parameters.centre == view.system.parameters.centre, parameters.steps, parameters.centre
    )
    system = view.system.with_parameters(evolve(parameters, steps=steps, is_held=True))
    return Linearised.of(view.changed(system)), odds - own[0][1]


def _is_same(first: Parameters, second: Parameters) -> bool:
    return np.allclose(first.centre, second.centre) and np.allclose(
        first.precision, second.precision
    )


def _ranked(linearised: Linearised) -> list[tuple[float, float, Parameters]]:
    """Return each prior's log weight, its log odds beforehand, and the parameters under it.

    Beside a reference there is one prior, which is what that has shown.
    """
    system, found = linearised.view.system, []
    parameters = system.parameters
    for effect in parameters.effects if system.rest.baseline is None else ():
        if not (options := effect.priors(system.rest)):
            continue
        own, count = effect.parameter, len(options[0][1].units)
        entries, size = parameters.entries([own.name])[:count], options[0][1].value.size
        precision, pull = from_the_data(linearised, entries)
        for odds, prior in options:
            centre, whole = parameters.centre.copy(), parameters.precision.copy()
            centre[entries] = own.steps_to(np.append(prior.value, own.value[size:]))[:count]
            whole[entries, entries] = np.abs(own.units[:count] / prior.units) ** 2
            weight = _evidence(precision, pull, centre[entries], whole[entries, entries]) + log(
                odds
            )
            found.append((weight, log(odds), evolve(parameters, centre=centre, precision=whole)))
    return sorted(found, key=lambda each: -each[0])


def from_the_data(linearised: Linearised, entries: Ints) -> tuple[Floats, Floats]:
    """Return the precision and the pull of some entries, with all else integrated out."""
    view, parameters = linearised.view, linearised.view.system.parameters
    normal, own = linearised.normal(np.array([view.ratio]))[0], linearised.lead + entries
    covariance = invert(normal[:-1, :-1])
    precision = invert(covariance[np.ix_(own, own)])
    pull = precision @ (parameters.steps[entries] + (covariance @ normal[:-1, -1])[own])
    prior, temperature = parameters.precision[np.ix_(entries, entries)], Misfit(view).temperature
    return (precision - prior) / temperature, (
        pull - prior @ parameters.centre[entries]
    ) / temperature


def _evidence(precision: Floats, pull: Floats, centre: Floats, prior: Floats) -> float:
    whole, total = precision + np.diag(prior), pull + prior * centre
    fit = total @ np.linalg.solve(whole, total) - centre @ (prior * centre)
    return float(fit + np.log(prior).sum() - np.linalg.slogdet(whole)[1]) / 2
