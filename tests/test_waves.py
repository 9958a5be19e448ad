"""The Green's functions and the imaging function, against closed forms and slow sums."""

import numpy as np
import pytest
from floquetscan_doubly_periodic.point_sources import PointSources3d
from helpers import ROW, point_source
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import hankel1

import floquetscan as fs
from floquetscan.bloch.imaging import ImagingFunction
from floquetscan.methods.forward.point_sources import PointSources
from floquetscan.physics.green import outgoing, phasor
from floquetscan.physics.rayleigh import BlochGrid, order_cosines
from floquetscan.testing import lattices, scenes

K = 2 * np.pi
ranks = pytest.mark.parametrize("rank", [1, 2])


def spectrum_of(lattice):
    return (PointSources() if lattice.space == 2 else PointSources3d()).angular_spectrum


def green(lattice, xi, points, tolerance=1e-12):
    grid = BlochGrid.of(lattice, points, np.tile(xi, (len(points), 1)))
    return grid.green(spectrum_of(lattice), np.zeros(lattice.space), K, tolerance)


def draw_xi(data, lattice, clearance=0.02):
    shares = data.draw(st.tuples(*[st.floats(-0.5, 0.5)] * lattice.rank))
    xi = np.array(shares) @ lattice.reciprocal
    assume(np.abs(order_cosines(lattice, xi[None], K)).min() > clearance)
    return xi


def some_points(lattice, count=5):
    points = np.random.default_rng(0).uniform(-1, 1, (count, lattice.space))
    points[:, -1] += 1.4 * np.sign(points[:, -1])
    return points


@ranks
@given(data=st.data())
def test_the_green_function_is_quasi_periodic(rank, data):
    lattice = data.draw(lattices(rank))
    xi, points = draw_xi(data, lattice), some_points(lattice)
    step = lattice.translations(data.draw(st.tuples(*[st.integers(-9, 9)] * rank)))
    expected = green(lattice, xi, points) * np.exp(1j * xi @ step[:rank])
    np.testing.assert_allclose(green(lattice, xi, points + step), expected, atol=1e-11)


@ranks
@given(data=st.data())
def test_the_green_function_solves_the_helmholtz_equation(rank, data):
    lattice = data.draw(lattices(rank))
    xi, points, step = draw_xi(data, lattice), some_points(lattice), 1e-3
    field, moves = green(lattice, xi, points), step * np.eye(lattice.space)
    laplacian = sum(green(lattice, xi, points + move) - field for move in (*moves, *-moves))
    np.testing.assert_allclose(laplacian / step**2, -(K**2) * field, atol=1e-3)


@ranks
@given(data=st.data())
def test_the_transform_of_the_defects_field_converges_to_theta_times_green(rank, data):
    scene = data.draw(scenes(rank))
    lattice, indices = scene.setup.lattice, np.array([*scene.defects])
    xi, point = draw_xi(data, lattice, 0.1), some_points(lattice, 1)
    sigma, sources = np.array([*scene.defects.values()]) - 1, lattice.translations(indices)
    limit = np.exp(-1j * sources[:, :rank] @ xi) @ sigma * green(lattice, xi, point)[0]
    errors = []
    for reach in (10, 3000) if rank == 1 else (5, 130):
        cells = fs.Window([-reach] * rank, [reach] * rank).indices()
        steps = lattice.translations(cells)
        field = point_source((point + steps)[:, None] - sources, K) @ sigma
        taper = np.exp(-np.sum((1.6 * cells / reach) ** 6, axis=1))
        errors.append(abs(np.sum(taper * field * np.exp(-1j * steps[:, :rank] @ xi)) - limit))
    assert errors[1] < min(1e-4, errors[0] + 1e-12)


def test_the_series_is_cut_at_its_tolerance():
    lattice, xi, near = fs.Lattice.row(2.3), np.array([0.4]), np.array([[0.3, 0.05]])
    exact = green(lattice, xi, near, 1e-15)
    errors = [abs(green(lattice, xi, near, tolerance) - exact)[0] for tolerance in (1e-3, 1e-9)]
    assert errors[1] < 1e-9 < errors[0] < 1e-3


@given(lattice=lattices(2), shear=st.integers(-40, 40))
def test_a_skewed_basis_loses_no_rayleigh_order(lattice, shear):
    skewed = fs.Lattice([[1, 0], [shear, 1]] @ lattice.basis)
    xi, points = np.zeros(2), some_points(lattice)
    np.testing.assert_allclose(green(skewed, xi, points), green(lattice, xi, points), atol=1e-10)


def imaging_of(scene, xi):
    plan = fs.ScanPlan(heights=(3, -3), xi=xi, per_cell=24)
    scan = fs.simulate(scene.setup, plan, scene.defects, offset=scene.offset)
    lattice = scene.setup.lattice
    return ImagingFunction(
        BlochGrid.of(lattice, scan.points, scan.xi), scan.field, spectrum_of(lattice), K
    )


@ranks
@given(data=st.data())
def test_the_imaging_function_is_theta_times_its_kernel(rank, data):
    scene = data.draw(scenes(rank))
    lattice, trial = scene.setup.lattice, some_points(scene.setup.lattice, 1) / 3
    xi = draw_xi(data, lattice)
    theta = sum((g - 1) * np.exp(-1j * xi @ (m @ lattice.basis)) for m, g in scene.defects.items())
    image = imaging_of(scene, xi)(trial[:, :rank], trial[:, rank:])
    kernel = fs.imaging_kernel(lattice, xi, K, trial - scene.offset)
    np.testing.assert_allclose(image.ravel(), theta * kernel, atol=1e-9)


@ranks
@given(data=st.data())
def test_the_image_peaks_only_at_the_offset_under_the_theorems_condition(rank, data):
    scene = data.draw(scenes(rank, max_defects=1))
    lattice = scene.setup.lattice
    xi = draw_xi(data, lattice)
    # Both points lie within ±h, and h < π / 2√(k² − ξ²), so they are under 2h apart.
    reach = 0.999 * np.pi / np.sqrt(K**2 - xi @ xi)
    steps = fs.Window([-10] * rank, [10] * rank).indices() / 21 @ lattice.basis
    heights = np.linspace(-reach, reach, 41)[:, None]
    image = np.abs(imaging_of(scene, xi)(scene.offset[:rank] + steps, scene.offset[-1] + heights))
    highest = np.argsort(-image.ravel())
    assert highest[0] == image.size // 2
    assert image.flat[highest[1]] < image.flat[highest[0]] * (1 - 1e-6)


def test_the_papers_noise_has_exactly_its_level_at_each_xi():
    plan = fs.ScanPlan(xi=5)
    clean = fs.simulate(ROW, plan, {2: 0}).field.reshape(5, -1)
    noise = (
        fs.simulate(ROW, plan, {2: 0}, noise=0.2, noise_model="paper").field.reshape(5, -1) - clean
    )
    np.testing.assert_allclose(np.linalg.norm(noise, axis=1) / np.linalg.norm(clean, axis=1), 0.2)


def test_a_xi_on_a_wood_anomaly_is_left_out_with_a_warning():
    scan = fs.simulate(ROW, fs.ScanPlan(xi=25), {2: 0})
    moved = np.where(scan.xi == scan.xi[0], 10.5 - 3 * np.pi, scan.xi)
    result = fs.diagnose(fs.Scan(scan.points, scan.field, moved), ROW, preset="robust")
    assert result.indices == [(2,)]
    assert "left out 1 value(s) of ξ that sit on a Wood anomaly" in result.warnings


@pytest.mark.parametrize("order", [0, 1])
def test_the_quick_hankel_function_is_scipys(order):
    phases = np.geomspace(1e-3, 1e4, 5000)
    exact = 0.25j * 1j**order * hankel1(order, phases)
    assert np.abs(outgoing(order, phases) / exact - 1).max() < 1e-11


def test_the_quick_phasor_is_the_exponential():
    phases = np.random.default_rng(0).uniform(-100, 100, 5000)
    assert np.abs(phasor(phases) - np.exp(1j * phases)).max() < 1e-13
