"""A production line on the simulated range in ``../shared/range``: limits, designs and stuck bits.

    python benchmarks/line.py [--trials N] [--seed N] [PART ...]

Each unit is written as the files that its user would have. It exits with status 1 if a target is
missed.
"""

import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from accuracy import Figure
from antennas import ar
from attrs import evolve
from speed import in_a_new_process
from tally import each, run_parts

import floquetscan as fs

import panels  # isort: skip

FINE, COARSE = fs.Limits(amplitude_db=1, phase_deg=10), fs.Limits(amplitude_db=3, phase_deg=30)
TOO_FINE = fs.Limits(amplitude_db=0.3, phase_deg=3)
LEARNED_FROM = 12


def planted(rng: np.random.Generator, count: int, limits: fs.Limits, faults: int) -> np.ndarray:
    """Return factors with some at 1.5 to 2.5 times a limit, and now and then a dead one."""
    gamma = np.ones(count, dtype=complex)
    for number in rng.choice(count, faults, replace=False):
        size = rng.uniform(1.5, 2.5) * rng.choice([-1, 1])
        turned = np.exp(1j * np.radians(size * limits.phase_deg))
        gamma[number] = rng.choice([10 ** (size * limits.amplitude_db / 20), turned, 0], p=_KINDS)
    return gamma


_KINDS = (0.45, 0.45, 0.1)


def kind_of(gamma: np.ndarray, limits: fs.Limits) -> str:
    """Return ``good`` if all are within half of the limits, and ``bad`` if one is past 1.5."""
    decibels, degrees = 20 * np.log10(np.abs(gamma) + 1e-9), np.degrees(np.angle(gamma))
    errors = (np.abs(each - np.median(each)).max() for each in (decibels, degrees))
    worst = max(np.divide([*errors], [limits.amplitude_db, limits.phase_deg]))
    return "good" if worst < 0.5 else "bad" if worst > 1.5 else "between"


def write_unit(
    folder: str,
    name: str,
    rng: np.random.Generator,
    array: ar.Array,
    how: str,
    size: float,
    faults: int,
) -> tuple[Path, np.ndarray]:
    """Write readings or a planar scan of a unit whose good elements differ by that size."""
    gamma = planted(rng, len(array.indices), FINE if how == "readings" else COARSE, faults)
    if how == "readings":
        return panels.one_at_a_time(folder, name, rng, array, gamma, size=size)
    return panels.near_field(folder, name, rng, array, gamma, errors=ar.Errors(spread=size))


def learned(folder: str, rng: np.random.Generator, array: ar.Array, how: str) -> fs.Setup:
    """Return the setup with a design from twelve units, of which a third have faults."""
    size = 0.04 if how == "readings" else 0.06
    paths = [
        write_unit(folder, f"first-{n}.csv", rng, array, how, size, 2 * (n % 3 == 0))[0]
        for n in range(LEARNED_FROM)
    ]
    setup = fs.load_setup(Path(folder, "setup.toml"))
    return evolve(setup, design=fs.learn([fs.read_scan(path, setup) for path in paths], setup))


def _line(how: str, count: int, seed: tuple[int, int]) -> list[dict]:
    """Judge that many units of one array. Half have faults, and the spread varies among them."""
    rng, array = np.random.default_rng(seed), ar.array_named(ar.NAMES[seed[1]])
    limits, sizes = (FINE, (0.02, 0.04)) if how == "readings" else (COARSE, (0.03, 0.06))
    with tempfile.TemporaryDirectory() as folder:
        setup, scans, truths = evolve(learned(folder, rng, array, how), limits=limits), [], []
        for number in range(count):
            faults = number % 2 * rng.integers(1, 4)
            path, gamma = write_unit(folder, "unit.csv", rng, array, how, rng.choice(sizes), faults)
            scans.append(fs.read_scan(path, setup))
            truths.append(gamma)
    rows = []
    for result, gamma in zip(fs.diagnose(scans, setup), truths, strict=True):
        elements = result.elements
        is_good = np.abs(gamma - 1) < 0.2
        gamma = gamma / gamma[is_good].mean()
        rows.append(
            {
                "kind": kind_of(gamma, limits),
                "decision": result.acceptance.decision,
                "error": np.mean(np.abs(elements.intensities - gamma) ** 2),
                "honesty": np.mean((np.abs(elements.measured - gamma) / elements.uncertainty) ** 2),
                "guard": result.acceptance.guard_db,
            }
        )
    if how == "planar":
        for row, result in zip(
            rows[:20], fs.diagnose(scans[:20], evolve(setup, limits=TOO_FINE)), strict=False
        ):
            row["too fine"] = result.acceptance.decision
    return rows


def _judged(how: str, seeds: list, least: float) -> Iterator[Figure]:
    arrays = [(seeds[0][0], n) for n in range(len(ar.NAMES))]
    rows = [row for part in each(partial(_line, how, len(seeds) // 3), arrays) for row in part]
    good, bad = ([r["decision"] for r in rows if r["kind"] == kind] for kind in ("good", "bad"))
    yield Figure(
        f"{len(bad)} bad units of {len(rows)}, by {how}: passed", bad.count("pass"), high=0
    )
    yield Figure(f"  {len(good)} good ones: failed", good.count("fail"), high=0)
    yield Figure(
        "  of both: decided", 1 - (good + bad).count("unverified") / len(good + bad), least
    )
    errors = np.sqrt([row["error"] for row in rows])
    most = 0.02 if how == "readings" else np.inf
    yield Figure("  RMS error of γ", np.sqrt(np.mean(errors**2)), high=most)
    yield Figure("  in the worst unit", errors.max(), high=most)
    yield Figure("  error over its bar", np.sqrt(np.mean([row["honesty"] for row in rows])))
    yield Figure("  guard band, dB", np.median([row["guard"] for row in rows]))
    for kind, expected in (("good", "unverified"), ("bad", "fail")):
        if found := [row["too fine"] for row in rows if "too fine" in row and row["kind"] == kind]:
            title = f"  {len(found)} {kind} units at ±0.3 dB: {expected}"
            yield Figure(title, found.count(expected) / len(found), 1 if kind == "good" else 0)


def readings(seeds: list) -> Iterator[Figure]:
    """Measure one reading for each element, at ±1 dB and ±10°."""
    return _judged("readings", seeds, 0.95)


def planar(seeds: list) -> Iterator[Figure]:
    """Measure planar scans, at ±3 dB and ±30°."""
    return _judged("planar", seeds, 0.9)


def _command(*arguments: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of one run of the program."""
    began = perf_counter()
    done = subprocess.run([sys.executable, "-m", "floquetscan", *arguments], capture_output=True)
    assert done.returncode in {0, 3, 4}
    return perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3


def batch(seeds: list) -> Iterator[Figure]:
    """Time the command on 100 planar scans of 8 × 8, from its start to its table and its page."""
    from learning import unit

    rng, array = np.random.default_rng(seeds[0]), ar.array_named("dipole-8x8")
    with tempfile.TemporaryDirectory() as folder:
        fs.write_design(learned(folder, rng, array, "planar").design, Path(folder, "design.npz"))
        paths = [
            write_unit(folder, f"{n}.csv", rng, array, "planar", 0.06, n % 4 // 2 * (n % 3 + 1))[0]
            for n in range(100)
        ]
        panels.on_lattice(folder, array, 'design = "design.npz"')
        flags = ["--setup", Path(folder, "setup.toml"), "--limits", "3dB,30deg", "--force"]
        flags += ["--table", Path(folder, "units.csv"), "--report", Path(folder, "line.html")]
        (_, few), (seconds, many) = (
            in_a_new_process(_command, "diagnose", *map(str, some + flags))
            for some in (paths[:20], paths)
        )
    yield Figure(f"100 scans: each, in units of {unit():.1f} s", seconds / 100 / unit(), high=0.05)
    yield Figure(f"  peak memory, over the {few:.0f} MB of 20 scans", many / few, high=1.1)


def _stuck(is_faulty: bool, seed: tuple[int, int]) -> tuple[set, set]:
    """Return the stuck bits that were planted, and those that were named."""
    rng, array = np.random.default_rng([*seed, is_faulty]), ar.array_named(ar.NAMES[seed[1] % 3])
    bits = int(rng.integers(3, 7))
    numbers = rng.choice(len(array.indices), is_faulty * rng.integers(1, 4), replace=False)
    stuck = {n: (int(rng.integers(bits - 3, bits)), int(rng.integers(2))) for n in numbers.tolist()}
    with tempfile.TemporaryDirectory() as folder:
        path = panels.stuck_bits(folder, "scan.csv", rng, array, stuck, bits)[0]
        setup = fs.load_setup(path.with_name("setup.toml"))
        record = json.loads(fs.diagnose(fs.read_scan(path, setup), setup).to_json())
    truth = {(*array.indices[n].tolist(), *fault) for n, fault in stuck.items()}
    named = [d for d in record["defects"] if "details" in d and record["verdict"] == "defects"]
    return truth, {(*d["index"], d["details"].get("bit"), d["details"].get("stuck")) for d in named}


def bits(seeds: list) -> Iterator[Figure]:
    """Measure one to three stuck bits of 45° or more, in shifters of three to six bits."""
    faulty, healthy = (each(partial(_stuck, kind), seeds[:200]) for kind in (True, False))
    exact = np.mean([truth == named for truth, named in faulty])
    yield Figure(f"{len(faulty)} units with stuck bits: all named, and no other", exact, 0.95)
    yield Figure(f"{len(healthy)} healthy ones: with one", sum(bool(n) for _, n in healthy), high=1)


if __name__ == "__main__":
    run_parts(__doc__, {f.__name__: f for f in (readings, planar, batch, bits)}, 300)
