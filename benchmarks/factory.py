"""Faulty groups, and units that are read one element at a time, on the simulated range.

    python benchmarks/factory.py [--trials N] [--seed N] [PART ...]

A diagnosis gets no model of the element, and is told of no group. It needs ``../shared/range``,
and exits with status 1 if a target is missed.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from accuracy import Figure
from antennas import Scene, ar
from measurements import noisy, setup_of
from tally import each, outcome, run_parts, share

import floquetscan as fs

Case = tuple[fs.Scan, fs.Setup, set[tuple[int, ...]]]
FAULTS = (10 ** (-3 / 20), np.exp(1j * np.radians(30)))
HALF_FAULTS = (10 ** (-2 / 20), np.exp(1j * np.radians(25)))
BLOCKS = {"tile": (4, 4), "chip": (2, 2), "row": (8, 1), "half": (8, 4)}


def grouped(seed: tuple[int, int], kind: str) -> Case:
    """Scan the 8 × 8 dipoles under one of three drives, with one block weak or out of phase."""
    scene = Scene((seed[0], 3 * seed[1]))
    rng, indices = scene.rng, scene.array.indices
    block = np.array(BLOCKS[kind])[:: rng.choice([1, -1])]
    members = (indices // block == rng.integers(8 // block)).all(axis=1)
    fault = (HALF_FAULTS if kind == "half" else FAULTS)[seed[1] % 2]
    scan = scene.scan(np.where(members, fault, 1 + 0j))[0]
    return scan, scene.setup, set(map(tuple, indices[members].tolist()))


def _grouped(seed: tuple[int, int], kind: str) -> tuple[bool, str, str]:
    scan, setup, truth = grouped(seed, kind)
    result = fs.diagnose(scan, setup)
    is_found = [set(group.indices) for group in result.groups] == [truth]
    return is_found, result.verdict, outcome(result, truth)


def groups(seeds: list) -> Iterator[Figure]:
    """Measure each kind of block."""
    for kind, low in {"tile": 0.95, "chip": 0.95, "row": 0.85, "half": 0}.items():
        some = seeds[: len(seeds) // 2]
        found, verdicts, outcomes = map(
            list, zip(*each(partial(_grouped, kind=kind), some), strict=True)
        )
        yield Figure(
            f"{len(some)} scans with a faulty {kind}: found as a group", np.mean(found), low
        )
        yield Figure("  called healthy", verdicts.count("healthy"), high=0)
        yield Figure("  confidently wrong", outcomes.count("wrong"))


def sound(seed: tuple[int, int]) -> Case:
    """Scan one of the wire arrays with no fault."""
    scene = Scene(seed)
    return scene.scan(np.ones(len(scene.drive)))[0], scene.setup, set()


def _sound(seed: tuple[int, int]) -> tuple[bool, str]:
    result = fs.diagnose(*sound(seed)[:2])
    return bool(result.groups), result.verdict


def healthy(seeds: list) -> Iterator[Figure]:
    """Count the groups that are invented."""
    invented, verdicts = map(list, zip(*each(_sound, seeds), strict=True))
    yield Figure(f"{len(seeds)} healthy scans: with a group", np.mean(invented), high=0.005)
    yield Figure("  called healthy", share(verdicts, "healthy"))


def one_at_a_time(seed: tuple[int, int]) -> Case:
    """Read each element of a wire array alone, at one probe 12 λ up, with up to 3 faults."""
    rng, array = np.random.default_rng(seed), ar.array_named(ar.NAMES[seed[1] % 3])
    count, middle = len(array.indices), (array.indices @ array.lattice).mean(axis=0)
    point = np.append(middle + np.array([0.3, -0.2]), 12)[None]
    heard = (ar.responses(array, point, probe=True) @ array.port_currents())[0]
    gamma = ar.faults(rng, array, rng.integers(4))
    field = noisy(rng, heard * gamma * (1 + 0.04 * ar.gaussian(rng, count)))
    scan = fs.Scan(point.repeat(count, axis=0), field, states=np.arange(count))
    return scan, setup_of(array, np.eye(count)), set(map(tuple, array.indices[gamma != 1].tolist()))


def _alone(seed: tuple[int, int]) -> tuple[str, bool]:
    scan, setup, truth = one_at_a_time(seed)
    result = fs.diagnose(scan, setup)
    return outcome(result, truth), bool(truth) and result.verdict == "healthy"


def alone(seeds: list) -> Iterator[Figure]:
    """Measure such units."""
    outcomes, passed = map(list, zip(*each(_alone, seeds), strict=True))
    yield Figure(f"{len(seeds)} units, an element at a time: exact", share(outcomes, "exact"), 0.9)
    yield Figure("  faulty, but called healthy", sum(passed), high=0)
    yield Figure("  confidently wrong", outcomes.count("wrong"))


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (groups, healthy, alone)}, trials=200)
