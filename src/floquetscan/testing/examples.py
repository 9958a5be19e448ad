"""The problems on which the conformance suite runs a method. Lengths are in wavelengths."""

from functools import cache
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.special import hankel1

from floquetscan.errors import Declined, InputError
from floquetscan.host import registry
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import choose
from floquetscan.physics.noise import draw_noise
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.pipeline.stages import Stages, said_to_serve
from floquetscan.planning.plan import ScanPlan
from floquetscan.planning.simulation import simulate
from floquetscan.values.lattice import Lattice
from floquetscan.values.scan import PHYSICS, Scan
from floquetscan.values.setup import Setup

EXAMPLES = ("bloch", "field", "driven", "plane")
"""A row's Bloch data, a finite row's field without and with a drive, and a plane's Bloch data."""
OF_KINDS = {
    "far": {"directions"},
    "magnitudes": {"magnitudes"},
    "states": {"states"},
    "band": {"views"},
}
"""A finite row's further examples, each for the methods that say they serve its kind of data."""
_NOISE = 0.01
_ROW = Setup(lattice=Lattice.row(2.3), wavenumber=2 * np.pi, half_height=1.0)
_PLANE = Setup(lattice=Lattice([[1.5, 0], [0.4, 1.4]]), wavenumber=2 * np.pi, half_height=0.4)
# No set of indices is its own mirror image, so a conjugated sign cannot pass.
_FAULTS = {"amplitude": (0.5, 0.0, 0.7), "phase": (0.9j, -1.0, 0.6 - 0.5j), "no": ()}


@frozen(eq=False)
class Example:
    """A scan with its truth."""

    setup: Setup
    scan: Scan
    offset: tuple[float, ...]
    defects: dict[tuple[int, ...], complex]
    kinds: frozenset[str] = frozenset()

    def stages(self, stage: str, method: Any, *wrappers: Any, is_told: bool = False) -> Stages:
        """Put the method among the robust ones. A locator is told the offset only if asked."""
        instance = choose(stage, method).method
        for kind in self.kinds - (said_to_serve(stage, instance) or set()):
            raise Declined(f"its `serves` does not name {kind!r}")
        setup = (
            self.setup
            if stage == "locator" and not is_told
            else evolve(self.setup, offset=self.offset)
        )
        batch = batch_of(Pipeline(preset="robust", **{stage: method}), setup)
        lineup = batch.lineup("robust")
        return Stages(batch.prepare(self.scan).problem, lineup, Hooks(lineup.values(), wrappers))


@cache
def example(name: str, faults: str = "amplitude") -> Example:
    """Return an example with ``amplitude``, ``phase`` or ``no`` faults, at 1% noise."""
    indices = [(-2, 1), (0, -1), (2, 2)] if name == "plane" else [(-5,), (1,), (7,)]
    defects: dict[Any, complex] = dict(zip(indices, _FAULTS[faults], strict=False))
    offset = (0.31, -0.22, 0.13) if name == "plane" else (0.31, -0.42)
    setup = _PLANE if name == "plane" else _ROW
    if name in OF_KINDS:
        return _of_a_kind(name, defects)
    if name in {"field", "driven"}:
        drive = (
            np.linspace(0.8, 1.2, 25) * np.exp(0.4j * np.arange(25)) if name == "driven" else None
        )
        setup = evolve(setup, indices=(-12, 12), excitation=drive)
        points, _ = ScanPlan(heights=(2, -2), cells=41, per_cell=8).samples(setup)
        x, y = (points - offset).T
        waves = hankel1(0, 2 * np.pi * np.hypot(x[:, None] - 2.3 * np.arange(-12, 13), y[:, None]))
        waves *= 1 if drive is None else drive
        scan = Scan(points, (2 - 1j) * waves @ [defects.get((m,), 1) for m in range(-12, 13)])
    else:
        if name == "plane":
            _require_planes()
        plan = ScanPlan(heights=(2, -2), xi=9 if name == "plane" else 25)
        scan = simulate(setup, plan, defects, offset=offset)
    level = scan.field if scan.field.any() else np.full(len(scan), 0.05)
    noise = draw_noise(
        level, np.zeros(len(scan), int), _NOISE, "gaussian", np.random.default_rng(0)
    )
    return Example(setup, evolve(scan, field=scan.field + noise), offset, defects)


def _of_a_kind(name: str, defects: dict[Any, complex]) -> Example:
    """Sum 25 line sources directly, at a pitch that shows each of them in the far field."""
    rng, offset, places = np.random.default_rng(0), (0.11, -0.23), 0.6 * np.arange(-12, 13)
    drives = 1j ** rng.integers(4, size=(3, 25)) if name == "states" else np.ones((1, 25))
    currents = drives * [defects.get((m,), 1) for m in range(-12, 13)]
    setup = evolve(_ROW, lattice=Lattice.row(0.6), indices=(-12, 12), convention=PHYSICS)
    points, sines = (
        np.column_stack([np.arange(-10, 10, 0.1), np.full(200, 2)]),
        np.arange(-75, 76) / 78,
    )

    def view(tuning: float) -> Scan:
        k, (x, y) = 2 * np.pi * tuning, (points - offset).T
        waves = hankel1(0, k * np.hypot(x[:, None] - places, y[:, None]))
        if name == "far":
            paths = np.outer(sines, places + offset[0]) + offset[1] * np.sqrt(1 - sines**2)[:, None]
            waves = np.exp(-1j * k * paths)
        field = (2 - 1j) * (currents @ waves.T).ravel()
        field += draw_noise(field, np.zeros(len(field), int), _NOISE, "gaussian", rng)
        if name == "far":
            return Scan.far(np.degrees(np.arcsin(sines)), 0, field)
        if name == "states":
            return Scan(np.tile(points, (3, 1)), field, states=np.arange(3).repeat(len(points)))
        if name == "magnitudes":
            return Scan(points, np.abs(field), measures="magnitude")
        return Scan(points, field, frequency=1e9 * tuning)

    scan = evolve(view(1), views=[view(0.95), view(1.05)] if name == "band" else [])
    setup = evolve(setup, excitation=drives if name == "states" else None)
    return Example(setup, scan, offset, defects, frozenset(OF_KINDS[name]))


def _require_planes() -> None:
    try:
        registry.find("forward", "point-sources-3d")
    except InputError as error:
        raise Declined(f"no plane can be simulated: {error}") from error
