"""Hypothesis strategies. Lengths are in wavelengths."""

import cmath
from typing import Any

import numpy as np
from attrs import evolve, frozen
from hypothesis import assume
from hypothesis import strategies as st

from floquetscan.physics.rayleigh import order_cosines
from floquetscan.planning.plan import ScanPlan
from floquetscan.planning.simulation import simulate
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

_WAVENUMBER = 2 * np.pi
_REACH = {1: 6, 2: 2}  # the largest index, by the lattice's rank
_CLEAR_OF_WOOD = 0.02


@frozen(eq=False)
class Scene:
    """An array whose truth is known."""

    setup: Setup
    """It leaves the offset to be located."""
    offset: tuple[float, ...]
    defects: dict[tuple[int, ...], complex]

    def scan(self, *, bloch: bool = False, **options: Any) -> Scan:
        """Simulate a scan from both sides. ``options`` are those of `simulate`."""
        rank = self.setup.lattice.rank
        plan = ScanPlan(heights=(2, -2), cells=2 * _REACH[rank] + 7)
        plan = evolve(plan, xi=2 * _REACH[rank] + 5) if bloch else plan
        return simulate(self.setup, plan, self.defects, offset=self.offset, **options)


@st.composite
def lattices(draw: st.DrawFn, rank: int = 1) -> Lattice:
    """Draw a row in 2D or a plane in 3D, with several Rayleigh orders and none near grazing."""
    first = draw(st.floats(1.2, 3.4 if rank == 1 else 1.8))
    if rank == 1:
        lattice = Lattice.row(first)
    else:
        second = cmath.rect(draw(st.floats(1.3, 1.8)), draw(st.floats(np.pi / 3, np.pi / 2)))
        lattice = Lattice([[first, 0], [second.real, second.imag]])
    cosines = order_cosines(lattice, np.zeros((1, rank)), _WAVENUMBER)
    assume(np.abs(cosines).min() > _CLEAR_OF_WOOD)
    return lattice


@st.composite
def scenes(
    draw: st.DrawFn,
    rank: int = 1,
    *,
    finite: bool = False,
    min_defects: int = 1,
    max_defects: int = 3,
) -> Scene:
    """Draw a lattice, an offset in its cell, and defects with |γ − 1| from 0.3 to 1."""
    lattice, reach = draw(lattices(rank)), _REACH[rank]
    window = Window([-reach - 1] * rank, [reach + 1] * rank) if finite else None
    setup = Setup(lattice=lattice, wavenumber=_WAVENUMBER, half_height=0.5, indices=window)
    offset = draw(st.tuples(*[st.floats(-0.4, 0.4, allow_subnormal=False)] * lattice.space))
    sigma = st.builds(cmath.rect, st.floats(0.3, 1), st.floats(-np.pi, np.pi))
    indices = st.tuples(*[st.integers(-reach, reach)] * rank)
    faults = draw(st.dictionaries(indices, sigma, min_size=min_defects, max_size=max_defects))
    return Scene(setup, offset, {index: 1 + value for index, value in faults.items()})


@st.composite
def scans(
    draw: st.DrawFn, rank: int = 1, *, bloch: bool = False, noise: float = 0
) -> tuple[Scan, Scene]:
    """Draw a scene and its scan. A plane needs the doubly-periodic plugin."""
    scene = draw(scenes(rank))
    return scene.scan(bloch=bloch, noise=noise, seed=draw(st.integers(0, 1000))), scene
