"""The transform, with the scan's ends faded out."""

import numpy as np
from attrs import field, frozen
from attrs.validators import gt, le

from floquetscan.methods.transform.floquet_bloch import FloquetBloch
from floquetscan.values.arrays import Floats
from floquetscan.values.lattice import Window


@frozen
class Tapered(FloquetBloch):
    """The transform under a Tukey window, which leaks less from faults beyond the scan.

    A defect under the slope comes out too weak, by about the window's height there.
    """

    share: float = field(default=0.25, validator=[gt(0), le(1)])
    """The share of the cells that lie on the two slopes. 1 is the Hann window."""

    def weights(self, cells: Window) -> Floats:
        """Return a raised cosine at each end, and 1 between."""
        place = (cells.indices() - cells.low + 0.5) / cells.shape
        slope = np.minimum(place, 1 - place) / (self.share / 2)
        return (np.sin(np.pi / 2 * slope.clip(max=1)) ** 2).prod(axis=1)
