"""Effects that plugins add."""

import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import assert_finds, direct_scan, line

import floquetscan as fs
from floquetscan.methods.forward.point_sources import PointSources
from floquetscan.testing import checks_for

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 23), offset=(0, 0))
ABOVE = line(-4, 21, 0.25, 3)
FAULTS = {(9,): 0.3j}
RIPPLE = np.cos(3 * ABOVE[:, 0])
PLAIN = direct_scan(ARRAY, ABOVE, FAULTS, noise=0.01)
SCAN = evolve(PLAIN, field=PLAIN.field * (1 + (0.1 - 0.05j) * RIPPLE))
SOURCE = '''
import numpy as np
import floquetscan as fs

class Ripple(fs.Effect):
    """A standing wave in a cable that moves with the probe."""

    def __init__(self, rest):
        self.shape = np.cos(3 * rest.points[:, 0])
        self.parameter = fs.Parameter("any name", 0j, 0.1)

    def applied(self, arrangement, value):
        return arrangement.with_factor(1 + value * self.shape)
'''
exec(SOURCE, NAMES := {"__name__": "ripples"})
Ripple = NAMES["Ripple"]


@pytest.mark.parametrize("forward", ["point-sources", "learned"])
def test_an_effect_in_a_file_is_fitted_by_its_name(tmp_path, forward):
    (path := tmp_path / "ripples.py").write_text(SOURCE)
    result = fs.diagnose(SCAN, evolve(ARRAY, fit=["ripple"]), plugins=[path], forward=forward)
    assert_finds(result, FAULTS, 0.03)
    assert result.parameters["ripple"].value[0] == pytest.approx(0.1 - 0.05j, abs=0.01)
    assert ("effect", "ripple") in {(m.stage, m.name) for m in fs.list_methods([path])}


def test_its_value_is_in_the_users_time_convention():
    setup = evolve(ARRAY, fit=["ripple"], convention="exp(+jwt)")
    result = fs.diagnose(evolve(SCAN, field=SCAN.field.conj()), setup, plugins=[Ripple])
    assert result.parameters["ripple"].value[0] == pytest.approx(0.1 + 0.05j, abs=0.01)


def test_an_unknown_name_is_refused_with_the_nearest():
    with pytest.raises(fs.InputError, match=r"unknown fit 'riple'\. Did you mean 'ripple'"):
        fs.diagnose(SCAN, evolve(ARRAY, fit=["riple"]), plugins=[Ripple])


def test_a_model_keeps_a_parameter_that_is_named_as_a_later_built_in_effect_is():
    @frozen
    class Tinted(PointSources):
        ripple: float = 0

        def declare_parameters(self):
            return [fs.Parameter("ripple", self.ripple, 0.5)]

        def element_field(self, displacement, wavenumber):
            shape = 1 + self.ripple * displacement[..., 1] / np.linalg.norm(displacement, axis=-1)
            return shape * super().element_field(displacement, wavenumber)

    scan = fs.simulate(ARRAY, ABOVE, FAULTS, noise=0.01, forward=Tinted(ripple=0.3))
    result = fs.diagnose(scan, ARRAY, forward=Tinted())
    assert result.parameters["ripple"].value == pytest.approx([0.3], abs=0.1)


def spoilt(**members):
    return type("Spoilt", (Ripple,), {"__doc__": "It is wrong.", **members})


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"__init__": lambda self, rest: None}, "must set `self.parameter`"),
        ({"applied": lambda self, arrangement, value: None}, "must return an Arrangement"),
        ({"applied": lambda self, a, value: a.with_factor([1, 2])}, "one value for each sample"),
        ({"applied": lambda self, arrangement, value: 1 / 0}, "ZeroDivisionError"),
        ({"slopes": lambda self, state, value: np.zeros(3)}, "slopes of shape"),
    ],
)
def test_a_broken_effect_is_named(members, words):
    with pytest.raises(fs.MethodError, match=f"effect 'spoilt'.*{words}"):
        fs.diagnose(SCAN, evolve(ARRAY, fit=["spoilt"]), plugins=[spoilt(**members)])


@pytest.mark.parametrize(
    ("members", "failing"),
    [
        ({}, set()),
        (
            {"applied": lambda self, a, value: a.with_factor(1.1 + value * self.shape)},
            {"changes_nothing_at_rest"},
        ),
        ({"applied": lambda self, arrangement, value: arrangement}, {"changes_the_samples"}),
        (
            {"slopes": lambda self, state, value: [state.field]},
            {"has_the_slopes_of_its_samples"},
        ),
    ],
)
def test_the_suite_fails_just_what_is_wrong_with_an_effect(members, failing):
    failed = set()
    for check in (c for c in checks_for("effect", spoilt(**members)) if c.example == "field"):
        try:
            check()
        except AssertionError:
            failed.add(check.name)
    assert failed == failing
