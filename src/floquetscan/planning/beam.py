"""What the faults cost the beam: the array factor as built, beside the healthy one."""

import numpy as np
from attrs import frozen
from scipy import fft
from scipy.optimize import minimize

from floquetscan.physics.tiling import ROUNDING
from floquetscan.problem.tables import laid_out
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.result import Result
from floquetscan.values.scan import PHYSICS
from floquetscan.values.setup import Setup

_OVERSAMPLING = 8
_MOST_ELEMENTS = 70_000
_MOST_SUMMED = 4096


@frozen(eq=False)
class Beam:
    """The array factor of some currents, in exp(−iωt)."""

    phases: Floats
    """The wavenumber times each element's lateral position."""
    currents: Complexes
    peak: Floats
    """The direction sines of the main beam."""
    sidelobe: float | None
    """The highest, in dB under the peak, among the visible directions of one period."""

    def at(self, sines: Floats) -> Complexes:
        """Return it in these directions, one in each row."""
        return np.array([np.exp(-1j * self.phases @ each) @ self.currents for each in sines])

    @property
    def direction(self) -> Floats:
        """The main beam's unit vector."""
        return np.append(self.peak, np.sqrt(max(1 - self.peak @ self.peak, 0)))


@frozen(eq=False)
class Cost:
    """The two beams."""

    healthy: Beam
    built: Beam

    @property
    def loss(self) -> float:
        """The dB lost in the intended direction, at the same input to each element."""
        built, healthy = (
            abs(beam.at(self.healthy.peak[None])[0]) for beam in (self.built, self.healthy)
        )
        return float(20 * np.log10(healthy / max(built, 1e-9 * healthy)))

    @property
    def pointing(self) -> float:
        """The degrees between the two main beams."""
        chord = np.linalg.norm(self.built.direction - self.healthy.direction)
        return float(np.degrees(2 * np.arcsin(min(chord / 2, 1))))


def cost_of(result: Result) -> Cost | None:
    """Return it for a conclusive result on a finite array with one site a cell.

    Beam states count as a uniform drive.
    """
    if result.elements is None or result.evidence is None or result.verdict == "inconclusive":
        return None
    setup, elements = result.evidence.setup, result.elements
    if setup.indices is None or not 2 < len(elements) <= _MOST_ELEMENTS:
        return None
    setup, naming = laid_out(setup)
    window, lattice, indices = setup.indices, setup.lattice, naming.inward(elements.indices)
    assert window is not None
    if setup.elements is not None:
        return _of_a_table(setup, indices[:, 0], elements.intensities, result.convention == PHYSICS)
    if setup.site_count:
        return None
    numbers = window.numbers(indices)
    drive = setup.drive_over(window)
    basis, beams = lattice.basis * setup.wavenumber, []
    for gamma in (1, elements.intensities):
        currents = np.zeros(window.size, dtype=complex)
        currents[numbers] = drive[numbers] * gamma
        currents = currents if result.convention == PHYSICS else currents.conj()
        beams.append(_beam(currents.reshape(window.shape), basis, window.indices() @ basis))
    return Cost(*beams)


def _of_a_table(setup: Setup, numbers: Ints, gamma: Complexes, is_physics: bool) -> Cost | None:
    """Sum over the radiators. Only like ones in a plane have an array factor."""
    table, window = setup.elements, setup.indices
    assert table is not None
    assert window is not None
    phases = setup.wavenumber * table.positions
    if table.is_mixed or np.ptp(phases[:, -1]) > ROUNDING or len(table) > _MOST_SUMMED:
        return None
    phases, built, beams = phases[:, :-1], np.ones(window.size, dtype=complex), []
    built[numbers] = gamma
    counts = (np.ptp(phases, axis=0) * _OVERSAMPLING / (2 * np.pi)).astype(int) + 2
    axes = [np.linspace(-1, 1, 2 * count + 1) for count in counts]
    waves = [np.exp(-1j * np.outer(axis, each)) for axis, each in zip(axes, phases.T, strict=True)]
    sines = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    for factors in (1, built):
        currents = table.drive * (setup.drive_over(window) * factors)[table.element]
        currents = currents if is_physics else currents.conj()
        sums = waves[0] @ currents if len(waves) == 1 else (waves[0] * currents) @ waves[1].T
        beams.append(_with_lobes(np.abs(sums), sines, phases, currents))
    return Cost(*beams)


def _beam(currents: Complexes, basis: Floats, phases: Floats) -> Beam:
    """Find the peak and the highest other local maximum, over one period of the array factor."""
    shape = [_OVERSAMPLING * size for size in currents.shape]
    sizes = np.abs(fft.fftn(currents, shape))
    turns = np.stack(np.meshgrid(*map(fft.fftfreq, shape), indexing="ij"), axis=-1)
    sines = 2 * np.pi * turns @ np.linalg.inv(basis).T
    return _with_lobes(sizes, sines, phases, currents.ravel())


def _with_lobes(sizes: Floats, sines: Floats, phases: Floats, currents: Complexes) -> Beam:
    is_top = (sines**2).sum(axis=-1) <= 1
    for step in np.ndindex(*[3] * sizes.ndim):
        is_top &= sizes >= np.roll(sizes, np.subtract(step, 1), range(sizes.ndim))
    is_top.flat[0] |= not is_top.any()
    order = np.argsort(-sizes[is_top])
    beam = Beam(phases, currents, sines[is_top][order[0]], None)
    scale = np.ptp(phases, axis=0).max()
    best = minimize(lambda x: -abs(beam.at(x[None] / scale)[0]) / sizes.max(), beam.peak * scale)
    lobes = sizes[is_top][order[1:]] / (-best.fun * sizes.max())
    sidelobe = float(20 * np.log10(lobes[0])) if len(lobes) and lobes[0] > 0 else None
    return Beam(phases, beam.currents, best.x / scale, sidelobe)
