"""Arrays that are turned, shared, crossed, ringed and curved, with no model of the element."""

import re
import sys

import numpy as np
import pytest
import wires
from attrs import evolve
from helpers import shared
from scipy.special import hankel1
from wires import K, grid, planar_scan, setup_of

import floquetscan as fs
from floquetscan import plots

DOME = wires.rings(3, 0.65)
DOME[:, 2] = np.sqrt(9 - (DOME**2).sum(axis=1)) - 3
COLUMNS = fs.ElementTable(
    grid((4, 6)), feeds=np.arange(24) // 2, drive=np.exp(0.4j * (np.arange(24) % 2))
)
ARRAYS = {
    "circular": (wires.sequential((4, 6)), {"polarisation": (1, 1j)}),
    "slanted": (wires.sequential((6, 4), 0.65), {"polarisation": (1, -1)}),
    "crossed": (wires.crossed((3, 4), (45, -45), 0.7), {"components": "xy"}),
    "columns": (COLUMNS, {}),
    "dome": (
        fs.ElementTable(DOME, normals=DOME + 3 * np.eye(3)[2], drive=np.exp(-1j * K * DOME[:, 2])),
        {},
    ),
}
FAULTS = {5: 0, 10: 1j}


def assert_finds(result, faults, within):
    assert result.verdict == "defects", result.warnings
    assert result.indices == [(feed,) for feed in sorted(faults)]
    assert max(abs(each.intensity - faults[each.index[0]]) for each in result.defects) < within


@pytest.mark.parametrize("name", ARRAYS)
def test_the_faults_and_their_values_are_found(name):
    table, how = ARRAYS[name]
    result = fs.diagnose(planar_scan(table, FAULTS, **how), setup_of(table))
    assert_finds(result, FAULTS, 0.3)
    assert len(plots.plot_array(result).lines[0].get_xdata()) == len(table)
    assert 0.03 < plots.plot_coupling(result).lines[0].get_ydata().max() < 0.4


def test_each_type_has_a_pattern_and_a_level_of_its_own():
    places, rng = grid((6, 5), 0.7), np.random.default_rng(0)
    is_horn, points = places[:, 0] > 2, wires.raster(places)
    steps = points[:, None] - places
    r = np.linalg.norm(steps, axis=-1)
    fields = np.exp(1j * K * r) / r * np.where(is_horn, 1.6j * (steps[..., 2] / r) ** 3, 1)
    scan = fs.Scan(points, wires.noisy(rng, fields @ wires.factors(rng, 30, {7: 0, 22: -1})))
    table = fs.ElementTable(places, types=np.where(is_horn, "horn", "patch"))
    assert_finds(fs.diagnose(scan, setup_of(table)), {7: 0, 22: -1}, 0.25)


def test_a_convex_probe_is_a_table_in_two_dimensions(tmp_path):
    angles, rng = np.linspace(-0.5, 0.5, 32), np.random.default_rng(0)
    normals = np.column_stack([np.sin(angles), np.cos(angles)])
    places, along = 25 * (normals - [0, 1]), normals[:, ::-1] * [1, -1]
    points = np.column_stack([np.arange(-22, 22, 0.3), np.full(147, 5.0)])
    strips = places + np.linspace(-0.3, 0.3, 7)[:, None, None] * along
    fields = hankel1(0, K * np.linalg.norm(points[:, None, None] - strips, axis=-1)).sum(axis=1)
    scan = fs.Scan(points, wires.noisy(rng, fields @ wires.factors(rng, 32, {4: 0, 20: 0.4})))
    path = tmp_path / "probe.csv"
    np.savetxt(path, np.hstack([places, normals]), delimiter=",", header="x,y,nx,ny", comments="")
    setup = setup_of(fs.read_elements(path))
    for forward in (None, "strips:width=0.68"):
        assert_finds(fs.diagnose(scan, setup, forward=forward), {4: 0, 20: 0.4}, 0.15)


RINGS = fs.ElementTable(wires.rings(3, 0.7))
HOLED = fs.ElementTable(np.delete(grid((5, 5), 0.7), [1, 2, 8], axis=0))


def test_a_guess_of_the_turn_is_dropped_if_the_healthy_field_matches_worse(monkeypatch):
    table = fs.ElementTable(grid((8, 3)) ** 1.02)  # a long outline shows any turn
    monkeypatch.setattr("floquetscan.likelihood.start.guess_turn", lambda *_: 12.0)
    stages = fs.stages(planar_scan(table, FAULTS), setup_of(table), forward="learned")
    assert stages.first_system.parameters.values["turn"] == 0


def moved(table, factor=1, step=0):
    return evolve(table, positions=table.positions * factor + step)


@pytest.mark.parametrize(
    ("table", "wrong", "advice"),
    [
        (RINGS, moved(RINGS, 1e3), "it seems to be in millimetres, but was read in metres"),
        (RINGS, moved(RINGS, [-1, 1, 1]), "the scan shows it with [xy] reversed"),
        (RINGS, moved(RINGS, step=[1.4, 1.4, 0]), r"offset = \[-1\.[34]"),
        (HOLED, moved(HOLED, [-1, 1, 1], [2.8, 0, 0]), "x reversed about its middle"),
        (HOLED, moved(HOLED, [1, -1, 1]), "y reversed"),
    ],
    ids=["unit", "mirrored rings", "origin", "mirrored lattice", "mirrored about the origin"],
)
def test_a_wrong_table_is_named(table, wrong, advice):
    rng, points = np.random.default_rng(0), wires.raster(table.positions)
    r = np.linalg.norm(points[:, None] - table.positions, axis=-1)
    field = np.exp(1j * K * r) / r @ wires.factors(rng, len(table), FAULTS)
    scan = fs.Scan(points, wires.noisy(rng, field))
    assert_finds(fs.diagnose(scan, setup_of(table), forward="point-sources-3d"), FAULTS, 0.1)
    result = fs.diagnose(scan, setup_of(wrong), forward="point-sources-3d")
    assert result.verdict == "inconclusive"
    assert re.search(advice, result.advice[0]), result.warnings


def with_crossed_pairs_exchanged():
    """Diagnose pairs under turns of the other sense. `test_reasons` checks what is said."""
    table = wires.crossed((3, 3), pitch=0.7)
    wrong = evolve(table, rotation_deg=-table.rotation_deg)
    return fs.diagnose(planar_scan(table, {8: 0}, components="xy"), setup_of(wrong))


@pytest.mark.parametrize("name", ["rotated", "columns", "crossed", "rings", "cylinder"])
def test_an_array_that_nec2c_solved_is_diagnosed_from_its_files(name, tmp_path, cli, monkeypatch):
    monkeypatch.syspath_prepend(shared("range"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    import panels

    source, rng = shared("range", "shaped", f"{name}.npz"), np.random.default_rng(5)
    scan, planted = panels.shaped(tmp_path, "scan.csv", rng, source, 2)
    (result,) = cli("diagnose", scan, "--setup", tmp_path / "setup.toml", "--json").results
    assert result["verdict"] == "defects"
    assert [d["index"] for d in result["defects"]] == np.argwhere(planted != 1).tolist()
    found = np.array([complex(*each["intensity"]) for each in result["defects"]])
    assert np.abs(found - planted[planted != 1]).max() < 0.35
