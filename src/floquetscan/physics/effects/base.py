"""What every effect offers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter


class Effect(ABC):
    """A parameter, and what it does. It is made from the arrangement at rest."""

    parameter: Parameter

    is_shared: bool = False
    """Whether it belongs to the elements, and so is the same in every view of the array."""
    reshapes: bool = False
    """Whether it says how it changes the columns of A, by `column_slopes`."""

    @abstractmethod
    def applied(self, arrangement: Arrangement, value: Any) -> Arrangement:
        """Return the arrangement with the parameter at this value."""

    @abstractmethod
    def slopes(self, state: State, value: Any) -> Complexes:
        """Return the derivative of the samples by each of its numbers, as rows."""

    def restraint(self, rest: Arrangement) -> Complexes:
        """Return a row v such that the prior also charges |v·(change of value)|²."""
        return np.zeros(self.parameter.value.size, dtype=complex)

    def column_slopes(self, state: State, strengths: Complexes) -> Complexes:
        """Return ∂A strengths for each of its numbers, if it `reshapes`."""
        raise NotImplementedError

    def operator_slopes(self, state: State, value: Any, probe: Complexes) -> Complexes:
        """Return Σ conj(probe) ∘ ∂A for each of its numbers, for a small A."""
        return np.zeros(self.parameter.value.size, dtype=complex)

    def conjugated(self, value: Any) -> Any:
        """Return the value in the other time convention."""
        return np.conj(value)

    def reported(self, value: Any, errors: Floats) -> tuple[Any, Floats]:
        """Return the value and its errors as a result gives them."""
        return value, errors
