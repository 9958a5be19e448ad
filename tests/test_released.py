"""What was written against a release keeps working, and what it stored opens whole."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from helpers import DATA, ROOT, run

import floquetscan as fs

SECOND = DATA / "release-0.2"


def test_a_program_and_a_plugin_for_the_first_release_still_run(tmp_path):
    assert run(ROOT / "tests" / "released" / "program.py", cwd=tmp_path) == "ran\n"


@pytest.mark.parametrize("name", ["band", "states"])
def test_a_result_of_the_second_release_keeps_every_field(name):
    text = (SECOND / f"{name}.json").read_text()
    assert json.loads(text).items() <= json.loads(fs.Result.from_json(text).to_json()).items()


@pytest.mark.parametrize("suffix", ["csv", "npz"])
@pytest.mark.parametrize("name", ["band", "states"])
def test_its_setups_and_scans_give_the_same_answer(name, suffix):
    stored = fs.Result.from_json((SECOND / f"{name}.json").read_text())
    setup = fs.load_setup(SECOND / f"{name}.toml")
    again = fs.diagnose(fs.read_scan(SECOND / f"{name}.{suffix}", setup), setup)
    for field in ("verdict", "indices", "views", "groups"):
        assert getattr(again, field) == getattr(stored, field)
    for new, old in zip(again.defects, stored.defects, strict=True):
        assert new.intensity == pytest.approx(old.intensity, abs=old.stderr)


def test_its_study_draws_the_same_scenes_and_its_store_loses_no_row(tmp_path):
    def rows(folder):
        with closing(sqlite3.connect(folder / "trials.sqlite")) as store:
            return [row for (row,) in store.execute("SELECT row FROM trials")]

    shutil.copy(SECOND / "trials.sqlite", tmp_path)
    before = rows(tmp_path)
    fs.compare(SECOND / "study.toml", tmp_path)
    assert set(before) <= set(rows(tmp_path))
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        drawn = [row["true_indices"] for row in csv.DictReader(file)]
    assert drawn == [json.loads(row)["true_indices"] for row in before]
