"""Plugins that go wrong, plugin files, and the packages that ``new-plugin`` writes."""

import json
import textwrap
from importlib.metadata import version

import pytest
from helpers import ROW_SCAN, installed, run

import floquetscan as fs
from floquetscan.host import registry
from floquetscan.values.setup import STAGES

COUNTER = '''
import numpy as np
import floquetscan as fs

class Mine:
    """Always three."""
    {decorator}
    def {hook}(self{arguments}):
        {body}
'''


def counter(
    decorator="@fs.hookimpl", hook="count_defects", arguments="", body="return fs.Count(3)"
):
    return COUNTER.format(decorator=decorator, hook=hook, arguments=arguments, body=body)


@pytest.fixture
def install(tmp_path, monkeypatch):
    def put(package, source, name="mine", stage="counter"):
        module = f"{package}_{tmp_path.name}"
        (tmp_path / f"{module}.py").write_text(source)
        (info := tmp_path / f"{package}-1.2.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[floquetscan.{stage}]\n{name} = {module}:Mine\n")
        monkeypatch.syspath_prepend(tmp_path)
        registry._installed.cache_clear()

    yield put
    registry._installed.cache_clear()


def listed(cli):
    return {(row["name"], row["package"]): row for row in json.loads(cli("methods", "--json").out)}


def test_methods_lists_stage_package_version_options_and_purpose(cli):
    row = listed(cli)["svd-rank", "floquetscan-subspace"]
    installed_version = version("floquetscan-subspace")
    assert (row["stage"], row["version"], row["options"]) == (
        "counter",
        installed_version,
        {"margin": 2.0},
    )
    assert row["purpose"].startswith("Count defects")
    assert "margin=2.0" in cli("methods").out


@pytest.mark.parametrize(
    "source", ["import not_there", "raise SystemExit('not_there')", "not_there ="]
)
@pytest.mark.parametrize("stage", ["counter", "reader", "preset"])
def test_a_broken_plugin_is_listed_and_harms_nothing_else(cli, install, source, stage):
    install("broken", source, "robust" if stage == "preset" else "mine", stage)
    rows = [row for row in listed(cli).values() if row["error"]]
    assert [row["package"] for row in rows] == ["broken"]
    assert "is broken" in cli("methods").out
    assert cli("diagnose", *ROW_SCAN).status == 0
    if stage == "counter":
        outcome = cli("diagnose", *ROW_SCAN, "--counter", "mine")
        assert (outcome.status, rows[0]["error"] in outcome.err) == (1, True)


def test_a_plugin_that_takes_a_built_in_name_does_not_stop_the_default(cli, monkeypatch):
    from floquetscan.host import registry

    twin = registry.Entry("counter", "significance", "stranger", "1", object)
    entries = (*registry._installed(), twin)
    monkeypatch.setattr(registry, "_installed", lambda: entries)
    (result,) = cli("diagnose", *ROW_SCAN, "--json").results
    assert (result["verdict"], result["methods"]["counter"]["package"]) == (
        "defects",
        "floquetscan",
    )


def test_a_name_clash_names_both_packages_and_can_be_settled(cli, install):
    install("first", counter())
    install("second", counter())
    outcome = cli("diagnose", *ROW_SCAN, "--counter", "mine")
    assert (outcome.status, "first and second" in outcome.err) == (2, True)
    assert "first and second" in listed(cli)["mine", "second"]["error"]
    (result,) = cli("diagnose", *ROW_SCAN, "--counter", "mine@second", "--json").results
    assert result["methods"]["counter"]["package"] == "second"


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"hook": "count_defect"}, "Did you mean 'count_defects'?"),
        ({"arguments": ", spectum"}, "Did you mean 'spectrum'?"),
        ({"arguments": ", *, spectrum"}, "plain arguments"),
        ({"decorator": "@fs.hookimpl(wrapper=True)"}, "needs `answer = yield`"),
        ({"decorator": ""}, "lacks the @floquetscan.hookimpl"),
        ({"body": "return 1 / 0"}, "raised ZeroDivisionError"),
        ({"body": "return 3"}, "returned int, not a floquetscan.Count"),
        ({"body": "pass"}, "returned NoneType"),
        ({"body": "return fs.Count(3, evidence=[np.nan])"}, "NaN"),
        ({"body": "return fs.Count(3, threshold=np.nan)"}, "NaN"),
        ({"body": "return fs.Count(np.nan)"}, "raised TypeError"),
        ({"arguments": ", spectrum", "body": "spectrum.theta[0] = 0"}, "read-only"),
    ],
)
def test_a_faulty_method_is_named_with_its_fault(cli, install, slip, message):
    install("faulty", counter(**slip))
    outcome = cli("diagnose", *ROW_SCAN, "--counter", "mine")
    assert outcome.status == 1
    assert "counter 'mine' (faulty)" in outcome.err
    assert message in outcome.err
    assert "Traceback" not in outcome.err


@pytest.mark.parametrize(
    ("stage", "hook", "body"),
    [
        ("identifier", "identify_defects", "return fs.Identification([3], [np.nan])"),
        ("identifier", "identify_defects", "return fs.Identification([[3, 3]], [0])"),
        ("locator", "locate_offset", "return fs.Location([np.nan, 0])"),
        ("locator", "locate_offset", "return fs.Location([0, 0, 0])"),
        (
            "forward",
            "build_model",
            "return type('M', (fs.Model,), {'element_field': lambda s, d, k: d[:, 0] * np.nan, "
            "'angular_spectrum': lambda s, q, t, k: (q * t)[..., 0] * np.nan})()",
        ),
    ],
)
def test_nan_or_a_wrong_shape_from_any_stage_names_the_method(cli, install, stage, hook, body):
    install("faulty", counter(hook=hook, body=body), stage=stage)
    outcome = cli("diagnose", *ROW_SCAN, f"--{stage}", "mine")
    assert (outcome.status, f"{stage} 'mine' (faulty)" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--counter", "determinat"], "Did you mean 'determinant'?"),
        (["--counter", "esprit"], "it serves as identifier"),
        (["--counter", "svd-rank:margn=3"], "Did you mean 'margin'?"),
        (["--counter", "svd-rank:margin=high"], "must be a number"),
        (["--counter", "svd-rank:margin=-1"], "must be > 0"),
        (["--forward", "strips"], "needs the option 'width'"),
        (["--preset", "robus"], "Did you mean 'robust'?"),
    ],
)
def test_a_misspelt_name_or_option_is_bad_input_with_a_suggestion(cli, flags, message):
    outcome = cli("diagnose", *ROW_SCAN, *flags)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_a_missing_first_party_plugin_gives_its_install_command(cli, monkeypatch, tmp_path):
    core = tuple(entry for entry in registry._installed() if entry.package == "floquetscan")
    monkeypatch.setattr(registry, "_installed", registry.cache(lambda: core))
    outcome = cli("diagnose", *ROW_SCAN, "--counter", "mdl")
    assert outcome.status == 2
    assert "pip install" in outcome.err
    assert "plugins/subspace" in outcome.err
    (setup := tmp_path / "plane.toml").write_text(
        "array.lattice = [[1, 0], [0, 1]]\nwave.wavenumber = 9"
    )
    assert (
        "plugins/doubly-periodic" in cli("simulate", "--setup", setup, "-o", tmp_path / "s.csv").err
    )


def test_the_install_hints_name_what_the_plugins_register():
    for folder, names in registry.FIRST_PARTY.items():
        own = [e for e in registry._installed() if e.package == f"floquetscan-{folder}"]
        assert {entry.name for entry in own if entry.stage != "preset"} == set(names)


def test_a_plugin_file_serves_its_stage_and_its_prints_stay_out_of_the_results(cli, tmp_path):
    wrapper = """
        @fs.hookimpl(wrapper=True)
        def locate_offset():
            print("locating")
            return (yield)
    """
    (path := tmp_path / "mine.py").write_text(counter() + textwrap.dedent(wrapper))
    for flags in ([], ["--counter", "mine"]):
        outcome = cli("diagnose", *ROW_SCAN, "--plugin", path, "--json", *flags)
        assert (outcome.results[0]["methods"]["counter"]["name"], outcome.err) == (
            "mine",
            "locating\n",
        )
        assert outcome.results[0]["methods"]["locator"]["wrappers"] == ["mine.py"]
    assert "was not used" in cli("diagnose", *ROW_SCAN, "--plugin", path, "--counter", "mdl").out


def test_a_preset_that_names_an_unknown_method_is_listed_as_broken(cli, install):
    source = "from attrs import evolve\nfrom floquetscan.methods.presets import PAPER\n"
    install("typo", source + "Mine = evolve(PAPER, locator='imagin')", stage="preset")
    assert "Did you mean 'imaging'?" in listed(cli)["mine", "typo"]["error"]
    assert "the preset 'mine': unknown" in cli("diagnose", *ROW_SCAN, "--preset", "mine").err


def test_a_reader_can_be_an_object_and_one_that_fails_leaves_a_warning():
    class Reader:
        def __init__(self, answer):
            self.answer = answer

        @fs.hookimpl
        def read_file(self):
            return self.answer

    assert len(fs.read_scan(ROW_SCAN[0], plugins=[Reader(fs.Scan([[0, 1]], [1]))])) == 1
    assert "returned dict" in fs.read_scan(ROW_SCAN[0], plugins=[Reader({})]).warnings[0]


def test_a_wrapper_that_raises_is_blamed_and_not_the_method(cli, tmp_path):
    source = counter("@fs.hookimpl(wrapper=True)", body="return (yield).nothing")
    (path := tmp_path / "mine.py").write_text(source)
    assert (
        "the wrapper Mine around counter 'significance'"
        in cli("diagnose", *ROW_SCAN, "--plugin", path).err
    )


def test_scaffolds_install_pass_their_own_tests_and_run(cli, tmp_path):
    site, folders = tmp_path / "site", [tmp_path / stage for stage in (*STAGES, "effect")]
    for stage, folder in zip((*STAGES, "effect"), folders, strict=True):
        assert cli("new-plugin", f"my-{stage}", "--stage", stage, "-o", folder).status == 0

    away = installed(site, *folders)
    assert " passed" in run("-m", "pytest", "-q", *folders, **away)
    flags = [f"--{stage}=my-{stage}" for stage in STAGES]
    result = json.loads(run("-m", "floquetscan", "diagnose", *ROW_SCAN, "--json", *flags, **away))
    assert [defect["index"] for defect in result["defects"]] == [[-1], [3], [10]]
    assert [(m["name"], m["skipped"]) for m in result["methods"].values()] == [
        (f"my-{s}", False) for s in STAGES
    ]
    text = ROW_SCAN[2].read_text(encoding="utf-8") + '\n[diagnosis]\nfit = ["my-effect"]\n'
    (setup := tmp_path / "setup.toml").write_text(text, encoding="utf-8")
    arguments = ("diagnose", ROW_SCAN[0], "--setup", setup, "--json")
    estimate = json.loads(run("-m", "floquetscan", *arguments, **away))["parameters"]["my-effect"]
    assert abs(estimate["value"][0]) < 4 * estimate["stderr"][0] < 1


@pytest.mark.parametrize(
    ("name", "stage"), [("a b", "counter"), ("mdl", "counter"), ("mine", "countr")]
)
def test_a_scaffold_with_a_bad_name_or_stage_writes_nothing(cli, tmp_path, name, stage):
    assert cli("new-plugin", name, "--stage", stage, "-o", tmp_path).status == 2
    assert not list(tmp_path.iterdir())


def test_a_scaffold_overwrites_nothing(cli, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert cli("new-plugin", "mine", "--stage", "counter", "-o", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
