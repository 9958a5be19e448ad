"""The scenes of ``../shared/faults/verdicts.py``, and small runs of ``benchmarks/mistakes.py``."""

import runpy

import mistakes
import pytest
from helpers import shared
from tally import outcome

import floquetscan as fs

SCENES = """good_elements_differ noise_follows_the_signal one_sample_is_flipped
    the_pattern_is_not_the_models magnitudes_pass_for_a_field a_long_row_has_one_more_element
    interference_near_the_end a_method_answers_wrongly a_taper_hides_a_fault
    a_measured_probe_with_its_reference"""
CURES = {
    "period": "period",
    "wavenumber": "wavenumber",
    "height": "offset",
    "size": "indices",
    "stretch": "period",
    "unit": "unit",
    "convention": "convention",
}
"""What the advice must name. Any other mistake must be solved."""


@pytest.mark.parametrize("name", SCENES.split())
def test_a_scene_that_invites_a_wrong_verdict_gets_the_right_one(name):
    script = runpy.run_path(str(shared("faults", "verdicts.py")))
    assert list(script["failures"](script[name], seed=7, count=24)) == []


@pytest.mark.parametrize("number", range(len(mistakes.MISTAKES)), ids=[*mistakes.MISTAKES])
def test_a_mistake_is_solved_or_named(number):
    mistake, scan, setup, truth = mistakes.mistaken((1, number))
    result = fs.diagnose(scan, setup)
    if outcome(result, truth) != "exact":
        assert result.verdict == "inconclusive"
        assert CURES[mistake] in result.advice[0]


@pytest.mark.parametrize("number", range(6))
def test_good_elements_that_differ_are_healthy_under_either_noise(number):
    assert fs.diagnose(*mistakes.sound((1, number))).verdict == "healthy"
