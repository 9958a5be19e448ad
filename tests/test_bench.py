"""What a methods paper needs: single stages, flawed scenes, honest scores, replays, the suite."""

import csv
import json
import math
import sqlite3
import time
from contextlib import closing

import matplotlib
import numpy as np
import pytest
from attrs import define, evolve, frozen
from helpers import (
    BLOCH,
    OFFSET,
    ROOT,
    ROW,
    ROW_TRUTH,
    assert_finds,
    direct_scan,
    field_matrix,
    line,
)

import floquetscan as fs
from floquetscan.study import executors, store, suite

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.5), wavenumber=2 * np.pi, indices=(0, 23), offset=(0, 0))
STUDY = fs.Study(
    setup=ARRAY,
    plan=fs.ScanPlan(heights=(3,), cells=(-8, 31), per_cell=2),
    scenes=fs.RandomScenes(defects=2, noise=0.02),
    pipelines={"robust": {"preset": "robust"}},
    trials=2,
)


MATRIX = field_matrix(ARRAY, STUDY.plan.samples(ARRAY)[0])


def rows_in(path):
    return list(csv.DictReader(path.open(encoding="utf-8")))


def test_each_stage_runs_when_it_is_asked_for_and_shows_briefly():
    nine = evolve(BLOCH, xi=0.01 - np.pi / 2 + 0.295 * np.arange(9))
    run = fs.stages(fs.simulate(ROW, nine, ROW_TRUTH, offset=OFFSET), ROW)
    assert "computed: nothing" in repr(run)
    assert run.location.offset == pytest.approx(OFFSET, abs=1e-4)
    assert set(run.seconds) == {"forward", "transform", "locator"}
    # The exact values for the paper's third example, on its nine-point grid.
    determinants = run.spectrum.longest_progression().determinants()
    assert determinants[:3] == pytest.approx(
        [0.9049 + 0.0436j, 0.4403 - 0.6667j, 0.0123 + 0.0458j], abs=2e-4
    )
    assert abs(determinants[3]) < 1e-6
    for name in ("problem", "bloch", "location", "spectrum", "system", "count"):
        assert len(repr(getattr(run, name))) < 250
    assert "<table>" in run.count._repr_html_()
    assert "<th>sigma</th>" in fs.Fit.of(run.system, [0])._repr_html_()


def test_the_notebook_runs_and_draws_each_stage():
    matplotlib.use("agg")
    cells, names = json.loads((ROOT / "docs" / "paper.ipynb").read_text("utf-8"))["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
    assert len(names["plt"].get_fignums()) == 5
    names["plt"].close("all")


def test_crowded_faults_in_few_samples_are_found():
    setup, found = evolve(ARRAY, indices=(0, 47), tolerance=0.15), 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sigma = rng.uniform(0.4, 1, 12) * np.exp(7j * rng.random(12))
        faults = {(int(n),): 1 + s for n, s in zip(rng.choice(48, 12, False), sigma, strict=True)}
        scan = direct_scan(setup, line(-4, 28, 1.1, 3), faults, noise=0.05, seed=seed)
        found += fs.stages(scan, setup).identification.indices.tolist() == [
            [*i] for i in sorted(faults)
        ]
    assert found >= 7


def test_sbl_and_music_solve_the_papers_row():
    scan = fs.simulate(ROW, BLOCH, ROW_TRUTH, offset=OFFSET, noise=0.1, seed=0)
    result = fs.diagnose(scan, ROW, locator="music", identifier="sbl")
    assert_finds(result, ROW_TRUTH, 0.02)
    assert result.offset == pytest.approx(OFFSET, abs=0.005)


def test_each_trial_has_a_fresh_method_and_its_own_rng_and_can_be_replayed(tmp_path):
    @define
    class Remembers:
        calls: int = 0

        @fs.hookimpl
        def count_defects(self, rng):
            self.calls += 1
            return fs.Count(1000 * self.calls + int(rng.integers(1000)))

    study = evolve(
        STUDY, pipelines={"odd": {"counter": Remembers(), "forward": "point-sources"}}, trials=3
    )
    fs.compare(study, tmp_path)
    rows = rows_in(tmp_path / "results.csv")
    assert {row["count"][0] for row in rows} == {"1"}
    assert len({row["count"] for row in rows}) == 3
    again = fs.replay(study, 2)
    assert str(again.result.count) == rows[1]["count"]
    assert str(sorted(index for (index,) in again.defects)) == rows[1]["true_indices"]
    with pytest.raises(fs.InputError, match="no row 4"):
        fs.replay(study, 4)


def test_the_command_replays_a_row_into_files(cli, tmp_path):
    assert (
        cli("compare", ROOT / "docs/examples/roc.toml", "-o", tmp_path, "--replay", 5).status == 0
    )
    assert len(json.loads((tmp_path / "row-5" / "truth.json").read_text())["defects"]) == 3
    assert len(fs.read_scan(tmp_path / "row-5" / "scan.csv")) == 128


@pytest.mark.pictures
def test_what_did_not_run_has_no_score_and_the_figures_embed_real_fonts(tmp_path):
    sweep = {"false_alarm": [1e-3, 0.5], "size": [16, 24]}
    study = evolve(STUDY, pipelines={"sbl": {"identifier": "sbl"}}, verdict=False, sweep=sweep)
    scores = fs.compare(study, tmp_path).scores("sbl")
    assert (scores.exact.value, scores.found.value) == (1, 1)
    for value in (
        scores.count_right.value,
        scores.confidently_wrong.value,
        scores.seconds["verdict"],
    ):
        assert math.isnan(value)
    row = rows_in(tmp_path / "results.csv")[0]
    assert {row[name] for name in ("verdict", "count", "count_right", "seconds_verdict")} == {""}
    for name in ("roc", "time", "misses", "false-alarms"):
        pdf = (tmp_path / f"{name}.pdf").read_bytes()
        assert (b"/Type3" in pdf, b"/FontFile2" in pdf) == (False, True)


def test_the_verdict_does_not_count_against_the_time_limit(tmp_path):
    @frozen
    class SlowWhenMoved(fs.Model):
        """The verdict alone asks for the field at another wavenumber."""

        @fs.hookimpl
        def build_model(self):
            return self

        def element_field(self, displacement, wavenumber):
            if wavenumber != 2 * np.pi and not hasattr(time, "slept"):
                time.slept = time.sleep(2.5)
            return np.exp(1j * wavenumber * np.linalg.norm(displacement, axis=1))

    study = evolve(STUDY, pipelines={"slow": {"forward": SlowWhenMoved()}}, trials=1, time_limit=2)
    scores = fs.compare(study, tmp_path).scores("slow")
    assert not scores.failures
    assert scores.seconds["verdict"] > 2


@pytest.mark.parametrize(
    ("flaw", "size", "expected"),
    [
        ("spread", 0.1, 0.1 * np.linalg.norm(MATRIX) / np.linalg.norm(MATRIX.sum(axis=1))),
        ("position_error", 0.01, 0.063),
        ("leakage", 0.05, 0.08),
        ("drift", 20, 0.1),
    ],
)
def test_a_flaw_changes_the_scan_by_its_size(flaw, size, expected):
    plain = evolve(STUDY, scenes=fs.RandomScenes(defects=0, noise=0), trials=12)
    changes = []
    for seed in range(12):
        clean, flawed = (
            scene_of(plain, **options).trial(seed).scan.field for options in ({}, {flaw: size})
        )
        changes.append(np.linalg.norm(flawed - clean) / np.linalg.norm(clean))
    assert np.sqrt(np.mean(np.square(changes))) == pytest.approx(expected, rel=0.4)


def scene_of(study, **options):
    return evolve(study, scenes=evolve(study.scenes, **options)).source_at({})[0]


def test_a_random_subset_has_that_many_of_the_plans_samples():
    first, second = (scene_of(STUDY, samples=30).trial(seed).scan.points for seed in (0, 1))
    assert (len(first), np.array_equal(first, second)) == (30, False)


def test_a_store_that_is_being_read_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_PATIENCE", 0.1)
    fs.compare(STUDY, tmp_path)
    with closing(sqlite3.connect(tmp_path / "trials.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM trials").fetchone()
        assert fs.compare(STUDY, tmp_path).computed == 0
        with pytest.raises(fs.InputError, match="in use by another program"):
            fs.compare(STUDY, tmp_path, trials=3)


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_lost_cluster_is_one_clear_error_and_loses_no_row(tmp_path, monkeypatch, lost):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_WAIT_FOR_ANOTHER", 0.5)
    monkeypatch.setattr(executors, "_WAIT_FOR_AN_ANSWER", 2)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(
        processes=False, protocol="tcp", host="127.0.0.1", **options
    ) as cluster:

        def lose(done, total):
            if done == 2:
                cluster.scale(0) if lost == "worker" else cluster.close()

        with pytest.raises(fs.InputError, match="finished rows are stored"):
            fs.compare(STUDY, tmp_path, trials=40, dask=cluster.scheduler_address, progress=lose)
    assert fs.compare(STUDY, tmp_path).computed == 0


@pytest.mark.pictures
def test_the_suite_ranks_the_methods_that_apply_and_a_plugins(cli, tmp_path, monkeypatch):
    far = suite.families()["far-field"]
    monkeypatch.setattr(suite, "families", lambda: {"far-field": far})
    (plugin := tmp_path / "none.py").write_text(
        "import floquetscan as fs\n"
        "class Nothing:\n"
        "    @fs.hookimpl\n"
        "    def count_defects(self):\n"
        "        return fs.Count(0)\n"
    )
    outcome = cli(
        "compare", "--suite", "standard", "-o", tmp_path, "--trials", 1, "--plugin", plugin
    )
    rows = {row["pipeline"]: row for row in rows_in(tmp_path / "rankings.csv")}
    assert (outcome.status, rows["default"]["rank"], rows["default"]["exact"]) == (0, "1", "1.00")
    assert rows["counter nothing@none.py"]["exact"] == "0.00"
    assert "locator music" not in rows
