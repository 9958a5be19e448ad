"""The scenes of the corpus: a few dozen of every kind that floquetscan serves.

A family draws a `Case` from a seed, which is a pair of numbers. Most families reuse the scenes of
another benchmark. Changing what a family draws makes its stored outcomes void.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import accuracy
import antennas
import measurements
import mistakes
import numpy as np
import repair
from antennas import ar
from attrs import evolve
from planes import Plane

import floquetscan as fs

Seed = tuple[int, int]


class Case(NamedTuple):
    """What a diagnosis is given, and the indices that it should find."""

    scan: fs.Scan
    setup: fs.Setup
    truth: Iterable[tuple[int, ...]]
    choices: dict[str, Any] = {}  # noqa: RUF012


def wires(seed: Seed, spread: float = 0.06, **choices: str) -> Case:
    """Scan a wire array with all the range's errors."""
    scene = antennas.Scene(seed)
    scan, gamma = scene.scan(scene.planted, spread=spread)
    return Case(scan, scene.setup, scene.truth(gamma), choices)


def wires_conjugated(seed: Seed) -> Case:
    """State the wrong time convention."""
    case = wires(seed)
    return case._replace(setup=evolve(case.setup, convention="exp(-iwt)"))


def wires_bare(seed: Seed, swapped: bool = False) -> Case:
    """Give no offset and no convention. ``swapped`` gives an oblong's shape the wrong way round."""
    scan, setup, truth, _ = repair.bare_scene((seed[0], 3 * seed[1] + 1) if swapped else seed)
    if swapped:
        setup = evolve(setup, indices=fs.Window(*setup.indices.corners[:, ::-1]))
    return Case(scan, setup, truth)


def wires_referred(seed: Seed, spread: float, **choices: str) -> Case:
    """Scan a wire array before and after its faults."""
    return Case(*antennas.referred(seed, spread, weak=not choices), choices)


def measurement(draw: Callable[..., Any], seed: Seed, **options: int) -> Case:
    """Take a scene of ``measurements.py``."""
    return Case(*draw(np.random.default_rng(seed), seed[1], **options))


def endless_row(seed: Seed, faults: int, **choices: str) -> Case:
    """Scan the paper's row at 20% noise, with its offset unknown."""
    scan, defects, _ = accuracy.row_scene(faults, np.random.default_rng(seed))
    return Case(scan, accuracy.ROW, defects, choices)


def endless_row_mistaken(seed: Seed) -> Case:
    """Give that row one of the usual mistakes."""
    scan, _, defects, _ = endless_row(seed, 3)
    return Case(*[*accuracy.slips(scan, np.random.default_rng(seed))][seed[1] % 6], defects)


def bloch(seed: Seed, faults: int, noise: float, **choices: str) -> Case:
    """Take the Bloch data of the paper's row."""
    rng = np.random.default_rng(seed)
    indices = [(int(m),) for m in rng.choice(np.arange(-11, 12), faults, replace=False)]
    defects = dict(zip(indices, 1 + accuracy.faults(faults, 0.3, rng), strict=True))
    offset = rng.uniform([-0.95, -1.9], [0.95, 1.9])
    scan = fs.simulate(accuracy.ROW, accuracy.BLOCH, defects, offset=offset, noise=noise, seed=rng)
    return Case(scan, accuracy.ROW, defects, choices)


def point_sources(seed: Seed, samples: float = np.inf) -> Case:
    """Sum point sources with 1 to 5 faults, at up to that many random samples for each element."""
    rng = np.random.default_rng(seed)
    scene = mistakes.Scene(rng)
    indices, fields = scene.fields()
    gamma = np.ones(len(indices), dtype=complex)
    faulty = rng.choice(len(gamma), rng.integers(1, min(5, len(gamma) // 8) + 1), replace=False)
    gamma[faulty] += accuracy.faults(len(faulty), 0.4, rng)
    kept = np.sort(rng.permutation(len(fields))[: int(min(samples * len(gamma), len(fields)))])
    scan = fs.Scan(scene.points[kept], accuracy.noisy(fields[kept] @ gamma, 0.02, rng))
    return Case(scan, scene.setup, [*map(tuple, indices[faulty].tolist())])


def large_plane(seed: Seed) -> Case:
    """Take 26 × 26 coupled dipoles, near or far."""
    plane = Plane(26, seed[0] + seed[1], faults=8, steered=seed[1] % 4 > 1)
    return Case(plane.far() if seed[1] % 2 else plane.near(), plane.setup, plane.truth)


def probe_setup(**changes: Any) -> fs.Setup:
    """Describe the measured probe, in water at 10 MHz."""
    return fs.Setup(
        lattice=fs.Lattice.row(0.00021),
        wavenumber=2 * np.pi * 1e7 / 1480,
        indices=(0, 63),
        offset=(0, 0),
        convention="exp(+jwt)",
        methods={"forward": "strips:width=0.000185,probe_width=0.000185"},
        **changes,
    )


def ultrasound(seed: Seed, referred: bool = False) -> Case:
    """Leave one element out of the measured probe's field."""
    rng, array = np.random.default_rng(seed), measurements.stored("measured-probe")
    dead = int(rng.integers(5, 51))
    setup = probe_setup(
        tolerance=0.4,
        fit=() if referred else ("offset", "wavenumber"),
        reference=fs.Scan(array.points, array.responses.sum(axis=1)) if referred else None,
    )
    field = array.responses @ (np.arange(64) != dead)
    field = field + 0.03 * np.sqrt(np.mean(abs(field) ** 2)) * ar.gaussian(rng, len(field))
    return Case(fs.Scan(array.points, field), setup, [(dead,)])


FAMILIES: dict[str, tuple[int, Callable[[Seed], Case]]] = {
    "wires": (45, wires),
    "wires-feeds": (15, lambda seed: Case(*antennas.broken_feeds(seed))),
    "wires-bare": (15, wires_bare),
    "wires-spread-0.2": (15, partial(wires, spread=0.2)),
    "wires-spread-0.3": (6, partial(wires, spread=0.3)),
    "wires-reference": (21, partial(wires_referred, spread=0.2)),
    "wires-wrong-model": (12, partial(wires, forward="point-sources-3d")),
    "wires-wrong-model-reference": (
        12,
        partial(wires_referred, spread=0.06, forward="point-sources-3d"),
    ),
    "wires-conjugated": (6, wires_conjugated),
    "wires-swapped-shape": (3, partial(wires_bare, swapped=True)),
    "far-hfss": (24, partial(measurement, measurements.hfss)),
    "far-sparse": (36, partial(measurement, measurements.sparse)),
    "far-twins": (12, partial(measurement, measurements.twins)),
    "magnitudes": (24, partial(measurement, measurements.magnitudes)),
    "one-probe": (24, partial(measurement, measurements.probe)),
    "band": (18, partial(measurement, measurements.band)),
    "band-one-frequency": (12, partial(measurement, measurements.band, count=1)),
    "measured-60ghz": (8, partial(measurement, measurements.measured)),
    "measured-60ghz-states": (8, partial(measurement, measurements.measured, states=8)),
    "measured-probe": (6, ultrasound),
    "measured-probe-reference": (6, partial(ultrasound, referred=True)),
    "large-plane": (4, large_plane),
    "points": (24, point_sources),
    "points-few-samples": (24, partial(point_sources, samples=0.8)),
    "points-healthy": (50, lambda seed: Case(*mistakes.sound(seed), [])),
    "points-mistaken": (150, lambda seed: Case(*mistakes.mistaken(seed)[1:])),
    "row": (24, partial(endless_row, faults=8)),
    "row-healthy": (24, partial(endless_row, faults=0)),
    "row-mistaken": (12, endless_row_mistaken),
    "row-paper": (12, partial(endless_row, faults=3, preset="paper")),
    "bloch": (24, partial(bloch, faults=6, noise=1, preset="robust")),
    "bloch-paper": (24, partial(bloch, faults=3, noise=0.2, preset="paper")),
}
"""How many scenes each has, and how it draws them."""
