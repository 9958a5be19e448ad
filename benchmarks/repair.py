"""From a bare file to a repaired array, on the simulated range in ``../shared/range``.

    python benchmarks/repair.py [--trials N] [--seed N] [PART ...]

It exits with status 1 if a target is missed.
"""

from collections.abc import Iterator
from time import perf_counter

import numpy as np
from accuracy import Figure
from antennas import ar
from attrs import evolve
from measurements import noisy, setup_of, two_bits
from tally import each, outcome, run_parts, share

import floquetscan as fs


def _drawn(seed: tuple[int, int]) -> tuple[np.random.Generator, "ar.Array"]:
    return np.random.default_rng(seed), ar.array_named(ar.NAMES[seed[1] % 3])


def bare_scene(seed: tuple[int, int]) -> tuple[fs.Scan, fs.Setup, list, np.ndarray]:
    """Return a scan, a setup with no offset, the faults' indices, and every γ in index order."""
    rng, array = _drawn(seed)
    points, planted = ar.raster(array), ar.faults(rng, array, rng.integers(8))
    field, gamma = ar.scan(rng, array, points, planted)
    origin = points.mean(axis=0) + np.append(rng.uniform(-0.2, 0.2, 2) @ array.lattice[:, :2], 0)
    origin[2] *= seed[1] % 2  # in half of the files, z is 0 on the scan's own plane
    setup = evolve(setup_of(array), offset=None, anywhere=True, convention=None, excitation=None)
    truth = [*map(tuple, array.indices[planted != 1].tolist())]
    order = np.argsort(setup.indices.numbers(array.indices))
    return fs.Scan(points - origin, field), setup, truth, gamma[order]


def _bare(seed: tuple[int, int]) -> tuple[str, float, float]:
    scan, setup, truth, gamma = bare_scene(seed)
    began = perf_counter()
    result = fs.diagnose(scan, setup)
    found = result.elements.intensities
    return outcome(result, truth), np.mean(abs(found - gamma) ** 2), perf_counter() - began


def bare(seeds: list) -> Iterator[Figure]:
    """Give only the shape, the pitch and the frequency, with the origin near the scan's middle."""
    outcomes, squares, seconds = map(list, zip(*each(_bare, seeds), strict=True))
    yield Figure(f"{len(seeds)} bare scans: exact", share(outcomes, "exact"), low=0.95)
    yield Figure("  confidently wrong", share(outcomes, "wrong"), high=0.01)
    yield Figure("  RMS error over every element", np.sqrt(np.mean(squares)), high=0.06)
    yield Figure("  median seconds", float(np.median(seconds)))


def _factors(scan: fs.Scan, setup: fs.Setup, array: "ar.Array") -> np.ndarray:
    found = fs.calibrate(scan, setup)
    return np.ones(1) if found.doubt else found.factors[setup.indices.numbers(array.indices)]


def _loop(seed: tuple[int, int]) -> float:
    rng, array = _drawn(seed)
    points, errors = ar.raster(array), ar.Errors(spread=0.25)
    field, gamma = ar.scan(rng, array, points, np.ones(len(array.indices)), errors)
    mended = gamma * _factors(fs.Scan(points, field), setup_of(array), array)
    return np.std(mended / mended.mean()) / np.std(gamma / gamma.mean())


def loop(seeds: list) -> Iterator[Figure]:
    """Calibrate good elements that are 0.25 apart, from one scan."""
    ratios = each(_loop, seeds)
    yield Figure(
        f"{len(seeds)} closed loops: scatter after over before, median", np.median(ratios), high=0.5
    )
    yield Figure("  worst", max(ratios), high=0.5)


def _power(seed: tuple[int, int]) -> float:
    rng, array = _drawn(seed)
    count, currents = len(array.indices), array.port_currents()
    point = np.append((array.indices @ array.lattice)[:, :2].mean(axis=0), 40)[None]
    gamma = np.exp(2j * np.pi * rng.random(count)) * (1 + 0.06 * ar.gaussian(rng, count))
    drives = two_bits(rng, 8 * count, count)
    sizes = abs(noisy(rng, drives @ (gamma * (ar.responses(array, point, True) @ currents)[0])))
    scan = fs.Scan(
        point.repeat(len(sizes), 0), sizes, measures="magnitude", states=range(len(sizes))
    )
    mended = gamma * _factors(scan, setup_of(array, drives), array)
    beam = ar.patterns(array, np.array([[0.0, 0, 1]]))[0]
    return 20 * np.log10(abs(beam.sum()) / abs(beam @ mended) * np.sqrt(np.mean(abs(mended) ** 2)))


def power(seeds: list) -> Iterator[Figure]:
    """Calibrate random phases from the power at one probe 40 λ away, under 8 states an element."""
    losses = each(_power, seeds)
    yield Figure(
        f"{len(seeds)} beams from power alone: dB under ideal, median", np.median(losses), high=0.05
    )
    yield Figure("  worst", max(losses), high=0.05)


def plan(seeds: list) -> Iterator[Figure]:
    """Plan for 8 × 8 point sources at λ/2, and try it on fresh scenes of up to 3 faults of 0.5."""
    window, lattice = fs.Window([0, 0], [7, 7]), fs.Lattice(np.eye(2) / 2)
    setup = fs.Setup(lattice=lattice, wavenumber=2 * np.pi, indices=window, offset=(0, 0, 0))
    points = fs.plan(setup, noise=0.01, fault=0.5, forward="point-sources-3d").samples.points
    distance = np.linalg.norm(points[:, None] - lattice.translations(window.indices()), axis=-1)
    outcomes = []
    for seed in range(300):
        rng, gamma = np.random.default_rng([seeds[0][0], seed]), np.ones(64, dtype=complex)
        faulty = rng.choice(64, seed % 4, replace=False)
        gamma[faulty] += 0.5 * np.exp(7j * rng.random(len(faulty)))
        field = np.exp(2j * np.pi * distance) / distance @ gamma
        field += 0.01 * np.sqrt(np.mean(abs(field) ** 2)) * ar.gaussian(rng, len(field))
        result = fs.diagnose(fs.Scan(points, field), setup, forward="point-sources-3d")
        outcomes.append(outcome(result, map(tuple, window.indices(faulty).tolist())))
    yield Figure(
        "planned points, of the 400 of a λ/2 raster over the same plane", len(points), high=100
    )
    yield Figure("  exact, of 300 scenes", share(outcomes, "exact"), low=0.95)


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (bare, loop, power, plan)}, trials=60)
