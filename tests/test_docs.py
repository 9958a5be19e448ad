"""The docs' code runs, their links lead somewhere, and they name the whole public surface.

A block whose first line is a comment with a file name is written to that file. Other Python
blocks run, as do the `floquetscan` and `pytest` lines of shell blocks. A text block after one
is what it printed, in order: `...` stands for anything, and a number may differ a little.
"""

import re
import shlex
import subprocess
import sys
from glob import glob

import attrs
import pytest
from helpers import ROOT

import floquetscan as fs
from floquetscan import plots, testing
from floquetscan.verdict.wording import Reason

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("plugins/*/README.md")])
GUIDES = [
    "../README",
    "tutorial",
    "plugins",
    "models",
    "antennas",
    "shapes",
    "probabilities",
    "measurements",
    "repair",
    "production",
    "ultrasound",
    "python",
    "studies",
]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def is_shown(block, printed):
    """Tell whether each line of a block was printed, whatever the width of the console."""
    printed, number = " ".join(printed.split()), r"[-+−]?\d+\.\d+(?:e[-+]\d+)?"
    for part in filter(None, (" ".join(p.split()) for p in re.split(r"\n|\.\.\.", block))):
        pattern = f"({number})".join(map(re.escape, re.split(number, part)))
        if not (found := re.search(pattern, printed)):
            return False
        pairs = zip(re.findall(number, part), found.groups(), strict=True)
        for shown, real in ([float(text.replace("−", "-")) for text in pair] for pair in pairs):
            if shown != pytest.approx(real, rel=0.03, abs=0.011):
                return False
        printed = printed[found.end() :]
    return True


def blocks(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)


def run_commands(script, cli):
    for line in script.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "pytest":
            subprocess.run([sys.executable, "-m", "pytest", *arguments], check=True)
            continue
        assert program == "floquetscan"
        outcome = cli(*(a for each in arguments for a in sorted(glob(each)) or [each]))  # noqa: PTH207
        assert outcome.status == int(line.partition("# exit status ")[2][:1] or 0), outcome
        yield outcome.out


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_runs_as_written(name, cli, tmp_path, monkeypatch):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests" / "data").symlink_to(ROOT / "tests" / "data")
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    (tmp_path / "floquetscan-demo").symlink_to(ROOT / "src" / "floquetscan" / "demo")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    printed, names = [], {}
    for language, code in blocks(page(name)):
        if named := re.match(r"# (\w+\.\w+)\n", code):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            printed += run_commands(code, cli)
        elif language == "text":
            assert code.splitlines()[0].split() == printed[-1].splitlines()[0].split()
            assert is_shown(code, printed[-1]), printed[-1]
    assert printed or names


def test_the_guides_counter_takes_under_twenty_lines():
    _, code = blocks(page("plugins"))[0]
    assert "count_defects" in code
    assert len(code.splitlines()[1:]) < 20


@pytest.mark.parametrize("module", [fs, plots, testing], ids=lambda module: module.__name__)
def test_every_public_name_is_documented(module):
    assert set(module.__all__) <= set(re.findall(r"`(\w+)", page("python")))


def test_every_method_and_option_is_documented():
    for info in fs.list_methods():
        if info.package.startswith("floquetscan"):
            text = page("files" if info.stage == "reader" else "methods")
            assert {info.name, *info.options} <= set(re.findall(r"`([\w-]+)`", text))


@pytest.mark.parametrize("reason", Reason, ids=lambda reason: reason.name)
def test_every_reason_is_explained(reason):
    words = re.sub(r"\{.*?\}", "N", re.sub(r" \((sensitivity|spread) .*", "", reason.value[0]))
    assert f"| {words} |" in page("verdict")


def test_every_stored_field_of_a_result_is_documented():
    stored = {field.name for field in attrs.fields(fs.Result) if field.eq}
    assert stored <= set(re.findall(r"`(\w+)`", page("reference")))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
