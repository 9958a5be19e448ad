"""Arrays of any shape, and ranges that are no plane, on the simulated range in ``../shared/range``.

    python benchmarks/shapes.py [--trials N] [--seed N] [PART ...]

Each scene is written as the files that its user would have, and is diagnosed with no model of the
element. It exits with status 1 if a target is missed.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path
from time import perf_counter

import numpy as np
from accuracy import Figure
from antennas import ar
from attrs import evolve
from tally import each, outcome, run_parts, share

import floquetscan as fs

import panels  # isort: skip

SHAPES = ("rotated", "columns", "crossed", "rings", "cylinder")
MISTAKES = ("unit", "mirror", "turns", "origin")
Case = tuple[fs.Scan, fs.Setup, set[tuple[int, ...]]]


def _read(path: Path) -> tuple[fs.Scan, fs.Setup]:
    setup = fs.load_setup(path.with_name("setup.toml"))
    return fs.read_scan(path, setup), setup


def shaped(seed: tuple[int, int], name: str) -> Case:
    """Return a scene of one of the five arrays, with up to four faults."""
    source = Path(ar.__file__).with_name("shaped") / f"{name}.npz"
    with tempfile.TemporaryDirectory() as folder:
        rng = np.random.default_rng([*seed, SHAPES.index(name)])
        path, planted = panels.shaped(folder, "scan.csv", rng, source, seed[1] % 5)
        return *_read(path), {(feed,) for feed in np.flatnonzero(planted != 1).tolist()}


def _wires(seed: tuple[int, int]) -> tuple[np.random.Generator, ar.Array, np.ndarray, set]:
    rng, array = np.random.default_rng(seed), ar.array_named(ar.NAMES[seed[1] % 3])
    planted = ar.faults(rng, array, seed[1] % 5)
    return rng, array, planted, set(map(tuple, array.indices[planted != 1].tolist()))


def on_a_sphere(seed: tuple[int, int]) -> Case:
    """Return a wire array's co-polar field at eight wavelengths."""
    rng, array, planted, truth = _wires(seed)
    with tempfile.TemporaryDirectory() as folder:
        return *_read(panels.sphere(folder, "scan.csv", rng, array, planted)[0]), truth


def _lattice(array: ar.Array, offset: np.ndarray) -> fs.Setup:
    return fs.Setup(
        lattice=fs.Lattice(array.lattice[:, :2]),
        wavenumber=2 * np.pi,
        indices=np.column_stack([[0, 0], array.indices.max(axis=0)]),
        offset=offset,
        convention="exp(+jwt)",
    )


def in_two_polarisations(seed: tuple[int, int], surface: str) -> Case:
    """Return both tangential components, on a sphere or on a cylinder about y."""
    rng, array, planted, truth = _wires(seed)
    middle, zeros = np.append((array.indices @ array.lattice).mean(axis=0), 0), np.zeros(600)
    if surface == "sphere":
        directions = ar.directions(rng, len(zeros))
        blank = fs.Scan.spherical(8, *np.degrees(ar.angles(directions)), zeros)
        probes = dict(zip(("Etheta", "Ephi"), ar.polarisations(directions), strict=False))
    else:
        turns, along = np.meshgrid(np.linspace(-70, 70, 24), np.linspace(-6, 6, 25))
        blank = fs.Scan.cylindrical(5, turns.ravel(), along.ravel(), zeros, axis="y")
        probes = {"Ephi": np.cross([0, 1, 0], blank.points) / 5, "Ey": np.eye(3)[1]}
    currents = array.port_currents() @ panels.spread(rng, planted)
    vector = np.transpose([array.near(middle + blank.points, e) @ currents for e in np.eye(3)])
    fields = panels.noisy(rng, np.array([(vector * p).sum(axis=1) for p in probes.values()]))
    first, second = (
        evolve(blank, field=field, component=name)
        for name, field in zip(probes, fields, strict=True)
    )
    return evolve(first, views=[second]), _lattice(array, -middle), truth


def turned(seed: tuple[int, int]) -> tuple[Case, float]:
    """Return a planar scan, with every error of the range, of a panel that sits turned."""
    rng, array, planted, truth = _wires(seed)
    points, degrees = ar.raster(array), rng.uniform(-5, 5)
    middle, turn = points.mean(axis=0), np.exp(-1j * np.radians(degrees))
    lateral = ((points - middle) @ [1, 1j, 0]) * turn
    seen = middle + np.column_stack([lateral.real, lateral.imag, 0 * lateral.real])
    scan = fs.Scan(points, ar.scan(rng, array, seen, planted)[0])
    return (scan, _lattice(array, np.zeros(3)), truth), degrees


def mistaken(seed: tuple[int, int]) -> tuple[Case, str]:
    """Return a scene of a shaped array under a table that is wrong, and what is wrong with it."""
    rng, name = np.random.default_rng([*seed, 7]), SHAPES[seed[1] // 5 % 5]
    scan, setup, truth = shaped(seed, name)
    table, kind = setup.elements, MISTAKES[seed[1] // 25 % 4]
    kind = "mirror" if kind == "turns" and not table.rotation_deg.any() else kind
    places, sides = table.positions, np.ptp(table.positions, axis=0)
    if kind == "unit":  # centimetres, inches or wavelengths for metres, or the other way
        wrong = evolve(
            table, positions=places * rng.choice([100, 1 / 0.0254, 1 / 0.03, 2.54, 0.1, 1e3])
        )
    elif kind == "mirror":
        flip = np.where(np.arange(3) == rng.integers(2), -1, 1)
        about = (places.min(axis=0) + sides / 2) * rng.integers(2)
        wrong = evolve(
            table, positions=(places - about) * flip + about, normals=table.normals * flip
        )
    elif kind == "turns":
        wrong = evolve(table, rotation_deg=-table.rotation_deg)
    else:  # the middle for a corner, a neighbour for the first element, or anything near
        steps = (sides / 2 * rng.choice([-1, 1]), table.spacing * np.eye(3)[rng.integers(2)])
        step = [*steps, table.spacing * rng.uniform(-1.5, 1.5, 3)][rng.integers(3)]
        wrong = evolve(table, positions=places + step * [1, 1, 0])
    # Mirrored, the slanted dipoles of the rotated panel are the same panel with the other slant.
    ours, theirs = (_radiators(each, is_driven=name != "rotated") for each in (table, wrong))
    is_renaming = kind == "mirror" and ours == theirs
    return (scan, evolve(setup, elements=wrong), truth), "renaming" if is_renaming else kind


def _radiators(table: fs.ElementTable, *, is_driven: bool) -> set:
    """Return the places and the normals, and perhaps the turns and the drives, in no order."""
    drive = table.drive / table.drive[np.lexsort(table.positions.round(5).T)[0]]
    rest = [table.rotation_deg, drive.real, drive.imag] * is_driven
    rows = np.column_stack([table.positions / table.spacing, table.normals, *rest])
    return set(map(tuple, (rows.round(2) + 0).tolist()))


def _outcome(case: Case) -> tuple[str, fs.Result]:
    try:
        result = fs.diagnose(*case[:2])
    except fs.InputError as error:
        return "refused", fs.Result(verdict="error", error=str(error))
    return outcome(result, case[2]), evolve(result, evidence=None, elements=None)


def _of(make: partial, seed: tuple[int, int]) -> str:
    return _outcome(make(seed))[0]


def shapes(seeds: list) -> Iterator[Figure]:
    """Measure each of the five arrays."""
    every: list[str] = []
    for name in SHAPES:
        every += (outcomes := each(partial(_of, partial(shaped, name=name)), seeds))
        yield Figure(f"{len(seeds)} scenes of {name}: exact", share(outcomes, "exact"), 0.92)
    yield Figure("  confidently wrong, of all", share(every, "wrong"), high=0.01)


def ranges(seeds: list) -> Iterator[Figure]:
    """Measure the sphere and the cylinder."""
    for title, make in {
        "a sphere, co-polar": partial(on_a_sphere),
        "a sphere, Eθ and Eφ": partial(in_two_polarisations, surface="sphere"),
        "a cylinder, Eφ and Ey": partial(in_two_polarisations, surface="cylinder"),
    }.items():
        outcomes = each(partial(_of, make), seeds)
        yield Figure(f"{len(seeds)} scenes on {title}: exact", share(outcomes, "exact"), 0.95)
        yield Figure("  confidently wrong", outcomes.count("wrong"), high=0)


def _turned(seed: tuple[int, int]) -> tuple[str, float, float]:
    case, degrees = turned(seed)
    found, result = _outcome(case)
    turn = result.parameters.get("turn", fs.Estimate((0.0,), (np.inf,)))
    return found, turn.value[0] - degrees, turn.stderr[0]


def turns(seeds: list) -> Iterator[Figure]:
    """Measure panels that are turned by up to 5°."""
    outcomes, errors, bars = map(list, zip(*each(_turned, seeds), strict=True))
    yield Figure(f"{len(seeds)} turned panels: exact", share(outcomes, "exact"), 0.95)
    yield Figure("  RMS error of the turn, degrees", np.sqrt(np.mean(np.square(errors))))
    yield Figure("  its mean standard error", np.mean(bars))


def _mistaken(seed: tuple[int, int]) -> tuple[str, str]:
    case, kind = mistaken(seed)
    return kind, _outcome(case)[0]


def mistakes(seeds: list) -> Iterator[Figure]:
    """Measure wrong tables, on five times the scenes. Those that only rename are left out."""
    every = ((seeds[0][0], n) for n in count())
    telling = (seed for seed in every if mistaken(seed)[1] != "renaming")
    found = each(_mistaken, islice(telling, 5 * len(seeds)))
    for kind in MISTAKES:
        outcomes = [each for own, each in found if own == kind]
        counts = ", ".join(f"{outcomes.count(word)} {word}" for word in sorted(set(outcomes)))
        yield Figure(f"{kind} ({counts}): confidently wrong", outcomes.count("wrong"))
    wrong = sum(each == "wrong" for _, each in found)
    yield Figure(f"{len(found)} wrong tables: confidently wrong", wrong, high=len(found) / 200)


def radiated(
    rng: np.random.Generator, places: np.ndarray, points: np.ndarray, gamma: np.ndarray
) -> np.ndarray:
    """Sum Ex of short dipoles over a ground plane, with noise. They couple to their neighbours."""
    currents, field = gamma.copy(), np.zeros(len(points), dtype=complex)
    for number, place in enumerate(places):
        apart = np.linalg.norm(places - place, axis=1)
        near = (apart > 0) & (apart < 1.3)
        currents[near] += (
            gamma[number] * 0.04 * np.exp(2j * np.pi * apart[near]) / apart[near] ** 1.5
        )
    for place, current in zip(places, currents, strict=True):
        for height in (0.25, -0.25):
            steps = points - place - [0, 0, height]
            r = np.linalg.norm(steps, axis=1)
            field += current * height * (1 - (steps[:, 0] / r) ** 2) * np.exp(2j * np.pi * r) / r
    return panels.noisy(rng, field)


def over(rng: np.random.Generator, places: np.ndarray) -> tuple[fs.Scan, np.ndarray]:
    """Return a planar scan of such dipoles, four of which are faulty, and the numbers of those."""
    x, y = (np.arange(p.min() - 3, p.max() + 3, 0.5) for p in places.T[:2])
    points = np.array([(a, b, 3.0) for b in y for a in x])
    gamma, faulty = panels.spread(rng, np.ones(len(places))), rng.choice(len(places), 4, False)
    gamma[faulty] *= [0, 0.4, -1, 1j]
    return fs.Scan(points, radiated(rng, places, points, gamma)), faulty


def irregular(seed: tuple[int, int], size: int = 500) -> Case:
    """Return a sunflower of dipoles, about 0.6 wavelengths apart."""
    numbers = np.arange(size) + 0.5
    spiral = 0.35 * np.sqrt(numbers) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * numbers)
    places = np.column_stack([spiral.real, spiral.imag, 0 * numbers])
    scan, faulty = over(np.random.default_rng(seed), places)
    setup = fs.Setup(elements=fs.ElementTable(places), wavenumber=2 * np.pi)
    return scan, setup, {(number,) for number in faulty.tolist()}


def _timed(scan: fs.Scan, setup: fs.Setup) -> tuple[float, fs.Result]:
    began = perf_counter()
    result = fs.diagnose(scan, setup)
    return perf_counter() - began, result


def speed(seeds: list) -> Iterator[Figure]:
    """Time a lattice as a table beside its setup, and an irregular array."""
    from learning import unit

    for side in (8, 64):
        rng, window = np.random.default_rng(seeds[0]), fs.Window([0, 0], [side - 1] * 2)
        lattice, wave = fs.Lattice(0.5 * np.eye(2)), {"wavenumber": 2 * np.pi, "offset": (0, 0, 0)}
        scan = over(rng, places := lattice.translations(window.indices()))[0]
        plain = fs.Setup(lattice=lattice, indices=window, **wave)
        runs = [
            (_timed(scan, plain), _timed(scan, fs.Setup(elements=fs.ElementTable(places), **wave)))
            for _ in range(3)
        ]
        (_, ours), (_, theirs) = runs[0]
        is_same = [[n] for n in window.numbers(np.array(ours.indices))] == [
            *map(list, theirs.indices)
        ]
        gap = np.abs(ours.elements.intensities - theirs.elements.intensities).max()
        first, second = (min(run[which][0] for run in runs) for which in (0, 1))
        yield Figure(f"{side} × {side} as a table: the same list", is_same, 1)
        yield Figure("  largest difference in γ", gap, high=1e-3)
        yield Figure("  time, over the setup's", second / first, high=1.5)
    cases = [irregular(seed) for seed in seeds[:3]]
    runs = [_timed(*case[:2]) for case in cases]
    exact = [outcome(run[1], case[2]) for run, case in zip(runs, cases, strict=True)].count("exact")
    yield Figure("500 irregular elements: exact, of 3", exact, 3)
    yield Figure(
        f"  slowest, in units of {unit():.1f} s", max(run[0] for run in runs) / unit(), high=3
    )


if __name__ == "__main__":
    run_parts(__doc__, {f.__name__: f for f in (shapes, ranges, turns, mistakes, speed)}, 40)
