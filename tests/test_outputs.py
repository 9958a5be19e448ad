"""What a command may replace, and what it must show whatever its labels and numbers are."""

import io
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from helpers import DATA

import floquetscan as fs
from floquetscan.cli.app import main
from floquetscan.values.limits import container_limits

SETUP = """[array]
lattice = [[0.015, 0], [0, 0.015]]
indices = [[0, 3], [0, 3]]
offset = [0, 0, 0]
{array}
[wave]
frequency = "10GHz"
speed = 3e8
convention = "exp(+jwt)"
[methods]
forward = "point-sources-3d"
"""
CELLS = np.array([*np.ndindex(4, 4)])
POINTS = np.column_stack([np.array([*np.ndindex(10, 10)]) * 0.014 - 0.04, np.full(100, 0.09)])
DIAGNOSE = ("diagnose", "scan.csv", "--setup", "setup.toml")
PLAN = (
    "plan",
    "--setup",
    "setup.toml",
    "--noise",
    "0.01",
    "--kind",
    "directions",
    "--faults",
    "1",
    "-o",
    "plan.csv",
)
SIMULATE = ("simulate", "--setup", "setup.toml", "--like", "scan.csv", "--noise", "0.1", "-o")


def field(hertz=1e10, drive=1):
    """Sum the waves of all elements but (1, 2)."""
    distance = np.linalg.norm(POINTS[:, None] - np.pad(CELLS * 0.015, ((0, 0), (0, 1))), axis=-1)
    clean = np.exp(-2j * np.pi * hertz / 3e8 * distance) / distance @ (drive * (np.arange(16) != 6))
    return clean + 0.1 * np.random.default_rng(0).standard_normal(200).view(complex)


def rows(values, label=""):
    return "".join(
        f"{label}{x},{y},{z},{v.real},{v.imag}\n"
        for (x, y, z), v in zip(POINTS, values, strict=True)
    )


def listed(done):
    return [(r["verdict"], [d["index"] for d in r["defects"]]) for r in done.results]


@pytest.fixture(autouse=True)
def _bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    Path("setup.toml").write_text(SETUP.format(array=""))
    Path("scan.csv").write_text("x,y,z,re,im\n" + rows(field()))


@pytest.mark.parametrize("name", ["new/../scan.csv", "hard.csv", "soft.csv", "setup.toml"])
def test_an_input_is_kept_under_any_name_even_by_force(cli, name):
    os.link("scan.csv", "hard.csv")
    Path("soft.csv").symlink_to("scan.csv")
    before = Path(name).resolve().read_bytes()
    done = cli(*DIAGNOSE, "--elements", name, "--force")
    assert (done.status, "is an input" in done.err) == (2, True)
    assert Path(name).resolve().read_bytes() == before


def test_the_table_that_a_reader_finds_in_a_folder_is_an_input(cli):
    Path("sweep").mkdir()
    Path("sweep/a.s1p").write_text("# GHz S RI R 50\n10 1 0\n")
    Path("sweep/list.csv").write_text(text := "x,y,file\n0,1,a.s1p\n")
    assert cli("convert", "sweep", "-o", "sweep/list.csv", "--force").status == 2
    assert Path("sweep/list.csv").read_text() == text


@pytest.mark.parametrize(
    "words",
    [
        (*DIAGNOSE, "--elements", "out.csv"),
        (*DIAGNOSE, "--report", "out.csv"),
        (*SIMULATE, "out.csv"),
        (*PLAN[:-1], "out.csv"),
        ("convert", "scan.csv", "-o", "out.csv"),
        ("calibrate", "scan.csv", "--setup", "setup.toml", "-o", "out.csv"),
    ],
)
def test_a_file_of_the_users_is_replaced_only_by_force(cli, words):
    Path("out.csv").write_text("mine\n")
    done = cli(*words)
    assert (done.status, "--force" in done.err, Path("out.csv").read_text()) == (2, True, "mine\n")
    assert cli(*words, "--force").status == 0
    assert Path("out.csv").read_text() != "mine\n"


def test_a_command_replaces_its_own_output_until_someone_changes_it(cli):
    assert cli(*SIMULATE, "out.csv").status == 0
    first = Path("out.csv").read_text()
    assert cli(*SIMULATE, "out.csv", "--seed", "1").status == 0
    assert Path("out.csv").read_text() != first
    assert cli(*PLAN[:-1], "out.csv").status == 2
    Path("out.csv").write_text(Path("out.csv").read_text() + "# checked\n")
    assert cli(*SIMULATE, "out.csv").status == 2


@pytest.mark.parametrize("has_record", [True, False])
def test_a_plan_is_made_again_until_a_reading_is_typed_into_it(cli, has_record, monkeypatch):
    monkeypatch.setattr("floquetscan.planning.choosing._TRIALS", {True: 2})  # test_repair has all
    for _ in range(2):
        assert cli(*PLAN).status == 0
        if not has_record:
            Path("state/floquetscan/written.sqlite").unlink()
    typed = Path("plan.csv").read_text().replace(",0.0,0.0\n", ",0.5,0.25\n", 1)
    Path("plan.csv").write_text(typed)
    assert (cli(*PLAN).status, Path("plan.csv").read_text()) == (2, typed)


def test_outputs_from_before_there_was_a_record_are_replaced(cli):
    fs.write_report(fs.Result(scan="a", verdict="error", error="none"), "old.html")
    header = "i,j,re,im,stderr,amplitude_db,phase_deg,status,x,y,z\n"
    Path("old.csv").write_text(header + "0,0,1.0,0.0,1e-05,0.0,-0.0,ok,0.0,0.0,0.0\n")
    assert cli(*DIAGNOSE, "--report", "old.html", "--elements", "old.csv").status == 0
    assert len(Path("old.csv").read_text().splitlines()) == 17
    Path("factors.csv").write_text("i,j,re,im,status\n0,0,0.99,-7.4e-05,ok\n")
    assert cli("calibrate", *DIAGNOSE[1:], "-o", "factors.csv").status == 0


def test_a_frequency_that_is_asked_for_changes_the_wavenumber(cli):
    band = rows(field(), "10,") + rows(field(1.05e10), "10.5,")
    Path("scan.csv").write_text("f (GHz),x,y,z,re,im\n" + band)
    done, setup = cli(*DIAGNOSE, "--frequency", "10.5GHz", "--json"), fs.load_setup("setup.toml")
    assert listed(done) == [("defects", [[1, 2]])]
    result = fs.diagnose(fs.read_scan("scan.csv", setup, frequency=1.05e10), setup)
    assert [done.results[0]["wavenumber"], result.wavenumber] == pytest.approx([70 * np.pi] * 2)


def test_beam_states_are_matched_by_name_in_any_order_and_keep_their_names(cli):
    drives = {"left": np.exp(0.8j * CELLS[:, 0]), "=wide, 2": np.exp(1j * CELLS[:, 1] ** 2)}
    cells = [
        (n, *c, v.real, v.imag) for n, d in drives.items() for c, v in zip(CELLS, d, strict=True)
    ]
    Path("drive.csv").write_text(
        "state,i,j,re,im\n" + "".join('"{}",{},{},{},{}\n'.format(*c) for c in cells)
    )
    Path("setup.toml").write_text(SETUP.format(array='excitation = "drive.csv"'))
    readings = [rows(field(drive=drive), f'"{name}",') for name, drive in drives.items()]
    Path("scan.csv").write_text("state,x,y,z,re,im\n" + "".join(readings[::-1]))
    setup = fs.load_setup("setup.toml")
    assert fs.diagnose(fs.read_scan("scan.csv"), setup).indices == [(1, 2)]
    for name in ("a.csv", "a.npz"):
        assert cli("convert", "scan.csv", "-o", name).status == 0
        assert fs.read_scan(name).state_names == ("=wide, 2", "left")
    assert (
        listed(cli("diagnose", "a.csv", "a.npz", *DIAGNOSE[2:], "--json"))
        == [("defects", [[1, 2]])] * 2
    )
    assert cli(*SIMULATE, "made.csv").status == 0
    assert "'=wide" in Path("made.csv").read_text()
    Path("scan.csv").write_text(Path("scan.csv").read_text().replace("left", "lift"))
    assert "'lift', which the excitation does not list. Did you mean 'left'" in cli(*DIAGNOSE).err


def test_a_components_label_is_text_wherever_it_goes(cli):
    labels = ["co, $\\x$", "cross\x1b[2J", "+45", "1 GHz?Hz"]
    Path("scan.csv").write_text(
        "pol,x,y,z,re,im\n" + "".join(rows(field(), f'"{n}",') for n in labels)
    )
    done = cli(*DIAGNOSE, "--component", "all", "--report", "page.html")
    assert (done.status, "\x1b" in done.out + done.err + Path("page.html").read_text()) == (
        0,
        False,
    )
    for name in ("a.csv", "a.npz"):
        assert cli("convert", "scan.csv", "--component", "all", "-o", name).status == 0
        views = fs.read_scan(name, component="all").each_view()
        assert [view.component for view in views] == sorted(labels)


def test_no_scan_and_no_result_stops_a_batch(cli, monkeypatch):
    for name, scale in {"zeros": 0, "huge": 1e200, "tiny": 1e-200}.items():
        Path(name).write_text("x,y,z,re,im\n" + rows(scale * field()))
    done = cli("diagnose", "zeros", "huge", "tiny", *DIAGNOSE[1:], "--json")
    verdicts = [result["verdict"] for result in done.results]
    assert (done.status, verdicts) == (2, ["inconclusive", "error", "error", "defects"])

    def spoilt(self, scan, run=fs.pipeline.batch.Batch.run):
        return evolve(run(self, scan), gain=complex("nan"), sensitivity=np.inf)

    monkeypatch.setattr(fs.pipeline.batch.Batch, "run", spoilt)
    done = cli("diagnose", "scan.csv", *DIAGNOSE[1:], "--json")
    assert (done.status, [result["sensitivity"] for result in done.results]) == (0, [None] * 2)
    assert fs.Result.from_json(done.out.splitlines()[0]).indices == [(1, 2)]
    assert cli("diagnose", "scan.csv", *DIAGNOSE[1:]).out.count("1 defect") == 2


def test_a_western_console_gets_greek_letters_spelt_out(monkeypatch):
    Path("far.csv").write_text("theta_deg,re,im\n10,1,0\n")
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    for words in (["convert", "far.csv", "-o", "é.csv"], ["plan", "--help"]):
        with pytest.raises(SystemExit, match="0"):
            main(words)
    console.flush()
    text = console.buffer.getvalue().decode("cp1252")
    assert ("theta 10, phi 0" in text, "é.csv" in text, "|gamma - 1|" in text) == (True,) * 3
    assert "\\u" not in text


def test_flags_are_echoed_and_absurd_ones_questioned(cli):
    def init(pitch):
        flags = ("--shape", "4x4", "--pitch", pitch, "--frequency", "10GHz")
        return cli("init", "scan.csv", *flags, "-o", "made.toml", "--force").err

    assert "15 mm × 6 mm" in init("15,6mm")
    assert "warning" not in init("15mm")
    assert "500 wavelengths is unusual" in init("15")
    assert "the array spans 750 mm, and the scan 178.2 mm" in init("25cm")


def test_a_shape_that_the_scan_cannot_speak_for_is_refused(cli):
    done = cli(
        "diagnose", "scan.csv", "--shape", "400x400", "--pitch", "15mm", "--frequency", "10GHz"
    )
    assert (done.status, "100 samples cannot show where an array of 160,000" in done.err) == (
        2,
        True,
    )


def test_more_beam_states_than_memory_holds_are_refused(monkeypatch):
    monkeypatch.setattr("floquetscan.values.limits.memory_budget", lambda: 1e6)
    setup = evolve(fs.load_setup("setup.toml"), excitation=np.ones((1000, 4, 4)))
    scan = fs.Scan(POINTS[[0] * 1000], np.ones(1000), states=np.arange(1000))
    with pytest.raises(fs.InputError, match="1,000 samples in beam states of 16 elements needs"):
        fs.diagnose(scan, setup)


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "2000000"}),
        ("0::/", {"memory.max": "2000000"}),
        ("4:memory:/docker/x", {"memory/memory.limit_in_bytes": "2000000"}),
    ],
)
def test_a_containers_limit_is_found(tmp_path, line, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": f"1:cpu:/\n{line}", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert [*container_limits(tmp_path)] == [2_000_000]


def test_a_methods_option_may_carry_its_unit(cli):
    Path("wide.py").write_text(
        "import attrs\nimport floquetscan as fs\n\n@attrs.frozen\nclass Wide:\n"
        "    width: float = 0\n\n    @fs.hookimpl\n    def count_defects(self):\n"
        "        return fs.Count(1)\n"
    )
    words = (*DIAGNOSE, "--plugin", "wide.py", "--json", "--counter")
    assert cli(*words, "wide:width=0.85mm").results[0]["methods"]["counter"]["options"] == {
        "width": 0.00085
    }
    assert "option width: cannot read '3deg'" in cli(*words, "wide:width=3deg").err


def test_a_study_resumes_in_its_own_folder_but_keeps_a_users_file_there(cli):
    words = ("compare", DATA / "format-1" / "study.toml", "--trials", "1", "-o", "out")
    Path("out").mkdir()
    Path("out/results.csv").write_text("mine\n")
    assert (cli(*words).status, Path("out/results.csv").read_text()) == (2, "mine\n")
    assert cli(*words, "--force").status == 0
    Path("state/floquetscan/written.sqlite").unlink()
    assert cli(*words).status == 0


def test_a_scan_with_no_z_takes_its_distance_as_a_flag(cli, tmp_path):
    lattice, wave = fs.Lattice(0.018 * np.eye(2)), {"wavenumber": 209.585, "offset": (0, 0, 0)}
    setup = fs.Setup(lattice=lattice, indices=[[0, 4], [0, 3]], **wave)
    plan = fs.ScanPlan(heights=[0.09], cells=[[-4, 8], [-4, 7]], per_cell=1)
    scan = fs.simulate(setup, plan, {(1, 2): 0}, noise=0.01, seed=0)
    fs.write_scan(fs.Scan(scan.points[:, :2], scan.field), path := tmp_path / "flat.csv")
    flags = ("diagnose", path, "--shape", "5x4", "--pitch", "18mm", "--frequency", "10GHz")
    assert "--distance" in cli(*flags).err
    (result,) = cli(*flags, "--distance", "90mm", "--json").results
    assert [defect["index"] for defect in result["defects"]] == [[1, 2]]
    assert abs(result["offset"][2]) < 0.003
