"""What a reference scan holds beyond the model, and how much of it comes again."""

from attrs import evolve

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter


class Clutter(Effect):
    """The share of the reference's leftover in this scan: 1 for a model's error, 0 for noise."""

    def __init__(self, rest: Arrangement) -> None:
        assert rest.baseline is not None
        self._leftover = rest.baseline.leftover
        self.parameter = Parameter("clutter", 1 + 0j, 1)

    def applied(self, arrangement: Arrangement, value: Complexes) -> Arrangement:
        """Scale the leftover."""
        return evolve(arrangement, clutter=complex(value))

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivative."""
        return state.arrangement.read(self._leftover[None])
