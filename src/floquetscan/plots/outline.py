"""Where to draw the radiators of an element table."""

import numpy as np
from attrs import frozen
from scipy.spatial import KDTree

from floquetscan.values.arrays import Floats
from floquetscan.values.element_table import ElementTable

_HIDDEN = 0.3  # of the spacing, within which one spot would cover another


@frozen(eq=False)
class Outline:
    """The array as seen along the axis on which it is thinnest."""

    places: Floats
    """Two coordinates for each radiator. Those that would hide each other stand side by side."""
    pitch: float
    """The room that each has."""
    axes: str
    """The names of those coordinates."""

    @classmethod
    def of(cls, table: ElementTable) -> "Outline":
        """Lay them out."""
        kept = np.sort(np.argsort(-np.ptp(table.positions, axis=0), kind="stable")[:2])
        places = table.positions[:, kept].copy()
        near = KDTree(places).query_ball_point(places, _HIDDEN * table.spacing, return_sorted=True)
        counts = np.array([*map(len, near)])
        ranks = np.array([each.index(row) for row, each in enumerate(near)])
        pitch = table.spacing / (counts.max() + 0.2 * (counts.max() > 1))
        places[:, 0] += pitch * (ranks - (counts - 1) / 2)
        return cls(places, pitch, "".join("xyz"[axis] for axis in kept))
