"""The paper's locator."""

from typing import ClassVar

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt, optional

from floquetscan.bloch.imaging import ImagingFunction
from floquetscan.guess.cell import CellGrid, peaks, same_offset
from floquetscan.guess.matching import Matcher, match, require_sharp
from floquetscan.hookspecs import hookimpl
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.problem.problem import Problem
from floquetscan.values.answers import Image, Location
from floquetscan.values.arrays import Floats
from floquetscan.values.scan import BlochData, Scan

_RIVAL = 0.98  # of the peak's |I|
_MOST_XI = 256


@frozen
class Imaging:
    """Take the offset at the peak of the imaging function Σ_ξ |I_ξ|^p.

    A field scan's transform has already placed the whole healthy array, far more precisely than
    a few defects can. That offset stands, and a clearly higher peak elsewhere is its rival.
    """

    power: float = field(default=3.0, validator=gt(0))
    """The exponent p, which sharpens the peak."""
    xi: float | None = None
    """Use only the Bloch wavenumber nearest this, as the paper does for a row."""
    grid: int | None = field(default=None, validator=optional(ge(2)))
    """Stay on a grid of this many points a side, as the paper does. None polishes off it."""

    serves: ClassVar = ("directions",)

    @hookimpl
    def locate_offset(self, problem: Problem, bloch: BlochData) -> Location:
        """Image the cell, and polish its highest peaks by least squares."""
        setup, rank = problem.setup, problem.lattice.rank
        if setup.offset is not None and "offset" not in setup.fit:
            fitted = bloch.wavenumber or match(problem)[0][0].wavenumber
            return Location(setup.offset, wavenumber=fitted)
        if "directions" in problem.kinds and bloch.offset is not None:  # one order makes no image
            return Location(bloch.offset, wavenumber=bloch.wavenumber)
        scan = self._chosen(bloch.scan)
        imaging = ImagingFunction(
            BlochGrid.of(problem.lattice, scan.points, scan.xi),
            scan.field / (np.abs(scan.field).max() or 1),
            problem.angular_spectrum,
            bloch.wavenumber or setup.wavenumber,
        )
        grid = CellGrid.of(problem, 8, self.grid)
        image = grid.image(imaging.power(grid.lateral, grid.transverse, self.power))

        def height(point: Floats) -> float:
            power = imaging.power(point[None, :rank], point[None, rank:], self.power)
            return float(power[0, 0] / (image.values.max() or 1)) ** (1 / self.power)

        tops = list(peaks(image, 4, 0.85**self.power))
        if bloch.offset is not None:
            rivals = [] if _agrees(image, height(bloch.offset), self.power) else tops[:1]
            return Location(bloch.offset, wavenumber=bloch.wavenumber, rivals=rivals, image=image)
        # A peak is flat on top, so noise moves it. The phases that least squares use do not.
        matcher = Matcher(problem)
        matches = [matcher.refine(top, setup.wavenumber) for top in tops]
        best = min(matches, key=lambda found: found.misfit)
        if setup.offset is None:
            require_sharp(best)
        if self.grid is None:
            tops = [found.offset for found in sorted(matches, key=lambda found: found.misfit)]
            tops = [problem.lattice.wrap(top) if setup.offset is None else top for top in tops]
        rivals = [
            top
            for top in tops[1:]
            if height(top) > _RIVAL * height(tops[0]) and not same_offset(problem, top, tops[0])
        ]
        return Location(tops[0], wavenumber=best.wavenumber, rivals=rivals, image=image)

    def _chosen(self, scan: Scan) -> Scan:
        assert scan.xi is not None
        first = scan.xi[:, 0]
        if self.xi is not None:
            return scan.take(np.flatnonzero(first == first[np.abs(first - self.xi).argmin()]))
        group = np.unique(scan.xi, axis=0, return_inverse=True)[1]
        return scan.take(np.flatnonzero(group % (group.max() // _MOST_XI + 1) == 0))


def _agrees(image: Image, height: float, power: float) -> bool:
    """Tell whether an offset is about as high as the peak, or there is only noise to image."""
    typical = (np.median(image.values) / (image.values.max() or 1)) ** (1 / power)
    return bool(height > 0.9 or typical > 0.6 or not image.values.any())
