"""Whether an element that is given the probability p is faulty that often, in hard scenes.

    python benchmarks/probabilities.py [--trials N] [--seed N] [PART ...]

The scenes are simulated on the range in ``../shared/range``, and a diagnosis gets no model of the
element. ``calibration`` also draws ``docs/calibration.png``. It exits with status 1 if a target is
missed.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from accuracy import Figure
from antennas import Scene, ar
from families import wires
from measurements import far, setup_of
from tally import each, outcome, run_parts, share

import floquetscan as fs

Case = tuple[fs.Scan, fs.Setup, set[tuple[int, ...]]]
MIXES = (
    lambda rng, count: np.zeros(count),
    lambda rng, count: rng.uniform(0.2, 0.6, count),
    lambda rng, count: np.exp(1j * np.radians(rng.choice([45, -45, 90, -90, 180], count))),
    lambda rng, count: 1 + rng.uniform(0.4, 1.2, count) * np.exp(7j * rng.random(count)),
)
"""All dead, all weak, all stuck bits, or anything. None is the prior's."""
PICTURE = Path(__file__).parents[1] / "docs" / "calibration.png"


def hard(seed: tuple[int, int]) -> Case:
    """Draw 0 to 6 faults, and either a wide spread, few directions or heavy noise."""
    scene, trouble = Scene(seed), seed[1] // 9 % 3
    rng, array = scene.rng, scene.array
    gamma, count = np.ones(len(scene.drive), dtype=complex), rng.integers(7)
    gamma[rng.choice(len(gamma), count, replace=False)] = MIXES[seed[1] % 4](rng, count)
    truth = set(map(tuple, array.indices[gamma != 1].tolist()))
    if trouble == 0:
        return scene.scan(gamma, spread=rng.uniform(0.1, 0.25))[0], scene.setup, truth
    if trouble == 1:
        return scene.scan(gamma, spread=0.1, noise=rng.uniform(-26, -18))[0], scene.setup, truth
    directions = ar.directions(rng, int(len(gamma) * rng.uniform(0.7, 1.5)))
    field = ar.patterns(array, directions) @ (gamma * (1 + 0.1 * ar.gaussian(rng, len(gamma))))
    field += 0.01 * abs(field).max() * ar.gaussian(rng, len(field))
    return far(directions, field), setup_of(array), truth


def _said(seed: tuple[int, int]) -> tuple[np.ndarray, list[bool]]:
    scan, setup, truth = hard(seed)
    elements = fs.diagnose(scan, setup).elements
    return elements.probabilities, [tuple(index) in truth for index in elements.indices.tolist()]


def calibration(seeds: list) -> Iterator[Figure]:
    """Hold each tenth of the probabilities against the share of its elements that are faulty."""
    said, faulty = map(np.concatenate, zip(*each(_said, seeds), strict=True))
    tenths = np.minimum(10 * said, 9).astype(int)
    counts = np.bincount(tenths, minlength=10)
    means, shares = (np.bincount(tenths, part, 10) / counts for part in (said, faulty))
    yield Figure(f"elements of {len(seeds)} hard scenes", len(said), low=20_000)
    for count, mean, found in zip(counts, means, shares, strict=True):
        yield Figure(f"  {count} at about {mean:.2f}: faulty", found, mean - 0.15, mean + 0.15)
    sure = faulty[said >= 0.99]
    yield Figure(f"  {len(sure)} at 0.99 or more: faulty", sure.mean(), low=0.98)
    _draw(counts, means, shares)


def _draw(counts: np.ndarray, means: np.ndarray, shares: np.ndarray) -> None:
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas(figsize=(4.4, 4.2), layout="constrained")
    axes = canvas.subplots()
    axes.plot([0, 1], [0, 1], color="0.6", linestyle="--")
    axes.errorbar(means, shares, np.sqrt(shares * (1 - shares) / counts), fmt="o", color="#0072b2")
    for count, *place in zip(counts, means, shares, strict=True):
        axes.annotate(f"{count:,}", place, (6, -9), textcoords="offset points", fontsize=8)
    axes.set(xlabel="probability that was given", ylabel="share that was faulty", aspect="equal")
    axes.set(xlim=(-0.05, 1.12), ylim=(-0.08, 1.05))
    canvas.savefig(PICTURE, dpi=110)


def _apart(seed: tuple[int, int]) -> tuple[str, int, int]:
    scan, setup, truth, _ = wires(seed, spread=0.2)
    result = fs.diagnose(scan, setup)
    listed = set(result.indices) if result.verdict == "defects" else set()
    return outcome(result, truth), len(listed & set(truth)), len(truth)


def apart(seeds: list) -> Iterator[Figure]:
    """Measure 0 to 7 faults among good elements that are 0.2 apart."""
    seeds = seeds[: len(seeds) // 2]
    outcomes, listed, planted = map(list, zip(*each(_apart, seeds), strict=True))
    title = f"{len(seeds)} scans with a spread of 0.2: faults that are listed"
    yield Figure(title, sum(listed) / sum(planted), low=0.5)
    yield Figure("  confidently wrong", share(outcomes, "wrong"), high=0.01)


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (calibration, apart)}, trials=600)
