"""Installed away from the checkout, the product still has all its files."""

import json
import shutil

import pytest
from helpers import ROOT, installed, run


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
    away = installed(site, package)
    assert run("-c", "import floquetscan; print(floquetscan.__file__)", **away).startswith(
        str(site)
    )

    program = site / "bin" / "floquetscan"
    assert "Table 4" in run(program, "demo", "-o", "demo", **away)
    arguments = ("demo/scan.csv", "--setup", "demo/setup.toml", "--json", "--report", "page.html")
    result = json.loads(run(program, "diagnose", *arguments, **away))
    assert [defect["index"] for defect in result["defects"]] == [[-1], [3], [10]]
    run(program, "new-plugin", "mine", "--stage", "counter", "-o", "mine", **away)
