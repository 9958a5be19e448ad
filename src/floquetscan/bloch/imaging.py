r"""The paper's imaging function, for any lattice and any element.

    I_ξ(z) = ∫ Φ_ξ(x, z) u_ξ(x) ds(x) = Θ(ξ) K_ξ(z, x₀)

Φ_ξ runs the propagating orders backwards, so I_ξ focuses the field on its source.
"""

import numpy as np
from scipy.sparse import csr_array

from floquetscan.physics.green import length, transverse_wavenumber
from floquetscan.physics.rayleigh import (
    AngularSpectrum,
    BlochGrid,
    propagating,
    reciprocal_vectors,
)
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.lattice import Lattice


class ImagingFunction:
    """I_ξ of some Bloch data, at every ξ at once.

    Each side of the array counts as one cell's line, shared evenly among its samples.
    """

    def __init__(
        self, grid: BlochGrid, field: Complexes, spectrum: AngularSpectrum, wavenumber: float
    ) -> None:
        self._spectrum, self._wavenumber = propagating(spectrum), wavenumber
        self._group, self._heights, line = grid.lines
        vectors = grid.orders(wavenumber)
        self._lateral = grid.folded[:, None] + vectors
        sites, site = grid.sites
        samples = np.bincount(grid.group)
        sides = 1 + (self._heights[:, -1].min() < 0 < self._heights[:, -1].max())
        weighted = field * grid.carrier.conj() * (sides / samples)[grid.group]
        by_line = csr_array((weighted, (line, site)), shape=(len(self._group), len(sites)))
        self._amplitudes = by_line @ np.exp(-1j * (sites @ vectors.T))
        self._share = np.bincount(line) / samples[self._group]
        self._starts = np.flatnonzero(np.diff(self._group, prepend=-1))

    def __call__(self, lateral: Floats, transverse: Floats) -> Complexes:
        """Return I[ξ, lateral position, transverse position]."""
        return self._evaluate(lateral, transverse)[0]

    def power(self, lateral: Floats, transverse: Floats, exponent: float = 2) -> Floats:
        """Return Σ_ξ |I_ξ|^p over the same grid, with Φ at equal norm for every trial point.

        The norm is constant anyway, except for a row in space, whose orders spread.
        """
        total = np.empty((len(lateral), len(transverse)))
        width = self._amplitudes.size + len(self._lateral) * len(lateral)
        step = max(2_000_000 // width, 1)
        for start in range(0, len(transverse), step):
            image, norm = self._evaluate(lateral, transverse[start : start + step])
            total[:, start : start + step] = (np.abs(image / norm) ** exponent).sum(axis=0)
        return total

    def _evaluate(self, lateral: Floats, transverse: Floats) -> tuple[Complexes, Floats]:
        heights = self._heights[:, None, None] - transverse
        with np.errstate(divide="ignore", invalid="ignore"):
            back = self._spectrum(self._lateral[self._group, :, None], heights, self._wavenumber)
        back = np.nan_to_num(back)
        orders = np.add.reduceat(back.conj() * self._amplitudes[..., None], self._starts)
        waves = np.exp(1j * (lateral @ self._lateral.transpose(0, 2, 1)))
        norm = np.sqrt(self._share @ (np.abs(back) ** 2).sum(axis=1) / len(self._starts))
        return waves @ orders, np.maximum(norm, 1e-300)


def imaging_kernel(
    lattice: Lattice, xi: Floats, wavenumber: float, displacement: Floats
) -> Complexes:
    """Return K_ξ = Σ_{β>0} exp(i q·x) cos(β t) / (2 |cell| β) at z − x₀ = (x, t).

    This closed form holds for point sources, on a row in 2D or a plane in 3D, seen from both
    sides.
    """
    lateral = xi + reciprocal_vectors(lattice, wavenumber + float(length(xi)))
    lateral = lateral[length(lateral) < wavenumber]
    beta = transverse_wavenumber(lateral, wavenumber).real
    waves = np.exp(1j * displacement[..., :-1] @ lateral.T) * np.cos(displacement[..., -1:] * beta)
    return waves @ (1 / (2 * lattice.measure * beta))
