r"""The fourth question: what each element is.

It is defective if it is past the tolerance and its evidence reaches the threshold. Short of that,
it is undecided if a fault is the likelier reading: with k faults among N, and a fault's width of 1,

    k / N × v / (1 + v) × exp(evidence) > 1

Where even a weak fault could be missed, k is at least 1, and beside sure faults long odds will do.
"""

from collections.abc import Iterator

import numpy as np

from floquetscan.inference.subsets import Subsets, evidence
from floquetscan.values.arrays import Bools, Floats, Ints
from floquetscan.verdict.audit import WEAK, Audit
from floquetscan.verdict.sight import SURE
from floquetscan.verdict.wording import Doubt, Reason, doubt

_LONG_ODDS = 0.05


def undecided(audit: Audit) -> Bools:
    """Tell which elements are likelier faulty than not, but short of the threshold."""
    problem, variances = audit.fit.system.problem, audit.variances
    is_dim = audit.sight.each > WEAK
    rate = np.maximum(audit.faulty.sum(), is_dim) / problem.searched.sum()
    odds = np.log(rate * variances / (1 + variances) + 1e-300) + audit.evidence
    likely = odds > np.log(_LONG_ODDS) * (is_dim & audit.faulty.any())
    likely[audit.fit.support] = True  # significant, but for the misfit
    past = audit.sizes > problem.setup.tolerance
    for_death = sum((-1 - 2 * view.sigma.real) / view.variances for view in audit.views)
    for_death /= audit.overlap
    may_be_dead = (for_death > -problem.margin) & ~audit.sight.unseen & (audit.sensitivity > 1)
    return (likely & past | may_be_dead) & problem.searched & ~audit.faulty


def about_the_whole(audit: Audit, listed: Ints) -> Iterator[Doubt]:
    """Yield a doubt if a dead element could hide, or too many deviate to be told apart."""
    fit, problem = audit.fit, audit.fit.system.problem
    seen = problem.present & ~audit.sight.unseen
    which = seen if seen.any() else problem.present
    errors = np.sqrt(audit.variances[which])
    # Beside sure faults it is enough that a typical dead element would reach the threshold. Any
    # that may be dead is then named as undecided.
    typical = np.median(audit.sight.each[which] - SURE * errors)
    if (typical if audit.faulty.any() else audit.sensitivity) > 1:
        by_spread = 2 * audit.spread**2 > np.median(errors) ** 2
        reason = Reason.SPREAD if by_spread else Reason.NOISE
        yield doubt(reason, sensitivity=audit.sensitivity, spread=audit.spread)
    # There a fault and its twin share one unknown, and the spread can take both for its own.
    if problem.is_mirrored and audit.sensitivity > WEAK:
        yield doubt(Reason.MIRRORED, sensitivity=audit.sensitivity)
    most = 1 - SURE * errors.max() - audit.field_error * audit.gathered**0.5
    if not len(listed) and problem.setup.tolerance > most:
        yield doubt(Reason.TOLERANCE, most=max(most, 0))
    if (count := max(len(listed), len(fit.support))) >= max(problem.capacity, 2):
        yield doubt(Reason.CROWDED, count=count)
    for number in np.flatnonzero(audit.faulty & ~problem.searched)[:1]:
        yield doubt(Reason.UNSEARCHED, number)


def about_places(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt for each fault that is surely there, but may be another element's."""
    fit, problem = audit.fit, audit.fit.system.problem
    if not audit.tenable[fit.support].any():
        return
    (stand_ins, rises, crowded), *others = map(_imitations, audit.views)
    rises = sum((other[1] for other in others), rises) / audit.overlap[fit.support]
    crowded = np.max([crowded, *(other[2] for other in others)], axis=0)
    is_default = problem.setup.indices is None and problem.setup.search is None
    at_end = (fit.indices[:, None] == problem.window.corners).any(axis=(1, 2))
    advice = "a closer or wider scan" if problem.sampling.is_local else "more directions or states"
    advice = "more values of ξ, unevenly spaced" if problem.is_bloch else advice
    for place in np.flatnonzero(audit.tenable[fit.support]):
        number = fit.support[place]
        if rises[place] < problem.margin:
            yield doubt(Reason.ALIKE, number, stand_ins[place], advice=advice)
        elif crowded[place] < problem.threshold:
            yield doubt(Reason.PAST_THE_END, number)
        elif at_end[place] and is_default and not problem.is_bloch:
            yield doubt(Reason.LAST_SEARCHED, number)


def _imitations(audit: Audit) -> tuple[Ints, Floats, Floats]:
    """Return each fitted element's stand-in, and its evidence against that and its neighbours."""
    levels, freedom = audit.levels[0][audit.fit.support], audit.levels[1]
    stand_ins, rises = _stand_ins(audit, audit.fit.system.problem.margin * levels)
    return stand_ins, rises / levels, evidence(_savings_among_neighbours(audit), levels, freedom)


def _stand_ins(audit: Audit, needed: Floats) -> tuple[Ints, Floats]:
    """Return the best imitator of each fitted element, and what that leaves unexplained."""
    fit, subset = audit.fit, audit.subset
    if not subset.family.is_whole:
        # One likeness stands for all, so those within twenty times of failing get the exact test.
        rises = fit.savings * (1 - audit.likeness[fit.support] ** 2)
        doubtful = fit.indices[rises < 20 * needed]
        if not len(doubtful):
            return fit.support, rises
        family = Subsets(fit, _with_neighbours(audit, doubtful), free=False)
        subset = family.of(family.start)
    places, rises = subset.swaps(subset.family.present, beside=True)
    return subset.family.pool[places], rises


def _savings_among_neighbours(audit: Audit) -> Floats:
    """Return what each element past the scan's ends saves with its neighbours free too.

    Out there a few faults together can pass for one that is none of them.
    """
    fit = audit.fit
    beyond = ~fit.system.problem.sampling.covered(fit.system.offset)[fit.support]
    if not beyond.any():
        return np.full(len(beyond), np.inf)
    family = Subsets(fit, _with_neighbours(audit, fit.indices[beyond]), free=False)
    return np.where(beyond, family.of(range(len(family.pool))).member_savings[family.start], np.inf)


def _with_neighbours(audit: Audit, indices: Ints) -> Ints:
    problem = audit.fit.system.problem
    near = (indices[:, None] + problem.lattice.neighbours).reshape(-1, indices.shape[1])
    near = near[problem.window.contains(near) & problem.exists(near)]
    return np.union1d(audit.fit.support, problem.window.numbers(near))
