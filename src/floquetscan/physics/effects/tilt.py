"""A scan that is not parallel to the array."""

import numpy as np
from attrs import evolve

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.operators.base import is_transformed
from floquetscan.physics.operators.layered import MOST_LIFT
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
        self._is_transformed = is_transformed(rest.sources.operator)
        self.parameter = Parameter("tilt", np.zeros(geometry.lattice.rank), WIDTH)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Shear the points about their middle. A large scan keeps them, and so its FFTs."""
        sources, lifts = arrangement.sources, self._rises @ value
        if self._is_transformed and sources.wavenumber * np.abs(lifts).max() < MOST_LIFT:
            return arrangement.with_sources(evolve(sources, lifts=lifts))
        points = sources.geometry.points.copy()
        points[:, -1] += lifts
        return arrangement.with_points(points)

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Lower the sources instead of raising each point."""
        return -self._rises.T * state.gradient(-1)
