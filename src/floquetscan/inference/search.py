r"""Find the defective elements: add those that are significant, drop those that no longer are.

A round reads the noise and the spread from the residual, chooses elements on the linearised
problem, and moves the parameters. Rounds go on until one changes nothing.
"""

import logging
from collections import Counter
from math import lgamma

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.sparse.csgraph import connected_components

from floquetscan.inference.factorised import Factorised
from floquetscan.inference.fit import Fit, solve, spread_metric
from floquetscan.inference.iterated import Iterated
from floquetscan.inference.noise import with_echo, with_weights
from floquetscan.inference.relevance import relevance
from floquetscan.inference.spread import with_spread
from floquetscan.inference.subsets import Subset, Subsets, alone, evidence
from floquetscan.inference.system import System
from floquetscan.inference.unknowns import COLLINEAR
from floquetscan.physics.operators.base import is_transformed
from floquetscan.values.arrays import Bools, Ints, energy
from floquetscan.values.lattice import Window

MODELLED = 0.5
"""An element is modelled from this share of the tolerance up, so that it cannot bias the rest."""
_COOLING = (0.3, 0.15, 0.07)
"""The least τ in the first rounds. From a narrow one, free coupling smears each fault."""
_ROUNDS = 16
_STEPS = 4  # of the parameters, in a round
_PATIENCE = 10  # steps that may be insignificant, because strong defects hide each other
_MOST_HIDDEN = 32  # steps that stand out from the noise alone, before they count as a spread
_ALIKE = 0.3  # the correlation from which another element can help to imitate a member
_CLUSTER_GAP, _LARGEST_CLUSTER, _MOST_CLUSTERS = 4, 30, 8
_MOST_WEIGHED = 256  # elements, for a second start that costs their cube
_SIDELOBE = 0.25  # of the peak beside it
_FAINTEST = 0.15  # of the round's strongest candidate

_log = logging.getLogger(__name__)


def search(start: System | Fit) -> Fit:
    """Return the fit on which the robust preset's search settles, from a system or another fit."""
    system = start if isinstance(start, System) else start.system
    settled = system.memo.get("settled")
    if settled is not None and (start is system or start is settled):
        return settled
    fit = _rounds(_opening(system) if isinstance(start, System) else start)
    if start is system and _may_be_crowded(fit):
        sigma = relevance(fit.system)[0]
        support = np.flatnonzero(np.abs(sigma) > system.problem.setup.tolerance)
        if len(support) <= system.problem.capacity and not np.array_equal(support, fit.support):
            fit = max(fit, _rounds(solve(fit.system, support)), key=score)
    fit.system.memo["settled"] = fit
    return fit


def _may_be_crowded(fit: Fit) -> bool:
    """Tell whether few samples may hold more faults than greedy steps could pick apart.

    Those then pass for a spread, or for noise that would hide a quarter of an element.
    """
    system, (samples, elements) = fit.system, fit.system.operator.shape
    if system.unknowns.width > 1 or elements > _MOST_WEIGHED or samples >= 2 * elements:
        return False
    hidden = fit.variance * system.problem.threshold / np.median(system.energies).clip(1e-300)
    return bool(fit.metric.ratio or hidden > (fit.scale / 4) ** 2)


def _rounds(fit: Fit) -> Fit:
    entered: Counter[bytes] = Counter()
    for round_number in range(1, _ROUNDS + 1):
        if not fit.system.operator.cheap or is_transformed(fit.system.operator):
            _log.info("search round %d, with %d defect(s) so far", round_number, len(fit.support))
        before = fit
        if len(fit.support) or fit.metric.ratio or round_number > 1:
            fit = with_spread(with_weights(_relaxed(fit)))
        support = chosen(fit)
        # The linearised problem can favour each of two lists from the other's side.
        if not np.array_equal(support, fit.support) and entered[support.tobytes()] < 2:
            entered[support.tobytes()] += 1
            fit = fit.with_support(support)
        is_same = np.array_equal(fit.support, before.support) and _is_alike(
            fit.system, before.system
        )
        unmoved, fit = fit, fit.stepped(_STEPS)
        has_read_noise = round_number > 1 or len(before.support) or before.metric.ratio
        # An estimated Gram matrix can trade doubtful elements for ever, so there the score decides.
        if not (fit.metric.is_exact or before.metric.is_exact) and score(fit) <= score(before):
            return before
        if is_same and has_read_noise and fit.gain_over(unmoved) < fit.system.problem.margin:
            break
    return fit


def _is_alike(first: System, second: System) -> bool:
    return first.noise is second.noise and first.parameters is second.parameters


def _opening(system: System) -> Fit:
    """Leave out gross outliers. If the elements' coupling is free, cool the spread."""
    fit = with_weights(solve(system, np.empty(0, dtype=np.int64)), only_outliers=True)
    if system.problem.is_mirrored:
        return _one_by_one(fit.refined())
    if system.problem.is_learned and spread_metric(system) is Iterated:
        return fit.refined()
    if "coupling" in system.parameters.places and spread_metric(system) is Factorised:
        for least in _COOLING:
            fit = _cooled(fit, least)
            if system.problem.is_learned and (echoing := with_echo(fit)) is not fit:
                fit = _cooled(echoing, least)
            fit = fit.with_support(chosen(fit, opening=True))
    return fit


def _one_by_one(fit: Fit) -> Fit:
    """Add the best elements with no spread, which would settle on a wrong phase at every null."""
    problem = fit.system.problem
    while len(fit.support) < min(_PATIENCE // 2, problem.capacity):
        family = Subsets(fit)
        saved = family.of(family.start).additions()[1] * problem.searched
        if saved.max() < problem.threshold * fit.variance:
            break
        fit = fit.with_support(np.union1d(fit.support, saved.argmax())).refined()
    return fit


def _relaxed(fit: Fit) -> Fit:
    system = fit.system
    parameters = system.parameters.relaxed()
    if parameters is system.parameters:
        return fit
    return solve(system.with_parameters(parameters), fit.support, fit.metric.ratio, fit).stepped(
        _STEPS
    )


def _cooled(fit: Fit, least: float) -> Fit:
    """Move the parameters under a τ of at least that, though each step lowers the noise."""
    for _ in range(2 * _STEPS):
        unmoved = with_spread(fit, least)
        fit = unmoved.stepped(1)
        if fit.gain_over(unmoved) < fit.system.problem.margin:
            break
    return with_spread(fit, least)


def pruned(fit: Fit) -> Fit:
    """Return the fit without the elements that are insignificant, or well within the tolerance."""
    if not len(fit.support):
        return fit
    family = Subsets(fit, fit.support)
    return fit.with_support(fit.support[_backward(family.of(family.start)).places])


def strongest(system: System, count: int) -> Fit:
    """Fit the ``count`` elements that explain the most, significant or not."""
    fit, allowed = search(system), system.problem.searched
    count = min(
        count, int(allowed.sum()), (len(system.data) - system.has_gain) // system.unknowns.width
    )
    if len(fit.support) > count:
        fit = fit.with_support(np.sort(fit.support[np.argsort(-fit.savings)[:count]]))
    while len(fit.support) < count:
        if is_exhaustive(fit):
            family = Subsets(fit)
            saved = family.of(family.start).additions()[1]
        else:
            saved = alone(fit)[1]
        saved[~allowed], saved[fit.support] = -1, -1
        fit = fit.with_support(np.union1d(fit.support, saved.argmax()))
    if is_exhaustive(fit):
        family = Subsets(fit)
        fit = fit.with_support(np.sort(_swapped(family.of(family.start), allowed).places))
    return fit.refined()


def score(fit: Fit) -> float:
    """Return the log-likelihood less the price of each unknown, by which fits of a scan compare.

    The j-th fault costs the problem's `threshold_among` j. An outlier costs as much among the
    samples, and the freedom of its value.
    """
    system, count = fit.system, len(fit.residual)
    problem, noise = system.problem, system.noise
    width = system.unknowns.width
    likelihood = -count / width * np.log(fit.unexplained) - fit.metric.volume
    if noise.weights is not None:
        likelihood += 2 / width * np.log(np.delete(noise.weights, noise.outliers)).sum()
    outlier = np.log((energy(system.data) / fit.variance + count) / problem.setup.false_alarm)
    prices = len(fit.support) * problem.threshold - lgamma(len(fit.support) + 1)
    prices += len(noise.outliers) * outlier
    likelihood += 0 if system.rest.baseline is None else system.rest.baseline.score
    return float(likelihood - prices - system.parameters.cost - fit.linearised.occam)


def is_exhaustive(fit: Fit) -> bool:
    """Tell whether every element can be weighed at each step, and not only some proposals."""
    return fit.system.operator.cheap or bool(fit.metric.ratio)


def _smallest(fit: Fit) -> float:
    return MODELLED * fit.system.problem.setup.tolerance * abs(fit.gain)


def chosen(fit: Fit, *, opening: bool = False) -> Ints:
    """Return the elements that the linearised problem about a fit calls for."""
    if not is_exhaustive(fit):
        return _in_batches(fit)
    family = Subsets(fit, opening=opening)
    subset = _regrouped(_settled(family.of(family.start), fit.system.problem.capacity), fit)
    return np.sort(np.array(subset.places, dtype=np.int64))


def _settled(subset: Subset, most: int) -> Subset:
    """Add, swap and drop."""
    family, problem = subset.family, subset.family.fit.system.problem
    return _backward(_swapped(family.of(_forward(subset, most)), problem.searched))


def _regrouped(subset: Subset, fit: Fit) -> Subset:
    """Try every pair and triple in place of a cluster. No single swap undoes a wrong one."""
    problem, family = fit.system.problem, subset.family

    def cost(option: Subset) -> float:
        misfit = family.freedom * np.log(option.misfit + family.floor)
        return float(misfit + problem.threshold * len(option.places))

    places = np.array(subset.places, dtype=np.int64)
    overlaps = np.abs(subset.columns)
    overlaps[family.unknowns.columns(places), np.arange(overlaps.shape[1])] = 0
    alike = family.unknowns.mean(overlaps.max(axis=0, initial=0)) > _ALIKE * family.energies[places]
    tangled = problem.window.indices(places[alike])
    for cluster in _clusters(tangled)[:_MOST_CLUSTERS]:
        near = Window.around(cluster, 1)
        pool = problem.window.numbers(near.indices()[problem.is_searched(near.indices())])
        rest = family.of(np.setdiff1d(subset.places, pool).tolist())
        for size in (2, 3) if 3 <= len(pool) <= _LARGEST_CLUSTER else ():
            group, held = set(rest.best_group(pool, size)), set(subset.places) - set(rest.places)
            if group <= held or group >= held:  # single steps have weighed these already
                continue
            other = _settled(family.of([*rest.places, *sorted(group)]), len(places))
            subset = min(subset, other, key=cost)
    return subset


def _clusters(indices: Ints) -> list[Ints]:
    """Group the indices that lie within a few cells of each other."""
    linked = np.abs(indices[:, None] - indices).max(axis=-1, initial=0) <= _CLUSTER_GAP
    count, label = connected_components(linked) if len(indices) else (0, indices)
    return [indices[label == number] for number in range(count) if np.sum(label == number) > 1]


def _forward(subset: Subset, most: int) -> list[int]:
    """Add the best element again and again, and keep the path up to its last significant step.

    Each step is tested against what is left after it, as in Rosner's test for several outliers.
    """
    family, path = subset.family, list(subset.places)
    fit, problem = family.fit, family.fit.system.problem
    correlation, norms, misfit = subset.correlation.copy(), subset.norms.copy(), subset.misfit
    others, smallest = family.present.copy(), _smallest(fit)
    others[path] = False
    # A spread that has swallowed many faults hides each of them until most are out.
    patience = max(_PATIENCE, most // 2 * isinstance(fit.metric, Factorised))
    unknowns, members = family.unknowns, family.unknowns.columns(subset.places)
    added = np.zeros((0, len(correlation)), dtype=complex)
    kept = promising = len(path)
    while len(path) < min(most, 2 * promising + patience):
        strengths, saved = family.best_fit(correlation, norms)
        saved *= others & problem.searched & (np.abs(strengths) > smallest)
        place = int(saved.argmax())
        if saved[place] <= 0:
            break
        saving = min(saved[place], misfit)
        misfit -= saving
        path.append(place)
        others[place] = False
        # One more column of the Cholesky factor updates every candidate at once.
        for number, raw in zip(unknowns.columns([place]), family.columns([place]).T, strict=True):
            column = raw - subset.columns @ (subset.inverse @ raw[members])
            column -= added[:, number].conj() @ added
            if (norm := column[number].real) > COLLINEAR * family.energies[place]:
                column /= np.sqrt(norm)
                correlation -= column * (correlation[number] / np.sqrt(norm))
                norms -= unknowns.blocks(column[:, None], column[:, None])
                added = np.vstack([added, column])
        measured = family.measured_level(correlation, norms, others)
        levels = family.levels(family.energies[place], len(path), misfit, measured)
        if evidence(saving, *levels) >= problem.threshold:
            kept = promising = len(path)
        elif saving * (family.freedom - len(path)) > problem.threshold * (misfit + family.floor):
            promising = min(len(path), kept + _MOST_HIDDEN)
    return path[:kept]


def _swapped(subset: Subset, allowed: Bools) -> Subset:
    """Trade members for better stand-ins. Greedy steps pick wrongly among close neighbours."""
    for _ in range(2 * len(subset.places)):
        stand_ins, rises = subset.swaps(allowed)
        row = int(rises.argmin())
        if rises[row] > -0.01 * subset.variance:
            break
        places = subset.places.copy()
        places[row] = int(stand_ins[row])
        subset = subset.family.of(places)
    return subset


def _backward(subset: Subset) -> Subset:
    """Drop the weakest member while any is insignificant or well within the tolerance."""
    fit = subset.family.fit
    smallest, problem = _smallest(fit), fit.system.problem
    while subset.places:
        # A dropped fault joins the spread and hides the next, so there one is dropped less readily.
        price = problem.threshold_among(len(subset.places) if fit.metric.ratio else 1)
        strength = subset.member_evidence()
        weak = np.flatnonzero((strength < price) | (np.abs(subset.strengths) < 0.9 * smallest))
        if not len(weak):
            break
        # A long list sheds its weakest few together, or dropping would cost O(N⁴).
        dropped = weak[np.argsort(strength[weak])[: 1 + len(weak) // 8]]
        subset = subset.family.of(np.delete(subset.places, dropped).tolist())
    return subset


def _in_batches(fit: Fit) -> Ints:
    """Let back-propagation propose many candidates at once, and least squares settle them."""
    pool = np.union1d(fit.support, _proposals(fit))
    if not len(pool):
        return pool
    # Derivatives wait for a first set of defects: until then they are not worth their cost.
    family = Subsets(fit, pool, free=bool(len(fit.support)))
    return pool[_backward(family.of(range(len(pool)))).places]


def _proposals(fit: Fit) -> Ints:
    operator, problem, smallest = fit.system.operator, fit.system.problem, _smallest(fit)
    strengths, saved = alone(fit)
    saved *= problem.searched & (np.abs(strengths) > smallest)
    room = problem.capacity - len(fit.support)
    if room <= 0 or saved.max() < problem.threshold * fit.variance:
        return np.empty(0, dtype=np.int64)
    size = np.abs(operator.back_propagate(fit.residual)) * problem.searched
    some = size[problem.searched][:: len(size) // 20_000 + 1]
    noise = np.median(some) * np.sqrt(problem.threshold)
    beside = maximum_filter(size.reshape(problem.window.shape), 3).ravel()
    standing = size > np.maximum(_SIDELOBE * beside, max(smallest, noise, _FAINTEST * size.max()))
    found = np.flatnonzero(standing)
    found = found[np.argsort(-size[found])[: min(room - 1, 256 + 2 * len(fit.support))]]
    return np.append(found, saved.argmax())
