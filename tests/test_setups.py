"""The setup file."""

import numpy as np
import pytest
from helpers import DATA, ROW_SCAN

import floquetscan as fs

BASE = "[wave]\nwavenumber = 10.5\n[array]\nperiod = 2.0\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "half_heigth = 2", "array: unknown key 'half_heigth'. Did you mean 'half_height'?"),
        (BASE + "tolerance = 0.1", "'tolerance' belongs under [diagnosis]"),
        (BASE + "[diagnosys]", "Did you mean 'diagnosis'?"),
        (BASE.replace("2.0", "-2.0"), "period must be a positive number"),
        (BASE.replace("2.0", '"2"'), "array.period: must be a number"),
        (BASE.replace("2.0", "nan"), "period must be a positive number"),
        (BASE.replace("10.5", "10.5\nspeed = 3"), "either `wavenumber`, or"),
        (BASE + "offset = [1, 2, 3]", "offset needs 2 coordinates"),
        (BASE + "indices = [5, 1]", "array.indices: an index range must run from low to high"),
        (BASE + "indices = [0.5, 3]", "whole numbers"),
        (BASE + "indices = [0, 10000000]", "past the limit of 10,000,000"),
        (BASE + 'excitation = "none.csv"', "none.csv: No such file"),
        (BASE + 'excitation = "data\\none.csv"', "Windows path"),
        (BASE + "[diagnosis]\nfit = ['wavenumbr']", "Did you mean 'wavenumber'?"),
        (BASE + "[scan]\nunit = 'furlong'", "unknown unit of length"),
        (BASE + "[methods]\ncounter = 'determinat'", "methods.counter: unknown counter"),
        (BASE + "[methods]\ncounter = 'os:system'", "name:option=value"),
        (BASE + "offset = = 1", "line 5"),
        (BASE + "#" * 1_000_000, "past the limit of 1,000,000 bytes"),
        ("format = 2\n" + BASE, "needs a newer floquetscan"),
        ("", "the file is empty"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_setup_names_its_file_and_the_cause(cli, tmp_path, text, message):
    (setup := tmp_path / "bad.toml").write_text(text)
    outcome = cli("diagnose", ROW_SCAN[0], "--setup", setup)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith(f"error: {setup}: ")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE.replace("10.5", str(3 * np.pi)), "Wood anomaly"),
        (BASE + "offset = [1.0625, 3]", "lies on source"),
        (BASE + "space = 3", "has 2 coordinates"),
    ],
)
def test_a_setup_that_cannot_go_with_its_scan_is_refused(cli, tmp_path, text, message):
    (setup := tmp_path / "bad.toml").write_text(text)
    outcome = cli("diagnose", ROW_SCAN[0], "--setup", setup)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_setup_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "drive.csv").write_text("I;Amplitude;Phase (°)\r\n3;0,5;90\r\n", encoding)
    text = "# 20 °C\n" + BASE + "excitation = 'data\\drive.csv'\n"
    (tmp_path / "setup.toml").write_text(text, encoding, newline="\r\n")
    setup = fs.load_setup(tmp_path / "setup.toml")
    assert (setup.lattice, setup.excitation.indices.tolist()) == (fs.Lattice.row(2), [[3]])
    assert setup.excitation.values == pytest.approx([0.5j])


def test_frequency_speed_unit_and_a_constant_coordinate_are_applied(tmp_path):
    (tmp_path / "scan.csv").write_text("x,re,im\n1,1,0\n2,0,1\n")
    text = """array.period = 0.001
        wave = { frequency = 2e6, speed = 1500 }
        scan = { unit = 'mm', y = 0.047 }"""
    (tmp_path / "setup.toml").write_text(text)
    setup = fs.load_setup(tmp_path / "setup.toml")
    assert setup.wavelength == pytest.approx(0.00075)
    assert fs.read_scan(tmp_path / "scan.csv", setup).points.tolist() == [
        [0.001, 0.047],
        [0.002, 0.047],
    ]


def test_the_component_flag_reaches_the_reference_too(cli, tmp_path):
    scan = DATA / "same-scan" / "cst-paired.txt"
    (setup := tmp_path / "s.toml").write_text(
        f"scan.reference = '{scan}'\n" + (DATA / "dipoles.toml").read_text()
    )
    assert (
        cli("diagnose", scan, "--setup", setup, "--component", "Ex", "--json").results[0]["verdict"]
        == "healthy"
    )
