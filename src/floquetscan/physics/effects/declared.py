"""A forward model's own parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.errors import blame
from floquetscan.physics.arrangement import PROBE, Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.sources import Sources
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter


class Declared(Effect):
    """One of `Model.declare_parameters`, with finite differences for its derivatives."""

    is_shared = True

    def __init__(self, parameter: Parameter) -> None:
        self.parameter = parameter

    def applied(self, arrangement: Arrangement, value: Any) -> Arrangement:
        """Ask the model for a copy with this value."""
        return arrangement.with_sources(self._set(arrangement.sources, value))

    def _set(self, sources: Sources, value: Any) -> Sources:
        with blame(sources.culprit):
            plain = value if value.ndim else value.item()
            return evolve(sources, model=sources.model.with_parameters(**{self.name: plain}))

    @property
    def name(self) -> str:
        """The parameter's."""
        return self.parameter.name

    def _nudged(self, sources: Sources, value: Any) -> Iterator[tuple[Sources, float]]:
        steps = PROBE * np.broadcast_to(self.parameter.width, value.shape).ravel()
        for move in np.diag(steps):
            yield self._set(sources, value + move.reshape(value.shape)), move.max()

    def slopes(self, state: State, value: Any) -> Complexes:
        """Return finite differences."""
        nudged = self._nudged(state.arrangement.sources, value)
        return np.array([state.change(sources) / step for sources, step in nudged])
