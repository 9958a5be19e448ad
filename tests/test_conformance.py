"""Every method of ours through the suite, and wrong methods that it must fail."""

import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import point_source

import floquetscan as fs
from floquetscan.methods.transform.floquet_bloch import FloquetBloch
from floquetscan.testing import checks_for, parametrize_with_checks
from floquetscan.values.setup import STAGES

OPTIONS = {
    "strips": {"width": 0.6, "probe_width": 0.3},
    "pistons": {"radius": 0.3},
    "dipoles": {"axis": "y", "length": 0.48, "radius": 0.001},
}
EXPECTED = {
    "back-propagation": {
        "finds_phase_faults": "strong faults leak into each other on a finite scan"
    },
    "nonnegative": {"finds_phase_faults": "its intensities are real"},
}


def enrolled():
    for info in fs.list_methods():
        # The elements plugin's own tests make the table that `tabulated` needs.
        if (
            info.stage in STAGES
            and info.package.startswith("floquetscan")
            and info.name != "tabulated"
        ):
            method = {"name": info.name, **OPTIONS.get(info.name, {})}
            mark = parametrize_with_checks(
                info.stage, method, expected_failures=EXPECTED.get(info.name)
            )
            yield from (
                pytest.param(*c.values, id=f"{info.name}-{c.id}", marks=c.marks)
                for c in mark.args[1]
            )


@pytest.mark.parametrize("check", [*enrolled()])
def test_our_methods_conform(check):
    check()


@frozen
class Spoilt:
    """The right answer, spoilt in one way."""

    how: str

    @fs.hookimpl
    def identify_defects(self, system, count):
        answer = count.fit.identification()
        if self.how == "conjugated":
            return evolve(answer, intensities=answer.intensities.conj())
        if self.how == "off by one":
            return evolve(answer, indices=answer.indices + 1)
        if self.how == "mutating":
            system.problem.scan.field.flags.writeable = True
            system.problem.scan.field[0] *= 1 + 1e-9
        if self.how == "random":
            return evolve(
                answer, intensities=answer.intensities + 1e-3 * np.random.default_rng().random()
            )
        if self.how == "declining":
            raise fs.Declined("never")
        return answer


class Incoming(fs.Model):
    """A point source in the other time convention."""

    @fs.hookimpl
    def build_model(self):
        return self

    def element_field(self, displacement, wavenumber):
        return point_source(displacement, wavenumber).conj()


class Mirrored(FloquetBloch):
    """The transform, with its field conjugated."""

    @fs.hookimpl
    def transform_scan(self, problem):
        bloch = super().transform_scan(problem)
        return evolve(bloch, scan=evolve(bloch.scan, field=bloch.scan.field.conj()))


class Lazy:
    """It answers without looking."""

    @fs.hookimpl
    def locate_offset(self, problem):
        return fs.Location(np.zeros(problem.lattice.space))

    @fs.hookimpl
    def count_defects(self):
        return fs.Count(3)


@pytest.mark.parametrize(
    ("stage", "method", "failing"),
    [
        ("identifier", Spoilt("not at all"), set()),
        ("identifier", Spoilt("conjugated"), {"finds_phase_faults"}),
        ("identifier", Spoilt("off by one"), {"finds_amplitude_faults", "finds_phase_faults"}),
        ("identifier", Spoilt("mutating"), {"leaves_its_input_alone"}),
        ("identifier", Spoilt("random"), {"repeats_its_answer"}),
        ("identifier", Spoilt("declining"), {"serves_some_example"}),
        ("forward", Incoming(), {"radiates_outwards"}),
        ("transform", Mirrored(), {"yields_theta"}),
        ("locator", Lazy(), {"finds_the_offset", "keeps_a_given_offset"}),
        ("counter", Lazy(), {"counts_the_defects"}),
    ],
)
def test_the_suite_fails_a_wrong_method_on_just_the_right_checks(stage, method, failing):
    failed = set()
    for check in checks_for(stage, method):
        try:
            check()
        except AssertionError:
            failed.add(check.name)
        except pytest.skip.Exception:
            pass
    assert failed == failing


def test_a_contract_check_cannot_be_excused():
    with pytest.raises(fs.InputError, match="no accuracy check"):
        parametrize_with_checks(
            "counter", Lazy(), expected_failures={"repeats_its_answer": "why not"}
        )
