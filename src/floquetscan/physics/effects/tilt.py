"""A scan that is not parallel to the array."""

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter

WIDTH = 0.5
"""In degrees: what aligning by hand leaves."""


class Tilt(Effect):
    """The angle, in degrees, by which the samples rise along each lateral axis."""

    def __init__(self, rest: Arrangement) -> None:
        geometry = rest.sources.geometry
        lateral = geometry.points[:, : geometry.lattice.rank]
        self._rises = np.radians(lateral - lateral.mean(axis=0))
        self.parameter = Parameter("tilt", np.zeros(geometry.lattice.rank), WIDTH)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Shear the points about their middle."""
        points = arrangement.sources.geometry.points.copy()
        points[:, -1] += self._rises @ value
        return arrangement.with_sources(arrangement.sources.laid_out(points=points))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Lower the sources instead of raising each point."""
        return -self._rises.T * state.gradient(-1)
