"""From a bare file to a repaired array: flags, listings, names, costs, calibration and plans."""

import csv
import re

import numpy as np
import pytest
from attrs import evolve
from helpers import assert_finds, direct_scan, field_matrix, line, noisy
from test_measurements import ABOVE, CUT, FAULTS, PLANE, ROW, in_states, pattern, sizes

import floquetscan as fs
from floquetscan.planning.beam import cost_of
from floquetscan.values.groups import blocks_among

FLAGS = ("--shape", "6x5", "--pitch", "550,600mm", "--frequency", "1kHz", "--speed", "1000")
NAMED = {"forward": "point-sources"}
ROW_POINTS = line(-7, 13, 0.25, 3)
ROW_SETUP = """[array]
period = "500mm"
indices = [0, 23]
offset = ["-3 m", 0]
{}
[wave]
frequency = "1 kHz"
speed = "1000 m/s"
convention = "exp(-iwt)"
[methods]
forward = "point-sources"
"""


def table(path):
    return list(csv.DictReader(path.open(encoding="utf-8")))


def values(rows):
    return np.array([complex(float(row["re"]), float(row["im"])) for row in rows])


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "row.toml").write_text(ROW_SETUP.format(""))
    return tmp_path


@pytest.mark.parametrize(("origin", "turn"), [((0.2, 0.1, 0), np.conj), ((-9, 4, 3), np.array)])
def test_one_line_finds_the_array_and_lists_every_element(cli, files, origin, turn):
    scan = direct_scan(PLANE, ABOVE, FAULTS, noise=0.01)
    fs.write_scan(fs.Scan(scan.points - origin, turn(scan.field)), "scan.csv")
    (result,) = cli("diagnose", "scan.csv", *FLAGS, "--json", "--elements", "all.csv").results
    assert [tuple(defect["index"]) for defect in result["defects"]] == [*FAULTS]
    assert result["offset"] == pytest.approx(PLANE.offset - origin, abs=0.03)

    rows = table(files / "all.csv")
    assert [*rows[0]] == [
        "i",
        "j",
        "re",
        "im",
        "stderr",
        "amplitude_db",
        "phase_deg",
        "status",
        "x",
        "y",
        "z",
        "probability",
    ]
    truth = turn([FAULTS.get((int(row["i"]), int(row["j"])), 1) for row in rows])
    errors = np.abs(values(rows) - truth) / [float(row["stderr"]) for row in rows]
    assert (len(rows), [row["status"] for row in rows].count("defective")) == (30, 2)
    assert 0.5 < np.sqrt(np.mean(errors**2)) < 1.5


def test_init_writes_the_setup_that_the_flags_stand_for_and_replaces_none(cli, files):
    fs.write_scan(pattern(PLANE, FAULTS, convention="exp(-iwt)"), "far.csv")
    assert cli("init", "far.csv", "-o", "setup.toml", *FLAGS).status == 0
    (bare,) = cli("diagnose", "far.csv", *FLAGS, "--json").results
    assert cli("diagnose", "far.csv", "--setup", "setup.toml", "--json").results == [bare]
    assert [tuple(defect["index"]) for defect in bare["defects"]] == [*FAULTS]
    assert "exists" in cli("init", "far.csv", "-o", "setup.toml", *FLAGS).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "give --setup"),
        (FLAGS[:4], "give --frequency"),
        ((*FLAGS, "--shape", "6by5"), "--shape"),
        ((*FLAGS, "--pitch", "3GHz"), "as a length"),
        ((*FLAGS, "--pitch", "-1"), "positive"),
        ((*FLAGS, "--frequency", "3mm"), "as a frequency"),
        ((*FLAGS, "--setup", "row.toml"), "stand in for --setup"),
    ],
)
def test_flags_that_make_no_setup_are_refused(cli, files, flags, cause):
    fs.write_scan(fs.Scan(ABOVE, np.ones(len(ABOVE))), "scan.csv")
    outcome = cli("diagnose", "scan.csv", *flags)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome


def test_quantities_in_a_setup_carry_units(files):
    setup = fs.load_setup("row.toml")
    assert (setup.lattice, setup.offset.tolist()) == (ROW.lattice, [-3, 0])
    assert setup.wavenumber == pytest.approx(2 * np.pi)


@pytest.mark.parametrize("command", ["", "diagnose", "plan", "simulate", "compare", "convert"])
def test_the_help_shows_no_python_types(cli, command):
    assert not re.search(r"<(bool|list|str|path|int|float)", cli(*command.split(), "--help").out)


@pytest.mark.parametrize(
    ("gamma", "stderr", "name"),
    [
        (0.1j, 0.1, "dead"),
        (0.5, 0.02, "weak by 6 dB"),
        (1.4, 0.02, "strong by 3 dB"),
        (-1 + 0.02j, 0.02, "inverted"),
        (0.03 - 1j, 0.03, "off by -90°, as from a stuck bit"),
        (np.exp(1.1j), 0.02, "off by +63°"),
        (-0.5, 0.02, "weak by 6 dB and inverted"),
        (0.4, 0.3, ""),
    ],
)
def test_a_fault_gets_the_name_that_its_error_allows(gamma, stderr, name):
    assert fs.Defect((0,), (0, 0), gamma, stderr).kind == name


@pytest.mark.parametrize(
    ("faults", "names"),
    [
        ([(i, 2) for i in range(6)] + [(0, 0)], ["row j = 2"]),
        ([(3, j) for j in range(5)] + [(i, 2) for i in range(6)], ["row j = 2", "column i = 3"]),
        ([(1, 1), (1, 2), (2, 1), (2, 2)], ["block i = 1 to 2, j = 1 to 2"]),
        ([(1, 1), (1, 2), (2, 1), (4, 4), (5, 4)], []),
    ],
)
def test_faults_that_fill_a_line_or_a_block_are_a_group(faults, names):
    assert [name for name, _ in blocks_among(faults, PLANE.indices)] == names


def test_a_dead_column_is_reported_as_one(cli, files):
    fs.write_scan(direct_scan(PLANE, ABOVE, {(2, j): 0 for j in range(5)}, noise=0.01), "scan.csv")
    rows = [row for row in cli("diagnose", "scan.csv", *FLAGS).out.splitlines() if "dead" in row]
    assert len(rows) == 1
    assert rows[0].split()[:4] == ["column", "i", "=", "2"]


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
def test_the_cost_is_that_of_the_array_factor(convention):
    faults, drive = {(0,): 1j, (9,): 0}, np.exp(1j * np.pi * 0.3 * np.arange(24))
    scan = direct_scan(ROW, ROW_POINTS, faults, drive=drive, noise=1e-4)
    turn = np.array if convention == "exp(-iwt)" else np.conj
    setup = evolve(ROW, convention=convention, excitation=turn(drive))
    cost = cost_of(fs.diagnose(evolve(scan, field=turn(scan.field)), setup, **NAMED))
    angles = np.linspace(-90, 90, 90_001)
    currents = drive * [faults.get((n,), 1) for n in range(24)]
    built = abs(
        np.exp(-1j * np.pi * np.outer(np.sin(np.radians(angles)), np.arange(24))) @ currents
    )
    tops = np.sort(built[1:-1][(built[1:-1] > built[2:]) & (built[1:-1] > built[:-2])])
    assert cost.loss == pytest.approx(20 * np.log10(24 / abs(22 + 1j)), abs=0.01)
    assert cost.pointing == pytest.approx(
        abs(angles[built.argmax()] - np.degrees(np.arcsin(0.3))), abs=0.005
    )
    assert cost.built.sidelobe == pytest.approx(20 * np.log10(tops[-2] / tops[-1]), abs=0.2)
    assert cost.healthy.sidelobe == pytest.approx(-13.2, abs=0.2)


def test_a_report_of_several_scans_shows_what_changed_and_no_phase_for_the_dead(tmp_path):
    scans = [
        direct_scan(ROW, ROW_POINTS, faults, noise=0.01)
        for faults in ({(4,): 0, (7,): -1}, {(4,): 0, (9,): 0.5})
    ]
    fs.write_report(fs.diagnose(scans, ROW), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    changes = re.findall(r"<tr><td>(\d+)</td><td>([a-z].*?)</td><td>(.*?)</td></tr>", page)
    assert changes == [("7", "inverted", "healthy"), ("9", "healthy", "weak by 6 dB")]
    assert re.search(r"4: defective, dead\n\S+ dB, no phase", page)


@pytest.mark.parametrize("phases", [0.3, np.pi], ids=["spread", "no majority"])
def test_calibrate_mends_all_but_a_dead_element(cli, files, phases):
    rng = np.random.default_rng(0)
    gamma = rng.uniform(0.8, 1.2, 24) * np.exp(1j * rng.uniform(-phases, phases, 24))
    gamma[5] = 0.02
    fs.write_scan(
        fs.Scan(ROW_POINTS, noisy(field_matrix(ROW, ROW_POINTS) @ gamma, 0.005)), "scan.csv"
    )
    assert (
        "no factor can mend, so left at 1: 5"
        in cli("calibrate", "scan.csv", "--setup", "row.toml", "-o", "f.csv").out
    )
    rows = table(files / "f.csv")
    assert (rows[5]["status"], values(rows)[5]) == ("dead", 1)
    mended = np.delete(gamma * values(rows), 5)
    assert np.std(mended / mended.mean()) < 0.03


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
def test_power_alone_calibrates_random_phases(convention):
    gamma, probe = np.exp(7j * np.random.default_rng(2).random(24)), np.array([[3, 30]])
    setup, field, states = in_states(ROW, field_matrix(ROW, probe) * gamma, {}, 8 * 24)
    if convention == "exp(+jwt)":
        setup = evolve(setup, convention=convention, excitation=setup.excitation.conjugated())
        gamma = gamma.conj()
    found = fs.calibrate(sizes(fs.Scan(probe.repeat(len(field), 0), field, states=states)), setup)
    mended = gamma * found.factors
    assert found.doubt is None
    assert 20 * np.log10(np.sqrt(np.mean(abs(mended) ** 2)) / abs(mended.mean())) < 0.05


def test_calibrate_writes_nothing_from_a_scan_in_the_other_convention(cli, files):
    scan = direct_scan(ROW, ROW_POINTS, {(4,): 1j}, noise=0.01)
    fs.write_scan(evolve(scan, field=scan.field.conj()), "scan.csv")
    assert cli("calibrate", "scan.csv", "--setup", "row.toml", "-o", "f.csv").status == 3
    assert not (files / "f.csv").exists()


@pytest.mark.parametrize("kind", ["points", "directions", "states"])
def test_a_plan_is_measured_and_read_back(cli, files, kind):
    goal = ("--noise", "0.01", "--fault", "0.5", "--faults", "2", "--kind", kind)
    assert cli("plan", "--setup", "row.toml", "-o", "plan.csv", *goal).status == 0
    if kind == "states":
        (files / "row.toml").write_text(ROW_SETUP.format('excitation = "plan-states.csv"'))
    setup, faults = fs.load_setup("row.toml"), {(3,): 0.5, (20,): 1 + 0.5j}
    planned = fs.read_scan("plan.csv", setup)
    assert len(planned) < 24
    scan = fs.simulate(setup, planned, faults, noise=0.01, seed=99)
    assert_finds(fs.diagnose(scan, setup), faults, 0.2)


def test_after_mirror_twins_the_plan_adds_one_state(cli, files):
    fs.write_scan(sizes(pattern(ROW, {(4,): 0}, CUT[::2], 0)), "far.csv")
    (files / "row.toml").write_text(ROW_SETUP.format("") + '[scan]\nmeasures = "magnitude"\n')
    goal = ("--noise", "0.01", "--faults", "1", "--after", "far.csv")
    assert cli("plan", "--setup", "row.toml", "-o", "more.csv", *goal).status == 0
    added = table(files / "more.csv")
    assert [*added[0]] == ["state", "theta_deg", "phi_deg", "magnitude"]
    assert "0" not in {row["state"] for row in added}


def test_a_plan_that_cannot_be_met_says_so():
    with pytest.raises(fs.InputError, match="lower the noise"):
        fs.plan(ROW, noise=3, fault=0.1, **NAMED)
