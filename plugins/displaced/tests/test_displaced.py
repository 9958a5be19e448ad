"""Against point sources that are really put elsewhere."""

from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from scipy.special import hankel1

import floquetscan as fs

K = 2 * np.pi
ROW = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=K, indices=(0, 11), offset=(0, 0))
PLANE = fs.Setup(
    lattice=fs.Lattice(0.7 * np.eye(2)), wavenumber=K, indices=[[0, 2], [0, 2]], offset=(0, 0, 0)
)
PLAN = fs.ScanPlan(heights=(2, -2), per_cell=3)


def direct(setup, points, moves):
    total = 0
    for index in map(tuple, setup.indices.indices().tolist()):
        place = setup.lattice.translations([index])[0] + moves.get(index, 0)
        r = np.linalg.norm(points - place, axis=1)
        total += 0.25j * hankel1(0, K * r) if setup is ROW else np.exp(1j * K * r) / (4 * np.pi * r)
    return total


@pytest.mark.parametrize(
    ("setup", "moves"), [(ROW, {(4,): (0.06, -0.05)}), (PLANE, {(1, 2): (0.04, -0.03, 0.05)})]
)
def test_the_expansion_is_the_field_of_a_moved_source(setup, moves):
    faults = {index: {"displacement": step} for index, step in moves.items()}
    scan = fs.simulate(setup, PLAN, faults, forward="displaced")
    moved, still = direct(setup, scan.points, moves), direct(setup, scan.points, {})
    assert np.linalg.norm(scan.field - moved) < 0.002 * np.linalg.norm(moved - still)


def test_a_source_that_has_only_moved_is_found():
    points = fs.simulate(ROW, PLAN).points
    noise = 0.002 * np.random.default_rng(0).standard_normal(2 * len(points)).view(complex)
    scan = fs.Scan(points, direct(ROW, points, {(4,): (0.06, -0.05)}) + noise)
    (defect,) = fs.diagnose(scan, ROW, forward="displaced").defects
    assert (defect.index, defect.intensity) == ((4,), pytest.approx(1, abs=0.05))
    assert defect.details["displacement"] == pytest.approx((0.06, -0.05), abs=0.01)


def test_the_example_study_moves_its_sources_and_scores_them(tmp_path):
    study = fs.load_study(Path(__file__).parents[1] / "study.toml")
    sweep = {"scenes.generator.distance": [0.1]}
    study = evolve(study, sweep=sweep, pipelines={"ours": {"forward": "displaced"}}, trials=1)
    scores = fs.compare(study, tmp_path).scores("ours")
    assert scores.exact.value == 1
    assert scores.added["displacement_error"].value < 0.01
