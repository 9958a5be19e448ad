"""Noise that is not white: own patterns, decibels, a floor, outliers and a solver's blanks."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from helpers import assert_finds, noisy, shared
from test_measurements import CUT, PHI, PLANE, ROW, THETA, gammas, pattern, steering

import floquetscan as fs
from floquetscan.likelihood import own_patterns
from floquetscan.likelihood.whitening import Noise, Waves


def view_of(scan, setup, **choices):
    return fs.search(fs.stages(scan, setup, **choices).likelihood).view


def test_whitening_is_the_inverse_root_of_the_covariance():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((12, 6)).view(complex))[0]
    strengths, weights = np.array([9.0, 3, 0.5]), rng.uniform(0.5, 2, 12)
    noise = Noise(weights, waves=Waves(basis.T, strengths, 0))
    covariance = (np.eye(12) + basis * strengths @ basis.conj().T) / np.outer(weights, weights)
    matrix = noise.whitened(np.eye(12)).T
    np.testing.assert_allclose(matrix @ covariance @ matrix.conj().T, np.eye(12), atol=1e-12)
    np.testing.assert_allclose(noise.coloured(matrix.T), np.eye(12), atol=1e-12)
    assert noise.volume == pytest.approx(np.linalg.slogdet(matrix)[1])


def with_own_patterns(size, defects, seed):
    """Return a far field in which each element is off by a quadratic in the direction sines."""
    u, v = np.sin(np.radians(THETA)) * [np.cos(np.radians(PHI)), np.sin(np.radians(PHI))]
    terms = np.column_stack([u, v, u * u, u * v, v * v])
    shares = np.random.default_rng(seed).standard_normal((5, 60)).view(complex)
    own = (terms - terms.mean(axis=0)) @ shares
    own *= size / np.sqrt(np.mean(abs(own) ** 2))
    field = (steering(PLANE, THETA, PHI) * (1 + own)) @ gammas(PLANE, defects)
    return fs.Scan.far(THETA, PHI, noisy(field, 0.005))


@pytest.mark.parametrize("seed", range(2))
def test_the_width_of_the_elements_own_patterns_is_read_from_the_scan(seed, monkeypatch):
    monkeypatch.setattr(own_patterns, "_LEAST", 0)
    scan = with_own_patterns(0.14, {(2, 2): 0}, seed)
    assert view_of(scan, PLANE, forward="learned").system.noise.waves.share == pytest.approx(
        0.14, rel=0.3
    )
    assert_finds(fs.diagnose(scan, PLANE), {(2, 2): 0}, 0.3)


def test_elements_that_are_alike_get_none(monkeypatch):
    monkeypatch.setattr(own_patterns, "_LEAST", 0)
    assert view_of(pattern(PLANE, {}), PLANE, forward="learned").system.noise.waves is None


def powers(defects, decibels, floor, seed=0):
    """Return a row's magnitudes under a random drive, with a floor and an error in decibels."""
    rng = np.random.default_rng(seed)
    drive, angles = np.exp(0.5j * rng.standard_normal(24)), np.linspace(-80, 80, 641)
    power = abs(steering(ROW, angles, 0) @ (drive * gammas(ROW, defects))) ** 2 + floor
    sizes = np.sqrt(power) * 10 ** (decibels * rng.standard_normal(len(power)) / 20)
    return fs.Scan.far(angles, 0, sizes, measures="magnitude"), evolve(ROW, excitation=drive)


def test_magnitudes_that_err_by_a_decibel_everywhere_are_weighed_so():
    scan, setup = powers({(7,): 0}, 1, 0.3)
    weights = view_of(scan, setup).system.noise.weights
    assert np.polyfit(np.log(scan.field.real), np.log(weights), 1)[0] == pytest.approx(-1, abs=0.2)
    assert_finds(fs.diagnose(scan, setup), {(7,): 0}, 0.1)


def test_a_floor_in_the_nulls_is_fitted_and_is_no_spread():
    view = view_of(*powers({}, 0.1, 2))
    assert (view.system.haze, view.spread) == pytest.approx((2, 0), abs=0.1)


def one_at_a_time(defects, repeats=1):
    """Return a probe's readings of each element alone, and their setup."""
    setup = evolve(PLANE, excitation=np.tile(np.eye(30), (repeats, 1)).reshape(-1, 6, 5))
    probe = np.array([[0.3, 0.2, 12]])
    places = PLANE.offset + PLANE.lattice.translations(PLANE.indices.indices())
    distance = np.linalg.norm(probe - places, axis=1)
    field = np.exp(2j * np.pi * distance) / distance * noisy(gammas(PLANE, defects), 0.04)
    field, states = noisy(np.tile(field, repeats), 0.005, 1), np.arange(30 * repeats)
    return fs.Scan(probe.repeat(len(states), axis=0), field, states=states), setup


@pytest.mark.parametrize("defects", [{(0, 0): 0}, {(2, 3): -1}, {(1, 1): 0.5, (5, 2): 1j}])
def test_the_only_reading_of_an_element_is_never_an_outlier(defects):
    result = fs.diagnose(*one_at_a_time(defects))
    assert_finds(result, defects, 0.2)
    assert "outlier" not in str(result.warnings)


def test_one_bad_reading_among_four_of_an_element_is():
    scan, setup = one_at_a_time({}, repeats=4)
    result = fs.diagnose(evolve(scan, field=scan.field * (np.arange(120) != 42)), setup)
    assert result.verdict == "healthy"
    assert "left out 1 outlier" in str(result.warnings)


def test_directions_with_a_solvers_floor_are_left_out_but_a_null_is_not():
    theta = np.arange(-175, 176, 1.0)
    scan = pattern(ROW, {(4,): 0}, theta, 0)
    result = fs.diagnose(evolve(scan, field=np.where(abs(theta) < 90, scan.field, 1e-50)), ROW)
    assert_finds(result, {(4,): 0}, 0.05)
    assert "left out 172 sample(s) in directions with no field" in result.warnings
    assert "left out" not in str(fs.diagnose(pattern(ROW, {}, CUT, 0, noise=0), ROW).warnings)


@pytest.mark.parametrize("check", range(3))
def test_a_scan_as_people_report_it_does_not_mislead(check, tmp_path, monkeypatch):
    monkeypatch.setenv("FLOQUETSCAN", str(Path(sys.executable).with_name("floquetscan")))
    script = runpy.run_path(str(shared("faults", "scans.py")))
    assert not script["CHECKS"][check](tmp_path, script["ar"].array_named("yagi-8x6"), 20, 3)


@pytest.mark.parametrize("planted", [None, {(1, 2): 1j}])
def test_a_measured_radio_telescope_tile_is_answered(planted, tmp_path):
    scenes = runpy.run_path(str(shared("range", "measured", "scenes.py")))
    path, truth = scenes["mwa"](tmp_path, planted=planted)
    setup = fs.load_setup(tmp_path / "setup.toml")
    result = fs.diagnose(fs.read_scan(path, setup), setup)
    assert truth.judge(json.loads(result.to_json())) == "right"


def test_a_dead_element_of_the_measured_60_ghz_array_is_listed_from_one_pattern():
    array = np.load(shared("range", "arrays", "measured-60ghz.npz"))
    window = fs.Window.around(array["indices"])
    drive = np.isin(np.arange(window.size), window.numbers(array["indices"]))
    setup = evolve(
        PLANE,
        lattice=fs.Lattice(array["lattice"]),
        indices=window,
        offset=(0, 0, 0),
        excitation=drive.reshape(window.shape),
        convention="exp(+jwt)",
        tolerance=0.65,
    )
    x, y, z = array["directions"].T
    scan = fs.Scan.far(
        *np.degrees([np.arccos(z), np.arctan2(y, x)]), array["patterns"][:, 1:].sum(1)
    )
    assert_finds(fs.diagnose(scan, setup), {tuple(array["indices"][0].tolist()): 0}, 0.4)
