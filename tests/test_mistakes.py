"""What goes wrong on a real range or in a tank. The fields are plain sums."""

import re

import numpy as np
import pytest
from attrs import evolve
from helpers import assert_finds, direct_scan, field_matrix, line

import floquetscan as fs

PROBE = fs.Setup(
    lattice=fs.Lattice.row(0.8),
    wavenumber=2 * np.pi,
    indices=(0, 63),
    offset=(0, 0),
    tolerance=0.2,
    fit=["offset", "wavenumber"],
)
LINE = line(-13, 64, 0.4, 30)
DEFECTS = {(12,): 0, (13,): 0.4, (40,): 1j}
STEERED = np.exp(0.9j * np.arange(64))


def cure(scan, setup, **choices):
    result = fs.diagnose(scan, setup, **choices)
    assert result.verdict == "inconclusive"
    return result.advice[0]


@pytest.mark.parametrize("cells", [1, -1, -31.5])
@pytest.mark.parametrize("fit", [(), PROBE.fit])
def test_an_origin_one_element_off_or_in_the_middle_is_named(cells, fit):
    offset = np.array([0.8 * cells, 0])
    scan = direct_scan(PROBE, LINE + offset, DEFECTS, offset=offset, noise=0.02)
    advice = cure(scan, evolve(PROBE, fit=fit)).removeprefix("offset = [")
    assert float(advice.split(",")[0]) == pytest.approx(offset[0], abs=0.1)


@pytest.mark.parametrize("defects", [{(0,): 0}, dict.fromkeys([(m,) for m in range(8)], 0)])
def test_faults_at_the_end_do_not_lead_the_fit_from_a_right_setup(defects):
    result = fs.diagnose(direct_scan(PROBE, LINE, defects, noise=0.02), PROBE)
    assert_finds(result, defects, 0.06)
    assert "an end element seems dead" in result.warnings[-1]
    assert result.wavenumber == pytest.approx(PROBE.wavenumber, rel=0.005)


def test_an_element_left_out_of_the_indices_is_named():
    scan = direct_scan(PROBE, LINE, DEFECTS, noise=0.02)
    assert cure(scan, evolve(PROBE, fit=(), indices=(0, 62))) == "indices = [0, 63]"
    close = evolve(PROBE, lattice=fs.Lattice.row(0.5), fit=(), indices=(0, 48))
    scan = direct_scan(close, line(-3, 27, 0.3, 3), {(20,): 0, (33,): 0}, noise=0.05)
    assert cure(scan, evolve(close, indices=(0, 47))) == "indices = [0, 48]"


def test_a_tilted_line_is_named_with_its_slope():
    tilted = LINE + np.outer(LINE[:, 0] - LINE[:, 0].mean(), [0, 0.005])
    scan = fs.Scan(LINE, direct_scan(PROBE, tilted, DEFECTS, noise=0.02).field)
    advice = cure(scan, evolve(PROBE, fit=()), forward="point-sources")
    assert 'fit = ["tilt"]' in advice
    assert float(advice.split()[3].rstrip("°:")) == pytest.approx(np.degrees(0.005), rel=0.05)
    for setup in (evolve(PROBE, fit=["tilt"]), evolve(PROBE, fit=())):
        result = fs.diagnose(scan, setup)
        assert_finds(result, DEFECTS, 0.06)
        assert result.parameters["tilt"].value[0] == pytest.approx(np.degrees(0.005), rel=0.05)


def test_a_beam_steered_the_other_way_is_named():
    scan = direct_scan(PROBE, LINE, DEFECTS, drive=STEERED, noise=0.02)
    assert "other sign" in cure(scan, evolve(PROBE, fit=(), excitation=STEERED.conj()))


def test_a_distance_in_millimetres_is_named():
    field = direct_scan(PROBE, LINE, DEFECTS, noise=0.02).field
    setup = evolve(PROBE, fit=(), scan_options=fs.ScanOptions(y=30_000))
    assert "not millimetres" in cure(fs.Scan(LINE * [1, 1000], field, unit="m"), setup)


def test_a_wrong_pattern_behind_a_reference_is_not_read_as_more_faults():
    setup = evolve(PROBE, lattice=fs.Lattice.row(0.5), fit=(), tolerance=0.05)
    points = line(-8, 40, 0.25, 3)
    matrix = field_matrix(setup, points) * 3 / np.hypot(points[:, :1] - np.arange(64) / 2, 3)
    healthy = matrix.sum(axis=1)
    setup = evolve(setup, reference=fs.Scan(points, healthy))
    scan = fs.Scan(points, healthy - matrix[:, 20])
    assert cure(scan, setup, forward="point-sources") == "--forward learned"
    assert_finds(fs.diagnose(scan, setup), {(20,): 0}, 0.06)


def test_a_reference_cancels_clutter_but_not_a_drive_left_out():
    setup = evolve(PROBE, fit=())
    healthy, faulty = (
        direct_scan(PROBE, LINE, each, noise=0.01, seed=len(each)).field for each in ({}, DEFECTS)
    )
    clutter = 0.7 * np.abs(healthy).mean() * np.exp(2j * LINE[:, 0])
    cluttered = evolve(setup, reference=fs.Scan(LINE, healthy + clutter))
    result = fs.diagnose(fs.Scan(LINE, faulty + clutter), cluttered)
    assert_finds(result, DEFECTS, 0.06)
    assert result.parameters["echo"].value[2] == pytest.approx(2 / PROBE.wavenumber, abs=1e-3)

    healthy, faulty = (direct_scan(PROBE, LINE, each, drive=STEERED) for each in ({}, DEFECTS))
    assert fs.diagnose(faulty, evolve(setup, reference=healthy)).verdict == "inconclusive"


@pytest.mark.parametrize("stretch", [1.03, 0.94])
def test_a_scanner_whose_steps_are_off_is_named(stretch):
    setup = evolve(PROBE, lattice=fs.Lattice.row(0.6), fit=[], tolerance=0.1)
    logged = line(-3, 41, 0.35, 3)
    field = field_matrix(setup, logged * [stretch, 1]) @ (np.arange(64) != 12)
    noise = 0.005 * np.random.default_rng(0).normal(size=(len(field), 2)) @ [1, 1j]
    advice = cure(fs.Scan(logged, field + noise * abs(field).mean()), setup)
    said = re.search(r"about (.*)% off: check the scanner's scale", advice)
    assert float(said[1]) == pytest.approx(100 * (stretch - 1), rel=0.2)
