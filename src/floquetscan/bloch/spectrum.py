"""Θ(ξ) = Σ σ_m exp(−i ξ·a_m) at a set of Bloch wavenumbers, with its noise."""

from functools import cached_property

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from floquetscan.bloch.progressions import find_progressions, phase_step
from floquetscan.errors import Declined
from floquetscan.values.arrays import (
    Complexes,
    Floats,
    Ints,
    as_vector,
    as_xi,
)
from floquetscan.values.display import brief
from floquetscan.values.lattice import Lattice

MAX_HANKEL_SIDE = 2048
_MOST_DETERMINANTS = 64


def paper_layout(size: int) -> Ints:
    """Return j for each entry Θ(ξ_j) of the paper's D_M."""
    return size - 1 + np.arange(size)[:, None] - np.arange(size)


def _theta(values: ArrayLike) -> Complexes:
    return as_vector(values, complex, "theta")


def _noise(values: ArrayLike) -> Floats:
    return as_vector(values, float, "noise")


@brief
@frozen(eq=False)
class Spectrum:
    """Θ at each ξ. Under an excitation, σ_m carries the element's drive as a factor."""

    lattice: Lattice = field(repr=False)
    xi: Floats = field(converter=as_xi)
    theta: Complexes = field(converter=_theta)
    noise: Floats = field(converter=_noise)
    """The standard error of each Θ."""

    @property
    def phases(self) -> Floats:
        """ξ·a for each lattice vector a, so that Θ = Σ σ_m exp(−i phases·m)."""
        return self.xi @ self.lattice.basis.T

    def steering(self, indices: ArrayLike) -> Complexes:
        """Return the matrix that maps σ at these indices to Θ."""
        return np.exp(-1j * self.phases @ np.reshape(indices, (-1, self.lattice.rank)).T)

    @cached_property
    def progressions(self) -> tuple["Progression", ...]:
        """The evenly spaced runs (grids, for a plane) among the ξ, longest first."""
        return tuple(Progression(self, members) for members in find_progressions(self.phases))

    def longest_progression(self) -> "Progression":
        """Return the longest evenly spaced run, or decline if there is none."""
        if not self.progressions:
            raise Declined(
                "it needs evenly spaced Bloch wavenumbers, three or more along each lattice "
                "direction; the robust preset takes any"
            )
        return self.progressions[0]


@brief
@frozen(eq=False)
class Progression:
    """Evenly spaced ξ. Along them each defect is one geometric sequence."""

    spectrum: Spectrum = field(repr=False)
    members: Ints
    """Places in the spectrum, with one axis for each lattice direction."""

    @property
    def theta(self) -> Complexes:
        """Θ along the run."""
        return self.spectrum.theta[self.members]

    @property
    def noise(self) -> Floats:
        """The standard error of each Θ."""
        return self.spectrum.noise[self.members]

    @property
    def step(self) -> Floats:
        """The phase step Δξ·a in each direction. Indices 2π/step apart are aliases."""
        return phase_step(self.spectrum.phases, self.members)

    def determinants(self) -> Complexes:
        """Return the paper's det D_1, det D_2, … from the start of a row's run."""
        if self.members.ndim > 1:
            raise Declined("a plane has minors of its block Hankel matrix, and no one D_M")
        sizes = range(1, min((len(self.members) + 1) // 2, _MOST_DETERMINANTS) + 1)
        return np.array([np.linalg.det(self.theta[paper_layout(size)]) for size in sizes])

    def hankel_rows(self, share: float = 0.5) -> tuple[int, ...]:
        """Return the grid that the Hankel matrix's rows run over, in row-major order."""
        return tuple(min(int(share * size) + 1, size) for size in self.members.shape)

    def hankel_members(self, share: float = 0.5) -> Ints:
        """Return the place in the spectrum of each entry of `hankel`."""
        rows = self.hankel_rows(share)
        side = int(np.prod(rows))
        if side > MAX_HANKEL_SIDE:
            raise Declined(
                f"its Hankel matrix would have {side:,} rows, past the limit of "
                f"{MAX_HANKEL_SIDE:,}; the robust preset needs none"
            )
        view = np.lib.stride_tricks.sliding_window_view(self.members, rows)
        return view.reshape(-1, side).T

    def hankel(self, share: float = 0.5) -> Complexes:
        """Return H_ij = Θ(ξ_{i+j}), block Hankel for a plane. Its rank counts the defects.

        Its rows span that ``share`` of the run in each direction.
        """
        return self.spectrum.theta[self.hankel_members(share)]

    def hankel_noise(self) -> float:
        """Return the typical largest singular value of `hankel` under noise alone."""
        size = self.members.size
        return float(np.sqrt(np.mean(self.noise**2) * size * max(np.log(size), 1) / 2))
