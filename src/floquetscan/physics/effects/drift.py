"""A phase that creeps while the scan runs."""

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter

WIDTH = 5.0
"""In degrees: a cable that warms or bends."""


class Drift(Effect):
    """The phase, in degrees, that is gained from the first sample to the last."""

    def __init__(self, rest: Arrangement) -> None:
        self._turns = 1j * np.radians(np.linspace(-0.5, 0.5, len(rest.sources.geometry.points)))
        self.parameter = Parameter("drift", 0.0, WIDTH)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Turn each sample."""
        return arrangement.with_factor(np.exp(self._turns * value))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Return the exact derivative."""
        return (self._turns * state.field)[None]

    def conjugated(self, value: Floats) -> Floats:
        """Negate it, as any phase."""
        return -value
