"""An element that was not the same throughout the scan."""

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter

WIDTH = 1.0
"""It may have died."""


class Onset(Effect):
    """By how much its γ was higher before the change than after."""

    def __init__(self, early: Complexes) -> None:
        """Take its field in the samples before the change, over the scan's peak."""
        self._early = early
        self.parameter = Parameter("onset", 0j, WIDTH)

    def applied(self, arrangement: Arrangement, value: Complexes) -> Arrangement:
        """Add that much of the field."""
        return arrangement.with_stray(value * self._early)

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivative."""
        return state.stray_unit * self._early[None]
