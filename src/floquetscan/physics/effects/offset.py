"""Where the array is."""

import numpy as np
from attrs import evolve

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter


class Offset(Effect):
    """The position of element 0, known beforehand to a cell or a wavelength."""

    def __init__(self, rest: Arrangement) -> None:
        sources = rest.sources
        width = max(2 * np.pi / sources.wavenumber, *sources.geometry.lattice.pitches)
        self.parameter = Parameter("offset", sources.offset, width)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Move the sources."""
        return arrangement.with_sources(evolve(arrangement.sources, offset=value))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Return finite differences."""
        return np.array([state.gradient(axis) for axis in range(len(value))])
