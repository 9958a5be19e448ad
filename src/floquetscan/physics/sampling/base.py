"""What every kind of data must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.physics.geometry import Fields, Geometry
from floquetscan.physics.green import length
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.sampling.beams import Beam
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints


class Placed(Protocol):
    """What a sampling asks of the `Sources` that it looks at."""

    @property
    def offset(self) -> Floats:
        """Where element 0 is."""

    @property
    def wavenumber(self) -> float:
        """K."""

    @property
    def greens(self) -> Complexes:
        """The quasi-periodic field of each of a cell's columns, as rows."""

    def model_operator(self, geometry: Geometry) -> ScanOperator:
        """Return the map from each element's γ to the field at a geometry's points."""

    def total_field(self) -> Complexes:
        """Return the field of every element together."""


@frozen(eq=False)
class Sampling(ABC):
    """Builds the operator from a model, and says which elements it covers."""

    geometry: Geometry
    beams: Beam = field(factory=Beam)
    components: Mapping[str, Ints] = field(factory=dict, kw_only=True)
    """The samples of each component, if one view holds several."""
    projection: Complexes | None = field(default=None, kw_only=True)
    """The share of the array's polarisation in each sample, if only Eθ or Eφ was read."""
    probes: Complexes | None = field(default=None, kw_only=True)
    """The vector p of each sample, which reads p·E, if the model is to give all of E."""

    is_total: ClassVar[bool]
    """Whether good elements radiate into the samples. Only then is there a gain, or a spread."""
    fittable: ClassVar[tuple[str, ...]]
    """The effects that such data can show."""
    kinds: ClassVar[tuple[str, ...]] = ()
    """What a method must say that it `serves`, to be given such data."""

    @abstractmethod
    def operator(self, sources: Placed) -> ScanOperator:
        """Return the map from each element's γ to the samples."""

    @abstractmethod
    def healthy(self, sources: Placed) -> Complexes:
        """Return the samples of an array with no fault."""

    @abstractmethod
    def covered(self, offset: Floats) -> Bools:
        """Tell which elements of the window the samples look at."""

    @abstractmethod
    def capacity(self, elements: int) -> int:
        """Return the most faults, among that many elements, that the samples could pin down."""

    @cached_property
    def parts(self) -> dict[str, "Sampling"]:
        """The sampling of each of those components alone, before any beam states."""
        return {
            name: evolve(
                self,
                geometry=self.geometry.take(rows),
                beams=Beam(),
                components={},
                probes=None if self.probes is None else self.probes[rows],
            )
            for name, rows in self.components.items()
        }

    @property
    def scale(self) -> Complexes | float:
        """The `projection`, or 1."""
        return 1 if self.projection is None else self.projection

    def clearance(self, centre: Floats) -> float:
        """Return how far the array may leave its line or plane before it meets a sample."""
        rank = self.geometry.lattice.rank
        return float(length(self.geometry.points[:, rank:] - centre[rank:]).min())

    def by_component(self, group: Ints | None) -> Ints | None:
        """Split some groups of samples, so that each has one component."""
        if not self.components:
            return group
        split = np.zeros(len(self.geometry.points), dtype=np.int64)
        for number, rows in enumerate(self.components.values()):
            split[rows] = number
        return split if group is None else split + group * len(self.components)

    def first_weights(self, sources: Placed, data: Complexes) -> Floats | None:
        """Return weights that make the noise white, if they show before any fit."""
        return None

    @property
    def is_local(self) -> bool:
        """Whether a sample hears mostly the elements under it, so that a patch stands alone."""
        return False

    @property
    def sharper(self) -> str:
        """What would tell two elements apart, where these samples do not."""
        return "a closer or wider scan" if self.is_local else "more directions or states"

    def holds(self, radiators: int) -> int:
        """Return how many numbers `shifted` gives for each field."""
        return len(self.geometry.points) * radiators

    def shifted(self, fields: Fields, sources: Placed) -> tuple[Complexes | float, Complexes]:
        """Return several fields about each element, as factors on the rows of matrices."""
        return self.scale, self.geometry.over_radiators(fields, sources.offset)

    @cached_property
    def places(self) -> Floats:
        """Coordinates in which a wave is smooth over a fraction of a wavelength."""
        return self._apart(self.geometry.points, self.beams.state)

    def _apart(self, points: Floats, group: Ints | None) -> Floats:
        """Add a first coordinate that keeps groups of samples, and components, far apart."""
        if (group := self.by_component(group)) is None:
            return points
        gap = 1e3 * (np.ptp(points, axis=0).max() + 2 * np.pi / self.geometry.wavenumber)
        return np.column_stack([group * gap, points])

    @cached_property
    def repeated(self) -> Ints:
        """The pairs of samples that should read the same, one pair in each row."""
        if not (self.is_total and self.geometry.may_repeat):
            return np.zeros((0, 2), dtype=np.int64)
        order = np.lexsort(self.places.T)
        same = (np.diff(self.places[order], axis=0) == 0).all(axis=1)
        return np.column_stack([order[:-1][same], order[1:][same]])

    @property
    def blind_step(self) -> Ints | None:
        """The step in index between elements that no sample can tell apart, if there is one."""
        return None

    @property
    def hides_mirror(self) -> bool:
        """Whether the array, mirrored and conjugated, would give the very same magnitudes."""
        return False
