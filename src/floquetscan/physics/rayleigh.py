r"""Quasi-periodic fields as sums over Rayleigh orders.

By Poisson's formula, an element field with angular spectrum ĝ has the lattice sum

    G_ξ(x, t) = Σ_m g(x − a_m, t) exp(i ξ·a_m) = (1 / |cell|) Σ_n ĝ(q_n, t) exp(i q_n·x),

where q_n = ξ + (a reciprocal lattice vector). ξ = 0 gives the periodic Green's function.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import field, frozen

from floquetscan.errors import InputError
from floquetscan.physics.green import length, transverse_wavenumber
from floquetscan.physics.threads import in_blocks
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, unique_rows
from floquetscan.values.lattice import Lattice

AngularSpectrum: TypeAlias = Callable[[Floats, Floats, float], Complexes]

SERIES_TOLERANCE = 1e-12
MAX_ORDERS = 200_000
WOOD = 1e-5
"""|β/k|² below this is a Wood anomaly: a wavenumber typed with six digits cannot tell."""


def fold(lattice: Lattice, xi: Floats) -> Floats:
    """Move each ξ by reciprocal vectors into the zone about zero."""
    short = lattice.rebased(lattice.reduction)
    return xi - np.rint(xi @ short.basis.T / (2 * np.pi)) @ short.reciprocal


def reciprocal_vectors(lattice: Lattice, radius: float) -> Floats:
    """Return every reciprocal lattice vector up to that length, whatever the basis."""
    short = lattice.rebased(lattice.reduction)
    reach = np.floor(radius * short.pitches / (2 * np.pi))
    if np.prod(2 * reach + 1) > MAX_ORDERS:
        raise InputError(
            f"the Rayleigh series needs more than {MAX_ORDERS:,} orders: a sample lies on or very "
            "near the array's line or plane, or the period spans too many wavelengths"
        )
    grid = np.meshgrid(*(np.arange(-n, n + 1) for n in reach), indexing="ij")
    vectors = np.stack(grid, axis=-1).reshape(-1, lattice.rank) @ short.reciprocal
    return vectors[length(vectors) <= radius]


def order_cosines(lattice: Lattice, xi: Floats, wavenumber: float) -> Floats:
    """Return (β/k)² of the orders near and inside the propagating band, one row for each ξ."""
    xi = fold(lattice, xi)
    vectors = reciprocal_vectors(lattice, 1.1 * wavenumber + length(xi).max())
    return 1 - (length(xi[:, None] + vectors) / wavenumber) ** 2


def at_wood_anomaly(lattice: Lattice, xi: Floats, wavenumber: float) -> Bools:
    """Tell which ξ have an order that grazes the array, where G_ξ is infinite."""
    return np.abs(order_cosines(lattice, xi, wavenumber)).min(axis=1, initial=1) < WOOD


def propagating(spectrum: AngularSpectrum) -> AngularSpectrum:
    """Return β ĝ on the propagating orders and 0 on the rest. Its sum is the paper's conj(Φ_ξ)."""

    def weighted(lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
        beta = transverse_wavenumber(lateral, wavenumber).real
        return beta * spectrum(lateral, transverse, wavenumber)

    return weighted


@frozen(eq=False)
class BlochGrid:
    """Samples (ξ, x, t), sorted into the *lines* that share ξ and t, and so their orders."""

    lattice: Lattice
    xi: Floats
    """The distinct ξ."""
    group: Ints
    """Each sample's place in `xi`."""
    points: Floats
    _last: dict[float, Any] = field(factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, lattice: Lattice, points: Floats, xi: Floats | None = None) -> "BlochGrid":
        """Sort samples. With no ``xi`` they all have ξ = 0."""
        if xi is None:
            return cls(lattice, np.zeros((1, lattice.rank)), np.zeros(len(points), int), points)
        return cls(lattice, *unique_rows(xi), points)

    @cached_property
    def folded(self) -> Floats:
        """The distinct ξ, moved into the zone about zero."""
        return fold(self.lattice, self.xi)

    @cached_property
    def lines(self) -> tuple[Ints, Floats, Ints]:
        """Each line's group and transverse position, and each sample's line."""
        keys = np.column_stack([self.group, self.points[:, self.lattice.rank :]])
        lines, line = unique_rows(keys)
        return lines[:, 0].astype(int), lines[:, 1:], line

    @cached_property
    def sites(self) -> tuple[Floats, Ints]:
        """The distinct lateral positions, and each sample's place among them."""
        return unique_rows(self.points[:, : self.lattice.rank])

    @cached_property
    def carrier(self) -> Complexes:
        """exp(i ξ·x) at each sample."""
        lateral = self.points[:, : self.lattice.rank]
        return np.exp(1j * (self.folded[self.group] * lateral).sum(axis=1))

    def orders(self, radius: float) -> Floats:
        """Return the reciprocal vectors that reach every |q| up to ``radius``, from any ξ."""
        return reciprocal_vectors(self.lattice, radius + length(self.folded).max())

    def _waves(self, radius: float) -> tuple[Floats, Complexes | None]:
        """Return the orders and, if it is small, their table at the sites. A search reuses both."""
        radius = 1.1 ** np.ceil(np.log(radius) / np.log(1.1))
        if radius not in self._last:
            vectors, sites = self.orders(radius), self.sites[0]
            small = len(sites) * len(vectors) < 1e7
            tabled = small and len(self.lines[0]) * len(sites) <= 4 * len(self.points)
            self._last.clear()
            self._last[radius] = vectors, np.exp(1j * (vectors @ sites.T)) if tabled else None
        return self._last[radius]

    def green(
        self,
        spectrum: AngularSpectrum,
        offset: Floats,
        wavenumber: float,
        tolerance: float = SERIES_TOLERANCE,
    ) -> Complexes:
        """Return G_ξ at each sample, leaving out the orders that decayed below ``tolerance``."""
        rank = self.lattice.rank
        group, heights, line = self.lines
        sites, site = self.sites
        heights = heights - offset[rank:]
        decay = -np.log(tolerance) / max(length(heights).min(), 1e-100)
        vectors, waves = self._waves(float(np.hypot(wavenumber, decay)))

        def amplitudes(lines: Ints | slice) -> Complexes:
            lateral = self.folded[group[lines], None] + vectors
            shift = np.exp(-1j * (lateral @ offset[:rank])) / self.lattice.measure
            with np.errstate(divide="ignore", invalid="ignore"):
                return spectrum(lateral, heights[lines, None], wavenumber) * shift

        def sample_by_sample(block: slice) -> Complexes:
            lines, own = np.unique(line[block], return_inverse=True)
            phases = np.exp(1j * (sites[site[block]] @ vectors.T))
            return np.einsum("so,so->s", amplitudes(lines)[own], phases)

        if waves is not None:
            table = in_blocks(lambda block: amplitudes(block) @ waves, len(group), len(vectors))
            values = np.concatenate(table)[line, site]
        else:
            values = np.concatenate(in_blocks(sample_by_sample, len(line), len(vectors)))
        if (
            not np.isfinite(values).all()
            and at_wood_anomaly(self.lattice, self.xi, wavenumber).any()
        ):
            raise InputError("a Rayleigh order grazes the array (a Wood anomaly): G_ξ is infinite")
        return values * self.carrier
