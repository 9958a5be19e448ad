"""How often the verdict is confidently wrong: under a mistaken setup, and on healthy arrays.

    python benchmarks/mistakes.py [--trials N] [--seed N] [PART ...]

The fields are direct sums written here. Lengths are in wavelengths. It exits with status 1 if a
target is missed.
"""

from collections.abc import Iterator

import numpy as np
from accuracy import Figure, faults, noisy
from scipy.special import hankel1
from tally import each, outcome, run_parts, share

import floquetscan as fs

MISTAKES = {
    "period": (1e-3, 0.1),
    "tilt": (0.03, 3),
    "wavenumber": (1e-3, 0.1),
    "height": (0.02, 1.5),
    "drift": (1, 90),
    "size": (1, 2.99),
    "pattern": (0.1, 2),
    "stretch": (1e-3, 0.1),
    "unit": (1, 1),
    "convention": (1, 1),
}
"""The least and the greatest size: a share, degrees, wavelengths, elements, or a cosine's power."""


class Scene:
    """A row or a plane, as its setup describes it, under a scan that covers it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rank = rank = rng.integers(1, 3)
        self.shape = rng.integers(16, 65, 1) if rank == 1 else rng.integers(5, 9, 2)
        self.pitch, height = rng.uniform(0.5, 0.8, rank), rng.uniform(2, 4)
        step = rng.uniform(0.25, 0.48) if rank == 1 else 0.48
        axes = [np.arange(-height, span + height, step) for span in (self.shape - 1) * self.pitch]
        lateral = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, rank)
        self.points = np.column_stack([lateral, np.full(len(lateral), height)])
        self.setup = fs.Setup(
            lattice=fs.Lattice(np.diag(self.pitch), rank + 1),
            wavenumber=2 * np.pi,
            indices=np.column_stack([0 * self.shape, self.shape - 1]),
            offset=np.zeros(rank + 1),
        )

    def fields(self, mistake: str = "", size: float = 0) -> tuple[np.ndarray, np.ndarray]:
        """Return the elements that are really there, and the field that each really gives."""
        sizes = dict.fromkeys(MISTAKES, 0.0) | {mistake: size}
        shape, points = self.shape.copy(), self.points.copy()
        shape[0] += abs(int(sizes["size"]))
        indices = fs.Window(0 * shape, shape - 1).indices()
        points[:, 0] *= 1 + sizes["stretch"]
        rise = np.tan(np.radians(sizes["tilt"])) * (points[:, 0] - points[:, 0].mean())
        points[:, -1] += rise + sizes["height"]
        places = np.pad(indices * self.pitch * (1 + sizes["period"]), ((0, 0), (0, 1)))
        distance = np.linalg.norm(points[:, None] - places, axis=-1)
        phase = 2 * np.pi * (1 + sizes["wavenumber"]) * distance
        fields = hankel1(0, phase) if self.rank == 1 else np.exp(1j * phase) / distance
        fields *= (points[:, -1:] / distance) ** abs(sizes["pattern"])
        drift = np.radians(sizes["drift"]) * np.linspace(0, 1, len(points))
        return indices, fields * np.exp(1j * drift)[:, None]


def mistaken(seed: tuple[int, int]) -> tuple[str, fs.Scan, fs.Setup, list]:
    """Draw up to three faults, 0.5 to 5% of noise, and one mistake whose size is log-uniform."""
    rng = np.random.default_rng(seed)
    scene, mistake = Scene(rng), [*MISTAKES][seed[1] % len(MISTAKES)]
    size = np.exp(rng.uniform(*np.log(MISTAKES[mistake]))) * rng.choice([-1, 1])
    indices, fields = scene.fields(mistake, size)
    gamma, known = np.ones(len(indices), dtype=complex), scene.setup.indices.contains(indices)
    faulty = rng.choice(np.flatnonzero(known), rng.integers(4), replace=False)
    gamma[faulty] += faults(len(faulty), 0.5, rng)
    field = noisy(fields @ gamma, np.exp(rng.uniform(*np.log([0.005, 0.05]))), rng)
    unit = rng.choice([1e3, 1e2, 1 / 0.0254]) if mistake == "unit" else 1
    scan = fs.Scan(scene.points * unit, field.conj() if mistake == "convention" else field)
    return mistake, scan, scene.setup, [*map(tuple, indices[faulty].tolist())]


def _mistaken(seed: tuple[int, int]) -> tuple[str, str]:
    mistake, scan, setup, truth = mistaken(seed)
    return mistake, outcome(fs.diagnose(scan, setup), truth)


def mistakes(seeds: list) -> Iterator[Figure]:
    """Measure the default, on scenes with one mistake each."""
    found = each(_mistaken, seeds)
    outcomes = [kind for _, kind in found]
    yield Figure(f"{len(seeds)} mistakes: confidently wrong", share(outcomes, "wrong"), high=0.002)
    yield Figure("  solved", share(outcomes, "exact"))
    for name in MISTAKES:
        own = [kind for mistake, kind in found if mistake == name]
        yield Figure(
            f"  {name}, {own.count('wrong')} wrong of {len(own)}: solved", share(own, "exact")
        )
    print("  wrong:", [seed for seed, kind in zip(seeds, outcomes, strict=True) if kind == "wrong"])


def sound(seed: tuple[int, int]) -> tuple[fs.Scan, fs.Setup]:
    """Draw a spread of up to 0.1, and up to 5% of noise that is white or follows the signal."""
    rng = np.random.default_rng(seed)
    scene = Scene(rng)
    indices, fields = scene.fields()
    field = fields @ noisy(np.ones(len(indices)), rng.uniform(0, 0.1), rng)
    level = np.exp(rng.uniform(*np.log([0.005, 0.05])))
    field = (
        noisy(field, level, rng) if seed[1] % 2 else field * noisy(np.ones(len(field)), level, rng)
    )
    return fs.Scan(scene.points, field), scene.setup


def _sound(seed: tuple[int, int]) -> str:
    return fs.diagnose(*sound(seed)).verdict


def healthy(seeds: list) -> Iterator[Figure]:
    """Measure the default, on arrays with no fault and no mistake."""
    verdicts = each(_sound, seeds)
    yield Figure(
        f"{len(seeds)} healthy scans: any other verdict", 1 - share(verdicts, "healthy"), high=0.005
    )
    print("  other:", [(s, v) for s, v in zip(seeds, verdicts, strict=True) if v != "healthy"])


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (mistakes, healthy)}, trials=2000)
