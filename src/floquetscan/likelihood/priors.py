"""Choose among the priors of an effect that has several, by the evidence under each."""

import numpy as np
from attrs import evolve

from floquetscan.likelihood.algebra import invert
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.view import View
from floquetscan.values.arrays import Floats, Ints


def with_likeliest_priors(linearised: Linearised) -> View:
    """Return the view under them. Beside a reference, the prior is what that has shown."""
    view, system = linearised.view, linearised.view.system
    parameters = system.parameters
    for effect in parameters.effects if system.rest.baseline is None else ():
        if not (options := effect.priors(system.rest)):
            continue
        own, count = effect.parameter, len(options[0][1].units)
        entries, size = parameters.entries([own.name])[:count], options[0][1].value.size
        centres = [own.steps_to(np.append(p.value, own.value[size:]))[:count] for _, p in options]
        precisions = [np.abs(own.units[:count] / prior.units) ** 2 for _, prior in options]
        precision, pull = _from_the_data(linearised, entries)
        each = [_evidence(precision, pull, *pair) for pair in zip(centres, precisions, strict=True)]
        best = int(np.argmax(each + np.log([share for share, _ in options])))
        centre, whole = parameters.centre.copy(), parameters.precision.copy()
        centre[entries], whole[entries, entries] = centres[best], precisions[best]
        if not (
            np.allclose(centre, parameters.centre) and np.allclose(whole, parameters.precision)
        ):
            parameters = evolve(parameters, centre=centre, precision=whole)
    return (
        view
        if parameters is system.parameters
        else view.changed(system.with_parameters(parameters))
    )


def _from_the_data(linearised: Linearised, entries: Ints) -> tuple[Floats, Floats]:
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
