"""A panel that sits turned in its own plane."""

import numpy as np
from attrs import evolve

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.effects.pointing import STEP
from floquetscan.physics.effects.tilt import WIDTH
from floquetscan.physics.green import length
from floquetscan.physics.operators.base import is_transformed
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter

LARGEST = 14.0
"""In degrees: the most that a careless mounting leaves. The prior widens for a turn that shows."""


class Turn(Effect):
    """The angle, in degrees, by which the array is turned about its middle, from x towards y."""

    def __init__(self, rest: Arrangement) -> None:
        self._middle = rest.sources.offset + rest.sources.geometry.layout.middle
        self.parameter = Parameter("turn", 0.0, WIDTH)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Turn the samples the other way. Far away, a step of the middle is only a phase."""
        cos, sin = np.cos(np.radians(value)), np.sin(np.radians(value))
        back, points = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), arrangement.points
        if arrangement.directions is None:
            return arrangement.with_points((points - self._middle) @ back + self._middle)
        paths = (points @ back - points) @ self._middle / length(points)
        turned = arrangement.with_points(points @ back)
        return turned.with_factor(np.exp(1j * arrangement.wavenumber * paths))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Return a finite difference. Move the sources instead, where that is the quicker way."""
        arrangement = state.arrangement
        is_quick = state.knows_its_gradient or is_transformed(arrangement.sources.radiating)
        if is_quick and arrangement.directions is None:
            x, y, _ = np.radians(arrangement.points - self._middle).T
            return (x * state.gradient(1) - y * state.gradient(0))[None]
        turned = self.applied(arrangement, np.array(STEP))
        turned = turned.with_sources(arrangement.sources.memo.setdefault("turned", turned.sources))
        return (evolve(state, arrangement=turned).field - state.field)[None] / STEP
