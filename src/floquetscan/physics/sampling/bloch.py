"""The paper's data: the Floquet-Bloch transform of the faults' own field."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from floquetscan.physics.noise import PRECISION
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.operators.bloch import BlochOperator
from floquetscan.physics.operators.composite import interleaved
from floquetscan.physics.sampling.base import Placed, Sampling
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy, group_sum

_ALIKE = 1e-14  # of a row's energy, so that rows which coincide can still be fitted
_POOLED = 4  # degrees of freedom that each ξ's noise borrows from the others


class BlochPoints(Sampling):
    """y_i = G_ξ(x_i − x₀) Σ_m drive_m σ_m exp(−i ξ·a_m), with ξ the sample's own."""

    is_total = False
    fittable = ("offset", "wavenumber", "sites")

    def operator(self, sources: Placed) -> ScanOperator:
        """Return G_ξ times the map to Θ."""
        geometry = self.geometry
        each = [BlochOperator(g, geometry.grid.group, geometry.steering) for g in sources.greens]
        return interleaved(each).scaled(geometry.drive)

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
        """Weight each ξ and component by what a cell's Green's functions leave there."""
        group = self.geometry.grid.group
        noises = np.unique(self.by_component(group), return_inverse=True)[1]  # type: ignore[call-overload]
        variance = unexplained_variance(data, sources.greens, group, noises)
        return np.sqrt(variance.mean() / variance)[noises]


def remove_greens(
    field: Complexes, greens: Complexes, group: Ints, damping: Floats | float = 0
) -> tuple[Complexes, Complexes]:
    """Fit some rows to the data at each ξ. Return what is left, and the multiples at each ξ.

    Those are in units of the first row's norm, and ``damping`` is what the square of each costs.
    """
    size = int(group.max()) + 1
    if len(greens) == 1:  # a locator asks this hundreds of times
        power = np.maximum(np.bincount(group, np.abs(greens[0]) ** 2, size), 1e-300)
        theta = group_sum(greens[0].conj() * field, group, size) / power
        return field - theta[group] * greens[0], (theta * np.sqrt(power))[:, None]
    sums = csr_array((np.ones(len(group)), group, np.arange(len(group) + 1)), (len(group), size)).T
    grams = np.stack([sums @ (row.conj() * greens).T for row in greens], axis=1)
    diagonal = np.einsum("gkk->gk", grams)
    power = diagonal[:, :1].real.copy()
    diagonal += damping * power + _ALIKE * diagonal + 1e-300
    theta = np.linalg.solve(grams, (sums @ (greens.conj() * field).T)[..., None])[..., 0]
    return field - np.einsum("sk,ks->s", theta[group], greens), theta * np.sqrt(power)


def unexplained_variance(
    field: Complexes, greens: Complexes, group: Ints, noises: Ints | None = None
) -> Floats:
    """Return each ξ's noise variance, read from what a cell's Green's functions cannot explain.

    Each borrows a little from the others, which is a floor for a ξ where Θ vanishes. ``noises``
    may split the ξ into smaller groups.
    """
    noises = group if noises is None else noises
    left = np.bincount(noises, np.abs(remove_greens(field, greens, group)[0]) ** 2)
    freedom = np.bincount(noises, (1 - len(greens) / np.bincount(group)).clip(0)[group])
    pooled = np.median(left / np.maximum(freedom, 1))
    floor = PRECISION**2 * (energy(field) or energy(greens[0])) / len(field) + 1e-300
    return (left + _POOLED * pooled) / (freedom + _POOLED) + floor
