"""A production line: one reading for each element, designs, the table and the pages.

The fields are those of coupled dipoles, summed without floquetscan.
"""

import csv
import hashlib
import json
import re
import shutil

import numpy as np
import pytest
import wires
from attrs import evolve
from helpers import ROOT
from wires import K

import floquetscan as fs

LIMITS = fs.Limits(amplitude_db=1, phase_deg=10)
PANEL = fs.Setup(
    lattice=fs.Lattice(0.6 * np.eye(2)),
    indices=[[0, 4], [0, 3]],
    offset=[0, 0, 0],
    wavenumber=K,
    convention="exp(-iwt)",
)
INDICES, TABLE = PANEL.indices.indices(), fs.ElementTable(wires.grid((5, 4)))
PROBE = np.array([1.0, 0.7, 9])
HEARD = np.array([wires.electric_field(TABLE, PROBE[None], one)[0, 0] for one in np.eye(20)])
CHANNELS = np.random.default_rng(1).uniform(0.6, 1.4, 20) * np.exp(1j * np.arange(20) ** 2)
EXAMPLES = ROOT / "docs" / "examples" / "line"


def readings(seed, faults=None, channels=CHANNELS, spread=0.02, noise=-45):
    rng = np.random.default_rng(seed)
    gamma = wires.factors(rng, 20, faults or {}, spread)
    field = wires.noisy(rng, HEARD * channels * gamma, noise) * np.exp(1j * seed)
    return fs.Scan.one_at_a_time(INDICES, field, PROBE, name=f"unit {seed}"), gamma


def first_units(**how):
    return [
        readings(seed, {seed: [0, 1j][seed % 2]} if seed < 4 else {}, **how)[0] for seed in range(9)
    ]


@pytest.fixture(scope="module")
def line():
    return evolve(PANEL, design=fs.learn(first_units(), PANEL), limits=LIMITS)


def test_a_design_holds_each_channel_though_they_have_no_majority_and_units_have_faults(line):
    paths = np.linalg.norm(PROBE - TABLE.positions, axis=1)
    ratios = line.design.factors * np.exp(1j * K * paths) / paths / (HEARD * CHANNELS)
    assert np.std(ratios / ratios.mean()) < 0.01
    assert line.design.spread == pytest.approx(0.021, rel=0.2)


@pytest.mark.parametrize(
    ("faults", "decision"),
    [
        ({}, "pass"),
        ({6: 10 ** (1.6 / 20)}, "fail"),
        ({6: np.exp(-0.27j)}, "fail"),
        ({6: 0}, "fail"),
    ],
)
def test_a_unit_is_judged_against_its_design(line, faults, decision):
    scan, gamma = readings(20, faults)
    result = fs.diagnose(scan.take(np.arange(20)[::-1]), line)
    assert (result.acceptance.decision, result.acceptance.outside) == (
        decision,
        ((1, 2),) * len(faults),
    )
    assert np.std(result.elements.intensities - gamma) < 0.015
    assert fs.Result.from_json(result.to_json()) == result


def test_a_wide_tolerance_hides_nothing_from_the_limits(line):
    result = fs.diagnose(readings(20, {6: 0.8})[0], evolve(line, tolerance=0.5))
    assert (result.verdict, result.acceptance.outside) == ("healthy", ((1, 2),))


def test_an_element_with_no_reading_leaves_the_unit_unverified(line):
    found = fs.diagnose(readings(20)[0].take(np.arange(1, 20)), line).acceptance
    assert (found.decision, found.marginal) == ("unverified", ((0, 0),))


def test_noise_that_is_stated_or_measured_widens_the_guard_band(line):
    once = readings(20, spread=0, noise=-22)[0]
    stated = evolve(line, scan_options=fs.ScanOptions(noise_db=-20))
    other = wires.noisy(np.random.default_rng(0), HEARD * CHANNELS, -22) * np.exp(20j)
    twice = fs.Scan.one_at_a_time([*INDICES, *INDICES], [*once.field, *other], PROBE)
    for scan, setup in ((once, stated), (twice, line)):
        assert "too coarse" in fs.diagnose(scan, setup).acceptance.reason


def test_with_no_design_the_coupling_fails_no_good_unit():
    result = fs.diagnose(readings(20, channels=1, spread=0)[0], evolve(PANEL, limits=LIMITS))
    assert result.acceptance.decision in {"pass", "unverified"}


def test_a_fault_of_every_unit_is_part_of_the_design_and_is_shown():
    channels = np.where(np.arange(20) == 5, 0.4, np.arange(20) != 14)
    design = fs.learn(first_units(channels=channels), PANEL)
    assert design.indices[design.odd].tolist() == [[1, 1], [3, 2]]
    setup = evolve(PANEL, design=design, limits=LIMITS)
    found = fs.diagnose(readings(20, channels=channels)[0], setup).acceptance
    assert found.decision == "pass"
    assert re.search(r"\(1, 1\) −[78]\.\d dB.*\(3, 2\) dead", " ".join(found.notes))
    assert not design.warnings
    repaired = fs.diagnose(readings(20, channels=channels + (channels == 0))[0], setup)
    assert repaired.acceptance.decision == "pass"
    assert "(3, 2) radiates in this unit" in str(repaired.warnings)


def test_a_weak_element_stands_out_among_lines_of_any_phase():
    channels = CHANNELS / np.abs(CHANNELS) * np.where(np.arange(20) == 5, 0.25, 1)
    design = fs.learn(first_units(channels=channels), PANEL)
    assert design.indices[design.odd].tolist() == [[1, 1]]


def test_learning_says_where_many_units_are_outvoted():
    units = [readings(seed, {5: 0} if seed < 6 else {})[0] for seed in range(10)]
    assert "do not agree on (1, 1)" in str(fs.learn(units, PANEL).warnings)


@pytest.mark.parametrize("factor", [0, np.exp(0.7j), -1])
def test_readings_of_one_element_that_disagree_leave_the_unit_unverified(line, factor):
    field = readings(20)[0].field
    scan = fs.Scan.one_at_a_time([*INDICES, INDICES[6]], [*field, factor * field[6]], PROBE)
    result = fs.diagnose(scan, line)
    assert (result.acceptance.decision, result.acceptance.unknown) == ("unverified", ((1, 2),))
    assert "readings of element (1, 2) disagree" in str(result.warnings)


@pytest.mark.parametrize("dead", [10, 17])
def test_a_unit_with_no_healthy_majority_fails_by_its_dead_elements(line, dead):
    found = fs.diagnose(readings(20, dict.fromkeys(range(dead), 0))[0], line).acceptance
    assert found.outside == tuple(map(tuple, INDICES[:dead].tolist()))


def test_at_a_fixed_probe_a_slope_of_phase_fails_and_the_other_convention_is_named(line):
    sloped = readings(20, channels=CHANNELS * np.exp(0.15j * INDICES[:, 0]))[0]
    assert fs.diagnose(sloped, line).acceptance.decision == "fail"
    other = evolve(sloped, field=readings(20)[0].field.conj())
    assert "time convention" in fs.diagnose(other, line).acceptance.reason


def test_a_design_from_scans_learns_the_element_and_follows_each_units_place():
    points = wires.raster(TABLE.positions, margin=2.5, step=0.55)

    def scanned(seed, faults):
        rng = np.random.default_rng(seed)
        gamma, shift = wires.factors(rng, 20, faults), rng.normal(0, 0.06, 3)
        field = wires.electric_field(TABLE, points + shift, gamma)[:, 0]
        return fs.Scan(points, wires.noisy(rng, field)), gamma

    design = fs.learn([scanned(seed, {seed: 0} if seed % 2 else {})[0] for seed in range(4)], PANEL)
    setup = evolve(PANEL, design=design, limits=fs.Limits(amplitude_db=3, phase_deg=30))
    (good, _), (bad, gamma) = scanned(10, {}), scanned(11, {9: 0.55})
    passed, failed = fs.diagnose([good, bad], setup)
    assert (passed.acceptance.decision, failed.acceptance.outside) == ("pass", ((2, 1),))
    assert np.std(failed.elements.intensities - gamma) < 0.045
    assert not {"pattern", "coupling"} & failed.parameters.keys()
    fine = evolve(setup, limits=fs.Limits(amplitude_db=0.3))
    assert "one reading for each element" in fs.diagnose(good, fine).acceptance.advice


@pytest.mark.parametrize(
    ("changes", "probe", "message"),
    [
        ({"wavenumber": 1.01 * K}, PROBE, "another frequency"),
        ({"indices": [[0, 4], [0, 4]]}, PROBE, "of 20 radiators and not 25"),
        ({"lattice": fs.Lattice(0.62 * np.eye(2))}, PROBE, "another array"),
        ({}, PROBE + 1, "a probe at"),
        ({"methods": {"forward": "learned"}}, PROBE, "forward model"),
    ],
)
def test_a_design_is_refused_for_anything_else(line, changes, probe, message):
    scan = fs.Scan.one_at_a_time(INDICES, readings(20)[0].field, probe)
    with pytest.raises(fs.InputError, match=message):
        fs.diagnose(scan, evolve(line, **changes))


def test_a_design_of_readings_is_refused_for_a_scan(line):
    with pytest.raises(fs.InputError, match="this is a near field"):
        fs.diagnose(wires.planar_scan(TABLE, {}), line)


def test_learning_needs_three_different_units():
    with pytest.raises(fs.InputError, match="at least 3 different"):
        fs.learn(first_units()[:2] * 2, PANEL)


def test_a_design_file_holds_only_data_and_opens_whole(line, tmp_path):
    fs.write_design(line.design, path := tmp_path / "design.npz")
    again = evolve(line, design=fs.load_design(path))
    assert fs.diagnose(readings(20)[0], again) == fs.diagnose(readings(20)[0], line)
    arrays = dict(np.load(path, allow_pickle=False))
    newer = json.dumps(json.loads(str(arrays["design"])) | {"format": 2})
    for changes, message in (
        ({"design": newer}, "newer floquetscan"),
        ({"factors": np.array([{}] * 20)}, "damaged"),
        ({"factors": np.full(20, np.nan)}, "NaN"),
        ({"stderr": np.ones(3)}, "one stderr for each"),
    ):
        np.savez(path, **arrays | changes)
        with pytest.raises(fs.InputError, match=message):
            fs.load_design(path)


def test_readings_come_from_a_table_or_from_touchstone_files(tmp_path):
    scan = readings(20)[0]
    fs.write_scan(scan, tmp_path / "table.csv")
    rows = ["i,j,file"]
    for (i, j), value in zip(INDICES, scan.field.tolist(), strict=True):
        text = f"# GHz S RI R 50\n10 0 0 {value.real} {value.imag} 0 0 0 0\n"
        (tmp_path / f"{i}-{j}.s2p").write_text(text)
        rows.append(f"{i},{j},{i}-{j}.s2p")
    (tmp_path / "files.csv").write_text("\n".join(rows) + "\n")
    for name in ("table.csv", "files.csv"):
        again = fs.read_scan(tmp_path / name, probe=tuple(PROBE))
        assert np.array_equal(again.driven, INDICES)
        assert np.array_equal(again.points, scan.points)
        assert np.allclose(again.field, scan.field)
        with pytest.raises(fs.InputError, match=r"probe = \[x, y, z\]"):
            fs.read_scan(tmp_path / name)
    (tmp_path / "0-0.s2p").write_text("# GHz S RI R 50\n10 0 0 1 1 0 0 0 0\n")
    assert fs.read_scan(tmp_path / name, probe=tuple(PROBE)).stamp.checksum != again.stamp.checksum


def test_readings_that_count_from_one_are_refused():
    with pytest.raises(fs.InputError, match="count from 0"):
        fs.diagnose(fs.Scan.one_at_a_time(INDICES + 1, HEARD, PROBE), PANEL)


def test_a_table_of_feeds_has_a_design_too():
    table = evolve(TABLE, positions=TABLE.positions**1.01, feeds=100 - np.arange(20))
    setup = wires.setup_of(table, limits=LIMITS)
    *first, unit = (
        fs.Scan.one_at_a_time(table.feeds, scan.field, PROBE)
        for scan in (*first_units(), readings(20, {6: 0.7})[0])
    )
    result = fs.diagnose(unit, evolve(setup, design=fs.learn(first, setup)))
    assert result.acceptance.outside == ((94,),)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("line") / "line")
    setup = fs.load_setup(path := folder / "setup.toml")
    scans = [fs.read_scan(each, setup) for each in sorted(folder.glob("first/*.csv"))]
    fs.write_design(fs.learn(scans, setup), folder / "design.npz")
    text = path.read_text("utf-8").replace("[array]", '[array]\ndesign = "design.npz"')
    path.write_text(text + "[limits]\namplitude_db = 1\nphase_deg = 10\n", "utf-8")
    return folder


def judged(cli, folder, serials, *flags):
    units = [folder / "later" / f"SN{serial:03}.csv" for serial in serials]
    return cli("diagnose", *units, "--setup", folder / "setup.toml", *flags)


@pytest.mark.parametrize(
    ("serials", "status"), [([13], 0), ([13, 19], 3), ([19, 14, 13], 4), ([14, 99], 2)]
)
def test_the_exit_status_is_that_of_the_gravest_unit(cli, folder, serials, status):
    assert judged(cli, folder, serials, "--json").status == status


def test_a_batch_gives_a_row_for_each_unit_and_a_page_with_the_yield(cli, folder, tmp_path):
    flags = ("--table", tmp_path / "units.csv", "--report", tmp_path / "line.html")
    judged(cli, folder, [13, 14, 99, 19, 20], *flags)
    rows = [*csv.DictReader((tmp_path / "units.csv").read_text("utf-8").splitlines())]
    assert [*rows[0]][:3] == ["scan", "verdict", "decision"]
    assert [row["decision"] or row["verdict"] for row in rows] == [
        *("pass", "fail", "error", "unverified", "fail")
    ]
    assert rows[-1]["outside_elements"] == "1 1; 6 1"
    assert (
        rows[0]["sha256"] == hashlib.sha256((folder / "later/SN013.csv").read_bytes()).hexdigest()
    )
    page = (tmp_path / "line.html").read_text("utf-8")
    assert "Yield 20%: 1 of 5 units pass" in page
    assert "(6, 1) fails in 2 units" in page
    assert "What changed" not in page


def test_one_arrays_history_is_still_there_and_each_decision_comes_first(cli, folder, tmp_path):
    judged(cli, folder, [13, 17], "--history", "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert re.search(r"What changed.*<td>2, 6</td><td>healthy</td><td>dead</td>", page, re.S)
    checksum = hashlib.sha256((folder / "later/SN017.csv").read_bytes()).hexdigest()
    order = [
        "FAIL: SN017",
        r"\d{4}-\d\d-\d\d",
        "10 GHz",
        "±1 dB and ±10°",
        fs.__version__,
        checksum,
    ]
    assert re.search(".*".join([*order, "outside: dead", "<details>"]), page, re.S)
    assert "γ" not in page.partition("FAIL: SN017")[2].partition("<details>")[0]


def test_learning_may_replace_the_design_that_its_setup_names(cli, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "line")
    (copy / "design.npz").unlink()
    units = sorted(copy.glob("first/*.csv"))[:4]
    done = cli("learn", *units, "--setup", copy / "setup.toml", "-o", copy / "design.npz")
    assert (done.status, len(fs.load_setup(copy / "setup.toml").design.units)) == (0, 4)
    assert re.search(r"all share +\(3, 5\) −[56]\.\d dB", done.out)
