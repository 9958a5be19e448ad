"""Scenes past the paper's: moved, extended and vector sources, several sites, and steering.

The fields are plain sums, made without floquetscan: over the elements for a finite array, and over
the Rayleigh orders for an infinite one. An extended source is a cloud of points. Each scene has its
own lattice, wavenumber and offset.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from scipy.special import hankel1, hyp0f1

import floquetscan as fs

NOISE = 0.1
Index = tuple[int, ...]


class Scene(NamedTuple):
    """A scan, and the arguments with which `cramer_rao` describes it."""

    scan: fs.Scan
    setup: fs.Setup
    faults: dict[Index, dict[str, Any]]
    offset: np.ndarray
    known: fs.Setup
    """The setup with the places of its sites."""


class Array:
    """Samples, and the field there of one source in some cell."""

    def __init__(self, rng: np.random.Generator, rank: int, *, is_bloch: bool) -> None:
        self.rank, self.k = rank, rng.uniform(9, 12)
        self.wavelength = 2 * np.pi / self.k
        if rank == 1:
            self.lattice, self.reach = fs.Lattice.row(rng.uniform(1.6, 2.4)), 10
            plan = fs.ScanPlan(heights=(3, -3), per_cell=24, xi=32)
            plan = plan if is_bloch else fs.ScanPlan(heights=(3, -3), per_cell=16, cells=29)
        else:
            self.lattice, self.reach = fs.Lattice(np.diag(rng.uniform(1, 1.3, 2))), 2
            plan = fs.ScanPlan(heights=(1.5,), per_cell=6, xi=7)
            plan = plan if is_bloch else fs.ScanPlan(heights=(1.5,), per_cell=5, cells=9)
        self.cells = fs.Window([-self.reach] * rank, [self.reach] * rank)
        self.setup = fs.Setup(
            lattice=self.lattice,
            wavenumber=self.k,
            half_height=1 / rank,
            indices=None if is_bloch else self.cells,
        )
        self.points, self.xi = plan.samples(self.setup)

    def place(self, rng: np.random.Generator) -> np.ndarray:
        """Return a point of the cell."""
        lateral = rng.uniform(-0.42, 0.42, self.rank) @ self.lattice.basis
        return np.append(lateral, rng.uniform(-0.7, 0.7) / self.rank)

    def faulty(self, rng: np.random.Generator, count: int) -> list[Index]:
        """Return some cells."""
        return [*map(tuple, rng.choice(self.cells.indices(), count, replace=False).tolist())]

    def _orders(self, xi: np.ndarray) -> np.ndarray:
        most = 9 if self.rank == 1 else 5
        steps = fs.Window([-most] * self.rank, [most] * self.rank).indices()
        lateral = xi[:, None] + steps @ self.lattice.reciprocal
        return np.dstack([lateral, np.sqrt(self.k**2 - (lateral**2).sum(axis=-1) + 0j)])

    def periodic(self, xi: np.ndarray, place: np.ndarray, pattern: Callable = lambda v: 1) -> Any:
        """Return the field of a source in every cell, phased by each sample's ξ."""
        waves, steps = self._orders(xi), self.points - place
        beta = waves[..., -1].copy()
        waves[..., -1] *= np.sign(steps[:, -1:])
        terms = pattern(waves / self.k) * np.exp(1j * (waves * steps[:, None]).sum(axis=-1))
        return (0.5j / self.lattice.measure * terms / beta).sum(axis=1)

    def source(self, cell: Index, place: np.ndarray) -> np.ndarray:
        """Return a point source's field, or its transform."""
        shift = self.lattice.translations(cell)
        if self.xi is not None:
            return self.periodic(self.xi, place) * np.exp(-1j * self.xi @ shift[: self.rank])
        distance = np.linalg.norm(self.points - place - shift, axis=1)
        if self.rank == 1:
            return 0.25j * hankel1(0, self.k * distance)
        return np.exp(1j * self.k * distance) / (4 * np.pi * distance)

    def dipole(self, cell: Index, place: np.ndarray, moment: np.ndarray) -> np.ndarray:
        """Return a dipole's Ex and Ey, as rows."""
        shift = self.lattice.translations(cell)
        if self.xi is not None:
            patterns = (lambda v, a=axis: moment[a] - v[..., a] * (v @ moment) for axis in (0, 1))
            turn = np.exp(-1j * self.xi @ shift[:2])
            return np.array([self.periodic(self.xi, place, each) * turn for each in patterns])
        steps = self.points - place - shift
        distance = np.linalg.norm(steps, axis=1)
        unit, near = steps.T / distance, 1j / (self.k * distance) - (self.k * distance) ** -2.0
        vector = (1 + near) * moment[:, None] - (1 + 3 * near) * unit * (moment @ unit)
        return vector[:2] * self.source(cell, place)

    def scan(self, rng: np.random.Generator, healthy: Callable, changed: dict[Index, Any]) -> Any:
        """Return Bloch data or the total field, from the fields of the faulty elements."""
        field = sum(
            (own - healthy(cell) for cell, own in changed.items()), 0 * healthy((0,) * self.rank)
        )
        if self.xi is None:
            field = field + sum(map(healthy, map(tuple, self.cells.indices())))
        return self.noisy(rng, field)

    def noisy(self, rng: np.random.Generator, field: np.ndarray) -> fs.Scan:
        """Add noise at each ξ's own level, or to no field at all that of a typical fault."""
        rows = np.atleast_2d(field) * (np.exp(2j * np.pi * rng.random()) if self.xi is None else 1)
        xi = np.zeros(len(self.points)) if self.xi is None else self.xi
        group = np.unique(xi, axis=0, return_inverse=True)[1].ravel()
        power = np.bincount(group, np.mean(np.abs(rows) ** 2, axis=0)) / np.bincount(group)
        level = NOISE * np.sqrt(power[group] if power.any() else 0.01)
        rows = rows + level * rng.standard_normal((*rows.shape, 2)).view(complex)[..., 0] / 2**0.5
        names = ("Ex", "Ey") if len(rows) == 2 else (None,)
        first, *others = (
            fs.Scan(self.points, r, self.xi, component=n) for r, n in zip(rows, names, strict=True)
        )
        return evolve(first, views=others)


def intensity(rng: np.random.Generator) -> complex:
    """Return the γ of a plain fault: dead, weak, or anything."""
    turn = np.exp(2j * np.pi * rng.random())
    return complex(rng.choice([0, rng.uniform(0.3, 0.7), 1 + rng.uniform(0.3, 1) * turn]))


def _unit(rng: np.random.Generator, space: int) -> np.ndarray:
    vector = rng.standard_normal(space)
    return vector / np.linalg.norm(vector)


def _made(array: Array, scan: fs.Scan, faults: dict, offset: np.ndarray, forward: Any) -> Scene:
    setup = evolve(array.setup, methods={"forward": forward})
    return Scene(scan, setup, faults, offset, setup)


def displaced(
    rng: np.random.Generator, count: int, rank: int = 1, *, is_bloch: bool = True
) -> Scene:
    """Make faults that have in turn only moved, only changed, and done both."""
    array, faults = Array(rng, rank, is_bloch=is_bloch), {}
    offset = array.place(rng)
    for number, cell in enumerate(array.faulty(rng, count)):
        step = rng.uniform(0.04, 0.12) * array.wavelength * _unit(rng, rank + 1)
        gamma = intensity(rng) if number % 3 else 1
        faults[cell] = {"intensity": gamma, "displacement": step * (number % 3 != 1 and gamma != 0)}
    fields = {
        c: f["intensity"] * array.source(c, offset + f["displacement"]) for c, f in faults.items()
    }
    scan = array.scan(rng, lambda cell: array.source(cell, offset), fields)
    return _made(array, scan, faults, offset, "displaced")


def small_volume(rng: np.random.Generator, count: int, *, is_bloch: bool = True) -> Scene:
    """Make discs of a stated radius. The first fault is an ellipse of equal area and strength."""
    array, faults = Array(rng, 1, is_bloch=is_bloch), {}
    offset, radius = array.place(rng), rng.uniform(0.8, 1.1) / array.k
    squares, weights = np.polynomial.legendre.leggauss(2)
    rings = np.outer(np.sqrt((squares + 1) / 2), np.exp(2j * np.pi * np.arange(8) / 8)).ravel()
    disc, weights = radius * np.column_stack([rings.real, rings.imag]), weights.repeat(8) / 16

    def cloud(cell: Index, nodes: np.ndarray = disc) -> np.ndarray:
        return weights @ [array.source(cell, offset + node) for node in nodes]

    fields = {}
    for number, cell in enumerate(array.faulty(rng, count)):
        stretch, (c, s) = (1 if number else rng.uniform(1.6, 1.9)), _unit(rng, 2)
        nodes = disc * [stretch, 1 / stretch] @ [[c, s], [-s, c]]
        gamma = intensity(rng) if number else 1
        fields[cell] = gamma * cloud(cell, nodes)
        # What radiates is the second moment as the outgoing wave J₂ weighs it.
        z = nodes @ [1, 1j]
        moment = weights @ (z**2 * hyp0f1(3, -(np.abs(array.k * z) ** 2) / 4)) / 2
        faults[cell] = {
            "intensity": gamma,
            "quadrupole": gamma * np.array([moment.real, moment.imag]),
        }
    forward = {"name": "small-volume", "radius": radius}
    return _made(array, array.scan(rng, cloud, fields), faults, offset, forward)


def maxwell(rng: np.random.Generator, count: int, *, is_bloch: bool = True) -> Scene:
    """Make dipoles along x, whose faults have in turn only a cross moment, only γ, and both."""
    array, faults, nominal = Array(rng, 2, is_bloch=is_bloch), {}, np.array([1, 0, 0])
    offset = array.place(rng)
    for number, cell in enumerate(array.faulty(rng, count)):
        cross = rng.uniform(0.4, 0.8) * _unit(rng, 4).view(complex) * (number % 3 != 1)
        gamma = intensity(rng) if number % 3 else 1
        faults[cell] = {"intensity": gamma, "moment": np.append(gamma, cross)}
    fields = {cell: array.dipole(cell, offset, each["moment"]) for cell, each in faults.items()}
    scan = array.scan(rng, lambda cell: array.dipole(cell, offset, nominal), fields)
    return _made(array, scan, faults, offset, "maxwell")


def two_sites(
    rng: np.random.Generator, count: int, rank: int = 1, *, is_bloch: bool = True
) -> Scene:
    """Make two sites at unknown places, which take the faults in turn."""
    array = Array(rng, rank, is_bloch=is_bloch)
    while True:
        places = np.array(sorted([array.place(rng), array.place(rng)], key=tuple))
        apart = array.lattice.wrap(places[1] - places[0])
        if np.linalg.norm(apart) > array.wavelength / 2 and places[1, 0] > places[0, 0] + 0.05:
            break
    cells = [array.faulty(rng, (count + 1 - site) // 2) for site in (0, 1)]
    faults = {(*c, site): {"intensity": intensity(rng)} for site in (0, 1) for c in cells[site]}

    def whole(cell: Index, faults: dict) -> np.ndarray:
        gammas = [faults.get((*cell, site), {"intensity": 1})["intensity"] for site in (0, 1)]
        return np.array(gammas) @ [array.source(cell, place) for place in places]

    fields = {index[:-1]: whole(index[:-1], faults) for index in faults}
    scan = array.scan(rng, lambda cell: whole(cell, {}), fields)
    known = evolve(array.setup, sites=places - places[0], offset=places[0], fit=("offset", "sites"))
    return Scene(scan, evolve(array.setup, sites=2), faults, places[0], known)


def steered(rng: np.random.Generator, count: int) -> Scene:
    """Make the total field of an infinite row under a progressive phase."""
    array = Array(rng, 1, is_bloch=False)
    while True:
        xi = np.full((len(array.points), 1), rng.uniform(-np.pi, np.pi) / array.lattice.measure)
        if np.abs(array._orders(xi[:1])[..., -1]).min() > 0.3 * array.k:
            break
    offset, faults = (
        array.place(rng),
        {c: {"intensity": intensity(rng)} for c in array.faulty(rng, count)},
    )
    field = array.periodic(xi, offset)
    for cell, fault in faults.items():
        drive = np.exp(1j * xi[0, 0] * cell[0] * array.lattice.measure)
        field += (fault["intensity"] - 1) * drive * array.source(cell, offset)
    setup = evolve(array.setup, indices=None, steering=xi[0])
    return Scene(array.noisy(rng, field), setup, faults, offset, setup)
