"""Whatever the setup or the methods get wrong, the verdict must not be confident of it."""

from itertools import islice

import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import BLOCH, DATA, OFFSET, ROW, ROW_TRUTH, assert_finds, direct_scan, line

import floquetscan as fs

SCAN = fs.read_scan(DATA / "row-scan.csv")
SLIPS = {
    "conjugated": (evolve(SCAN, field=SCAN.field.conj()), ROW, "time convention"),
    "millimetres": (evolve(SCAN, points=1000 * SCAN.points), ROW, "millimetres"),
    "long period": (SCAN, evolve(ROW, lattice=fs.Lattice.row(2.08)), "a period of 2 "),
    "slightly short period": (SCAN, evolve(ROW, lattice=fs.Lattice.row(1.999)), "a period of 2 "),
    "high wavenumber": (SCAN, evolve(ROW, wavenumber=12.075), "a wavenumber of 10.5 "),
    "slightly low wavenumber": (SCAN, evolve(ROW, wavenumber=10.4), "wavenumber"),
    "narrow search": (SCAN, evolve(ROW, search=(-5, 5)), "wider search"),
    "low half_height": (SCAN, evolve(ROW, half_height=0.2), "offset = [-0.52"),
    "zeros": (evolve(SCAN, field=np.zeros(len(SCAN))), ROW, "was on"),
    "noise": (
        evolve(SCAN, field=np.random.default_rng(0).standard_normal(2624).view(complex)),
        ROW,
        "less noise",
    ),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_inconclusive_and_named(slip):
    scan, setup, cure = SLIPS[slip]
    result = fs.diagnose(scan, setup)
    assert result.verdict == "inconclusive"
    assert cure in result.advice[0]


def test_an_array_off_by_one_cell_is_not_read_as_a_dead_edge_element():
    setup = fs.Setup(
        lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 23), offset=(0, 0)
    )
    result = fs.diagnose(
        direct_scan(setup, line(-4, 21, 0.25, 3), {}, offset=(0.7, 0), noise=0.01), setup
    )
    assert result.verdict == "inconclusive"
    assert float(result.advice[0].removeprefix("offset = [").split(",")[0]) == pytest.approx(
        0.7, abs=0.01
    )


def test_bloch_data_with_a_defect_past_the_window_ask_for_a_wider_one():
    scan = fs.simulate(ROW, BLOCH, {2: 0, 17: 0.4}, offset=OFFSET, noise=0.1, seed=0)
    assert "wider search" in fs.diagnose(scan, ROW).advice[0]
    assert_finds(
        fs.diagnose(scan, evolve(ROW, search=(-30, 30)), preset="robust"),
        {(2,): 0, (17,): 0.4},
        0.02,
    )


def test_aliases_within_the_search_are_not_chosen_between():
    scan = fs.simulate(ROW, fs.ScanPlan(xi=15), {2: 0}, noise=0.1, seed=0)
    result = fs.diagnose(scan, evolve(ROW, search=(-20, 20)), preset="robust")
    assert "cannot tell element" in result.reasons[0]


@frozen
class Claims:
    defects: dict

    @fs.hookimpl
    def identify_defects(self):
        return fs.Identification([*self.defects], [*self.defects.values()])


@pytest.mark.parametrize(
    ("claim", "reason"),
    [
        ({}, "the scan shows a fault of size"),
        ({-1: 0.3, 3: 0.5}, "left out element 10"),
        ({-1: 0.3, 3: 0.5, 11: 0.7}, "left out element 10"),
        ({-1: 0.3, 3: 0.5, 10: 0.7, 15: 0.8}, "element 15, but its fault is not significant"),
        ({-1: 0.3, 3: 0.5j, 10: 0.7}, "intensity for element 3 is"),
    ],
)
def test_a_wrong_answer_from_a_plugin_is_caught_and_robust_advised(claim, reason):
    result = fs.diagnose(SCAN, ROW, identifier=Claims(claim))
    assert any(reason in text for text in result.reasons)
    assert "--preset robust" in result.advice[0]


def test_faults_that_hide_each_other_from_a_method_are_not_passed_as_healthy():
    setup = fs.Setup(
        lattice=fs.Lattice.row(0.5), wavenumber=2 * np.pi, indices=(0, 47), offset=(0, 0)
    )
    truth = dict.fromkeys([(7,), (15,), (16,), (27,), (33,), (40,)], 0.6)
    scans = [direct_scan(setup, line(-4, 28, 0.25, 3), truth, noise=0.2, seed=s) for s in range(30)]
    exact = [*islice((s for s in scans if fs.diagnose(s, setup).indices == sorted(truth)), 8)]
    assert len(exact) >= 5
    verdicts = {result.verdict for result in fs.diagnose(exact, setup, identifier=Claims({}))}
    assert verdicts == {"inconclusive"}


def test_a_right_answer_keeps_its_intensities_and_gets_labelled_error_bars():
    result = fs.diagnose(SCAN, ROW, identifier=Claims(ROW_TRUTH))
    assert_finds(result, ROW_TRUTH, 0)
    assert result.error_bars == "least-squares"
    assert result.defects[0].stderr == pytest.approx(
        fs.diagnose(SCAN, ROW).defects[0].stderr, rel=0.02
    )


def test_heavy_white_noise_warns_and_overwhelming_noise_is_inconclusive():
    plan = fs.ScanPlan(heights=(3, -3), per_cell=16)
    heavy, flipped, worse = (
        fs.diagnose(fs.simulate(ROW, plan, {3: gamma}, noise=noise, seed=0), ROW)
        for gamma, noise in ((-1, 0.7), (-1, 3), (0.5, 3))
    )
    assert (flipped.verdict, flipped.indices) == ("defects", [(3,)])
    assert {(m,) for m in range(-20, 21)} - {(3,)} <= set(flipped.undecided)
    assert_finds(heavy, {(3,): -1}, 0.4)
    assert heavy.sensitivity > 0.4
    assert any(text.startswith("noise is") for text in heavy.warnings)
    assert "lost in the noise" in worse.reasons[0]


def test_a_fault_of_the_stated_sensitivity_is_found():
    setup = fs.Setup(
        lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 23), offset=(0, 0)
    )
    points = line(-4, 21, 0.25, 3)
    size = fs.cramer_rao(setup, points, noise=0.1).sensitivity

    def share_found(sigma):
        scans = (
            direct_scan(setup, points, {(0,): 1 - sigma}, noise=0.1, seed=s) for s in range(60)
        )
        return np.mean([result.indices == [(0,)] for result in fs.diagnose(scans, setup)])

    assert share_found(size) >= 0.9
    assert share_found(size / 2) < 0.5


def test_a_significant_fault_within_the_tolerance_is_healthy():
    scan = fs.simulate(ROW, fs.ScanPlan(), {3: 0.96}, noise=0.001, seed=0)
    assert fs.diagnose(scan, ROW).verdict == "healthy"
    assert fs.diagnose(scan, evolve(ROW, tolerance=0.02)).indices == [(3,)]
