"""What every kind of data must say about itself."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

from attrs import frozen

from floquetscan.physics.geometry import Geometry
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.values.arrays import Bools, Complexes, Floats

if TYPE_CHECKING:
    from floquetscan.physics.sources import Sources


@frozen(eq=False)
class Sampling(ABC):
    """Builds the operator from a model, and says which elements it covers."""

    geometry: Geometry

    is_total: ClassVar[bool]
    """Whether good elements radiate into the samples. Only then is there a gain, or a spread."""
    fittable: ClassVar[tuple[str, ...]]
    """The effects that such data can show."""

    @abstractmethod
    def operator(self, sources: "Sources") -> ScanOperator:
        """Return the map from each element's γ to the samples."""

    @abstractmethod
    def healthy(self, sources: "Sources") -> Complexes:
        """Return the samples of an array with no fault."""

    @abstractmethod
    def covered(self, offset: Floats) -> Bools:
        """Tell which elements of the window the samples look at."""

    @abstractmethod
    def capacity(self, elements: int) -> int:
        """Return the most faults, among that many elements, that the samples could pin down."""

    def first_weights(self, sources: "Sources", data: Complexes) -> Floats | None:
        """Return weights that make the noise white, if they show before any fit."""
        return None
