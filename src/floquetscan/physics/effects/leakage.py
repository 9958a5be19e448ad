"""A signal that reaches the receiver past the array."""

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter

WIDTH = 0.01
"""Of the peak: −40 dB, a poorly screened cable."""


class Leakage(Effect):
    """A constant in every sample, relative to the scan's peak."""

    def __init__(self, rest: Arrangement) -> None:
        self.parameter = Parameter("leakage", 0j, WIDTH)

    def applied(self, arrangement: Arrangement, value: Complexes) -> Arrangement:
        """Add it."""
        return arrangement.with_stray(np.full(len(arrangement.sources.geometry.points), value))

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivative."""
        return np.full((1, len(state.arrangement.healthy)), state.stray_unit, dtype=complex)
