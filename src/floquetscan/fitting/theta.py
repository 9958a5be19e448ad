"""Read Θ from Bloch data, once the offset is known."""

import numpy as np

from floquetscan.errors import Declined
from floquetscan.fitting.problem import Problem
from floquetscan.fitting.system import unexplained_variance
from floquetscan.model.answers import Location
from floquetscan.model.arrays import group_sum
from floquetscan.model.scan import BlochData
from floquetscan.model.spectrum import Spectrum
from floquetscan.waves.rayleigh import BlochGrid, propagating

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
    floor = _PRECISION * np.sqrt(np.mean(np.abs(theta) ** 2))
    return Spectrum(problem.lattice, grid.xi[heard], theta, np.hypot(noise, floor))
