"""An array that does not face where the range believes: a far field's tilt."""

import numpy as np
from scipy.spatial.transform import Rotation

from floquetscan.physics.arrangement import PROBE, Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.effects.tilt import WIDTH
from floquetscan.physics.sources import Sources
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter

STEP = 100 * PROBE
"""In degrees. A far point's phase has fewer digits than a near one's."""


class Pointing(Effect):
    """The angle, in degrees, by which the directions rise along each lateral axis."""

    def __init__(self, rest: Arrangement) -> None:
        self.parameter = Parameter("tilt", np.zeros(rest.sources.geometry.lattice.rank), WIDTH)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Turn the directions."""
        return arrangement.with_sources(_turned(arrangement.sources, value))

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Return finite differences."""
        sources, steps = state.arrangement.sources, STEP * np.eye(len(value))
        return np.array([state.change(_turned(sources, step)) / STEP for step in steps])


def _turned(sources: Sources, rises: Floats) -> Sources:
    points = sources.geometry.points
    x, y = np.pad(rises, (0, 2 - len(rises)))
    turn = Rotation.from_rotvec([y, -x, 0], degrees=True).as_matrix()
    kept = [0, 1, 2] if points.shape[1] == 3 else [0, 2]
    return sources.laid_out(points=points @ turn[np.ix_(kept, kept)].T)
