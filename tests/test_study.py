"""Studies: the same rows however they are run, and only what is new computed."""

import csv
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import numpy as np
import pytest
from attrs import evolve
from distributed import LocalCluster
from helpers import DATA, ROOT, ROW

import floquetscan as fs
from floquetscan.study.tally import Rate, Tally

STUDY = """
trials = 2
[setup]
array = { period = 2.0, half_height = 2.0 }
wave = { wavenumber = 10.5 }
[plan]
xi = "paper"
per_cell = 16
[sweep]
noise = [0.1, 1.0]
defects = [2, 7]
[pipelines]
paper = {}
svd-rank = { counter = "svd-rank" }
"""
MISBEHAVING = """
import os, time
import floquetscan as fs

class Odd:
    def __init__(self, how: str = "fine"):
        self.how = how

    @fs.hookimpl
    def count_defects(self):
        print("noise on standard output")
        if self.how == "declines":
            raise fs.Declined("not today")
        if self.how == "hangs":
            time.sleep(100)
        if self.how == "dies":
            os._exit(7)
        return fs.Count(2 // (self.how != "raises"))
"""


def rows_in(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return [
            {k: v for k, v in row.items() if "seconds" not in k} for row in csv.DictReader(file)
        ]


@pytest.fixture
def study_file(tmp_path):
    (path := tmp_path / "study.toml").write_text(STUDY)
    return path


@pytest.fixture
def small(study_file):
    return evolve(fs.load_study(study_file), sweep={}, trials=2, scenes=fs.RandomScenes(defects=2))


def stored(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/trials.sqlite?mode=ro", uri=True)) as store,
    ):
        return store.execute("SELECT count(*) FROM trials").fetchone()[0]
    return 0


@pytest.mark.pictures
def test_a_study_writes_its_page_its_record_and_its_figures(study_file, tmp_path):
    fs.compare(study_file, tmp_path, trials=1)
    written = {path.name for path in tmp_path.iterdir()}
    assert {"report.html", "study.json", "success.pdf", "phase-transition.pdf"} <= written


def test_serial_parallel_dask_and_resumed_runs_give_the_same_rows(cli, study_file, tmp_path):
    outcome = cli("compare", study_file, "-o", tmp_path / "serial")
    assert (outcome.status, "confidently wrong" in outcome.out) == (0, True)
    expected = rows_in(tmp_path / "serial")
    assert (
        len(expected),
        {row["status"] for row in expected},
        {row["exact"] for row in expected},
    ) == (16, {"ok"}, {"0", "1"})
    assert all(
        a["true_indices"] == b["true_indices"]
        for a, b in zip(expected[::2], expected[1::2], strict=True)
    )

    assert cli("compare", study_file, "-o", tmp_path / "jobs", "--jobs", 2).status == 0
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert (
            cli(
                "compare", study_file, "-o", tmp_path / "dask", "--dask", cluster.scheduler_address
            ).status
            == 0
        )

    with subprocess.Popen(
        [sys.executable, "-m", "floquetscan", "compare", study_file, "-o", tmp_path / "killed"]
    ) as run:
        while run.poll() is None and not stored(tmp_path / "killed"):
            time.sleep(0.01)
        run.send_signal(signal.SIGKILL)
    assert 0 < fs.compare(study_file, tmp_path / "killed").computed < 16
    for name in ("jobs", "dask", "killed"):
        assert rows_in(tmp_path / name) == expected


def test_only_what_is_new_or_changed_is_computed(small, tmp_path):
    (plugin := tmp_path / "odd.py").write_text(MISBEHAVING)

    def computed(study, **options):
        return fs.compare(study, tmp_path / "out", **options).computed

    assert [computed(small), computed(small)] == [4, 0]
    before = rows_in(tmp_path / "out")
    grown = evolve(
        small,
        plugins=[plugin],
        pipelines={"odd": fs.Pipeline(counter="odd"), **small.pipelines},
        trials=3,
    )
    assert computed(grown) == 3 + 2
    assert all(row in rows_in(tmp_path / "out") for row in before)
    assert computed(evolve(grown, sweep={"counter.margin": [2.0, 3.0]})) == 3
    plugin.write_text(MISBEHAVING + "# edited\n")
    assert computed(grown) == 3


def test_methods_that_differ_only_in_hidden_state_get_rows_of_their_own(small, tmp_path):
    class Private:
        def __init__(self, number=0):
            self._number = number

        @fs.hookimpl
        def count_defects(self):
            return fs.Count(self._number)

    def closing_over(number):
        class Closure:
            @fs.hookimpl
            def count_defects(self):
                return fs.Count(number)

        return Closure()

    counters = [make(number) for make in (Private, closing_over) for number in (1, 2)]
    pipelines = {str(place): {"counter": counter} for place, counter in enumerate(counters)}
    fs.compare(evolve(small, pipelines=pipelines, trials=1), tmp_path)
    assert [row["count"] for row in rows_in(tmp_path)] == ["1", "2", "1", "2"]


def test_a_plugin_files_neighbour_is_source_too_and_failed_rows_can_be_retried(small, tmp_path):
    (helper := tmp_path / "odd_helper.py").write_text("NUMBER = 1\n")
    (plugin := tmp_path / "odd.py").write_text("import odd_helper\n" + MISBEHAVING)
    pipelines = {how: {"counter": f"odd:how={how}"} for how in ("fine", "raises")}
    study = evolve(small, pipelines=pipelines, plugins=[plugin], trials=1)
    assert fs.compare(study, tmp_path).computed == 2
    assert fs.compare(study, tmp_path, retry=True).computed == 1
    helper.write_text("NUMBER = 22\n")
    assert fs.compare(study, tmp_path).computed == 2


def test_a_method_that_misbehaves_is_a_row_and_the_study_goes_on(small, tmp_path):
    (plugin := tmp_path / "odd.py").write_text(MISBEHAVING)
    statuses = {
        "raises": "error",
        "declines": "declined",
        "hangs": "timeout",
        "dies": "crashed",
        "=fine": "ok",
    }
    pipelines = {how: fs.Pipeline(counter={"name": "odd", "how": how}) for how in statuses}
    comparison = fs.compare(
        evolve(small, pipelines=pipelines, plugins=[plugin], trials=1, time_limit=3), tmp_path
    )
    rows = rows_in(tmp_path)
    assert [row["status"] for row in rows] == [*statuses.values()]
    assert "ZeroDivisionError" in rows[0]["message"]
    assert rows[-1]["pipeline"] == "'=fine"
    assert comparison.scores("hangs").failures == {"timeout": 1}


def test_a_worker_that_lacks_a_plugin_says_so_and_is_asked_again(small, tmp_path):
    (plugin := tmp_path / "odd.py").write_text(MISBEHAVING)
    study = evolve(small, pipelines={"odd": fs.Pipeline(plugins=[plugin]), "paper": fs.Pipeline()})
    fs.compare(study, tmp_path, progress=lambda *_: plugin.unlink(missing_ok=True))
    assert [row["status"] for row in rows_in(tmp_path)] == ["unavailable", "ok"] * 2
    assert "lacks a method" in rows_in(tmp_path)[0]["message"]
    plugin.write_text(MISBEHAVING)
    assert fs.compare(study, tmp_path).computed == 2


def test_an_unpackaged_instance_and_another_forward_model_work_on_a_plane(tmp_path):
    class Nothing:
        @fs.hookimpl
        def identify_defects(self):
            return fs.Identification([], [])

    study = fs.Study(
        setup=fs.Setup(
            lattice=fs.Lattice(np.eye(2) * 0.6),
            wavenumber=2 * np.pi,
            indices=[[0, 5]] * 2,
            offset=(0, 0, 0),
        ),
        plan=fs.ScanPlan(heights=(2,), cells=[[-3, 8]] * 2, per_cell=2),
        scenes=fs.RandomScenes(noise=0.02, forward="pistons:radius=0.05"),
        pipelines={
            "robust": fs.Pipeline(preset="robust"),
            "nothing": fs.Pipeline(preset="robust", identifier=Nothing()),
        },
        trials=4,
    )
    comparison = fs.compare(study, tmp_path)
    robust, nothing = map(comparison.scores, study.pipelines)
    assert (
        robust.exact.value,
        nothing.exact.value,
        nothing.misses,
        nothing.confidently_wrong.value,
    ) == (1, 0, 3, 0)
    assert 0.5 < robust.intensity_error / robust.intensity_bound < 2


def test_saved_scans_are_scored_against_their_truth(tmp_path):
    for name in ("row-scan.csv", "row-scan.toml"):
        shutil.copy(DATA / name, tmp_path)
    truth = (
        '{"defects": [{"index": [3], "intensity": [0.5, 0]}, {"index": [7], "intensity": [0, 0]}]}'
    )
    (tmp_path / "truth.json").write_text(truth)
    text = """setup = "row-scan.toml"
        saved = [{ scan = "row-scan.csv", truth = "truth.json" }]
        pipelines.robust = {}"""
    (tmp_path / "study.toml").write_text(text)
    fs.compare(tmp_path / "study.toml", tmp_path)
    (row,) = rows_in(tmp_path)
    assert [row[key] for key in ("exact", "misses", "false_alarms", "confidently_wrong")] == [
        "0",
        "1",
        "2",
        "1",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("noise =", "nois =", "Did you mean 'noise'?"),
        ("[0.1, 1.0]", "0.1", "list of values"),
        ("[0.1, 1.0]", "[-1]", "zero or more"),
        ("defects = [2, 7]", "defects = [99]", "do not fit"),
        ("defects = [2, 7]", "counter.margn = [2]", "Did you mean 'counter.margin'?"),
        ('"svd-rank" }', '"svd-rnak" }', "pipelines.svd-rank: unknown counter"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(cli, study_file, tmp_path, old, new, message):
    study_file.write_text(STUDY.replace(old, new))
    outcome = cli("compare", study_file, "-o", tmp_path / "out")
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "out").exists()


def test_a_study_and_a_store_of_the_first_format_still_open(tmp_path):
    shutil.copy(DATA / "format-1" / "trials.sqlite", tmp_path)
    fs.compare(DATA / "format-1" / "study.toml", tmp_path)
    with closing(sqlite3.connect(DATA / "format-1" / "trials.sqlite")) as store:
        scenes = store.execute("SELECT json_extract(row, '$.true_indices') FROM trials").fetchall()
    assert [(row["true_indices"],) for row in rows_in(tmp_path)] == scenes
    with closing(sqlite3.connect(tmp_path / "trials.sqlite")) as store:
        store.execute("PRAGMA user_version = 99")
    with pytest.raises(fs.InputError, match="needs a newer"):
        fs.compare(fs.Study(setup=ROW, pipelines={"paper": fs.Pipeline()}), tmp_path)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "docs" / "examples").glob("*.toml")), ids=lambda path: path.name
)
@pytest.mark.pictures
def test_the_examples_run(path, tmp_path):
    study = fs.load_study(path)
    first = {key: values[:1] for key, values in study.sweep.items()}
    assert not fs.compare(evolve(study, sweep=first), tmp_path, trials=1).failures


def test_intervals_and_paired_tests_match_scipys():
    from scipy.stats import binomtest

    rate, wilson = Rate.of(7, 20), binomtest(7, 20).proportion_ci(method="wilson")
    np.testing.assert_allclose([rate.low, rate.high], wilson, atol=1e-4)
    tally = Tally("ab")
    for first, second in [(1, 0)] * 9 + [(0, 1)] * 2 + [(1, 1)] * 9:
        tally.add(
            {}, {"a": {"status": "ok", "exact": first}, "b": {"status": "ok", "exact": second}}
        )
    (difference,) = tally.differences({})
    assert (difference.exact.value, difference.p_value) == pytest.approx(
        (0.35, binomtest(2, 11).pvalue)
    )
