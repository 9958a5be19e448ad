"""A wave that reaches the scan from the room."""

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter

WIDTH = 0.1
"""Of the peak: −20 dB, a wall with no absorber."""


class Echo(Effect):
    """One plane wave along the scan.

    Its numbers are the real and imaginary parts of its amplitude, relative to the scan's peak,
    and then its direction sines. Those need a first guess.
    """

    def __init__(self, rest: Arrangement, sines: Floats) -> None:
        lateral = rest.sources.geometry.points[:, : len(sines)]
        self._phases = 1j * rest.sources.wavenumber * (lateral - lateral.mean(axis=0)).T
        self.parameter = Parameter("echo", [0, 0, *sines], [WIDTH, WIDTH, *np.ones(len(sines))])

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Add it."""
        return arrangement.with_stray(complex(*value[:2]) * np.exp(value[2:] @ self._phases))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Return the exact derivatives."""
        wave = state.stray_unit * np.exp(value[2:] @ self._phases)
        return np.vstack([wave, 1j * wave, complex(*value[:2]) * self._phases * wave])

    def conjugated(self, value: Floats) -> Floats:
        """Conjugate the amplitude. The wave comes from where it did."""
        return value * [1, -1, *np.ones(len(value) - 2)]
