"""Scans as they are really taken. The fields are plain sums, made without floquetscan."""

import numpy as np
import pytest
from attrs import evolve
from helpers import OFFSET, ROW, assert_finds, direct_scan, field_matrix, line

import floquetscan as fs

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.5), wavenumber=2 * np.pi, indices=(0, 47), offset=(0, 0))
ABOVE = line(-4, 28, 0.25, 3)
DEFECTS = {(0,): 0, (20,): 0.5j, (21,): -1, (47,): 0.4}
RNG = np.random.default_rng(0)
POINTS = {
    "one side": ABOVE,
    "jittered": ABOVE + RNG.normal(0, 0.05, ABOVE.shape),
    "scattered": RNG.uniform([-4, 2], [28, 5], (150, 2)),
    "gaps": ABOVE[RNG.random(len(ABOVE)) < 0.6],
    "fewer samples than elements": RNG.uniform([-4, 6], [28, 7], (36, 2)),
    "a long window": line(-40, 60, 0.25, 3),
}


@pytest.mark.parametrize("layout", POINTS)
def test_edge_and_adjacent_defects_are_found_however_the_points_lie(layout):
    scan = direct_scan(ARRAY, POINTS[layout], DEFECTS, gain=2 - 7j, noise=0.01)
    result = fs.diagnose(scan, ARRAY)
    assert_finds(result, DEFECTS, 0.06)
    assert result.gain == pytest.approx(2 - 7j, rel=0.01)


def test_a_cluster_at_a_third_of_a_wavelength_is_resolved():
    setup, cluster = evolve(ARRAY, lattice=fs.Lattice.row(0.3)), {(30,): 0, (31,): 1.8, (32,): 0.3j}
    assert_finds(fs.diagnose(direct_scan(setup, ABOVE, cluster, noise=0.005), setup), cluster, 0.15)


def test_a_short_window_names_the_rest_as_unseen():
    result = fs.diagnose(direct_scan(ARRAY, line(0, 8, 0.25, 2), {(5,): 0}, noise=0.03), ARRAY)
    assert_finds(result, {(5,): 0}, 0.06)
    assert {(m,) for m in range(25, 48)} <= set(result.unseen) <= {(m,) for m in range(17, 48)}


def test_a_defect_just_outside_the_window_is_found():
    defects = {(0,): 0.5, (22,): 0}
    scan = fs.simulate(ROW, fs.ScanPlan(cells=41), defects, offset=OFFSET, noise=0.02, seed=0)
    assert_finds(fs.diagnose(scan, ROW), defects, 0.03)


@pytest.mark.parametrize("index", [27, 31, 38])
def test_a_defect_far_outside_is_never_blamed_on_others(index):
    scan = fs.simulate(
        ROW, fs.ScanPlan(cells=41), {0: 0.5, index: 0}, offset=OFFSET, noise=0.02, seed=0
    )
    result = fs.diagnose(scan, ROW)
    assert result.indices == [(0,)] or "wider" in result.advice[0]


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
def test_gamma_is_relative_to_a_tapered_steered_drive_with_absent_elements(convention):
    drive = (0.4 + np.hanning(48)) * np.exp(1.1j * np.arange(48))
    drive[[7, 30]] = 0
    scan, defects = direct_scan(ARRAY, ABOVE, DEFECTS, drive=drive, noise=0.005), DEFECTS
    if convention == "exp(+jwt)":
        scan, drive, defects = (
            scan.conjugated(),
            drive.conj(),
            {m: np.conj(g) for m, g in DEFECTS.items()},
        )
    result = fs.diagnose(scan, evolve(ARRAY, excitation=drive, convention=convention))
    assert_finds(result, defects, 0.06)
    assert not result.unseen


def test_a_reference_removes_what_the_model_lacks():
    spread = 1 + 0.1 * np.random.default_rng(1).standard_normal(96).view(complex)
    scan = direct_scan(ARRAY, ABOVE, {(20,): 0.3}, drive=spread, gain=3j, noise=0.01)
    reference = direct_scan(ARRAY, ABOVE, {}, drive=spread, gain=-0.5, noise=0.01, seed=1)
    assert fs.diagnose(scan, ARRAY).spread == pytest.approx(0.1 * np.sqrt(2), rel=0.2)
    shuffled = reference.take(np.random.default_rng(0).permutation(len(reference)))
    result = fs.diagnose(scan, evolve(ARRAY, reference=shuffled))
    assert_finds(result, {(20,): 0.3}, 0.05)
    assert result.spread < 0.02


def test_a_reference_at_other_points_is_refused():
    reference = direct_scan(ARRAY, ABOVE + 0.1, {})
    with pytest.raises(fs.InputError, match="same points"):
        fs.diagnose(direct_scan(ARRAY, ABOVE, {}), evolve(ARRAY, reference=reference))


def test_a_rough_offset_and_wavenumber_are_fitted():
    scan = direct_scan(
        evolve(ARRAY, wavenumber=6.4), ABOVE, DEFECTS, offset=(0.03, -0.1), noise=0.01
    )
    result = fs.diagnose(scan, evolve(ARRAY, fit=["offset", "wavenumber"]))
    assert_finds(result, DEFECTS, 0.06)
    np.testing.assert_allclose([*result.offset, result.wavenumber], [0.03, -0.1, 6.4], atol=0.02)


def test_one_propagating_order_cannot_place_an_infinite_row():
    setup = fs.Setup(lattice=fs.Lattice.row(0.4), wavenumber=2 * np.pi, half_height=0.2)
    with pytest.raises(fs.InputError, match="Give `offset`"):
        fs.diagnose(fs.simulate(setup, fs.ScanPlan(), noise=0.01, seed=0), setup)


def test_the_bound_is_the_inverse_of_the_fisher_information():
    defects, matrix = {30: 0.5j, 4: 0}, field_matrix(ARRAY, ABOVE)
    field = matrix @ [defects.get(m, 1) for m in range(48)]
    slopes = np.column_stack([field, matrix[:, [*defects]]])
    variance = 0.03**2 * np.mean(np.abs(field) ** 2)
    expected = np.sqrt(variance * np.linalg.inv(slopes.conj().T @ slopes).diagonal().real[1:])
    bound = fs.cramer_rao(ARRAY, ABOVE, defects, noise=0.03)
    np.testing.assert_allclose(bound.intensities, expected, rtol=1e-6)
    assert bound.offset == (0, 0)


def test_the_bound_foretells_a_diagnosis_and_its_scatter():
    plan, defects = fs.ScanPlan(heights=(3,), cells=21, per_cell=8), {3: 0}
    bound = fs.cramer_rao(ROW, plan, defects, offset=OFFSET, noise=0.1)
    results = fs.diagnose(
        (fs.simulate(ROW, plan, defects, offset=OFFSET, noise=0.1, seed=s) for s in range(30)), ROW
    )
    scatter = np.sqrt(np.mean([np.subtract(r.offset, OFFSET) ** 2 for r in results], axis=0))
    np.testing.assert_allclose(scatter, bound.offset, rtol=0.35)
    assert np.mean([r.defects[0].stderr for r in results]) == pytest.approx(
        bound.intensities[0], rel=0.05
    )
    assert np.median([r.sensitivity for r in results]) == pytest.approx(bound.sensitivity, rel=0.1)


def test_a_scan_too_coarse_for_the_imaging_function_is_still_located():
    plan = fs.ScanPlan(heights=(3, -3), per_cell=4)
    assert_finds(
        fs.diagnose(fs.simulate(ROW, plan, {3: 0}, offset=OFFSET, noise=0.05, seed=0), ROW),
        {(3,): 0},
        0.05,
    )
