"""What was written against a release keeps working, and what it stored opens whole."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from helpers import DATA, ROOT, run

import floquetscan as fs

SECOND, THIRD = DATA / "release-0.2", DATA / "release-0.3"
STORED = [
    *(SECOND / name for name in ("band", "states")),
    *(THIRD / name for name in ("readings", "planar", "sphere", "coded")),
]
each_stored = pytest.mark.parametrize("stem", STORED, ids=lambda stem: stem.name)


def test_a_program_and_a_plugin_for_the_first_release_still_run(tmp_path):
    assert run(ROOT / "tests" / "released" / "program.py", cwd=tmp_path) == "ran\n"


@each_stored
def test_a_stored_result_keeps_every_field(stem):
    text = stem.with_suffix(".json").read_text("utf-8")
    assert json.loads(text).items() <= json.loads(fs.Result.from_json(text).to_json()).items()


@pytest.mark.parametrize("suffix", [".csv", ".npz"])
@each_stored
def test_its_setups_scans_and_designs_give_the_same_answer(stem, suffix):
    stored = fs.Result.from_json(stem.with_suffix(".json").read_text("utf-8"))
    setup = fs.load_setup(stem.with_suffix(".toml"))
    again = fs.diagnose(fs.read_scan(stem.with_suffix(suffix), setup), setup)
    for field in ("verdict", "indices", "views", "groups"):
        assert getattr(again, field) == getattr(stored, field)
    for new, old in zip(again.defects, stored.defects, strict=True):
        assert new.intensity == pytest.approx(old.intensity, abs=old.stderr)
        assert (new.name, new.details) == (old.name, old.details)
    for field in ("decision", "outside", "limits") if stored.acceptance else ():
        assert getattr(again.acceptance, field) == getattr(stored.acceptance, field)


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=lambda folder: folder.name)
def test_its_study_draws_the_same_scenes_and_its_store_loses_no_row(release, tmp_path):
    def rows(folder):
        with closing(sqlite3.connect(folder / "trials.sqlite")) as store:
            return [row for (row,) in store.execute("SELECT row FROM trials")]

    shutil.copy(release / "trials.sqlite", tmp_path)
    before = rows(tmp_path)
    fs.compare(release / "study.toml", tmp_path)
    assert set(before) <= set(rows(tmp_path))
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        drawn = [row["true_indices"] for row in csv.DictReader(file)]
    assert drawn == [json.loads(row)["true_indices"] for row in before]
