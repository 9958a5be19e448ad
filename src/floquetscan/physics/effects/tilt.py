"""A scan that is not parallel to the array, or not flat."""

from itertools import product

import numpy as np
from attrs import evolve
from scipy.special import eval_legendre

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.operators.base import is_transformed
from floquetscan.physics.operators.layered import MOST_LIFT, layer_count
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter

WIDTH = 0.5
"""In degrees: what aligning by hand leaves."""
FLATNESS = 0.01
"""In wavelengths, RMS: what a planar range asks of its scanner."""
_DEGREE = 4


class _Lift(Effect):
    """Each sample lies above its point, by a sum of known shapes."""

    def __init__(self, rest: Arrangement, rises: Floats, parameter: Parameter) -> None:
        self._rises, self.parameter = rises, parameter
        self._is_transformed = is_transformed(rest.sources.radiating)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Raise the points. A large scan keeps them, and so its FFTs."""
        sources = arrangement.sources
        lifts = self._rises @ value + (0 if sources.lifts is None else sources.lifts)
        if self._is_transformed and sources.wavenumber * np.abs(lifts).max() < MOST_LIFT:
            return arrangement.with_sources(evolve(sources, lifts=lifts))
        points = sources.geometry.points.copy()
        points[:, -1] += lifts
        return arrangement.with_sources(evolve(sources, lifts=None)).with_points(points)

    def slopes(self, state: State, value: Floats) -> Complexes:
        """Lower the sources instead of raising each point.

        While one layer serves, a lift only turns the phase. Steps along the true slope would
        promise a gain that they cannot bring.
        """
        sources = state.arrangement.sources
        lifts = self._rises @ value if sources.lifts is None else sources.lifts
        if self._is_transformed and layer_count(sources.wavenumber * lifts) == 1:
            return self._rises.T * (1j * sources.wavenumber * sources.sides * state.field)
        return -self._rises.T * state.gradient(-1)


def _lateral(rest: Arrangement) -> Floats:
    lateral = rest.points[:, : rest.sources.geometry.lattice.rank]
    return lateral - lateral.mean(axis=0)


class Tilt(_Lift):
    """The angle, in degrees, by which the samples rise along each lateral axis."""

    def __init__(self, rest: Arrangement) -> None:
        rises = np.radians(_lateral(rest))
        super().__init__(rest, rises, Parameter("tilt", np.zeros(rises.shape[1]), WIDTH))


class Ripple(_Lift):
    """The RMS height, in wavelengths, of each of Legendre's polynomials over the scan.

    They are those of degree 2 to 4. On most arrays they would pass for a spread, but not where each
    feed has several radiators.
    """

    def __init__(self, rest: Arrangement) -> None:
        lateral = _lateral(rest)
        places = lateral / np.abs(lateral).max(axis=0).clip(1e-300)
        every = product(range(_DEGREE + 1), repeat=places.shape[1])
        degrees = np.array([each for each in every if 2 <= sum(each) <= _DEGREE])
        shapes = (eval_legendre(degrees, places[:, None]) * np.sqrt(2 * degrees + 1)).prod(axis=-1)
        parameter = Parameter("ripple", np.zeros(len(degrees)), FLATNESS / np.sqrt(len(degrees)))
        super().__init__(rest, shapes * 2 * np.pi / rest.wavenumber, parameter)
