"""Read Θ from Bloch data, once the offset is known."""

import numpy as np

from floquetscan.errors import Declined
from floquetscan.fitting.problem import Problem
from floquetscan.fitting.system import unexplained_variance
from floquetscan.model.answers import Location
from floquetscan.model.arrays import Floats, group_sum
from floquetscan.model.scan import BlochData
from floquetscan.model.spectrum import Spectrum
from floquetscan.waves.green import length
from floquetscan.waves.rayleigh import BlochGrid, order_cosines, propagating

_PRECISION = 1e-5  # of Θ: ξ rounded to eight digits costs this much at distant indices


def read_spectrum(problem: Problem, bloch: BlochData, location: Location) -> Spectrum:
    """Return Θ_ξ = I_ξ(x₀) / K_ξ(x₀, x₀), at every ξ that has a propagating order.

    K is summed over the same samples as I, so the ratio is exact however they lie.
    """
    scan = bloch.scan
    wavenumber = location.wavenumber or problem.setup.wavenumber
    grid = BlochGrid.of(problem.lattice, scan.points, scan.xi)
    green = problem.green(location.offset, wavenumber, grid)
    probe = grid.green(propagating(problem.angular_spectrum), location.offset, wavenumber, 0.99)
    image, kernel, norm = (
        group_sum(probe.conj() * values, grid.group, len(grid.xi))
        for values in (scan.field, green, probe)
    )
    heard = np.abs(kernel) > 1e-9 * np.abs(kernel).max()
    if not heard.any():
        raise Declined("no ξ has a propagating order, so Θ cannot be read")
    variance = unexplained_variance(scan.field, green, grid.group)
    theta = image[heard] / kernel[heard]
    noise = np.sqrt(variance * norm.real)[heard] / np.abs(kernel[heard])
    lost = _truncation(problem, location.offset, grid.xi[heard], wavenumber)
    floor = np.maximum(_PRECISION, lost) * np.sqrt(np.mean(np.abs(theta) ** 2))
    return Spectrum(problem.lattice, grid.xi[heard], theta, np.hypot(noise, floor))


def _truncation(problem: Problem, offset: Floats, xi: Floats, wavenumber: float) -> Floats:
    """Return about the share of Θ that a field scan misses at each ξ.

    An order that leaves the array at a grazing angle meets the scan's line beyond its end.
    """
    if problem.is_bloch:
        return np.zeros(len(xi))
    points, rank = problem.scan.points, problem.lattice.rank
    height = length(points[:, rank:] - offset[rank:]).mean()
    extent = max(np.ptp(points[:, :rank], axis=0).min(), 1e-100)
    cosines = order_cosines(problem.lattice, xi, wavenumber)
    travel = height * np.sqrt(np.maximum(1 / np.maximum(cosines, 1e-12) - 1, 0))
    return np.mean(np.minimum(2 * travel / extent, 1), axis=1, where=cosines > 0)
