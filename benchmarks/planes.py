"""Large square arrays at λ/2 that nobody has modelled, simulated without floquetscan.

Each element is a short dipole a quarter of a wavelength over a ground plane. Its neighbours excite
it to all orders, from four cells away: further than a learned model reaches. Lengths are in
wavelengths, and time is exp(−iωt).
"""

import numpy as np
from scipy.signal import fftconvolve

import floquetscan as fs

K, PITCH, HEIGHT, MARGIN = 2 * np.pi, 0.5, 3, 8
KINDS = [0, 0, 0.5, 0.5j, -1, 1j, -1j, np.exp(0.25j * np.pi)]


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw complex numbers of unit power."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def element(x: np.ndarray, y: np.ndarray, z: np.ndarray | float) -> np.ndarray:
    """Return Ex of a dipole along x, less that of its image."""

    def dipole(z: np.ndarray | float) -> np.ndarray:
        r = np.sqrt(x**2 + y**2 + z**2)
        near, along = 1j / (K * r) - 1 / (K * r) ** 2, (x / r) ** 2
        return np.exp(1j * K * r) / r * (1 - along + near * (1 - 3 * along))

    return dipole(z - 0.25) - dipole(z + 0.25)


class Plane:
    """One array, with its faults and its spread."""

    def __init__(self, size, seed=0, *, faults=20, spread=0.05, noise=0.01, steered=False):
        self.size, self.noise = size, noise
        self.rng = rng = np.random.default_rng([size, seed])
        window = fs.Window((0, 0), (size - 1, size - 1))
        self.indices, faulty = window.indices(), rng.choice(size**2, faults, replace=False)
        gamma, drive = 1 + spread * gaussian(rng, size**2), np.ones(size**2, dtype=complex)
        gamma[faulty] *= rng.choice(KINDS, faults)
        self.truth = {tuple(self.indices[m].tolist()): gamma[m] for m in faulty}
        if steered:  # and tapered
            drive *= np.exp(1j * K * PITCH * self.indices @ rng.uniform(-0.35, 0.35, 2))
            drive *= np.prod(0.5 + 0.5 * np.sin(np.pi * (self.indices + 0.5) / size), axis=1)
        i, j = np.ogrid[-4:5, -4:5]
        cells = np.where((i == 0) & (j == 0), np.inf, np.hypot(i, j))
        turns = np.exp(1j * (K * PITCH * np.hypot(i, j) + 7 * rng.random()))
        coupling = 0.08 * turns * (1 - 0.5 * (i / cells) ** 2) / cells**2
        self.currents = fed = (drive * gamma).reshape(size, size)
        for _ in range(40):
            self.currents = fed + fftconvolve(self.currents, coupling, "same")
        self.setup = fs.Setup(
            lattice=fs.Lattice(PITCH * np.eye(2)),
            wavenumber=K,
            indices=window,
            offset=(0, 0, 0),
            convention="exp(-iwt)",
            excitation=fs.Excitation(self.indices, drive) if steered else None,
        )

    def _noisy(self, field: np.ndarray) -> np.ndarray:
        level = self.noise * np.sqrt(np.mean(np.abs(field) ** 2))
        return (3 - 4j) * (field + level * gaussian(self.rng, len(field)))

    def near(self) -> fs.Scan:
        """Scan it at each cell, and for four wavelengths past its edges."""
        lags = PITCH * np.arange(1 - self.size - MARGIN, self.size + MARGIN)
        field = fftconvolve(element(lags[:, None], lags, HEIGHT), self.currents, "valid")
        cells = fs.Window([-MARGIN] * 2, [self.size + MARGIN - 1] * 2).indices()
        points = np.column_stack([PITCH * cells, np.full(len(cells), HEIGHT)])
        return fs.Scan(points, self._noisy(field.ravel()))

    def raster(self, step: float = 0.48, tilt: float = 0) -> fs.Scan:
        """Scan it at steps that do not repeat from cell to cell, on a plane tilted by degrees."""
        line = np.arange(-MARGIN * PITCH, (self.size + MARGIN - 0.5) * PITCH, step)
        points = np.array([(x, y, HEIGHT) for x in line for y in line])
        heights = HEIGHT + np.radians(tilt) * (points[:, :2] - line.mean()) @ [0.8, -0.6]
        (x, y), currents = PITCH * self.indices.T, self.currents.ravel()
        field = [
            element(a - x, b - y, z) @ currents
            for (a, b, _), z in zip(points, heights, strict=True)
        ]
        return fs.Scan(points, self._noisy(np.array(field)))

    def far(self, each: float = 2) -> fs.Scan:
        """Take that many random directions for each element, out to 70°."""
        count, places = int(each * self.size**2), PITCH * np.arange(self.size)
        sine = np.sqrt(self.rng.random(count)) * np.sin(np.radians(70))
        phi = 2 * np.pi * self.rng.random(count)
        u, v, w = sine * np.cos(phi), sine * np.sin(phi), np.sqrt(1 - sine**2)
        rows, columns = (np.exp(-1j * K * np.outer(part, places)) for part in (u, v))
        field = ((rows @ self.currents) * columns).sum(axis=1) * (1 - u**2) * np.sin(K * w / 4)
        return fs.Scan.far(np.degrees(np.arcsin(sine)), np.degrees(phi), self._noisy(field))
