"""The total field on a sphere or a cylinder about the array."""

from functools import cached_property

import numpy as np

from floquetscan.physics.green import length
from floquetscan.physics.sampling.points import Points
from floquetscan.values.arrays import Floats, Ints


class Surrounding(Points):
    """Points at which every element is heard about alike, as it is in a far field."""

    @property
    def is_local(self) -> bool:
        """No sample lies over one element more than over another."""
        return False

    def clearance(self, centre: Floats) -> float:
        """Return the room between the array and the nearest sample."""
        layout = self.geometry.layout
        nearest = length(self.geometry.points - centre - layout.middle).min()
        return float(max(nearest - layout.size / 2, nearest / 4))

    @cached_property
    def places(self) -> Floats:
        """The points, drawn in to the array's size, where a lobe is two wavelengths wide."""
        points, size = self.geometry.points, self.geometry.layout.size
        return self._apart(points * min(size / 2 / np.median(length(points)), 1), self.beams.state)

    @cached_property
    def repeated(self) -> Ints:
        """None: every cut passes through the zenith, and those readings may differ in φ."""
        return np.zeros((0, 2), dtype=np.int64)
