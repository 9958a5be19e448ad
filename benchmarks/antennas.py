"""Arrays that nobody has modelled, on the simulated range in ``../shared/range``.

    python benchmarks/antennas.py [--trials N] [--seed N] [PART ...]

The arrays are coupled wires from nec2c, and every error of the range is on. A diagnosis gets the
lattice, the wavelength and the drive. It exits with status 1 if a target is missed.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from accuracy import Figure
from attrs import evolve
from tally import each, outcome, run_parts, share

import floquetscan as fs

sys.path.append(str(Path(__file__).parents[2] / "shared" / "range"))
import antenna_range as ar

HOLOGRAM_CUT = 0.3


class Scene:
    """One of the three arrays under one of three drives, with up to seven faults."""

    def __init__(self, seed: tuple[int, int]) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.array = array = ar.array_named(ar.NAMES[seed[1] % 3])
        self.points, indices = ar.raster(array), array.indices
        shape, kind = indices.max(axis=0) + 1, seed[1] // 3 % 3
        self.drive = np.ones(len(indices), dtype=complex)
        if kind > 0:
            sines = rng.uniform(-0.35, 0.35, 2)
            self.drive *= np.exp(-2j * np.pi * (indices @ array.lattice)[:, :2] @ sines)
        if kind > 1:
            self.drive *= np.prod(0.5 + 0.5 * np.sin(np.pi * (indices + 0.5) / shape), axis=1)
        self.planted = ar.faults(rng, array, rng.integers(8))
        self.setup = fs.Setup(
            lattice=fs.Lattice(array.lattice[:, :2]),
            wavenumber=2 * np.pi,
            indices=np.column_stack([[0, 0], shape - 1]),
            offset=(0, 0, 0),
            convention="exp(+jwt)",
            excitation=fs.Excitation(indices, self.drive),
        )

    def scan(self, gamma: np.ndarray, **errors: float) -> tuple[fs.Scan, np.ndarray]:
        """Return a scan, and the elements' true factors."""
        errors = ar.Errors(**errors)
        field, gamma = ar.scan(self.rng, self.array, self.points, gamma, errors, self.drive)
        return fs.Scan(self.points, field), gamma

    def truth(self, gamma: np.ndarray) -> dict[tuple[int, ...], complex]:
        """Return γ of the planted faults."""
        faulty = self.planted != 1
        return dict(
            zip(map(tuple, self.array.indices[faulty].tolist()), gamma[faulty], strict=True)
        )

    def hologram(self, scan: fs.Scan) -> set[tuple[int, ...]]:
        """Propagate the plane waves back, and list what is far from the median element."""
        sines = np.linspace(-1, 1, 81)
        u, v = (
            part[np.hypot(*np.meshgrid(sines, sines)) < 1] for part in np.meshgrid(sines, sines)
        )
        waves = 2 * np.pi * np.column_stack([u, v, np.sqrt(1 - u**2 - v**2)])
        spectrum = np.exp(1j * waves @ self.points.T) @ scan.field
        places = (self.array.indices @ self.array.lattice)[:, :2]
        image = np.exp(-1j * places @ waves[:, :2].T) @ spectrum / self.drive
        image /= np.median(image.real) + 1j * np.median(image.imag)
        return set(map(tuple, self.array.indices[np.abs(image - 1) > HOLOGRAM_CUT].tolist()))


def plain(seed: tuple[int, int], **choices: str) -> tuple[str, bool, list, float]:
    """Return the outcome, the hologram's, each error with its bar, and the seconds taken."""
    scene = Scene(seed)
    scan, gamma = scene.scan(scene.planted)
    start, truth = perf_counter(), scene.truth(gamma)
    result = fs.diagnose(scan, scene.setup, **choices)
    seconds = perf_counter() - start
    hits = [d for d in result.defects if d.index in truth and result.verdict == "defects"]
    errors = [(abs(d.intensity - truth[d.index]), d.stderr) for d in hits]
    return outcome(result, truth), scene.hologram(scan) == truth.keys(), errors, seconds


def default(seeds: list) -> Iterator[Figure]:
    """Measure the default, and the range's usual hologram."""
    outcomes, holograms, errors, seconds = map(list, zip(*each(plain, seeds), strict=True))
    error, stderr = np.array([pair for pairs in errors for pair in pairs] or [[np.nan] * 2]).T
    yield Figure(f"{len(seeds)} scans: exact", share(outcomes, "exact"), low=0.95)
    yield Figure("  confidently wrong", share(outcomes, "wrong"), high=0.01)
    yield Figure("  RMS error of a fault's γ", np.sqrt(np.mean(error**2)), high=0.11)
    yield Figure("  coverage of the 95% discs", np.mean(error <= 1.73 * stderr), 0.9, 0.99)
    yield Figure("  median seconds", np.median(seconds))
    yield Figure(f"  exact by the hologram, cut at {HOLOGRAM_CUT}", np.mean(holograms))


def referred(seed: tuple[int, int], spread: float, weak: bool) -> tuple[fs.Scan, fs.Setup, dict]:
    """Return a scan, a setup with a reference, and the truth. ``weak`` faults are all of 0.5."""
    scene = Scene(seed)
    good = 1 + spread * ar.gaussian(scene.rng, len(scene.planted))
    if weak:
        scene.planted = np.ones(len(good))
        scene.planted[scene.rng.choice(len(good), scene.rng.integers(1, 4), replace=False)] = 0.5
    reference, (scan, gamma) = (
        scene.scan(good, spread=0)[0],
        scene.scan(good * scene.planted, spread=0),
    )
    return scan, evolve(scene.setup, reference=reference), scene.truth(gamma)


def _against_a_reference(seed: tuple[int, int], spread: float, **choices: str) -> str:
    scan, setup, truth = referred(seed, spread, weak=not choices)
    return outcome(fs.diagnose(scan, setup, **choices), truth)


def reference(seeds: list) -> Iterator[Figure]:
    """Measure one to three faults of 0.5 among good elements that are 0.2 apart."""
    outcomes = each(partial(_against_a_reference, spread=0.2), seeds[: len(seeds) // 3])
    yield Figure(
        f"{len(outcomes)} scans with a reference: exact", share(outcomes, "exact"), low=0.9
    )
    yield Figure("  confidently wrong", share(outcomes, "wrong"), high=0.01)


def broken_feeds(seed: tuple[int, int]) -> tuple[fs.Scan, fs.Setup, list]:
    """Return a scan with one feed open and one shorted, its setup, and those two indices."""
    scene = Scene(seed)
    array, rng, errors = scene.array, scene.rng, ar.Errors()
    # An open port carries no current. A shorted one has no drive and no load, and scatters.
    opened, shorted = rng.choice(len(scene.drive), 2, replace=False)
    loads = np.full(len(scene.drive), sys.modules[type(array).__module__].LOAD, dtype=complex)
    volts = scene.drive * (1 + errors.spread * ar.gaussian(rng, len(loads)))
    loads[opened], loads[shorted], volts[shorted] = 1e9, 0, 0
    responses = ar.responses(array, ar.misplaced(rng, scene.points, errors), errors.probe)
    field = ar.disturbed(
        rng, responses @ (array.port_currents(loads) @ volts), scene.points, errors
    )
    truth = [*map(tuple, array.indices[[opened, shorted]].tolist())]
    return fs.Scan(scene.points, field), scene.setup, truth


def feed(seed: tuple[int, int]) -> str:
    """Return the outcome of such a scan."""
    scan, setup, truth = broken_feeds(seed)
    return outcome(fs.diagnose(scan, setup), truth)


def feeds(seeds: list) -> Iterator[Figure]:
    """Measure an open feed beside a shorted one."""
    outcomes = each(feed, seeds[: len(seeds) // 5])
    yield Figure(
        f"{len(outcomes)} scans, a feed open and one shorted: exact",
        share(outcomes, "exact"),
        low=0.9,
    )
    yield Figure("  confidently wrong", share(outcomes, "wrong"))


def point_sources(seeds: list) -> Iterator[Figure]:
    """Measure a forward model that is known to be wrong."""
    seeds, forward = seeds[: len(seeds) // 3], "point-sources-3d"
    alone = [found[0] for found in each(partial(plain, forward=forward), seeds)]
    referred = each(partial(_against_a_reference, spread=0.06, forward=forward), seeds)
    for name, outcomes in (("alone", alone), ("with a reference", referred)):
        title = f"{len(seeds)} scans under {forward}, {name}: confidently wrong"
        yield Figure(title, share(outcomes, "wrong"), high=0.01)
        yield Figure("  exact", share(outcomes, "exact"))


if __name__ == "__main__":
    run_parts(
        __doc__,
        {part.__name__: part for part in (default, reference, feeds, point_sources)},
        trials=306,
    )
