"""Each model against a slow quadrature or a direct sum. Lengths are in wavelengths."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from floquetscan_elements.dipoles import VACUUM, Dipoles
from floquetscan_elements.pistons import Pistons
from floquetscan_elements.strips import Strips
from floquetscan_elements.tabulated import Tabulated
from scipy.integrate import quad
from scipy.special import hankel1

import floquetscan as fs
from floquetscan.testing import checks_for

K = 2 * np.pi
ROW = fs.Setup(lattice=fs.Lattice.row(2.4), wavenumber=K, indices=(0, 7), offset=(0, 0))
PLANE = fs.Setup(
    lattice=fs.Lattice(np.diag([1.3, 1.2])), wavenumber=K, indices=[[0, 3]] * 2, offset=(0, 0, 0)
)
STEPS = np.array([[0, 0, 1], [0.6, 0, 0.7], [0.3, -2, 1.5], [9, 4, 3]], dtype=float)


def midpoints(count):
    return (np.arange(count) + 0.5) / count


@pytest.mark.parametrize("probe_width", [0, 0.7, 2])
def test_a_strip_is_the_mean_over_both_widths(probe_width):
    shifts = np.add.outer(2 * (midpoints(700) - 0.5), probe_width * (midpoints(700) - 0.5))
    slow = [0.25j * hankel1(0, K * np.hypot(x - shifts, y + 1)).mean() for x, _, y in STEPS]
    field = Strips(2, probe_width).element_field(STEPS[:, ::2] + [0, 1], K)
    np.testing.assert_allclose(field, slow, atol=2e-5)


@pytest.mark.parametrize(("width", "probe_width"), [(0.3, 0), (1.25, 1.25), (5, 1)])
def test_a_strips_far_zone_is_the_same_mean(width, probe_width):
    distances, angles = np.geomspace(8, 3000, 60), np.linspace(0, 7, 60)
    points = distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    shifts = (width * nodes[:, None] + probe_width * nodes).ravel() / 2
    fields = 0.25j * hankel1(0, 2 * np.pi * np.hypot(points[:, :1] - shifts, points[:, 1:]))
    errors = Strips(width, probe_width).element_field(points, 2 * np.pi)
    errors -= fields @ np.outer(weights, weights).ravel() / 4
    assert (np.abs(errors) < 1e-4 * np.abs(fields[:, 0])).all()


def test_a_piston_is_the_mean_over_its_disc():
    spots = (0.6 * np.sqrt(midpoints(2000))[:, None] * np.exp(2j * np.pi * midpoints(100))).ravel()
    distance = np.hypot(np.abs(STEPS[:, :1] + 1j * STEPS[:, 1:2] - spots), STEPS[:, 2:])
    slow = np.mean(np.exp(1j * K * distance) / (4 * np.pi * distance), axis=1)
    np.testing.assert_allclose(
        Pistons(0.6).build_model(PLANE).element_field(STEPS, K), slow, atol=1e-6
    )


@pytest.mark.parametrize("length", [0.5, 0.35])
def test_a_dipole_is_the_sum_of_its_current_elements(length):
    along = length * (midpoints(4000) - 0.5)
    current = np.sin(K * (length / 2 - np.abs(along))) / np.sin(K * length / 2)
    steps = STEPS[:, None] - np.outer(along, [0, 1, 0])
    phase = K * np.linalg.norm(steps, axis=-1)
    near, cosine = 1j / phase - 1 / phase**2, K * steps[..., 1] / phase
    hertzian = (
        1j
        * K**2
        * VACUUM
        * np.exp(1j * phase)
        / (4 * np.pi * phase)
        * (1 + near - (1 + 3 * near) * cosine**2)
    )
    field = Dipoles("y", length, 1e-3).element_field(STEPS, K)
    np.testing.assert_allclose(field, hertzian @ current * length / 4000, rtol=1e-5)


def test_half_wave_impedances_are_the_textbook_ones():
    steps = np.array([[0, 0, 0], [0.5, 0, 0]])
    np.testing.assert_allclose(
        Dipoles("z", 0.5, 1e-6).impedance(steps, K), [73.1 - 42.5j, -12.5 + 29.9j], atol=0.1
    )


@pytest.mark.parametrize("step", [(0.4, 0, 0.3), (0, 0, 0.6), (0.002, 0, 0)])
def test_an_impedance_is_the_induced_emf(step):
    dipole = Dipoles("z", 0.42, 0.002)

    def integrand(z):
        current = np.sin(K * (0.21 - abs(z))) / np.sin(K * 0.21)
        return -current * dipole.element_field(np.add([step], [0, 0, z]), K)[0]

    slow = quad(integrand, -0.21, 0.21, points=[0], limit=400, complex_func=True)[0]
    assert dipole.impedance(np.array([step]), K)[0] == pytest.approx(slow, rel=1e-6)


def test_coupled_dipoles_obey_their_circuit_and_an_absent_one_does_not_scatter():
    dipole, drive = Dipoles("x", 0.47, 1e-3, 75), np.exp(0.3j * np.arange(16))
    drive[5] = 0
    sources = PLANE.lattice.translations(PLANE.indices.indices())[drive != 0]
    circuit = np.array([dipole.impedance(sources - source, K) for source in sources]) + 75 * np.eye(
        15
    )
    currents = np.linalg.solve(circuit, drive[drive != 0] * np.append(0.5j, np.ones(14)))
    slow = [dipole.element_field(point - sources, K) @ currents for point in STEPS]
    setup = evolve(PLANE, excitation=drive.reshape(4, 4))
    np.testing.assert_allclose(
        fs.simulate(setup, STEPS, {(0, 0): 0.5j}, forward=dipole).field, slow
    )


def table_of(path, model, points, convention="exp(-iwt)"):
    scan = fs.Scan(points, model.element_field(points, K), convention="exp(-iwt)")
    fs.write_scan(scan if convention == "exp(-iwt)" else scan.conjugated(), path)
    return path


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
@pytest.mark.parametrize("missing", [0, 9])
def test_a_table_on_one_plane_stands_in_for_its_element(tmp_path, missing, convention):
    piston = Pistons(0.5)
    grid = np.pad(
        fs.Window((-16, -16), (16, 16)).indices() / 2, ((0, 0), (0, 1)), constant_values=3
    )
    grid = np.random.default_rng(0).permutation(grid)[missing:]
    table = Tabulated(table_of(tmp_path / "one.csv", piston.build_model(PLANE), grid, convention))
    plan, defects = fs.ScanPlan(heights=(3,), cells=[[-2, 5]] * 2, per_cell=2), {(1, 2): 0.5j}
    exact, tabulated = (
        fs.simulate(PLANE, plan, defects, forward=model) for model in (piston, table)
    )
    assert np.linalg.norm(tabulated.field - exact.field) < 0.003 * np.linalg.norm(exact.field)
    assert fs.diagnose(exact, PLANE, forward=table).indices == [(1, 2)]
    for beyond in (evolve(plan, heights=(4,)), evolve(plan, cells=[[-5, 8]] * 2)):
        with pytest.raises(fs.Declined, match="Extend the table"):
            fs.simulate(PLANE, beyond, forward=table)


FOLDER = tempfile.TemporaryDirectory()
SLAB = fs.Window((-45, 5), (45, 11)).indices() / 4
TABLE = Tabulated(table_of(Path(FOLDER.name, "slab.npz"), Strips(0.5), SLAB))


@pytest.mark.parametrize("check", checks_for("forward", TABLE), ids=str)
def test_tabulated_conforms(check):
    check()


@pytest.mark.parametrize(
    ("setup", "method", "message"),
    [
        (ROW, "strips:width=850", "larger than the period"),
        (PLANE, "pistons:radius=0.7", "overlap"),
        (PLANE, "dipoles:axis=x,length=1,radius=0.001", "thin wire"),
        (evolve(PLANE, indices=None), "dipoles:axis=x,length=0.5,radius=0.001", "finite array"),
    ],
)
def test_an_impossible_array_is_declined(setup, method, message):
    with pytest.raises(fs.Declined, match=message):
        fs.simulate(setup, fs.ScanPlan(), forward=method)
