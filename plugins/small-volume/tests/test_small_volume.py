"""Against sources that are integrated point by point."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import hankel1

import floquetscan as fs

K, RADIUS = 2 * np.pi, 0.11
ROW = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=K, indices=(0, 11), offset=(0, 0))
POINTS = fs.simulate(ROW, fs.ScanPlan(heights=(2, -2), per_cell=4)).points
MODEL = f"small-volume:radius={RADIUS}"


def ellipse(number, stretch=1.0):
    """The field of a uniform ellipse of unit strength, with the healthy disc's area."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    spots = np.outer(RADIUS * np.sqrt((nodes + 1) / 2), np.exp(2j * np.pi * np.arange(16) / 16))
    places = 0.7 * number + stretch * spots.real + 1j * spots.imag / stretch
    distances = np.abs((POINTS @ [1, 1j])[:, None, None] - places)
    return 0.25j * hankel1(0, K * distances).mean(axis=-1) @ weights / 2


def test_a_healthy_row_is_a_row_of_discs():
    assert np.allclose(fs.simulate(ROW, POINTS, forward=MODEL).field, sum(map(ellipse, range(12))))


def test_a_stretched_source_of_the_right_strength_shows_its_second_moment():
    field = sum(ellipse(number, 2 if number == 5 else 1) for number in range(12))
    noise = 3e-4 * np.random.default_rng(0).standard_normal(2 * len(field)).view(complex)
    (defect,) = fs.diagnose(fs.Scan(POINTS, field + noise), ROW, forward=MODEL).defects
    traceless = RADIUS**2 * (2**2 - 2**-2) / 8
    assert defect.index == (5,)
    assert defect.details["quadrupole"] == pytest.approx((traceless, 0), abs=0.15 * traceless)


def test_a_source_that_is_not_small_is_declined():
    with pytest.raises(fs.Declined, match="not small"):
        fs.simulate(ROW, POINTS, forward="small-volume:radius=0.5")


def test_a_scene_of_the_example_study_is_solved():
    trial = fs.load_study(Path(__file__).parents[1] / "study.toml").scenes({"details": 1.0})[0]
    result = fs.diagnose(trial.scan, trial.setup, forward="small-volume:radius=0.1")
    assert set(result.indices) == trial.faulty
