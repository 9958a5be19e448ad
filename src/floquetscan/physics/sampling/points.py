"""The total field, at points in space."""

import numpy as np

from floquetscan.errors import InputError
from floquetscan.physics.layout.periodic import scanned_ends
from floquetscan.physics.operators.base import ScanOperator, weighted
from floquetscan.physics.sampling.base import Placed, Sampling
from floquetscan.values.arrays import Bools, Complexes, Floats
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.setup import FITTABLE


class Points(Sampling):
    """y_i = Σ_m φ(x_i − x₀ − a_m) drive_m γ_m."""

    is_total = True
    fittable = FITTABLE

    def operator(self, sources: Placed) -> ScanOperator:
        """Return the model's own operator."""
        return weighted(sources.model_operator(self.geometry), self.projection)

    def healthy(self, sources: Placed) -> Complexes:
        """Return the sum over every element."""
        return sources.total_field()

    @property
    def is_local(self) -> bool:
        """It does, unless it is beam states that tell the elements apart."""
        return self.beams.state is None

    def covered(self, offset: Floats) -> Bools:
        """Tell which elements have samples over them, or states of their own."""
        geometry = self.geometry
        if not self.is_local:
            return np.ones(geometry.layout.window.size, dtype=bool)
        return geometry.layout.under(geometry.points, offset)

    def capacity(self, elements: int) -> int:
        """Allow two samples a fault. With most elements faulty, nothing would fix the gain."""
        return min((len(self.geometry.points) - 1) // 2, elements // 2)


def scanned_cells(lattice: Lattice, points: Floats, offset: Floats | None) -> Window:
    """Return the box of the elements that lie under the samples."""
    try:
        return Window(*scanned_ends(lattice, points, offset))
    except InputError as error:
        raise InputError(
            f"the scan spans too many cells ({error}): check the units of its coordinates"
        ) from error
