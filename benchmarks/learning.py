"""The speed of the default where it has no model of the element. Every answer is checked.

    python benchmarks/learning.py [--seed N] [PART ...]

The parts are large, small and readme. The second needs ``../shared/range``. Times are taken after a
first diagnosis has loaded the code. Their unit is one run of PyLops' ``omp`` on the row of 10,001
cells, in the same process. It exits with status 1 if a target is missed.
"""

import gc
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from time import perf_counter

import numpy as np
import speed
from accuracy import Figure
from attrs import evolve
from planes import Plane
from speed import GAIN, GIVEN, in_a_new_process, peak_memory
from tally import outcome, run_parts

import floquetscan as fs
from floquetscan.demo.tour import planar_result

SIZES = (32, 64, 128, 256)
SCENES = 9


@cache
def unit() -> float:
    """Return the seconds that ``omp`` takes."""
    scan, defects = speed.row(10_001, 0)
    return speed.time_peer(speed.omp, scan, GIVEN, defects, GAIN)


def timed(scan: fs.Scan, setup: fs.Setup, truth: Iterable) -> tuple[float, str]:
    """Return a diagnosis's time, and its outcome."""
    start = perf_counter()
    result = fs.diagnose(scan, setup)
    return perf_counter() - start, outcome(result, truth)


def time_plane(size: int, seed: int, kind: str = "near") -> tuple[float, float]:
    """Return the time for a square array, and the process's peak memory."""
    for plane in (Plane(24), Plane(size, seed)):
        seconds, found = timed(getattr(plane, kind)(), plane.setup, plane.truth)
    assert found == "exact", found
    return seconds, peak_memory()


def large(seed: int) -> Iterator[Figure]:
    """Time 64 × 64 elements, near and far, and then each size in a process of its own."""
    yield Figure("the unit, s", unit())
    seconds = np.median([time_plane(64, seed + number)[0] for number in range(5)])
    yield Figure("64 × 64, from 3 λ: the median of five, s", seconds)
    yield Figure("  units", seconds / unit(), high=0.4)
    yield Figure(
        "  as a far field at random directions", time_plane(64, seed, "far")[0] / unit(), high=5
    )
    runs = {size: in_a_new_process(time_plane, size, seed) for size in SIZES}
    for size, (seconds, memory) in runs.items():
        yield Figure(f"{size} × {size}: s", seconds)
        yield Figure("  units", seconds / unit(), high=5)
        yield Figure("  peak memory, GB", memory, high=2)
    steps = np.array([np.divide(b, a) for a, b in pairwise(runs.values())])
    yield Figure("four times the elements: time, at worst", steps[:, 0].max(), high=6)
    yield Figure("  memory, at worst", steps[:, 1].max(), high=5)


def small(seed: int) -> Iterator[Figure]:
    """Time the range's arrays, in scans that can be solved and in scans that cannot."""
    import measurements
    import mistakes
    from antennas import Scene
    from families import probe_setup, wires_bare

    def wires(number: int, errors: dict, **changes: object) -> tuple:
        scene = Scene((seed, number))
        scan, gamma = scene.scan(scene.planted, **errors)
        return scan, evolve(scene.setup, **changes), scene.truth(gamma)

    def probe(number: int) -> tuple:
        array, dead = measurements.stored("measured-probe"), 6 * number + 5
        setup = probe_setup(fit=("offset", "wavenumber"))
        return fs.Scan(array.points, array.responses @ (np.arange(64) != dead)), setup, [(dead,)]

    def drawn(draw):
        return lambda number: draw(np.random.default_rng([seed, number]), number)

    kinds = {
        "wire arrays": lambda number: wires(number, {}),
        "wire arrays with a spread of 0.3": lambda number: wires(number, {"spread": 0.3}),
        "wire arrays in the wrong convention": lambda n: wires(n, {}, convention="exp(-iwt)"),
        "wire arrays with their shape swapped": lambda n: wires_bare((seed, n), swapped=True)[:3],
        "point sources in the wrong unit": lambda n: mistakes.mistaken((seed, 10 * n + 8))[1:],
        "the HFSS far field": drawn(measurements.hfss),
        "the measured 60 GHz pattern": drawn(measurements.measured),
        "the measured probe, with offset and wavenumber fitted": probe,
    }
    timed(*wires(0, {}))
    yield Figure("the unit, s", unit())
    for name, scene in kinds.items():
        seconds, outcomes = zip(*(timed(*scene(number)) for number in range(SCENES)), strict=True)
        yield Figure(f"{name}: median units", np.median(seconds) / unit())
        yield Figure(f"  the slowest of {SCENES}", max(seconds) / unit(), high=0.5)
        yield Figure("  exact", outcomes.count("exact"))
        yield Figure("  confidently wrong", outcomes.count("wrong"), high=0)


def _memory_after(count: int) -> float:
    gc.disable()
    for _ in range(count):
        planar_result()
    return peak_memory()


def readme(_: int) -> Iterator[Figure]:
    """Time the README's scan, and repeat it with the garbage collector off."""

    def check(result: fs.Result) -> None:
        assert result.indices == [(2, 5), (6, 1), (7, 6)]

    seconds = speed.best_of_three(planar_result, check)
    yield Figure("the unit, s", unit())
    yield Figure("the README's scan: units", seconds / unit(), high=0.2)
    five, fifty = (in_a_new_process(_memory_after, count) for count in (5, 50))
    yield Figure("  peak memory after five diagnoses, GB", five)
    yield Figure("  after fifty, over that", fifty / five, high=1.05)


if __name__ == "__main__":
    run_parts(__doc__, {"large": large, "small": small, "readme": readme})
