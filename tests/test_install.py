"""Installed away from the checkout, the product still has all its files."""

import json
import shutil

import pytest
from helpers import ROOT, installed, run


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder) for path in paths}


def test_the_demo_runs_from_a_wheel_and_keeps_the_users_edits(tmp_path):
    run("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    site, demo = tmp_path / "site", tmp_path / "demo"
    away = installed(site, *tmp_path.glob("*.whl"))
    assert run("-c", "import floquetscan; print(floquetscan.__file__)", **away).startswith(
        str(site)
    )
    demo.mkdir()
    (demo / "array.csv").write_text("mine")

    program = site / "bin" / "floquetscan"
    printed = run(program, "demo", "-o", "demo", **away)
    assert printed.count("3 defects") == 2
    assert all(text in printed for text in ("Table 4", "0.5125-0.0298i", "0.0123+0.0458i"))
    left = {"array.csv", "array.html", "indicator.png", "kernel.png", "scan.csv", "setup.toml"}
    assert {path.name for path in demo.iterdir()} == left
    assert (demo / "array.csv").read_text() == "mine"

    arguments = ("demo/scan.csv", "--setup", "demo/setup.toml", "--json", "--report", "page.html")
    result = json.loads(run(program, "diagnose", *arguments, **away))
    assert [defect["index"] for defect in result["defects"]] == [[-1], [3], [10]]
    run(program, "new-plugin", "mine", "--stage", "counter", "-o", "mine", **away)


def test_an_installation_from_git_has_every_file_and_runs_the_demo(tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is no git checkout")
    site = tmp_path / "site"
    away = installed(site, f"git+{ROOT.as_uri()}")
    data = {path for path in files_in(ROOT / "src" / "floquetscan") if path.suffix != ".py"}
    assert len(data) > 3
    assert data <= files_in(site / "floquetscan")
    assert "pursuit" in run(site / "bin" / "floquetscan", "methods", **away)
    printed = run(site / "bin" / "floquetscan", "demo", "-o", "demo", **away)
    assert (printed.count("3 defects"), "Table 4" in printed) == (2, True)
