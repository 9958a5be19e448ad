"""A locator by multiple signal classification."""

import numpy as np
from attrs import evolve, field, frozen
from attrs.validators import ge, gt

from floquetscan import BlochData, Image, Location, Problem, fit_offset, hookimpl, trial_offsets

_STARTS = 6


@frozen
class Music:
    """Take the offset at which G_ξ has the least part in the noise subspace, over several ξ.

    At one ξ the signal subspace is the line of u_ξ. The pseudo-spectrum is the inverse of the mean
    share of G_ξ outside it. Its highest points are polished by least squares.
    """

    most: int = field(default=8, validator=ge(1))
    """How many values of ξ to use, the strongest first."""
    density: float = field(default=4.0, validator=gt(0))
    """Trial offsets a wavelength."""

    @hookimpl
    def locate_offset(self, problem: Problem, bloch: BlochData) -> Location:
        """Image the cell. A field scan's transform has placed the healthy array already."""
        setup, scan = problem.setup, bloch.scan
        if setup.offset is not None and "offset" not in setup.fit:
            return fit_offset(problem, setup.offset)
        group = np.unique(np.asarray(scan.xi), axis=0, return_inverse=True)[1]
        strongest = np.argsort(-np.bincount(group, np.abs(scan.field) ** 2))[: self.most]
        points, outside = trial_offsets(problem, self.density), []
        for number in strongest:
            part = scan.take(np.flatnonzero(group == number))
            greens = problem.greens(evolve(bloch, scan=part), points)
            norms = np.linalg.norm(greens, axis=-1) * np.linalg.norm(part.field)
            outside.append(1 - (np.abs(greens.conj() @ part.field) / (norms + 1e-300)) ** 2)
        image = Image(points, 1 / (np.mean(outside, axis=0) + 1e-12))
        tops = points.reshape(-1, points.shape[-1])[np.argsort(-image.values, axis=None)[:_STARTS]]
        starts = tops if bloch.offset is None else [bloch.offset]
        return evolve(fit_offset(problem, *starts), image=image)
