"""The decision on limits, against closed forms and a plain Monte Carlo."""

import numpy as np
import pytest
from scipy.stats import binom

import floquetscan as fs
from floquetscan.values.acceptance import limits_from
from floquetscan.verdict.conformity import accepted, chances_inside

LIMITS = fs.Limits(amplitude_db=1, phase_deg=10)


def decided(errors, uncertainty=0.01, limits=LIMITS, gain=1, defective=()):
    """Judge a row of 16 in which some elements are off by (decibels, degrees)."""
    gamma = np.ones(16, dtype=complex)
    for number, (decibels, degrees) in errors.items():
        gamma[number] = 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))
    indices, status = np.arange(16)[:, None], np.isin(np.arange(16), defective).astype(int)
    bars = np.full(16, uncertainty * abs(gain))
    return accepted(fs.Elements(indices, indices, gain * gamma, bars, status, 0 * bars), limits, "")


@pytest.mark.parametrize("gamma", [1, 1.1, 0.88, np.exp(0.15j), 1.1 * np.exp(-0.19j)])
def test_the_chance_of_being_inside_is_that_of_a_monte_carlo(gamma):
    true = gamma + 0.04 / 2**0.5 * np.random.default_rng(0).normal(size=80_000).view(complex)
    inside = (np.abs(20 * np.log10(np.abs(true))) < 1) & (np.abs(np.angle(true, deg=True)) < 10)
    found = chances_inside(np.array([gamma]), np.array([0.04]), LIMITS)
    assert found == pytest.approx(inside.mean(), abs=0.01)


@pytest.mark.parametrize(
    ("errors", "decision", "outside", "marginal"),
    [
        ({3: (0.7, 8)}, "pass", (), ()),
        ({3: (0.95, 0)}, "unverified", (), ((3,),)),
        ({3: (1.05, 0)}, "unverified", (), ((3,),)),
        ({3: (-1.4, 0), 5: (0, 10)}, "fail", ((3,),), ((5,),)),
        ({3: (0, -12)}, "fail", ((3,),), ()),
        ({3: (-200, 0)}, "fail", ((3,),), ()),
    ],
)
def test_a_guard_band_lies_on_each_side_of_a_limit(errors, decision, outside, marginal):
    found = decided(errors, gain=-0.3)
    assert (found.decision, found.outside, found.marginal) == (decision, outside, marginal)


def test_some_elements_may_be_allowed_outside():
    limits, out, edge = fs.Limits(amplitude_db=1, failed=2), (3, 0), (1, 0)
    cases = [(out, out), (out, out, edge), (out, out, out), (edge,) * 5]
    found = [decided(dict(enumerate(each)), limits=limits) for each in cases]
    assert [each.decision for each in found] == ["pass", "unverified", "fail", "unverified"]
    assert found[-1].probability == pytest.approx(binom.sf(2, 5, 0.5), abs=1e-6)


def test_a_coarse_measurement_passes_nothing_and_fails_only_a_listed_defect():
    found = decided({3: (4, 0)}, uncertainty=0.1)
    assert found.decision == "unverified"
    assert "too coarse" in found.reason
    assert f"±{2 * found.guard_db:.2g} dB" in found.advice
    assert decided({3: (4, 0)}, uncertainty=0.1, defective=[3]).outside == ((3,),)
    wide = fs.Limits(amplitude_db=2 * found.guard_db)
    assert decided({}, uncertainty=0.1, limits=wide).decision == "pass"


def test_the_flag_replaces_only_the_limits_that_it_names():
    assert limits_from("±10°, 1 dB") == LIMITS
    usual = fs.Limits(amplitude_db=2, phase_deg=10, failed=1)
    assert limits_from("1dB", usual) == fs.Limits(amplitude_db=1, phase_deg=10, failed=1)


@pytest.mark.parametrize("text", ["1,10", "1dB,2dB", "", "1mm", "-1dB", "0deg", "200deg"])
def test_limits_that_make_no_sense_are_refused(text):
    with pytest.raises(fs.InputError):
        limits_from(text)
