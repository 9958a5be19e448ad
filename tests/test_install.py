"""Installed away from the checkout, the product still has all its files."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT


def run(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_demo_and_diagnose_run_from_an_installation(source, tmp_path):
    if source == "wheel":
        run("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is no git checkout")
    site = tmp_path / "site"
    run(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        package,
    )
    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert run("-c", "import floquetscan; print(floquetscan.__file__)", **away).startswith(
        str(site)
    )

    program = site / "bin" / "floquetscan"
    assert "Table 4" in run(program, "demo", "-o", "demo", **away)
    arguments = ("demo/scan.csv", "--setup", "demo/setup.toml", "--json", "--report", "page.html")
    result = json.loads(run(program, "diagnose", *arguments, **away))
    assert [defect["index"] for defect in result["defects"]] == [[-1], [3], [10]]
    run(program, "new-plugin", "mine", "--stage", "counter", "-o", "mine", **away)
