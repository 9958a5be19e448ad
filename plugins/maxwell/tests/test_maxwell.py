"""Against the closed form of a dipole's field."""

from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import floquetscan as fs

K = 2 * np.pi
PLANE = fs.Setup(
    lattice=fs.Lattice(0.7 * np.eye(2)), wavenumber=K, indices=[[0, 3], [0, 3]], offset=(0, 0, 0)
)
POINTS, _ = fs.ScanPlan(heights=(1.5,), cells=[[-2, 5]] * 2, per_cell=2).samples(PLANE)
RIGHT = np.array([1, 1j, 0]) / np.sqrt(2)


def direct(nominal, faults):
    total = 0
    for index in map(tuple, PLANE.indices.indices().tolist()):
        steps = POINTS - PLANE.lattice.translations([index])
        r = np.linalg.norm(steps, axis=1, keepdims=True)
        p, v, near = np.array(faults.get(index, nominal)), steps / r, 1j / (K * r) - (K * r) ** -2
        total += ((1 + near) * p - (1 + 3 * near) * v * (v @ p)[:, None]) * np.exp(1j * K * r) / r
    return total / (4 * np.pi)


def scan_of(fields, names):
    noise = np.random.default_rng(0).standard_normal((len(POINTS), 2 * len(names))).view(complex)
    pairs = zip((fields + 1e-3 * noise).T, names, strict=True)
    first, *rest = (fs.Scan(POINTS, field, component=name) for field, name in pairs)
    return evolve(first, views=rest)


def test_each_component_is_the_closed_form_and_survives_a_file(tmp_path):
    setup = evolve(PLANE, scan_options=fs.ScanOptions(component="all"))
    faults = {(1, 2): {"intensity": 0.8, "moment": (0.8, 0.6, 0.2j)}}
    fs.write_scan(fs.simulate(setup, POINTS, faults, forward="maxwell"), tmp_path / "scan.csv")
    scan = fs.read_scan(tmp_path / "scan.csv", setup)
    ours = np.column_stack([view.field for view in (scan, *scan.views)])
    assert np.allclose(ours, direct((1, 0, 0), {(1, 2): (0.8, 0.6, 0.2j)}), atol=1e-7)


def test_a_turned_dipole_gives_its_moment():
    scan = scan_of(direct((1, 0, 0), {(1, 2): (0.8, 0.6, 0)})[:, :2], ["Ex", "Ey"])
    (defect,) = fs.diagnose(scan, PLANE, forward="maxwell").defects
    assert (defect.index, defect.intensity) == ((1, 2), pytest.approx(0.8, abs=0.02))
    assert defect.details["moment"] == pytest.approx((0.8, 0.6, 0), abs=0.03)


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
def test_an_element_of_the_wrong_hand_is_found_in_circular_components(convention):
    turn = np.conj if "+" in convention else np.asarray
    fields = direct(RIGHT, {(2, 1): RIGHT.conj()}) @ np.column_stack([RIGHT.conj(), RIGHT])
    scan, setup = scan_of(turn(fields), ["RHCP", "LHCP"]), evolve(PLANE, convention=convention)
    (defect,) = fs.diagnose(scan, setup, forward="maxwell:moment=rhcp").defects
    assert (defect.index, defect.intensity) == ((2, 1), pytest.approx(0, abs=0.02))
    assert defect.details["moment"] == pytest.approx(turn(RIGHT.conj()), abs=0.03)


def test_a_component_that_it_does_not_know_is_declined():
    with pytest.raises(fs.Declined, match="Hx"):
        fs.diagnose(scan_of(direct((1, 0, 0), {})[:, :2], ["Ex", "Hx"]), PLANE, forward="maxwell")


def test_a_scene_of_the_example_study_is_solved():
    trial = fs.load_study(Path(__file__).parents[1] / "study.toml").scenes({"details": 1.0})[0]
    result = fs.diagnose(trial.scan, trial.setup, forward="maxwell:moment=rhcp")
    assert set(result.indices) == trial.faulty
