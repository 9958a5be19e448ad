"""Faults in how an element is driven, which differ from one beam state to the next."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from attrs import field, frozen
from attrs.validators import instance_of
from numpy.typing import ArrayLike

from floquetscan.values.arrays import Complexes, as_vector
from floquetscan.values.details import Details, as_details
from floquetscan.values.setup import Setup


def _factors(values: ArrayLike) -> Complexes:
    return as_vector(values, complex, "an alternative's factors")


@frozen(eq=False)
class Alternative:
    """One way in which any element's drive may have failed."""

    name: str = field(validator=instance_of(str))
    factors: Complexes = field(converter=_factors)
    """For each row of the setup's excitation, what that drive is multiplied by, in exp(−iωt)."""
    details: Details = field(factory=dict, converter=as_details)
    """What a defect of this kind reports."""


class DriveFault(ABC):
    """A fault that differs between beam states. Each element gets one of its forms, or none."""

    @abstractmethod
    def alternatives(self, setup: Setup) -> Iterable[Alternative]:
        """Return those for a setup whose excitation has beam states, or none if it has no place."""
