"""Read Θ from Bloch data or a far field, once the offset is known."""

import numpy as np

from floquetscan.bloch.spectrum import Spectrum
from floquetscan.errors import Declined
from floquetscan.inference.search import searched
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.physics.operators.bloch import Steering
from floquetscan.physics.rayleigh import BlochGrid, propagating
from floquetscan.physics.sampling.bloch import unexplained_variance
from floquetscan.physics.sampling.points import scanned_cells
from floquetscan.problem.problem import Problem
from floquetscan.values.answers import Location
from floquetscan.values.arrays import Complexes, Floats, energy, group_sum, unique_rows
from floquetscan.values.scan import BlochData

_PRECISION = 1e-5  # of Θ: ξ rounded to eight digits costs this much at distant indices
_PROBES = (0.2, 0.35, 0.5, 0.65, 0.8)  # of the way along the scanned elements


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
    variance = unexplained_variance(scan.field, green[None], grid.group)
    theta = image[heard] / kernel[heard]
    noise = np.sqrt(variance * norm.real)[heard] / np.abs(kernel[heard])
    reader = probe.conj() / np.where(heard, kernel, np.inf)[grid.group]
    lost = _truncation(problem, grid, location.offset, wavenumber, reader)[heard]
    floor = np.maximum(_PRECISION, lost) * np.sqrt(np.mean(np.abs(theta) ** 2))
    return Spectrum(problem.lattice, grid.xi[heard], theta, np.hypot(noise, floor))


def far_spectrum(likelihood: Likelihood) -> Spectrum:
    """Return Θ as the faults' array factor: the far field less the healthy one, over an element's.

    It gets its gain and its noise from a search, and leaves out the nulls of the element.
    """
    problem, lattice = likelihood.problem, likelihood.problem.lattice
    if likelihood.views[0].view.system.parameters.fit_the_element:
        raise Declined("Θ needs a given forward model")
    found = searched(likelihood).likelihood.views[0]
    fit, system, sources = found.view, found.view.system, found.view.system.arrangement.sources
    middle = np.flatnonzero(problem.present)[[problem.present.sum() // 2]]
    index = problem.window.indices(middle)
    xi = system.wavenumber * problem.scan.points[:, : lattice.rank]
    element = system.operator.columns(middle)[:, 0] / problem.drive_at(index)
    element *= fit.gain * np.exp(1j * xi @ (index @ sources.geometry.lattice.basis)[0])
    heard = np.abs(element) > _PRECISION * np.abs(element).max()
    theta = (system.data - fit.gain * system.healthy)[heard] / element[heard]
    noise = np.sqrt(2 * (energy(fit.residual) + system.floor) / fit.freedom) / np.abs(
        element[heard]
    )
    # The gain's own error leaves a little of the main beam.
    beam = np.abs(system.healthy[heard] / element[heard]) * abs(fit.gain) * found.gain_error
    floor = _PRECISION * np.sqrt(np.mean(np.abs(theta) ** 2))
    return Spectrum(lattice, xi[heard], theta, np.sqrt(noise**2 + beam**2 + floor**2))


def _truncation(
    problem: Problem, grid: BlochGrid, offset: Floats, wavenumber: float, reader: Complexes
) -> Floats:
    """Return the share of Θ that is wrong at each ξ because a field scan ends.

    Orders near grazing meet the scan's line beyond its ends. The error is measured, not
    estimated: a few elements' fields are summed over the scanned cells, and read as Θ is.
    """
    if problem.is_bloch:
        return np.zeros(len(grid.xi))
    lattice = problem.lattice
    cells = scanned_cells(lattice, problem.scan.points, None)
    steering = Steering(grid.xi @ lattice.basis.T, cells)
    sites, site = unique_rows(grid.points)
    under = cells.corners - np.rint(lattice.fractional(offset))
    low, high = under.clip(*problem.window.corners)
    errors = []
    for share in _PROBES:
        index = np.rint(low + share * (high - low))
        steps = lattice.translations(cells.indices() - index) - offset
        sums = np.array(
            [steering.apply(problem.element_field(steps + s, wavenumber)) for s in sites]
        )
        theta = group_sum(reader * sums[site, grid.group], grid.group, len(grid.xi))
        errors.append(np.abs(theta - np.exp(-1j * steering.phases @ index)))
    return np.sqrt(np.mean(np.square(errors), axis=0))
