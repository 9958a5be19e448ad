"""Discover that sample points repeat from cell to cell, which is what makes FFTs apply."""

import numpy as np
from attrs import frozen

from floquetscan.physics.threads import in_blocks
from floquetscan.values.arrays import Floats, Ints, narrowed
from floquetscan.values.lattice import Lattice

ROUNDING = 0.02
"""Radians of phase. Points that repeat to within this were rounded in a file."""
_WIDEST_CLUSTER = 3  # bins


@frozen(eq=False)
class Tiling:
    """Each sample as one of a few *sites*, moved by a whole number of cells.

    A site need not be filled in every cell. That covers missing points, and also steps that
    only repeat every few cells.
    """

    sites: Floats
    site: Ints
    """Each sample's row in `sites`, in as few bytes as will do."""
    cell: Ints
    """Each sample's cell index."""


def find_tiling(lattice: Lattice, points: Floats, slack: float) -> Tiling | None:
    """Merge points that agree modulo the lattice to about ``slack``. None if few do."""
    fractional = lattice.fractional(points)
    cell = np.empty(fractional.shape, dtype=np.int64)
    site = np.zeros(len(points), dtype=np.int64)
    residues = []
    for axis in range(lattice.space):
        if axis < lattice.rank:
            width = min(slack / lattice.pitches[axis], 1 / 64)
            cell[:, axis] = _cells(fractional[:, axis], width)
            residues.append(fractional[:, axis] - cell[:, axis])
        else:
            width = slack
            residues.append(points[:, axis])
        label = _clusters(residues[-1], width)
        if label is None:
            return None
        site = _ranked(site * (label.max() + 1) + label)[1] if axis else label
    members = np.bincount(site)
    if 2 * len(members) > len(points):
        return None
    sites = np.stack([np.bincount(site, values) / members for values in residues], axis=1)
    sites[:, : lattice.rank] = sites[:, : lattice.rank] @ lattice.basis
    return Tiling(sites, site.astype(np.min_scalar_type(len(sites))), narrowed(cell))


def _cells(fractional: Floats, width: float) -> Floats:
    """Return whole cells, cut where no site lies, so that rounding cannot split one."""
    some = fractional[np.random.default_rng(0).integers(len(fractional), size=4096)]
    seen = np.sort(some % 1)
    gaps = np.diff(seen, append=seen[0] + 1)
    # Of the wide gaps, take the first that follows the scan's start: cells then begin with it.
    wide = (seen + gaps / 2)[gaps >= max(0.9 * gaps.max(), min(width, gaps.max()))]
    cut = wide[np.argmin((fractional.min() - wide) % 1)] % 1 - 1
    return np.floor(fractional - cut)


def _clusters(values: Floats, width: float) -> Ints | None:
    """Label runs of occupied bins, or return None if a run is too wide to be one point."""
    low = values.min()
    if (values.max() - low) / width > 1e18:
        return None
    bins = np.empty(len(values), dtype=np.int64)

    def fill(block: slice) -> None:
        bins[block] = (values[block] - low) / width

    in_blocks(fill, len(values))
    occupied, place = _ranked(bins)
    run = np.cumsum(np.diff(occupied, prepend=occupied[0]) > 1)
    return None if np.bincount(run).max() > _WIDEST_CLUSTER else run[place]


def _ranked(codes: Ints) -> tuple[Ints, Ints]:
    """Do what ``np.unique(return_inverse=True)`` does, without sorting when codes are small."""
    if codes.max() > 4 * len(codes):
        return np.unique(codes, return_inverse=True)
    present = np.bincount(codes) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[codes]
