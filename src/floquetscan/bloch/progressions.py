"""Find the evenly spaced runs, or grids, that hide in a set of phases."""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from floquetscan.values.arrays import Floats, Ints

_ROUNDING = 2e-4  # radians: phases from a file with five digits still line up
_SHORTEST = 3
_REACH = 8  # interleaved runs put a few strangers between neighbours
_STEPS_TRIED = 6


def find_progressions(phases: Floats) -> list[Ints]:
    """Return each maximal run as row numbers, one axis a direction, longest first."""
    return list(_progressions(np.asarray(phases, dtype=float).tobytes(), phases.shape[1]))


@lru_cache(maxsize=4)  # the window, the spectrum and the verdict all ask about the same ξ
def _progressions(values: bytes, rank: int) -> list[Ints]:
    phases = np.frombuffer(values).reshape(-1, rank)
    slack = min(_ROUNDING, 0.1 / len(phases))
    tree = KDTree(phases)
    links = [
        [_successors(tree, axis, step, slack) for step in _common_steps(phases, axis, slack)]
        for axis in range(phases.shape[1])
    ]
    runs = [run for successors in product(*links) for run in _grids(successors)]
    kept: list[Ints] = []
    for run in sorted(runs, key=lambda run: -run.size):
        if not any(np.isin(run, longer).all() for longer in kept):
            run.flags.writeable = False
            kept.append(run)
    return kept


def run_at(phases: Floats, step: float) -> Ints | None:
    """Return a row's longest run with that step, if it has one."""
    chains = _chains(_successors(KDTree(phases), 0, step, min(_ROUNDING, 0.1 / len(phases))))
    return max(chains, key=len, default=None)


def phase_step(phases: Floats, run: Ints) -> Floats:
    """Return a run's step in each direction."""
    return (phases[run.flat[-1]] - phases[run.flat[0]]) / (np.array(run.shape) - 1)


def _common_steps(phases: Floats, axis: int, slack: float) -> list[float]:
    values = np.sort(phases[:, axis])
    values = values[np.diff(values, prepend=-np.inf) > slack]
    gaps = np.sort(np.concatenate([values[lag:] - values[:-lag] for lag in range(1, _REACH + 1)]))
    clusters = np.split(gaps, np.flatnonzero(np.diff(gaps) > slack) + 1)
    repeated = [cluster for cluster in clusters if len(cluster) >= _SHORTEST - 1]
    repeated.sort(key=lambda cluster: -len(cluster))
    return [float(np.median(cluster)) for cluster in repeated[:_STEPS_TRIED]]


def _successors(tree: KDTree, axis: int, step: float, slack: float) -> Ints:
    """Return the row one step on from each row, or -1."""
    ahead = tree.data + step * np.eye(tree.m)[axis]
    distance, row = tree.query(ahead, distance_upper_bound=2 * slack)
    return np.where(np.isfinite(distance) & (row != np.arange(tree.n)), row, -1)


def _chains(successor: Ints) -> list[Ints]:
    chains = []
    for start in np.setdiff1d(np.flatnonzero(successor >= 0), successor):
        chain = [start]
        while successor[chain[-1]] >= 0:
            chain.append(successor[chain[-1]])
        if len(chain) >= _SHORTEST:
            chains.append(np.array(chain))
    return chains


def _grids(successors: tuple[Ints, ...]) -> list[Ints]:
    """Return a row's chains, or the largest full rectangle that stands on a plane's."""
    chains = _chains(successors[-1])
    if len(successors) == 1:
        return chains
    best = np.empty((0, 0), dtype=np.int64)
    for chain in chains:
        rows = [chain]
        while len(following := successors[0][rows[-1]]) and (following >= 0).any():
            rows.append(np.where(rows[-1] >= 0, following, -1))
            present = np.concatenate([[False], rows[-1] >= 0, [False]])
            spans = np.flatnonzero(np.diff(present)).reshape(-1, 2)
            if not len(spans):
                break
            start, stop = spans[np.argmax(np.diff(spans))]
            if min(len(rows), stop - start) >= _SHORTEST and len(rows) * (stop - start) > best.size:
                best = np.array(rows)[:, start:stop]
    return [best] if best.size else []
