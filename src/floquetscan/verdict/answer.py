"""The first question: whether the answer is the data's.

Each of its figures is held against the posterior. One that is further from it than both the
tolerance and √threshold standard errors is not the data's.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from floquetscan.posterior.posterior import Posterior
from floquetscan.values.arrays import Bools
from floquetscan.verdict.table import Claim
from floquetscan.verdict.wording import Doubt, Reason, doubt


def named(claim: Claim, own: Posterior) -> Bools:
    """Tell which elements the answer calls faulty. A view, mode or group may show one so."""
    tolerance = own.problem.setup.tolerance
    elsewhere = ((own.sizes > tolerance) | own.faulty) & (np.abs(own.sigma) <= tolerance)
    return (np.abs(claim.sigma) > tolerance) | (claim.is_named & elsewhere)


def about_intensities(claim: Claim, own: Posterior) -> Iterator[Doubt]:
    """Yield the worst disagreement of each kind. An answer may be a mean over the views."""
    gaps, listed = np.abs(claim.sigma - own.sigma), named(claim, own)
    errors = claim.stderr(own) * claim.is_named * np.sqrt(own.problem.threshold)
    between_views = np.max([np.abs(view.sigma - own.sigma) for view in own.views], axis=0)
    wrong = gaps > np.maximum(own.allowed + between_views * listed, errors)
    for reason, which in (
        (Reason.MISSED, own.faulty & ~listed),
        (Reason.INVENTED, listed & ~own.faulty),
        (Reason.INTENSITY, listed & own.faulty),
    ):
        if (which & wrong).any():
            number = (gaps * (which & wrong)).argmax()
            yield doubt(reason, number, size=abs(own.sigma[number]), gap=gaps[number])


def about_details(claim: Claim, own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt for each of the model's details that the answer gives, and the fit does not."""
    fitted = dict(zip(own.support.tolist(), own.likelihood.views[0].details, strict=True))
    widths = {each.name: each.width for each in own.problem.modes.details}
    reach = np.sqrt(own.problem.threshold * own.misfit.temperature)
    for number, given in zip(claim.numbers.tolist(), claim.answer.details, strict=False):
        values, errors = fitted.get(number, ({}, {}))
        for name in sorted(given.keys() & values.keys()):
            least = own.problem.setup.tolerance * np.max(widths.get(name, 0))
            allowed = np.maximum(reach * np.array(errors[name]), least)
            is_shaped = np.shape(given[name]) == np.shape(values[name])
            if not is_shaped or (np.abs(np.subtract(given[name], values[name])) > allowed).any():
                yield doubt(Reason.DETAIL, number, name=name)


def about_the_rest(claim: Claim, own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt about the offset and the wavenumber, or about the gain."""
    view, linearised, system = own.view, own.likelihood.views[0], claim.system
    tolerance, reach = own.problem.setup.tolerance, np.sqrt(own.problem.threshold)
    gaps: dict[str, Any] = {
        "offset": view.system.offset - system.offset,
        "wavenumber": view.system.wavenumber - system.wavenumber,
    }
    if view.is_placed and any(np.any(gap) for gap in gaps.values()):
        errors, widened = linearised.parameter_errors, reach * np.sqrt(own.misfit.temperature)
        is_chance = all(np.all(np.abs(gaps[n]) <= widened * errors.get(n, 0)) for n in gaps)
        if not is_chance and (gap := view.system.difference(system)) > tolerance:
            yield doubt(Reason.PLACE, gap=gap)
    if claim.answer.gain not in {None, view.solution.gain}:
        gap = abs(claim.answer.gain / view.gain_at(system) - 1)
        if gap > max(tolerance, reach * np.hypot(linearised.gain_error, own.misfit.share)):
            yield doubt(Reason.GAIN, gap=gap)
