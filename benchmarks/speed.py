"""Speed and memory, side by side with generic solvers. Every answer that is timed is checked.

    python benchmarks/speed.py [--seed N] [PART ...]

The parts are peers, budget, scaling, plane, bloch, reading and jobs; the default is all. Times
leave out start-up and are the best of three. It exits with status 1 if a target is missed.
"""

import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from accuracy import ROW, Figure, faults
from attrs import evolve
from scipy.special import hankel1
from tally import run_parts

import floquetscan as fs

OFFSET, GAIN = (-0.52, -0.48), 3 - 4j
GIVEN = evolve(ROW, offset=OFFSET)
EXAMPLE = Path(__file__).parents[1] / "docs" / "examples" / "counters.toml"
LONG_STUDY = 120  # seconds on one core, whatever the machine


def best_of_three(work: Callable[[], object], check: Callable[[object], None]) -> float:
    """Return the least time. Each answer is checked, outside the timing."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
        check(answer)
        del answer
    return min(times)


def time_diagnosis(scan: fs.Scan, setup: fs.Setup, defects: dict, **choices: str) -> float:
    """Time a whole diagnosis, which shares nothing with the one before."""

    def check(result: fs.Result) -> None:
        assert result.verdict == "defects", result.warnings
        assert result.indices == sorted(defects)
        assert max(abs(d.intensity - defects[d.index]) for d in result.defects) < 0.1

    return best_of_three(lambda: fs.diagnose(scan, setup, **choices), check)


def row(cells: int, seed: int) -> tuple[fs.Scan, dict]:
    """Return the paper's row at 8 points a cell on both lines, with 50 defects and 5% noise."""
    rng = np.random.default_rng([cells, seed])
    indices = rng.choice(cells - 10, 50, replace=False) - (cells - 10) // 2
    sigma = faults(50, 0.3, rng)
    defects = {(int(m),): 1 + s for m, s in zip(indices, sigma, strict=True)}
    plan = fs.ScanPlan(heights=(3, -3), cells=cells, per_cell=8)
    scan = fs.simulate(GIVEN, plan, defects, gain=GAIN, noise=0.05, seed=rng)
    # The simulation shares the fast path, so hold some samples against a direct sum.
    some = rng.choice(len(scan), 2000, replace=False)
    x, y = (scan.points[some] - OFFSET).T
    direct = 0.25j * hankel1(0, 10.5 * np.hypot(x[:, None] - 2 * indices, y[:, None])) @ sigma
    folded = np.column_stack([scan.points[some, 0] % 2, scan.points[some, 1]])
    direct = GAIN * (direct + fs.simulate(GIVEN, folded).field)
    assert np.linalg.norm(scan.field[some] - direct) < 0.055 * np.linalg.norm(direct)
    return scan, defects


def system_of(scan: fs.Scan, setup: fs.Setup) -> fs.System:
    """Return the system at the true offset, whose FFT operator the peers get too."""

    class Tap:
        @fs.hookimpl
        def identify_defects(self, system: fs.System) -> fs.Identification:
            self.system = system
            raise fs.Declined("the system is all that is wanted")

    tap = Tap()
    try:
        fs.diagnose(scan, setup, identifier=tap)
    except fs.Declined:
        return tap.system
    raise AssertionError("unreachable")


def time_peer(
    solve: Callable, scan: fs.Scan, setup: fs.Setup, defects: dict, gain: complex
) -> float:
    """Time a solver that is given the operator, and the defects' field at the true gain."""
    system = system_of(scan, setup)
    data, truth = (
        system.data / gain - system.healthy,
        system.problem.window.numbers(np.array([*defects])),
    )
    system.operator.rmatvec(data)

    def check(sigma: np.ndarray) -> None:
        assert set(np.argsort(-np.abs(sigma))[: len(truth)]) == set(truth)

    return best_of_three(lambda: solve(system.operator, data, len(truth)), check)


def omp(operator: fs.ScanOperator, data: np.ndarray, count: int) -> np.ndarray:
    """Run PyLops' orthogonal matching pursuit."""
    from pylops import aslinearoperator
    from pylops.optimization.sparsity import omp

    return omp(aslinearoperator(operator), data, niter_outer=count, niter_inner=10, sigma=0)[0]


def fista(operator: fs.ScanOperator, data: np.ndarray, _: int) -> np.ndarray:
    """Run PyLops' FISTA for 250 steps, about what it needs to rank the defects first.

    Finding its step size is part of the work.
    """
    from pylops import aslinearoperator
    from pylops.optimization.sparsity import fista

    weight, rough = 0.05 * operator.energies.max(), {"niter": 10, "tol": 1e-2}
    return fista(aslinearoperator(operator), data, niter=250, eps=weight, eigsdict=rough)[0]


def dense(operator: fs.ScanOperator, data: np.ndarray, _: int) -> np.ndarray:
    """Run NumPy's least squares on the scanned elements. The margin's would only amplify noise."""
    margin = (operator.shape[1] - len(data) // 16) // 2
    matrix = operator.columns(np.arange(margin, operator.shape[1] - margin))
    return np.pad(np.linalg.lstsq(matrix, data)[0], margin)


def peers(seed: int) -> Iterator[Figure]:
    """Compare with generic solvers on a row."""
    scan, defects = row(10_001, seed)
    given, located = (time_diagnosis(scan, setup, defects) for setup in (GIVEN, ROW))
    greedy, convex = (time_peer(solve, scan, GIVEN, defects, GAIN) for solve in (omp, fista))
    yield Figure("10,001 cells: diagnose with the offset given, s", given)
    yield Figure("  diagnose, locating the offset, s", located)
    yield Figure("  omp over diagnose, offset given", greedy / given, low=75)
    yield Figure("  omp over diagnose, offset located", greedy / located, low=40)
    yield Figure("  FISTA over diagnose, offset given", convex / given)
    scan, defects = row(1001, seed)
    ratio = time_peer(dense, scan, GIVEN, defects, GAIN) / time_diagnosis(scan, GIVEN, defects)
    yield Figure("1,001 cells: dense least squares over diagnose", ratio)


def budget(seed: int) -> Iterator[Figure]:
    """Count a diagnosis in applications of the operator and its adjoint."""
    scan, defects = row(100_001, seed)
    operator = system_of(scan, GIVEN).operator
    sigma = np.ones(operator.shape[1], dtype=complex)

    def check(normal: np.ndarray) -> None:
        assert np.isclose(np.vdot(sigma, normal), np.linalg.norm(operator @ sigma) ** 2)

    pair = best_of_three(lambda: operator.rmatvec(operator.matvec(sigma)), check)
    yield Figure("100,001 cells: the operator and then its adjoint, s", pair)
    yield Figure(
        "  a diagnosis, in such pairs", time_diagnosis(scan, GIVEN, defects) / pair, high=25
    )


def peak_memory() -> float:
    """Return the most memory that this process has held, in GB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1e-9 if sys.platform == "darwin" else 1024e-9
    )


def in_a_new_process(function: Callable, *arguments: object) -> list[float]:
    """Call a benchmark's function where nothing else has used memory."""
    module = Path(function.__code__.co_filename).stem
    call = f"{module}.{function.__name__}(*{arguments!r})"
    program = f"import json, {module}; print(json.dumps({call}))"
    # A shell in between keeps the new process from inheriting this one's high-water mark.
    command = ["sh", "-c", '"$@"; exit $?', "sh", sys.executable, "-c", program]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parent))


def time_and_memory(cells: int, seed: int) -> tuple[float, float]:
    """Return a diagnosis's time, and the process's peak memory."""
    scan, defects = row(cells, seed)
    return time_diagnosis(scan, GIVEN, defects), peak_memory()


def scaling(seed: int) -> Iterator[Figure]:
    """Grow the row tenfold, twice."""
    before = in_a_new_process(time_and_memory, 10_001, seed)
    for cells in (100_001, 1_000_001):
        seconds, memory = now = in_a_new_process(time_and_memory, cells, seed)
        yield Figure(f"{cells:,} cells: diagnose, s", seconds)
        yield Figure("  peak memory, GB", memory, high=3.5)
        yield Figure("  time over that at a tenth of the cells", seconds / before[0], high=14)
        yield Figure("  memory over that at a tenth of the cells", memory / before[1], high=11)
        before = now


def plane(seed: int) -> Iterator[Figure]:
    """Compare with OMP on 256 × 256 point sources."""
    rng, window = np.random.default_rng([256, seed]), fs.Window((0, 0), (255, 255))
    setup = fs.Setup(
        lattice=fs.Lattice(np.eye(2) / 2), wavenumber=2 * np.pi, indices=window, offset=(0, 0, 0)
    )
    indices = window.indices(rng.choice(window.size, 20, replace=False)).tolist()
    defects = dict(zip(map(tuple, indices), 1 + faults(20, 0.4, rng), strict=True))
    plan = fs.ScanPlan(heights=(3,), cells=[[-6, 261]] * 2, per_cell=1)
    scan = fs.simulate(setup, plan, defects, gain=GAIN, noise=0.03, seed=rng)
    ours = time_diagnosis(scan, setup, defects)
    yield Figure("256 × 256 plane: diagnose, s", ours)
    yield Figure("  omp over diagnose", time_peer(omp, scan, setup, defects, GAIN) / ours, low=5)


def bloch(seed: int) -> Iterator[Figure]:
    """Search 200,001 indices from 128 random ξ."""
    rng, setup = np.random.default_rng([128, seed]), evolve(ROW, search=(-100_000, 100_000))
    indices = [(int(m),) for m in rng.integers(-100_000, 100_001, 5)]
    defects = dict(zip(indices, 1 + faults(5, 0.3, rng), strict=True))
    plan = fs.ScanPlan(heights=(3, -3), per_cell=64, xi=rng.uniform(-np.pi / 2, np.pi / 2, 128))
    scan = fs.simulate(setup, plan, defects, offset=OFFSET, noise=0.1, seed=rng)
    seconds = time_diagnosis(scan, setup, defects, preset="robust")
    yield Figure("128 random ξ, 5 defects among 200,001 indices: diagnose, s", seconds)


def reading(seed: int) -> Iterator[Figure]:
    """Read a CSV of a million rows."""
    values = np.random.default_rng(seed).standard_normal((1_000_000, 4)).round(8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.csv")
        fs.write_scan(fs.Scan(values[:, :2], values[:, 2] + 1j * values[:, 3]), path)
        ours = best_of_three(
            lambda: fs.read_scan(path),
            lambda scan: np.testing.assert_equal(scan.field.imag, values[:, 3]),
        )
        theirs = best_of_three(
            lambda: np.loadtxt(path, delimiter=",", skiprows=1),
            lambda table: np.testing.assert_equal(table, values),
        )
    yield Figure("a million rows of CSV: read_scan over numpy.loadtxt", ours / theirs, high=2)


def run_study(trials: int, jobs: int) -> tuple[float, float, float]:
    """Return the example study's whole time, the driver's memory and the verdict's share."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        comparison = fs.compare(EXAMPLE, folder, trials=trials, jobs=jobs)
        seconds, memory = time.perf_counter() - start, peak_memory()
        assert not comparison.failures
        with Path(folder, "results.csv").open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row["seconds_verdict"]]
    verdict, total = (sum(float(row[f"seconds_{n}"]) for row in rows) for n in ("verdict", "total"))
    return seconds, memory, verdict / total


def jobs(_: int) -> Iterator[Figure]:
    """Run the example study each way, with enough trials that start-up counts for little."""
    short, longer = (in_a_new_process(run_study, trials, 1)[0] for trials in (2, 12))
    yield Figure("counters.toml, 12 trials, one job, s", longer)
    trials = int(LONG_STUDY / (longer - short) * 10)
    runs = (trials, 1), (trials, 2), (trials // 10 + 1, 2)
    one, two, few = (in_a_new_process(run_study, *each) for each in runs)
    yield Figure(f"  {trials} trials, one job, s", one[0])
    yield Figure("  the verdict's share of the diagnoses' time", one[2], high=0.3)
    yield Figure("  one job over two", one[0] / two[0], low=1.6)
    yield Figure(
        "  the driver's memory over that at a tenth of the trials", two[1] / few[1], high=1.05
    )


if __name__ == "__main__":
    parts = (peers, budget, scaling, plane, bloch, reading, jobs)
    run_parts(__doc__, {part.__name__: part for part in parts})
