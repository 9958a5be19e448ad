"""What was written against a release keeps working."""

from helpers import ROOT, run


def test_a_program_and_a_plugin_for_the_first_release_still_run(tmp_path):
    assert run(ROOT / "tests" / "released" / "program.py", cwd=tmp_path) == "ran\n"
