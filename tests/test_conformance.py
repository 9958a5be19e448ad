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
        "finds_phase_faults-field": "strong faults leak into each other on a finite scan"
    },
    "nonnegative": {"finds_phase_faults": "its intensities are real"},
}


def enrolled():
    for info in fs.list_methods():
        # The elements plugin's own tests make the table that `tabulated` needs.
        if (
            info.stage in (*STAGES, "generator", "score")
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
        if self.how == "wrong gain":
            return evolve(answer, gain=1.2 * answer.gain)
        if self.how == "overconfident":
            return evolve(answer, stderr=np.full(len(answer.indices), 1e-9))
        if self.how == "narrowing":
            system.problem.searched.flags.writeable = True
            system.problem.searched[0] = False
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


class Undriven(Incoming):
    """A point source that ignores its drive."""

    def element_field(self, displacement, wavenumber):
        return point_source(displacement, wavenumber)

    def operator(self, geometry, offset, wavenumber):
        return self.element_operator(geometry, offset, wavenumber)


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
        ("identifier", Spoilt("wrong gain"), {"gives_the_gain"}),
        ("identifier", Spoilt("overconfident"), {"gives_honest_errors"}),
        ("identifier", Spoilt("narrowing"), {"leaves_its_input_alone"}),
        ("forward", Undriven(), {"follows_the_drive"}),
        ("forward", Incoming(), {"radiates_outwards"}),
        ("transform", Mirrored(), {"yields_theta"}),
        ("locator", Lazy(), {"finds_the_offset", "keeps_a_given_offset"}),
        ("counter", Lazy(), {"counts_the_defects"}),
    ],
)
def test_the_suite_fails_a_wrong_method_on_just_the_right_checks(stage, method, failing):
    assert failures(checks_for(stage, method)) == failing


def failures(checks):
    failed = set()
    for check in checks:
        try:
            check()
        except AssertionError:
            failed.add(check.name)
        except pytest.skip.Exception:
            pass
    return failed


@frozen
class Pairs:
    """A line PAIRS, and then x and the real field on each line."""

    how: str = "right"

    @fs.hookimpl
    def read_file(self, path, head):
        if not head.startswith(b"PAIRS") and self.how != "greedy":
            return None
        try:
            x, field = np.array(path.read_bytes().split()[1:], float).reshape(-1, 2).T
        except ValueError as error:
            raise error if self.how == "careless" else fs.InputError("damaged") from None
        return fs.Scan(np.column_stack([x, x * 0 + 1]), -field if self.how == "negated" else field)


@pytest.mark.parametrize(
    ("how", "failing"),
    [
        ("right", set()),
        ("greedy", {"passes_over_other_files"}),
        ("careless", {"refuses_damage_by_name"}),
        ("negated", {"reads_its_example"}),
    ],
)
def test_the_suite_fails_a_wrong_reader(tmp_path, how, failing):
    (path := tmp_path / "scan.txt").write_text("PAIRS\n0 1.5\n1 2.5\n")
    files = {path: fs.Scan([[1, 1], [0, 1]], [2.5, 1.5])}
    assert (
        failures(checks_for("reader", Pairs(how), files=files)) - {"serves_some_example"} == failing
    )


def test_an_expected_failure_is_strict():
    excuses = {"counts_the_defects-bloch": "why not", "counts_the_defects": "why not"}
    cases = parametrize_with_checks("counter", "significance", expected_failures=excuses).args[1]
    by_id = {case.id: case for case in cases}
    assert by_id["accuracy-counts_the_defects-bloch"].marks[0].kwargs["strict"]
    with pytest.raises(AssertionError, match="fails on no example"):
        by_id["contract-fails_as_expected-counts_the_defects"].values[0]()


def test_a_contract_check_cannot_be_excused():
    with pytest.raises(fs.InputError, match="no accuracy check"):
        parametrize_with_checks(
            "counter", Lazy(), expected_failures={"repeats_its_answer": "why not"}
        )
