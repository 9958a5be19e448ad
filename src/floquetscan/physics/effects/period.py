"""How far apart the elements are."""

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.lattice import Lattice
from floquetscan.values.parameter import Parameter

WIDTH = 0.02
"""Relative to the setup's: what rounding a pitch to two digits can cost."""


class Period(Effect):
    """The length of each lattice vector. Element 0 stays where it is."""

    is_shared = True

    def __init__(self, rest: Arrangement) -> None:
        self._lattice = lattice = rest.sources.geometry.lattice
        self._directions = lattice.basis / lattice.pitches[:, None]
        self.parameter = Parameter("period", lattice.pitches, WIDTH * lattice.pitches)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Stretch the lattice."""
        lattice = Lattice(self._directions * value[:, None], self._lattice.space)
        return arrangement.with_sources(arrangement.sources.laid_out(lattice=lattice))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Move each element by its index. A changed lattice would leave the FFT path."""
        arrangement = state.arrangement
        sources, rank = arrangement.sources, len(value)
        geometry = sources.geometry
        if not geometry.is_finite:
            # There is no sum to weight, but a sample hears mostly the elements under it.
            cells = geometry.lattice.fractional(geometry.points - sources.offset)
            return cells.T * (self._directions @ [state.gradient(axis) for axis in range(rank)])
        slopes = np.zeros((rank, len(geometry.points)), dtype=complex)
        currents = arrangement.currents(arrangement.beamed(sources.sound + state.deviations))
        indices = geometry.window.indices()[:, :rank].repeat(len(sources.scales), axis=0)
        moves = [(currents.T * index).T for index in indices.T]
        for slope, move, direction in zip(slopes, moves, self._directions, strict=True):
            here = sources.radiated(move)
            for axis in np.flatnonzero(direction):
                slope += direction[axis] * (state.shifted[axis].radiated(move) - here)
        return arrangement.read(slopes / state.step)
