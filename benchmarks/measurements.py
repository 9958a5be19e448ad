"""Far fields, magnitudes, beam states and bands, on the arrays in ``../shared/range``.

    python benchmarks/measurements.py [--trials N] [--seed N] [PART ...]

A diagnosis gets the lattice, the wavelength and the drive, and no model of the element. It exits
with status 1 if a target is missed.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from accuracy import Figure
from antennas import ar
from attrs import evolve
from tally import each, outcome, run_parts, share

import floquetscan as fs

Scene = tuple[fs.Scan, fs.Setup, set[tuple[int, ...]]]
ERRORS = ar.Errors()


@cache
def stored(name: str) -> Any:
    """Return an array that is known by each element's pattern."""
    with np.load(Path(ar.__file__).parent / "arrays" / f"{name}.npz") as file:
        return type(name, (), dict(file))


def setup_of(array: Any, drives: np.ndarray | None = None, **rest: Any) -> fs.Setup:
    """Describe the lattice and the drive of each state. A place with no element has the drive 0."""
    window = fs.Window.around(array.indices)
    table = np.zeros((1 if drives is None else len(drives), window.size), dtype=complex)
    table[:, window.numbers(array.indices)] = 1 if drives is None else drives
    table = table.reshape(-1, *window.shape)
    return fs.Setup(
        lattice=fs.Lattice(array.lattice[:, :2]),
        wavenumber=2 * np.pi,
        indices=window,
        offset=(0, 0, 0),
        convention="exp(+jwt)",
        excitation=table[0] if drives is None else table,
        **rest,
    )


def planted(rng: np.random.Generator, array: Any, most: int) -> tuple[np.ndarray, set]:
    """Return γ with the range's spread, and the indices of up to that many of its faults."""
    gamma = ar.faults(rng, array, rng.integers(most + 1))
    truth = set(map(tuple, array.indices[gamma != 1].tolist()))
    return gamma * (1 + ERRORS.spread * ar.gaussian(rng, len(gamma))), truth


def noisy(rng: np.random.Generator, field: np.ndarray) -> np.ndarray:
    """Add the range's noise, and an unknown phase."""
    noise = abs(field).max() * 10 ** (ERRORS.noise / 20) * ar.gaussian(rng, len(field))
    return (field + noise) * np.exp(7j * rng.random())


def far(directions: np.ndarray, field: np.ndarray, **rest: Any) -> fs.Scan:
    """Make a far field from unit vectors."""
    return fs.Scan.far(*np.degrees(ar.angles(directions)), field, **rest)


def two_bits(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw random states of two-bit phase shifters."""
    return 1j ** rng.integers(4, size=shape)


def hfss(rng: np.random.Generator, number: int) -> Scene:
    """Draw 500 directions of the HFSS array, with up to 6 faults."""
    array, some = stored("hfss-4x16"), rng.permutation(1000)[:500]
    gamma, truth = planted(rng, array, 6)
    field = noisy(rng, array.patterns[some] @ gamma)
    return far(array.directions[some], field), setup_of(array), truth


def sparse(rng: np.random.Generator, number: int) -> Scene:
    """Draw as many directions as a wire array has elements, with up to 3 faults."""
    array = ar.array_named(ar.NAMES[number % 3])
    directions, (gamma, truth) = ar.directions(rng, len(array.indices)), planted(rng, array, 3)
    field = noisy(rng, ar.patterns(array, directions) @ gamma)
    return far(directions, field), setup_of(array), truth


def magnitudes(rng: np.random.Generator, number: int) -> Scene:
    """Draw the magnitudes on one plane, with all the range's errors and up to 4 faults."""
    array = ar.array_named(ar.NAMES[number % 3])
    points, gamma = ar.raster(array), ar.faults(rng, array, rng.integers(5))
    scan = fs.Scan(points, abs(ar.scan(rng, array, points, gamma)[0]), measures="magnitude")
    return scan, setup_of(array), set(map(tuple, array.indices[gamma != 1].tolist()))


def probe(rng: np.random.Generator, number: int) -> Scene:
    """Draw the power at one probe 4 to 8 λ up, under 6 states an element, with up to 5 faults."""
    array = ar.array_named(ar.NAMES[number % 3])
    middle = (array.indices @ array.lattice)[:, :2].mean(axis=0)
    point = np.append(middle + rng.uniform(-1, 1, 2), rng.uniform(4, 8))[None]
    true = point + ERRORS.shift * rng.normal(size=3)
    heard = (ar.responses(array, true, probe=True) @ array.port_currents())[0]
    drives, (gamma, truth) = two_bits(rng, 6 * len(heard), len(heard)), planted(rng, array, 5)
    sizes, states = abs(noisy(rng, drives @ (heard * gamma))), np.arange(len(drives))
    scan = fs.Scan(point.repeat(len(drives), axis=0), sizes, measures="magnitude", states=states)
    return scan, setup_of(array, drives, tolerance=0.4), truth


def measured(rng: np.random.Generator, number: int, states: int = 0) -> Scene:
    """Take the measured 60 GHz array with one element dead, or with none."""
    array = stored("measured-60ghz")
    gamma = np.arange(32) != number
    truth = set(map(tuple, array.indices[~gamma].tolist()))
    if not states:
        return far(array.directions, array.patterns @ gamma), setup_of(array, tolerance=0.65), truth
    drives = two_bits(rng, states, 32)
    directions, labels = np.tile(array.directions, (states, 1)), np.arange(states).repeat(1000)
    scan = far(directions, ((drives * gamma) @ array.patterns.T).ravel(), states=labels)
    return scan, setup_of(array, drives, tolerance=0.5), truth


def twins(rng: np.random.Generator, number: int) -> Scene:
    """Draw the far-field magnitudes of a wire array under a uniform drive, with up to 4 faults."""
    array, directions = ar.array_named(ar.NAMES[number % 3]), ar.directions(rng, 600)
    gamma, truth = planted(rng, array, 4)
    sizes = abs(noisy(rng, ar.patterns(array, directions) @ gamma))
    return far(directions, sizes, measures="magnitude"), setup_of(array), truth


def band(rng: np.random.Generator, number: int, count: int = 5) -> Scene:
    """Draw 8 × 8 point sources with 2 faults of |γ − 1| = 1, at 60% noise, over a 10% band."""
    window, lattice = fs.Window([0, 0], [7, 7]), fs.Lattice(np.eye(2) * 0.55)
    setup = fs.Setup(lattice=lattice, wavenumber=2 * np.pi, indices=window, offset=(0, 0, 0))
    points = fs.ScanPlan(heights=(3,), cells=[[-4, 11]] * 2, per_cell=1).samples(setup)[0]
    distance = np.linalg.norm(points[:, None] - lattice.translations(window.indices()), axis=-1)
    gamma, faulty = np.ones(64, dtype=complex), rng.choice(64, 2, replace=False)
    gamma[faulty] += np.exp(7j * rng.random(2))
    views = []
    for tuning in (1, 0.95, 0.975, 1.025, 1.05)[:count]:
        field = np.exp(2j * np.pi * tuning * distance) / distance @ gamma
        field += BAND_NOISE * np.sqrt(np.mean(abs(field) ** 2)) * ar.gaussian(rng, len(field))
        views.append(fs.Scan(points, field * np.exp(7j * rng.random()), frequency=1e9 * tuning))
    truth = set(map(tuple, window.indices(faulty).tolist()))
    return evolve(views[0], views=views[1:]), setup, truth


BAND_NOISE = 0.6


def _judged(draw: Callable[..., Scene], seed: tuple[int, int]) -> tuple[str, float]:
    scan, setup, truth = draw(np.random.default_rng(seed), seed[1])
    began = perf_counter()
    return outcome(fs.diagnose(scan, setup), truth), perf_counter() - began


def line(
    name: str, draw: Callable[..., Scene], seeds: list, wrong: float = 0.01, **exact: float
) -> Iterator[Figure]:
    """Measure the default on one kind of scene."""
    outcomes, seconds = map(list, zip(*each(partial(_judged, draw), seeds), strict=True))
    yield Figure(f"{len(seeds)} {name}: exact", share(outcomes, "exact"), **exact)
    yield Figure("  confidently wrong", share(outcomes, "wrong"), high=wrong)
    yield Figure("  median seconds", float(np.median(seconds)))


def _band(seeds: list) -> Iterator[Figure]:
    yield from line("noisy scans at one frequency", partial(band, count=1), seeds, high=0.5)
    yield from line("such scans at five", band, seeds, low=0.9)


PARTS = {
    "hfss": partial(line, "far fields of the HFSS array", hfss, low=0.95),
    "sparse": partial(line, "far fields with a direction an element", sparse, low=0.88),
    "magnitudes": partial(line, "planes of magnitudes", magnitudes, low=0.85),
    "probe": partial(line, "sets of powers at one probe", probe, low=0.95),
    "twins": partial(line, "far-field magnitudes, uniform drive", twins, wrong=0),
    "band": _band,
}

if __name__ == "__main__":
    run_parts(__doc__, PARTS, trials=120)
