"""Small runs of ``benchmarks/accuracy.py``, held to what so few trials can show."""

import accuracy
import numpy as np
import pytest


def test_field_scans_reach_the_noise_limit_with_honest_error_bars():
    exact, ratio, coverage = accuracy.field_scans(25, np.random.default_rng(1))
    assert exact.value == 1
    assert ratio.met
    assert 0.9 <= coverage.value <= 0.99


@pytest.mark.parametrize(
    ("measure", "trials"),
    [
        (accuracy.healthy_scans, 25),
        (accuracy.bloch_data, 20),
        (accuracy.planes, 20),
        (accuracy.parts_of_a_scan, 5),
    ],
)
def test_a_small_run_meets_its_targets(measure, trials):
    figures = list(measure(trials, np.random.default_rng(1)))
    assert figures
    assert [str(figure) for figure in figures if not figure.met] == []
