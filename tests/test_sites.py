"""Several sources a cell, and a steered array, against sums made without floquetscan."""

import csv

import numpy as np
import pytest
from attrs import evolve
from helpers import ROW, assert_finds, direct_bloch, line, noisy, point_source

import floquetscan as fs

SITES = np.array([[-0.45, -0.3], [0.3, 0.25]])
FAULTS = {(-3, 0): 0, (2, 1): 0.5j, (2, 0): 0.5}
FEW_XI = fs.ScanPlan(heights=(3, -3), per_cell=12, xi=16)
LOCATED = evolve(ROW, half_height=0.6, sites=2)
FINITE = evolve(ROW, indices=(-5, 5), sites=SITES)
AROUND = np.vstack([line(-14, 14, 0.2, 3), line(-14, 14, 0.2, -3)])


def bloch_of(faults):
    sources = [(SITES[site] + [2 * cell, 0], g - 1) for (cell, site), g in faults.items()]
    return direct_bloch(sources, 0.05, FEW_XI)


def field_of(faults):
    return sum(
        faults.get((cell, site), 1) * point_source(AROUND - SITES[site] - [2 * cell, 0], 10.5)
        for cell in range(-5, 6)
        for site in (0, 1)
    )


def test_a_simulated_scan_is_the_direct_sum():
    assert np.allclose(fs.simulate(FINITE, AROUND, FAULTS).field, field_of(FAULTS))


def test_bloch_data_place_the_sites():
    result = fs.diagnose(bloch_of(FAULTS), LOCATED)
    assert_finds(result, FAULTS, 0.05)
    assert np.allclose(result.sites, SITES, atol=0.01)
    assert np.allclose(result.defects[-1].position, SITES[1] + [4, 0], atol=0.01)
    assert fs.Result.from_json(result.to_json()) == result


@pytest.mark.parametrize("faults", [FAULTS, {}], ids=["faulty", "healthy"])
def test_a_scan_places_the_sites(faults):
    scan = fs.Scan(AROUND, noisy(field_of(faults), 0.03))
    result = fs.diagnose(scan, evolve(LOCATED, indices=(-5, 5)))
    assert_finds(result, faults, 0.06)
    assert np.allclose(result.sites, SITES, atol=0.01)


def test_given_sites_reach_every_output(cli, tmp_path):
    fs.write_scan(fs.Scan(AROUND, noisy(field_of(FAULTS), 0.03)), scan := tmp_path / "scan.csv")
    (setup := tmp_path / "setup.toml").write_text(
        f"array = {{ period = 2.0, indices = [-5, 5], sites = {SITES.tolist()} }}\n"
        "wave = { wavenumber = 10.5 }\n"
    )
    table, page = tmp_path / "elements.csv", tmp_path / "report.html"
    outcome = cli("diagnose", scan, "--setup", setup, "--elements", table, "--report", page)
    assert outcome.status == 0, outcome
    rows = [*csv.DictReader(r for r in table.read_text("utf-8").splitlines() if r[0] != "#")]
    listed = {(int(row["i"]), int(row["site"])) for row in rows if row["status"] == "defective"}
    assert (len(rows), listed) == (22, set(FAULTS))
    assert "2, 1" in page.read_text("utf-8")


def test_steered_bloch_data_give_intensities_relative_to_the_drive():
    faults = {(-4,): 0, (3,): 0.5j}
    sources = [((2 * m + 0.2, 0.1), (g - 1) * np.exp(2j * 0.9 * m)) for (m,), g in faults.items()]
    result = fs.diagnose(direct_bloch(sources, 0.05, FEW_XI), evolve(ROW, steering=[0.9]))
    assert_finds(result, faults, 0.05)


def test_a_steered_infinite_row_is_the_limit_of_long_tapered_ones():
    cells, points = np.arange(-3000, 3001), line(-1, 1, 0.25, 3)
    steps = points[:, None] - np.outer(cells, [2, 0])
    drive = np.exp(2j * 0.9 * cells - (cells / 1500) ** 8)
    scan = fs.simulate(evolve(ROW, steering=[0.9], offset=(0, 0)), points)
    assert np.allclose(scan.field, point_source(steps, 10.5) @ drive, atol=1e-6)
