"""How near the noise limit the robust preset comes, on fresh random scenes.

    python benchmarks/accuracy.py [--trials N] [--seed N]

The fields are direct sums written here, apart from the healthy infinite row and the Bloch data,
whose Green's functions the tests check. It exits with status 1 if a target is missed.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from attrs import evolve
from scipy.special import hankel1

import floquetscan as fs

ROW = fs.Setup(lattice=fs.Lattice.row(2.0), wavenumber=10.5, half_height=2.0)
FIELD = fs.ScanPlan(heights=(3, -3), cells=61, per_cell=16)
BLOCH = fs.ScanPlan(heights=(3, -3), per_cell=64, xi="paper")
ROW_SCAN = Path(__file__).parents[1] / "tests" / "data" / "row-scan.csv"


@dataclass
class Figure:
    """A measured figure, and the range that it is meant to lie in."""

    name: str
    value: float
    low: float = -np.inf
    high: float = np.inf

    @property
    def met(self) -> bool:
        """Whether it does."""
        return self.low <= self.value <= self.high

    def __str__(self) -> str:
        target = f"≥ {self.low:g}" if self.high == np.inf else f"≤ {self.high:g}"
        target = f"{self.low:g} to {self.high:g}" if np.isfinite(self.high - self.low) else target
        target = target if np.isfinite([self.low, self.high]).any() else ""
        return f"{self.name:68} {self.value:7.4f}   {target:13} {'' if self.met else 'MISSED'}"


def noisy(field: np.ndarray, level: float, rng: np.random.Generator) -> np.ndarray:
    """Add Gaussian noise at that share of the field's RMS."""
    unit = rng.standard_normal(2 * len(field)).view(complex) / np.sqrt(2)
    return field + level * np.sqrt(np.mean(np.abs(field) ** 2)) * unit


def faults(count: int, least: float, rng: np.random.Generator) -> np.ndarray:
    """Return σ of a size from ``least`` to 1, at any phase."""
    return rng.uniform(least, 1, count) * np.exp(2j * np.pi * rng.random(count))


def row_scene(count: int, rng: np.random.Generator) -> tuple[fs.Scan, dict, np.ndarray]:
    """Return a scan of the paper's row, its defects, and the oracle's estimate of their γ."""
    offset = rng.uniform([-0.95, -1.9], [0.95, 1.9])
    indices = np.sort(rng.choice(np.arange(-25, 26), count, replace=False))
    sigma, gain = faults(count, 0.3, rng), 5 * faults(1, 0.1, rng)[0]
    healthy = fs.simulate(ROW, FIELD, offset=offset)
    x, y = (healthy.points - offset).T
    columns = 0.25j * hankel1(0, 10.5 * np.hypot(x[:, None] - 2 * indices, y[:, None]))
    field = noisy(gain * (healthy.field + columns @ sigma), 0.2, rng)
    oracle = np.linalg.lstsq(np.column_stack([healthy.field, columns]), field)[0]
    defects = {(int(m),): 1 + s for m, s in zip(indices, sigma, strict=True)}
    return fs.Scan(healthy.points, field), defects, 1 + oracle[1:] / oracle[0]


def is_exact(result: fs.Result, indices: object) -> bool:
    """Tell whether a conclusive result lists exactly these."""
    return result.verdict == "defects" and result.indices == sorted(indices)


def field_scans(trials: int, rng: np.random.Generator) -> Iterator[Figure]:
    """Measure the paper's row with 8 defects at 20% noise."""
    exact, errors, oracles, covered = 0, [], [], []
    for _ in range(trials):
        scan, defects, oracle = row_scene(8, rng)
        result = fs.diagnose(scan, ROW)
        if is_exact(result, defects):
            exact += 1
            for found, best in zip(result.defects, oracle, strict=True):
                errors.append(abs(found.intensity - defects[found.index]))
                oracles.append(abs(best - defects[found.index]))
                covered.append(errors[-1] <= 1.73 * found.stderr)
    ratio = np.linalg.norm(errors) / np.linalg.norm(oracles)
    yield Figure("8 defects, 20% noise: exact set", exact / trials, low=0.98)
    yield Figure("  intensity error over that of least squares told the truth", ratio, high=1.1)
    yield Figure("  coverage of the 95% discs", np.mean(covered), 0.92, 0.98)


def healthy_scans(trials: int, rng: np.random.Generator) -> Iterator[Figure]:
    """Measure the same row with no defect."""
    alarms = [fs.diagnose(row_scene(0, rng)[0], ROW).verdict != "healthy" for _ in range(trials)]
    yield Figure("healthy, 20% noise: any other verdict", np.mean(alarms), high=0.005)


def bloch_data(trials: int, rng: np.random.Generator) -> Iterator[Figure]:
    """Measure Bloch data with 6 defects at 100% noise."""
    exact = 0
    for _ in range(trials):
        indices = [(int(m),) for m in rng.choice(np.arange(-11, 12), 6, replace=False)]
        defects = dict(zip(indices, 1 + faults(6, 0.3, rng), strict=True))
        offset = rng.uniform([-0.95, -1.9], [0.95, 1.9])
        scan = fs.simulate(ROW, BLOCH, defects, offset=offset, noise=1, seed=rng)
        exact += is_exact(fs.diagnose(scan, ROW, preset="robust"), defects)
    yield Figure("Bloch data, 6 defects, 100% noise: exact set", exact / trials, low=0.95)


def planes(trials: int, rng: np.random.Generator) -> Iterator[Figure]:
    """Measure 16 × 16 point sources at half-wavelength pitch, seen from three wavelengths."""
    lattice, window = fs.Lattice(np.eye(2) / 2), fs.Window((0, 0), (15, 15))
    setup = fs.Setup(lattice=lattice, wavenumber=2 * np.pi, indices=window, offset=(0, 0, 0))
    points = np.pad(
        fs.Window((-6, -6), (21, 21)).indices() / 2, ((0, 0), (0, 1)), constant_values=3
    )
    distance = np.linalg.norm(points[:, None] - lattice.translations(window.indices()), axis=-1)
    matrix, exact = np.exp(2j * np.pi * distance) / distance, 0
    for _ in range(trials):
        gamma, chosen = np.ones(256, dtype=complex), rng.choice(256, 5, replace=False)
        gamma[chosen] += faults(5, 0.4, rng)
        result = fs.diagnose(fs.Scan(points, noisy(matrix @ gamma, 0.03, rng)), setup)
        exact += is_exact(result, map(tuple, window.indices(chosen).tolist()))
    yield Figure("16 × 16 plane, 5 defects, 3% noise: exact set", exact / trials, low=0.95)


def parts_of_a_scan(trials: int, rng: np.random.Generator) -> Iterator[Figure]:
    """Measure random thirds, and single sides, of a scan that treams and sfs computed."""
    scan, truth = fs.read_scan(ROW_SCAN), {(-1,): 0.3, (3,): 0.5, (10,): 0.7}
    parts = [rng.choice(len(scan), len(scan) // 3, replace=False) for _ in range(trials)]
    parts += [np.flatnonzero(side * scan.points[:, 1] > 0) for side in (1, -1)]
    results = fs.diagnose(map(scan.take, parts), ROW)
    error = max(abs(d.intensity - truth.get(d.index, 1)) for r in results for d in r.defects)
    exact = np.mean([is_exact(result, truth) for result in results])
    yield Figure("row-scan, a random third or one side: exact set", exact, low=1)
    yield Figure("  largest intensity error", error, high=0.08)


def slips(scan: fs.Scan, rng: np.random.Generator) -> Iterator[tuple[fs.Scan, fs.Setup]]:
    """Yield a scan of the row as the usual slips leave it."""
    yield evolve(scan, field=scan.field.conj()), ROW
    yield evolve(scan, points=1000 * scan.points), ROW
    for sign in (1, -1):
        yield scan, evolve(ROW, lattice=fs.Lattice.row(2 + 0.08 * sign))
        yield scan, evolve(ROW, wavenumber=10.5 * (1 + 0.15 * sign))
    yield evolve(scan, field=rng.standard_normal(2 * len(scan)).view(complex)), ROW
    yield evolve(scan, field=np.zeros(len(scan))), ROW


def wrong_setups(trials: int, rng: np.random.Generator) -> Iterator[Figure]:
    """Measure the usual slips, on ``row-scan`` and on random scenes."""
    scans = [row_scene(3, rng)[0] for _ in range(trials)]
    scans += [fs.read_scan(ROW_SCAN)]
    verdicts = [fs.diagnose(*slip).verdict for scan in scans for slip in slips(scan, rng)]
    confident = sum(verdict != "inconclusive" for verdict in verdicts)
    yield Figure(f"{len(verdicts)} slips, noise or zeros: conclusive verdicts", confident, high=0)


def main() -> None:
    """Print every figure."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2026)
    trials, seed = vars(parser.parse_args()).values()
    runs = [(field_scans, trials), (healthy_scans, 5 * trials), (bloch_data, trials)]
    runs += [(planes, trials), (wrong_setups, trials // 100), (parts_of_a_scan, trials // 4)]
    missed = False
    for number, (measure, count) in enumerate(runs):
        for figure in measure(count, np.random.default_rng([seed, number])):
            print(figure, flush=True)
            missed |= not figure.met
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
