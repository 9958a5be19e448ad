"""Find the defective elements: add those that are significant, drop those that no longer are."""

import logging

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.sparse.csgraph import connected_components

from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.subsets import Subset, Subsets, best_fit, evidence
from floquetscan.inference.system import System
from floquetscan.values.arrays import Bools, Ints
from floquetscan.values.lattice import Window

MODELLED = 0.5
"""An element is modelled from this share of the tolerance up, so that it cannot bias the rest."""
MAX_DEFECTS = 4000
TIED = 7.0
"""The difference in `score` within which two fits tie: odds of about a thousand to one."""
_ROUNDS = 16
_PATIENCE = 10  # steps that may fail to pay off, because strong defects hide each other
_ALIKE = 0.3  # the correlation from which another element can help to imitate a member
_CLUSTER_GAP, _LARGEST_CLUSTER, _MOST_CLUSTERS = 4, 30, 8
_SIDELOBE = 0.25  # of the peak beside it
_FAINTEST = 0.15  # of the round's strongest candidate

_log = logging.getLogger(__name__)


def capacity(system: System) -> int:
    """Return the most defects that the data could still pin down."""
    problem = system.problem
    if problem.is_bloch:
        return min(len(problem.geometry.grid.xi) // 2, MAX_DEFECTS)
    # With more than half the elements defective, nothing would fix the gain.
    return min((len(system.data) - 1) // 2, int(problem.present.sum()) // 2, MAX_DEFECTS)


def search(start: System | Fit) -> Fit:
    """Alternate between choosing elements and refining the fit, until neither changes."""
    fit = solve(start, np.empty(0, dtype=np.int64)) if isinstance(start, System) else start
    tried = {frozenset(fit.support.tolist())}
    for round_number in range(1, _ROUNDS + 1):
        if not fit.system.operator.cheap:
            _log.info("search round %d, with %d defect(s) so far", round_number, len(fit.support))
        before = fit
        chosen = _stepwise(fit) if fit.system.operator.cheap else _in_batches(fit)
        if (key := frozenset(chosen.tolist())) not in tried:
            tried.add(key)
            fit = fit.with_support(np.sort(chosen))
        fit = fit.refined()
        if fit is before:
            break
        if fit.system is not before.system:
            tried = {frozenset(fit.support.tolist())}
    return fit


def strongest(system: System, count: int) -> Fit:
    """Fit the ``count`` elements that explain the most, significant or not."""
    count = min(count, capacity(system))
    if system.operator.cheap:
        fit = solve(system, np.empty(0, dtype=np.int64))
        family, allowed = Subsets(fit), system.problem.searched
        subset = family.of(_forward(family.of([]), allowed, 0, count, -np.inf))
        return fit.with_support(np.sort(_swapped(subset, allowed).places).astype(int)).refined()
    fit = search(system)
    ranked = np.argsort(-np.abs(fit.sigma) / fit.stderr)
    return fit.with_support(np.sort(fit.support[ranked[:count]]))


def score(fit: Fit) -> float:
    """Return the penalised log-likelihood, by which fits of the same scan compare."""
    weights = fit.system.weights
    reweighting = 0 if weights is None else 2 * np.log(weights).sum()
    likelihood = reweighting - len(fit.residual) * np.log(fit.misfit)
    return float(likelihood - len(fit.support) * fit.system.problem.threshold)


def _smallest(fit: Fit) -> float:
    return MODELLED * fit.system.problem.setup.tolerance * abs(fit.gain)


def _stepwise(fit: Fit) -> Ints:
    """Choose elements one at a time, exactly."""
    problem, smallest = fit.system.problem, _smallest(fit)
    family = Subsets(fit)
    subset = family.of(family.start)
    path = _forward(subset, problem.searched, smallest, capacity(fit.system), problem.threshold)
    subset = _backward(_swapped(family.of(path), problem.searched), smallest, problem.threshold)
    return np.array(_regrouped(subset, fit).places, dtype=np.int64)


def _regrouped(subset: Subset, fit: Fit) -> Subset:
    """Try every pair and triple in place of a cluster. No single swap undoes a wrong one."""
    problem, family, smallest = fit.system.problem, subset.family, _smallest(fit)

    def cost(option: Subset) -> float:
        misfit = family.freedom * np.log(option.misfit + family.floor)
        return float(misfit + problem.threshold * len(option.places))

    places = np.array(subset.places, dtype=np.int64)
    overlaps = np.abs(subset.columns)
    overlaps[places, np.arange(len(places))] = 0
    alike = overlaps.max(axis=0, initial=0) > _ALIKE * family.energies[places]
    tangled = problem.window.indices(places[alike])
    for cluster in _clusters(tangled)[:_MOST_CLUSTERS]:
        near = Window.around(cluster, 1)
        pool = problem.window.numbers(near.indices()[problem.is_searched(near.indices())])
        rest = family.of(np.setdiff1d(subset.places, pool).tolist())
        for size in (2, 3) if 3 <= len(pool) <= _LARGEST_CLUSTER else ():
            group, held = set(rest.best_group(pool, size)), set(subset.places) - set(rest.places)
            if group <= held or group >= held:  # single steps have weighed these already
                continue
            start = family.of([*rest.places, *sorted(group)])
            path = _forward(start, problem.searched, smallest, len(places), problem.threshold)
            other = _backward(
                _swapped(family.of(path), problem.searched), smallest, problem.threshold
            )
            subset = min(subset, other, key=cost)
    return subset


def _clusters(indices: Ints) -> list[Ints]:
    """Group the indices that lie within a few cells of each other."""
    linked = np.abs(indices[:, None] - indices).max(axis=-1, initial=0) <= _CLUSTER_GAP
    count, label = connected_components(linked) if len(indices) else (0, indices)
    return [indices[label == number] for number in range(count) if np.sum(label == number) > 1]


def _forward(subset: Subset, allowed: Bools, smallest: float, most: int, price: float) -> list[int]:
    """Add the best element again and again; return the prefix whose evidence best pays its way."""
    family, path = subset.family, list(subset.places)
    correlation, norms, misfit = subset.correlation.copy(), subset.norms.copy(), subset.misfit
    open_ = allowed.copy()
    open_[path] = False
    added: list[np.ndarray] = []
    profit, best_profit, best_length = 0.0, 0.0, len(path)
    while len(path) < min(most, best_length + _PATIENCE + best_length):
        strengths, saved = best_fit(correlation, norms, family.energies)
        saved *= open_ & (np.abs(strengths) > smallest)
        place = int(saved.argmax())
        if saved[place] <= 0:
            break
        saving = min(saved[place], misfit)
        misfit -= saving
        path.append(place)
        open_[place] = False
        freedom = family.freedom - len(path)
        profit += float(evidence(np.asarray(saving), misfit + family.floor, freedom)) - price
        if profit >= best_profit:
            best_profit, best_length = profit, len(path)
        # One more column of the Cholesky factor updates every candidate at once.
        column = family.columns([place])[:, 0]
        column -= subset.columns @ (subset.inverse @ column[subset.places])
        for earlier in added:
            column -= earlier * earlier[place].conj()
        column /= np.sqrt(norms[place])
        correlation -= column * (correlation[place] / np.sqrt(norms[place]))
        norms -= np.abs(column) ** 2
        added.append(column)
    return path[:best_length]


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


def _backward(subset: Subset, smallest: float, price: float) -> Subset:
    """Drop the weakest member while any is insignificant or well within the tolerance."""
    while subset.places:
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
    problem = fit.system.problem
    pool = np.union1d(fit.support, _proposals(fit))
    if not len(pool):
        return pool
    # Derivatives wait for a first set of defects: until then they are not worth their cost.
    family = Subsets(fit, pool, free=bool(len(fit.support)))
    subset = _backward(family.of(range(len(pool))), _smallest(fit), problem.threshold)
    return pool[subset.places]


def _proposals(fit: Fit) -> Ints:
    operator, problem, smallest = fit.system.operator, fit.system.problem, _smallest(fit)
    strengths, saved = best_fit(fit.correlation, operator.energies, operator.energies)
    saved *= problem.searched & (np.abs(strengths) > smallest)
    room = capacity(fit.system) - len(fit.support)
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
