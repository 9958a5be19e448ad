import numpy as np
import pytest

import floquetscan as fs

SQUARE = fs.Lattice(1.3 * np.eye(2))


def summed(setup, plan, defects, offset):
    points, _ = plan.samples(setup)
    indices = setup.indices.indices()
    distance = np.linalg.norm(
        points[:, None] - offset - setup.lattice.translations(indices), axis=-1
    )
    gamma = [defects.get(tuple(index), 1) for index in indices.tolist()]
    return fs.Scan(points, np.exp(2j * np.pi * distance) / distance @ gamma)


def assert_finds(result, defects, within):
    assert (result.verdict, result.indices) == ("defects", sorted(defects))
    assert max(abs(d.intensity - defects[d.index]) for d in result.defects) < within


@pytest.mark.parametrize(("preset", "within"), [("robust", 1e-4), ("paper", 0.15)])
def test_a_finite_plane_is_located_and_diagnosed_from_its_field(preset, within):
    setup = fs.Setup(
        lattice=SQUARE, wavenumber=2 * np.pi, indices=[[-3, 3]] * 2, half_height=0.4, tolerance=0.15
    )
    defects, offset = {(-1, 2): 0, (1, 0): 1j}, (0.2, -0.3, 0.1)
    result = fs.diagnose(
        summed(setup, fs.ScanPlan(heights=(1,), cells=17, per_cell=3), defects, offset),
        setup,
        preset=preset,
    )
    assert_finds(result, defects, within)
    np.testing.assert_allclose(result.offset, offset, atol=0.03)


@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_a_row_in_space_is_diagnosed(preset):
    setup = fs.Setup(
        lattice=fs.Lattice.row(1.3, 3), wavenumber=2 * np.pi, indices=(-8, 8), offset=(0, 0, 0)
    )
    scan = summed(setup, fs.ScanPlan(heights=(2,), cells=61), {(3,): 0.5j}, setup.offset)
    assert_finds(fs.diagnose(scan, setup, preset=preset), {(3,): 0.5j}, 0.05)


def test_a_quarter_turn_of_a_square_lattice_turns_the_indices():
    setup = fs.Setup(lattice=SQUARE, wavenumber=2 * np.pi, half_height=0.4)
    scan = fs.simulate(
        setup,
        fs.ScanPlan(xi=7),
        {(2, 1): 0, (0, -3): 1j},
        offset=(0.2, -0.3, 0.1),
        noise=0.05,
        seed=0,
    )
    turn = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    result = fs.diagnose(fs.Scan(scan.points @ turn, scan.field, scan.xi @ turn[:2, :2]), setup)
    assert_finds(result, {(-1, 2): 0, (3, 0): 1j}, 0.02)
    np.testing.assert_allclose(result.offset, (0.3, 0.2, 0.1), atol=0.005)
