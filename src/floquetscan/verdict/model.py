"""The second question: whether the model is enough.

A held parameter wants to move if freeing it gains more log-likelihood than its Occam price, by the
margin. The scan is then fitted again with it free, and with a learned element if misfit or spread
leaves room for one. Misfit that remains is μ in the `Audit`.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.inference.fit import Fit, solve, spread_metric
from floquetscan.inference.iterated import Iterated
from floquetscan.inference.parameters import fittable
from floquetscan.inference.search import chosen, is_exhaustive, search
from floquetscan.inference.spread import with_spread
from floquetscan.inference.start import guessed, start
from floquetscan.inference.subsets import alone
from floquetscan.inference.system import System
from floquetscan.physics.multipoles import Multipoles
from floquetscan.values.arrays import Bools
from floquetscan.values.lattice import describe_offset
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.wording import Doubt, Reason, doubt


@frozen(eq=False)
class Better:
    """A fit that beats the verdict's own or ties: a doubt if it contradicts that, else a note."""

    audit: Audit
    doubt: Doubt
    note: str
    contradicts: bool = True


def about_the_misfit(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if the misfit is what would hide a dead element, or the reference is lost."""
    fit, baseline = audit.fit, audit.fit.system.rest.baseline
    if baseline is not None and baseline.error**2 + 1 - 1 / (1 + baseline.spread**2) > 0.5:
        yield doubt(Reason.REFERENCE)
    typical = np.median(audit.variances[fit.system.problem.searched])
    if audit.sensitivity > 1 and 2 * audit.error**2 > min(typical, audit.residual**2):
        yield doubt(Reason.MISFIT, error=audit.error)


def about_the_parameters(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if the free parameters are further from their best than chance puts them."""
    fit = audit.fit
    count, margin = len(fit.system.parameters.steps), fit.system.problem.margin
    if (
        count
        and len(fit.support)
        and fit.linearised.step()[1] > (count + margin) * audit.temperature
    ):
        yield doubt(Reason.UNSETTLED)


def fails_along_the_edge(system: System) -> bool:
    """Tell, before any search, whether two sides of a large plane depart from the model.

    A wrong element's field cancels inside a healthy array, but not at its edge, where a search
    would take it for hundreds of faults. Each side's median saving is held against the whole
    array's. That of n independent ones has a relative error of 1 / (ln 2 √n), and neighbours are
    about half as independent.
    """
    problem = system.problem
    if problem.lattice.rank == 1 or spread_metric(system) is not Iterated:
        return False
    saved = alone(solve(system, np.empty(0, dtype=np.int64)))[1].reshape(problem.window.shape)
    seen = (problem.sampling.covered(system.offset) & problem.present).reshape(saved.shape)
    padded, failing = np.pad(problem.present.reshape(saved.shape), 1), 0
    for axis, step in product((0, 1), (-1, 1)):
        side = saved[seen & ~np.roll(padded, step, axis)[1:-1, 1:-1]]
        if len(side):
            chance = np.sqrt(4 * problem.margin / len(side)) / np.log(2)
            failing += np.median(side) > np.exp(chance) * np.median(saved[seen])
    return bool(failing >= 2)


def leaves_room(audit: Audit) -> bool:
    """Tell whether a mistake in the setup could be in this fit at all.

    It would show as misfit or spread that matters, be taken up by a learned element, or pass for
    faults that touch or lie at the array's edge. One too small for that can still lift an element
    past the threshold, though not to twice it: the rest of its field would then be a fault too.
    """
    fit, problem = audit.fit, audit.fit.system.problem
    if problem.is_learned or _is_off(audit) or _suspects(fit).any():
        return True
    return bool((audit.evidence[audit.tenable] < 2 * problem.threshold).any())


def _is_off(audit: Audit) -> bool:
    return audit.is_unproven or audit.matters(np.hypot(audit.field_error, audit.spread))


def may_be_far_off(audit: Audit) -> bool:
    """Tell whether even a gross mistake could be in this fit.

    It would leave misfit. Or it has moved the array's end by a cell, so that faults line that side,
    and a learned element has taken up the rest.
    """
    is_learned = audit.fit.system.problem.is_learned
    return audit.is_unproven or audit.matters(audit.error) or (is_learned and lines_a_side(audit))


def lines_a_side(audit: Audit) -> bool:
    """Tell whether half of some side of the array is faulty. A row's side is one element."""
    fit, ends = audit.fit, audit.fit.system.problem.setup.indices
    if ends is None:
        return False
    on_each_side = (fit.indices[audit.tenable[fit.support], None] == ends.corners).sum(axis=0)
    return bool((2 * on_each_side >= ends.size // np.array(ends.shape)).any())


def _suspects(fit: Fit) -> Bools:
    """Tell which of a fit's elements touch another, or the edge."""
    problem = fit.system.problem
    near = (fit.indices[:, None] + problem.lattice.neighbours).reshape(-1, problem.lattice.rank)
    suspect = ~problem.window.contains(near)
    numbers = problem.window.numbers(near[~suspect])
    suspect[~suspect] = np.isin(numbers, fit.support) | ~problem.present[numbers]
    return np.asarray(suspect.reshape(-1, len(problem.lattice.neighbours)).any(axis=1))


def restless(audit: Audit) -> tuple[list[str], Fit]:
    """Return the held parameters that want to move, and a fit from which to move them."""
    fit, system = audit.fit, audit.fit.system
    problem = system.problem
    held = [name for name in fittable(system.rest.sources) if name not in system.parameters.places]
    if not held or not leaves_room(audit):
        return [], fit
    with suppress(InputError):  # a model may decline to be moved
        freed = solve(system.freeing(held), fit.support, fit.metric.ratio, fit)
        margin = problem.margin * audit.temperature
        # Faults that only stand in for a parameter would leave it nothing to explain.
        freed = freed.with_support(np.intersect1d(fit.support, chosen(freed)))
        names = _wanted(freed, held, margin)
        if not names and may_be_far_off(audit) and (suspects := _suspects(freed)).any():
            freed = with_spread(freed.with_support(freed.support[~suspects]))
            names = _wanted(freed, held, margin)
        return names if names and _could_matter(freed) else [], freed
    return [], fit


def _could_matter(freed: Fit) -> bool:
    """Tell whether the step would shift any element of a large array, whose refit is dear."""
    if freed.metric.is_exact:
        return True
    shifts = freed.linearised.step()[0] @ np.asarray(freed.linearised.tangents.weighed.strengths)
    return bool(np.abs(shifts).max() > freed.system.problem.setup.tolerance * freed.scale)


def with_held_parameters(audit: Audit, names: list[str], freed: Fit) -> Better | None:
    """Fit the scan with the `restless` parameters free."""
    system, problem = audit.fit.system, audit.fit.system.problem
    if not names:
        return None
    with suppress(InputError):
        first = solve(guessed(system.freeing(names)), freed.support, freed.metric.ratio)
        other = Audit(search(first.refined()))
        names = [name for name in names if _has_moved(other.fit, name)] or names
        listed = ", ".join(f'"{name}"' for name in dict.fromkeys((*problem.setup.fit, *names)))
        found = " and ".join(_described(other.fit, name) for name in names)
        advice = f"{found}: check that, or set fit = [{listed}] under [diagnosis]"
        reason = doubt(Reason.HELD, names=" and ".join(names), advice=advice)
        better = if_as_good(other, audit, reason, f"the scan fits better with {found}")
        # With the array's length in doubt, faults along a side may be where it really ends.
        if better and {"period", "wavenumber"} & set(names) and lines_a_side(audit):
            return evolve(better, contradicts=True)
        return better
    return None


def if_as_good(other: Audit, audit: Audit, reason: Doubt, note: str) -> Better | None:
    """Keep a fit that wins. Keep one that ties too, as it may do so with fewer faults."""
    lead, margin = other.score - audit.score, audit.fit.system.problem.margin
    contradicts = bool(len(audit.disputed(other)[0]))
    if lead > margin * other.temperature or (lead > -margin and contradicts):
        return Better(other, reason, note, contradicts)
    return None


def _wanted(freed: Fit, held: list[str], margin: float) -> list[str]:
    """Add the parameter that is worth the most, for as long as that is over the margin."""
    names: list[str] = []
    worth = freed.linearised.worth
    free = [name for name in freed.system.parameters.places if name not in held]
    while rest := [name for name in held if name not in names]:
        best = max(rest, key=lambda name: worth([*free, *names, name]))
        if worth([*free, *names, best]) - worth([*free, *names]) < margin:
            break
        names.append(best)
    return names


def _has_moved(fit: Fit, name: str) -> bool:
    """Tell whether a parameter was needed in the end, and not only to make up for a linear step."""
    parameters = fit.system.parameters
    changes = (parameters.steps * parameters.widths)[parameters.places[name]]
    ratios = np.abs(changes) / fit.linearised.parameter_errors(fit.variance)[name]
    return bool(ratios.max() ** 2 > 2 * fit.system.problem.margin)


def _described(fit: Fit, name: str) -> str:
    value = fit.system.parameters.values[name]
    if name == "offset":
        return f"offset = {describe_offset(value)}"
    if name == "coupling":
        return "coupling between the elements"
    unit = "°" * (name in {"tilt", "drift"})
    sizes = np.abs(value) if name in {"drift", "leakage"} else value
    text = f"a {name} of {' and '.join(f'{size:.4g}{unit}' for size in np.ravel(sizes))}"
    if name not in {"period", "wavenumber"}:
        return text
    rest = next(e.parameter for e in fit.system.parameters.effects if e.parameter.name == name)
    return f"{text} ({' and '.join(f'{100 * c:+.2g}%' for c in np.ravel(value / rest.value - 1))})"


def with_a_learned_element(audit: Audit, *, is_strained: bool) -> Better | None:
    """Learn the element from the scan, if something is left to explain."""
    is_off = _is_off(audit)
    # A wrong element cancels inside a large array, so there a spread alone is no sign of one.
    if not audit.fit.metric.is_exact and not _suspects(audit.fit).any():
        is_off = audit.is_unproven or audit.matters(audit.field_error)
    if not (is_strained or is_off) or (other := learned(audit)) is None:
        return None
    cause, advice = "a learned element", "--forward learned"
    reason = doubt(Reason.RIVAL, cause=cause, residual=other.residual, advice=advice)
    return if_as_good(other, audit, reason, f"the scan fits better with {advice}")


def learned(audit: Audit) -> Audit | None:
    """Search the same problem under a learned element, if it has another model and allows that."""
    system, problem = audit.fit.system, audit.fit.system.problem
    if problem.is_learned or not (is_exhaustive(audit.fit) and spread_metric(system)):
        return None
    if "learned" not in system.memo:
        with suppress(InputError):
            learning = evolve(problem, model=Multipoles.of(problem.setup), memo={})
            system.memo["learned"] = Audit(
                search(start(learning, system.offset, system.wavenumber))
            )
    return system.memo.get("learned")
