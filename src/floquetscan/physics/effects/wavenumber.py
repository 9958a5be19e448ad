"""How fast the wave travels."""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.physics.arrangement import PROBE, Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter

WIDTH = 0.04
"""Relative to the setup's. The speed of sound in water changes by this much over 20 K."""


class Wavenumber(Effect):
    """k."""

    def __init__(self, rest: Arrangement) -> None:
        wavenumber = rest.sources.wavenumber
        self.parameter = Parameter("wavenumber", wavenumber, WIDTH * wavenumber)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Retune the sources."""
        if value <= 0:
            raise InputError(f"the wavenumber must be positive, not {value}")
        return arrangement.with_sources(evolve(arrangement.sources, wavenumber=float(value)))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Return a finite difference."""
        sources = state.arrangement.sources
        distance = np.abs(sources.sampling.places[:, -1] - sources.offset[-1]).max()
        step = PROBE / max(distance, 2 * np.pi / value)
        return state.change(evolve(sources, wavenumber=float(value + step)))[None] / step
