"""The first question: whether the answer is the data's.

Each of its figures is held against the verdict's own fit. One that is further from it than both the
tolerance and √threshold standard errors is not the data's.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from floquetscan.inference.system import System
from floquetscan.values.answers import Identification
from floquetscan.values.arrays import Complexes, Floats, energy
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.wording import Doubt, Reason, doubt


def about_intensities(audit: Audit, claimed: Complexes, stderr: Floats) -> Iterator[Doubt]:
    """Yield the worst disagreement of each kind. ``claimed`` is σ for the whole window."""
    problem = audit.fit.system.problem
    gaps = np.abs(claimed - audit.sigma)
    wrong = gaps > np.maximum(audit.allowed, stderr * np.sqrt(problem.threshold))
    listed = np.abs(claimed) > (0 if problem.views else problem.setup.tolerance)
    for reason, which in (
        (Reason.MISSED, audit.faulty & ~listed),
        (Reason.INVENTED, listed & ~audit.faulty),
        (Reason.INTENSITY, listed & audit.faulty),
    ):
        if (which & wrong).any():
            number = (gaps * (which & wrong)).argmax()
            yield doubt(reason, number, size=abs(audit.sigma[number]), gap=gaps[number])


def about_the_rest(audit: Audit, system: System, answer: Identification) -> Iterator[Doubt]:
    """Yield a doubt about the offset and wavenumber, or the gain. ``system`` is the answer's."""
    fit, problem = audit.fit, system.problem
    own, tolerance, reach = fit.system, problem.setup.tolerance, np.sqrt(problem.threshold)
    if own is not system and (len(fit.support) or own.has_gain):
        errors = fit.linearised.parameter_errors(fit.variance * audit.temperature)
        gaps: dict[str, Any] = {
            "offset": own.offset - system.offset,
            "wavenumber": own.wavenumber - system.wavenumber,
        }
        is_chance = all(np.all(np.abs(gaps[n]) <= reach * errors.get(n, 0)) for n in gaps)
        if not is_chance and (gap := _change(audit, system)) > tolerance:
            yield doubt(Reason.PLACE, gap=gap)
    if answer.gain is not None and answer.gain != fit.gain and fit.gain:
        ratio = answer.gain / gain_at(audit, system)
        error = np.sqrt(fit.variance * abs(fit.inverse[0, 0])) / fit.scale if own.has_gain else 0
        if abs(ratio - 1) > max(tolerance, reach * np.hypot(error, audit.error)):
            yield doubt(Reason.GAIN, gap=abs(ratio - 1))


def _change(audit: Audit, system: System) -> float:
    """Return by how much the other system moves every γ, or shrinks one fault's σ."""
    ours, theirs = audit.fit.system.arrangement, system.arrangement
    strongest = np.array([ours.operator.energies.argmax()])
    change = 1 - _likeness(*(each.operator.columns(strongest)[:, 0] for each in (ours, theirs)))
    if not system.has_gain:
        return change
    return max(change, abs(1 - _likeness(ours.healthy, theirs.healthy) ** 2) ** 0.5)


def _likeness(first: Complexes, second: Complexes) -> float:
    return float(abs(np.vdot(first, second)) / (np.sqrt(energy(first) * energy(second)) or 1))


def gain_at(audit: Audit, system: System) -> complex:
    """Return the fit's gain as it would be on another system: a height trades with its phase."""
    fit = audit.fit
    if system is fit.system or not system.has_gain:
        return fit.gain
    ours, theirs = (each.arrangement.healthy for each in (fit.system, system))
    return complex(fit.gain * np.vdot(theirs, ours) / (energy(theirs) or 1)) or fit.gain
