"""Choosing, skipping and wrapping stages."""

import pickle

import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import BLOCH, DATA, OFFSET, ROW, ROW_TRUTH, assert_finds

import floquetscan as fs

FIELD = fs.read_scan(DATA / "row-scan.csv")
BLOCH_DATA = fs.simulate(ROW, BLOCH, ROW_TRUTH, offset=OFFSET, noise=0.1, seed=0)


def names(result):
    return [record.name for record in result.methods.values()]


def test_a_bare_pipeline_is_the_papers_and_diagnose_goes_by_the_data():
    paper = ["point-sources", "floquet-bloch", "imaging", "determinant", "vandermonde"]
    assert names(fs.Pipeline().run(FIELD, ROW)) == names(fs.diagnose(BLOCH_DATA, ROW)) == paper
    assert names(fs.diagnose(FIELD, ROW))[2:] == ["likelihood", "significance", "pursuit"]


def test_an_argument_overrides_the_setup_which_overrides_the_preset():
    setup = evolve(
        ROW, preset="robust", methods={"counter": "mdl", "locator": {"name": "imaging", "power": 2}}
    )
    result = fs.diagnose(BLOCH_DATA, setup, counter="svd-rank:margin=3")
    assert names(result)[2:] == ["imaging", "svd-rank", "pursuit"]
    assert result.methods["counter"].options == {"margin": 3.0}
    assert result.methods["locator"].options["power"] == 2


def test_a_stage_that_nobody_asks_for_is_skipped_and_a_chosen_one_is_not_skipped_silently():
    assert not any("not used" in text for text in fs.diagnose(FIELD, ROW).warnings)
    result = fs.diagnose(FIELD, ROW, counter="mdl", identifier="lasso")
    assert [stage for stage, record in result.methods.items() if record.skipped] == [
        "transform",
        "counter",
    ]
    assert any("'mdl'" in text and "not used" in text for text in result.warnings)


@frozen
class Both:
    number: int

    @fs.hookimpl
    def count_defects(self):
        return fs.Count(self.number)

    @fs.hookimpl
    def identify_defects(self, count):
        return fs.Identification(
            [*ROW_TRUTH][: count.number], [*ROW_TRUTH.values()][: count.number]
        )


def test_a_method_with_two_hooks_serves_only_the_stage_that_it_was_chosen_for():
    assert fs.diagnose(FIELD, ROW, identifier=Both(1)).count == 3
    assert fs.diagnose(FIELD, ROW, counter=Both(2), identifier=Both(2)).indices == [(-1,), (3,)]


def test_pursuit_takes_a_count_as_a_start_unless_told_to_hold_it():
    result = fs.diagnose(FIELD, ROW, counter=Both(1))
    assert_finds(result, ROW_TRUTH, 0.03)
    assert "the counter gave 1, but pursuit settled on 3 defect(s)" in result.warnings
    assert fs.diagnose(FIELD, ROW, counter=Both(1), identifier="pursuit:hold=true").indices == [
        (-1,)
    ]


def test_a_wrapper_can_refine_a_stage():
    class OneMore:
        @fs.hookimpl(wrapper=True)
        def count_defects(self):
            return fs.Count((yield).number + 1)

    assert fs.diagnose(BLOCH_DATA, ROW, plugins=[OneMore()]).count == 4
    assert fs.diagnose(BLOCH_DATA, ROW).count == 3


def test_a_pipeline_and_its_result_pickle():
    pipeline = pickle.loads(pickle.dumps(fs.Pipeline(counter="mdl:share=0.4")))
    result = pipeline.run(BLOCH_DATA, ROW)
    assert pickle.loads(pickle.dumps(result)) == result
    assert_finds(result, ROW_TRUTH, 0.03)


def test_the_given_locator_takes_the_setups_offset_or_declines():
    assert fs.diagnose(FIELD, evolve(ROW, offset=OFFSET), locator="given").offset == OFFSET
    with pytest.raises(fs.Declined, match=r"'given'.*no `offset`"):
        fs.diagnose(FIELD, ROW, locator="given")


def test_the_taper_leaks_less_from_a_fault_past_the_scan():
    scan = fs.simulate(ROW, fs.ScanPlan(heights=(3, -3), per_cell=16), {22: -1}, offset=OFFSET)
    leaks = {}

    class Leak:
        @fs.hookimpl(wrapper=True)
        def count_defects(self, spectrum):
            leaks[len(leaks)] = np.linalg.norm(spectrum.theta)
            return (yield)

    for transform in ("floquet-bloch", "tapered"):
        fs.diagnose(scan, ROW, transform=transform, plugins=[Leak()])
    assert leaks[1] < 0.8 * leaks[0]


def test_a_combination_that_cannot_work_is_refused_with_the_reason():
    scattered = FIELD.take(np.random.default_rng(0).choice(len(FIELD), 300, replace=False))
    with pytest.raises(fs.Declined, match=r"svd-rank.*same sample points in every cell"):
        fs.diagnose(scattered, ROW, counter="svd-rank")


def test_values_are_read_only_copies():
    field = np.ones(2)
    scan = fs.Scan([[0, 1], [1, 1]], field)
    field[0] = 5
    assert scan.field[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        scan.points[0] = 0
