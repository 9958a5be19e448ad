"""A complex parameter as two real ones, for data that are not analytic in it."""

from typing import Any

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter


class Split(Effect):
    """The real and the imaginary part of each number, in turn, under the same prior."""

    def __init__(self, whole: Effect) -> None:
        self._whole, parameter = whole, whole.parameter
        self.is_shared = whole.is_shared
        widths = np.broadcast_to(parameter.width, parameter.value.shape).ravel()
        parts = parameter.value.ravel().view(float)
        self.parameter = Parameter(parameter.name, parts, np.repeat(widths, 2) / np.sqrt(2))

    def _joined(self, value: Floats) -> Complexes:
        return (value[::2] + 1j * value[1::2]).reshape(self._whole.parameter.value.shape)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Apply the whole."""
        return self._whole.applied(arrangement, self._joined(value))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Return each derivative, and i times it."""
        return np.kron(self._whole.slopes(state, self._joined(value)), [[1], [1j]])

    def restraint(self, rest: Arrangement) -> Complexes:
        """Return each entry, and i times it."""
        return np.kron(self._whole.restraint(rest), [1, 1j])

    def operator_slopes(self, state: State, value: Floats, probe: Complexes) -> Complexes:
        """Return each derivative, and i times it."""
        return np.kron(self._whole.operator_slopes(state, self._joined(value), probe), [1, 1j])

    def conjugated(self, value: Floats) -> Floats:
        """Conjugate the whole."""
        return np.ravel(self._whole.conjugated(self._joined(value))).view(float)

    def reported(self, value: Floats, errors: Floats) -> tuple[Any, Floats]:
        """Join the parts."""
        return self._joined(value), np.hypot(errors[::2], errors[1::2])
