"""What every effect offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter


class Effect(ABC):
    """An unknown that all elements share, and what it does to the samples. Time is exp(−iωt).

    A subclass is made from the `Arrangement` at rest, and sets `parameter`. It gives `applied`.
    """

    parameter: Parameter
    """The unknown. At its first value the effect must change nothing."""

    is_shared: bool = False
    """Whether it belongs to the elements, and so is the same in a reference scan."""
    fits_the_element: ClassVar[bool] = False
    """Whether it fits the average element's whole field, its place in the cell included."""

    @abstractmethod
    def applied(self, arrangement: Arrangement, value: Any) -> Arrangement:
        """Return the arrangement with the parameter at this value."""

    def slopes(self, state: State, value: Any) -> Complexes | None:
        """Return the derivative of the samples by each of its numbers, as rows.

        None leaves that to finite differences.
        """
        return None

    def restraint(self, rest: Arrangement) -> Complexes:
        """Return a row v such that the prior also charges |v·(change of value)|²."""
        return np.zeros(self.parameter.value.size, dtype=complex)

    def priors(self, rest: Arrangement) -> Sequence[tuple[float, Parameter]]:
        """Return priors of its first few numbers, each after its odds, for the data to choose."""
        return ()

    def conjugated(self, value: Any) -> Any:
        """Return the value in the other time convention."""
        return np.conj(value)
