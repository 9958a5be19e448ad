"""The paper's data: the Floquet-Bloch transform of the faults' own field."""

from functools import cached_property

import numpy as np

from floquetscan.physics.noise import PRECISION
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.operators.bloch import BlochOperator
from floquetscan.physics.sampling.base import Placed, Sampling
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy, group_sum

_POOLED = 4  # degrees of freedom that each ξ's noise borrows from the others


class BlochPoints(Sampling):
    """y_i = G_ξ(x_i − x₀) Σ_m drive_m σ_m exp(−i ξ·a_m), with ξ the sample's own."""

    is_total = False
    fittable = ("offset", "wavenumber")

    def operator(self, sources: Placed) -> ScanOperator:
        """Return G_ξ times the map to Θ."""
        geometry = self.geometry
        operator = BlochOperator(sources.green, geometry.grid.group, geometry.steering)
        return operator.scaled(geometry.drive)

    def healthy(self, sources: Placed) -> Complexes:
        """Return zeros."""
        return np.zeros(len(self.geometry.points), dtype=complex)

    def covered(self, offset: Floats) -> Bools:
        """Tell that every element shows alike."""
        return np.ones(self.geometry.window.size, dtype=bool)

    def capacity(self, elements: int) -> int:
        """Allow two values of ξ a fault."""
        return len(self.geometry.grid.xi) // 2

    @property
    def sharper(self) -> str:
        """Evenly spaced ξ have aliases."""
        return "more values of ξ, unevenly spaced"

    @cached_property
    def places(self) -> Floats:
        """The points, with each ξ apart."""
        return self._apart(self.geometry.points, self.geometry.grid.group)

    def first_weights(self, sources: Placed, data: Complexes) -> Floats:
        """Weight each ξ by what one Green's function leaves there."""
        group = self.geometry.grid.group
        variance = unexplained_variance(data, sources.green, group)
        return np.sqrt(variance.mean() / variance)[group]


def remove_green(field: Complexes, green: Complexes, group: Ints) -> Complexes:
    """Return what is left of Bloch data after the best multiple of G_ξ at each ξ."""
    size = int(group.max()) + 1
    power = np.bincount(group, green.real**2 + green.imag**2, size)
    theta = group_sum(green.conj() * field, group, size) / np.maximum(power, 1e-300)
    return field - theta[group] * green


def unexplained_variance(field: Complexes, green: Complexes, group: Ints) -> Floats:
    """Return each ξ's noise variance, read from what one Green's function cannot explain.

    Each borrows a little from the others, which is a floor for a ξ where Θ vanishes.
    """
    left = np.bincount(group, np.abs(remove_green(field, green, group)) ** 2)
    freedom = np.bincount(group) - 1
    pooled = np.median(left / np.maximum(freedom, 1))
    floor = PRECISION**2 * (energy(field) or energy(green)) / len(field) + 1e-300
    return (left + _POOLED * pooled) / (freedom + _POOLED) + floor
