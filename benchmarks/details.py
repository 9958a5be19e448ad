"""Measure the lists, the errors and the false alarms on the scenes of ``beyond.py``.

    python benchmarks/details.py [--trials N] [--seed N] [KIND ...]

Each kind gets that many scenes with three or four faults, and as many healthy ones, at 10% noise.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import beyond
import numpy as np
from accuracy import Figure
from tally import each, outcome, run_parts, share

import floquetscan as fs

KINDS = {
    "displaced": beyond.displaced,
    "small-volume": beyond.small_volume,
    "maxwell": beyond.maxwell,
    "two-sites": beyond.two_sites,
    "steered": beyond.steered,
    "displaced-scan": partial(beyond.displaced, is_bloch=False),
    "displaced-plane": partial(beyond.displaced, rank=2),
    "small-volume-scan": partial(beyond.small_volume, is_bloch=False),
    "maxwell-scan": partial(beyond.maxwell, is_bloch=False),
    "two-sites-scan": partial(beyond.two_sites, is_bloch=False),
    "two-sites-plane": partial(beyond.two_sites, rank=2),
}


def trial(kind: str, seed: tuple[int, int]) -> tuple[str, dict[str, Any]]:
    """Return one scene's outcome, and each error over its bound and over its standard error."""
    rng = np.random.default_rng(seed)
    scene = KINDS[kind](rng, int(rng.integers(3, 5)))
    result = fs.diagnose(scene.scan, scene.setup)
    if (found := outcome(result, scene.faults)) != "exact":
        return found, {}
    bound = fs.cramer_rao(
        scene.known, scene.scan, scene.faults, noise=beyond.NOISE, offset=scene.offset
    )
    defects, rows = {each.index: each for each in result.defects}, {}
    for place, (index, truth) in enumerate(scene.faults.items()):
        own = defects[index]
        parts = {"intensity": (own.intensity, bound.intensities[place], own.stderr)}
        parts |= {
            n: (v, bound.details[place][n], own.details_stderr[n]) for n, v in own.details.items()
        }
        for name in truth:
            errors = np.abs(np.subtract(parts[name][0], truth[name]))
            rows.setdefault(name, []).append([np.ravel(errors / size) for size in parts[name][1:]])
    return found, {name: np.hstack(each) for name, each in rows.items()}


def healthy(kind: str, seed: tuple[int, int]) -> str:
    """Return the verdict on a healthy array."""
    scene = KINDS[kind](np.random.default_rng([*seed, 1]), 0)
    return fs.diagnose(scene.scan, scene.setup).verdict


def figures(kind: str, seeds: list[tuple[int, int]]) -> Iterator[Figure]:
    """Yield those of one kind."""
    outcomes, ratios = zip(*each(partial(trial, kind), seeds), strict=True)
    yield Figure(f"{kind}: exact", share([*outcomes], "exact"), 0.95, 1)
    yield Figure(f"{kind}: confidently wrong", share([*outcomes], "wrong"), 0, 0.01)
    for name in dict.fromkeys(name for table in ratios for name in table):
        bounds, claims = np.sqrt(np.mean(np.hstack([t[name] for t in ratios if t]) ** 2, axis=1))
        yield Figure(f"{kind}: RMS of the {name}'s error over its bound", bounds, 0, 1.3)
        yield Figure(f"{kind}: the same over its standard error", claims, 0, 1.3)
    verdicts = each(partial(healthy, kind), seeds)
    yield Figure(f"{kind}: healthy arrays with a defect", share(verdicts, "defects"), 0, 0.01)
    yield Figure(f"{kind}: healthy arrays called so", share(verdicts, "healthy"), 0.95, 1)


if __name__ == "__main__":
    run_parts(__doc__, {kind: partial(figures, kind) for kind in KINDS}, 200)
