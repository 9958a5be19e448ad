"""Scores and scene generators in a study, and what a study keeps of each trial."""

import csv
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import direct_scan
from test_modes import ARRAY, Leaning

import floquetscan as fs
from floquetscan.testing import checks_for

STUDY = fs.Study(
    setup=ARRAY,
    plan=fs.ScanPlan(heights=(2, -2), per_cell=2),
    scenes=fs.RandomScenes(defects=2, noise=0.02),
    pipelines={"robust": {"preset": "robust"}},
    trials=2,
)


@pytest.fixture(autouse=True)
def _send_these_classes_whole():
    """A worker cannot import this file."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


def rows_of(folder):
    return [*csv.DictReader((folder / "results.csv").read_text("utf-8").splitlines())]


class LeanError:
    @fs.hookimpl
    def score_result(self, result, truth):
        errors = [d.details["lean"] - truth.details[d.index]["lean"] for d in result.defects]
        return {"lean_error": np.abs(errors).max()}


class Misspelt:
    @fs.hookimpl
    def score_result(self, result):
        return {"sum": sum(abs(d.details["leen"]) for d in result.defects if d.details)}


class Summed:
    @fs.hookimpl
    def draw_scene(self, setup, samples):
        return fs.Truth({7: 0}, scan=direct_scan(setup, samples.points, {(7,): 0}))


@frozen
class FromFile:
    file: str

    @fs.hookimpl
    def identify_defects(self):
        return fs.Identification([int(Path(self.file).read_text())], [0])


def test_a_score_sees_the_details_that_the_study_drew(tmp_path):
    study = evolve(
        STUDY,
        scenes=evolve(STUDY.scenes, forward=Leaning(), details=1.0),
        pipelines={"modes": {"forward": Leaning()}},
        scores=[LeanError()],
    )
    scores, expected = fs.compare(study, tmp_path).scores("modes"), []
    for trial in study.scenes():
        assert all(abs(table["lean"]) > 0 for table in trial.truth.details.values())
        result = fs.diagnose(trial.scan, trial.setup, forward=Leaning())
        expected.append(LeanError().score_result(result, trial.truth)["lean_error"])
    assert [float(row["lean_error"]) for row in rows_of(tmp_path)] == pytest.approx(expected, 1e-3)
    assert scores.exact.value == 1
    assert scores.added["lean_error"].value == pytest.approx(np.mean(expected), 1e-3)
    assert fs.replay(study, 1).truth.details.keys() == study.scenes()[0].truth.details.keys()


def test_a_generators_own_scan_gets_the_noise_and_no_bound():
    trial = evolve(STUDY, scenes=evolve(STUDY.scenes, generator=Summed())).scenes()[0]
    clean = direct_scan(ARRAY, trial.scan.points, {(7,): 0}).field
    assert 0.01 < np.linalg.norm(trial.scan.field - clean) / np.linalg.norm(clean) < 0.03
    assert (trial.faulty, trial.bound) == ({(7,)}, None)


def test_a_change_in_a_file_that_an_option_names_recomputes_the_rows(tmp_path):
    path = tmp_path / "answer.txt"
    study = evolve(
        STUDY,
        scenes=evolve(STUDY.scenes, generator=Summed()),
        pipelines={"file": {"preset": "robust", "identifier": FromFile(str(path))}},
        verdict=False,
    )
    for text, exact in [("7", 1), ("8", 0)]:
        path.write_text(text)
        assert fs.compare(study, tmp_path / "out").scores("file").exact.value == exact


def test_a_pipeline_that_declines_says_why(tmp_path):
    class Refuses:
        @fs.hookimpl
        def identify_defects(self):
            raise fs.Declined("it needs a plane")

    study = evolve(STUDY, pipelines={"no": {"preset": "robust", "identifier": Refuses()}})
    scores = fs.compare(study, tmp_path).scores("no")
    assert scores.failures == {"declined": 2}
    assert "it needs a plane" in scores.reason


def test_the_kit_gives_a_score_the_details_of_a_model():
    *_, with_details = checks_for("score", Misspelt(), forward=Leaning())
    with pytest.raises(fs.MethodError, match="leen"):
        with_details()
