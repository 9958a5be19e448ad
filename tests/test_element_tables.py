"""The element table: reading it, finding its lattice, and keeping the user's feeds and names."""

import csv
from pathlib import Path

import numpy as np
import pytest
import wires
from attrs import evolve
from helpers import point_source
from wires import K, grid, raster, setup_of

import floquetscan as fs

POINTS = {"forward": "point-sources-3d"}


def written(folder, text, name="elements.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def summed(table, faults, points=None, noise=-50):
    """Return a scan of point sources. The faults are by their feeds."""
    points = raster(table.positions) if points is None else points
    currents = table.drive * [faults.get(feed, 1) for feed in table.feeds.tolist()]
    field = point_source(points[:, None] - table.positions, K) @ currents
    return fs.Scan(points, wires.noisy(np.random.default_rng(0), field, noise))


def assert_finds(result, faults, within=0.05):
    assert result.verdict == "defects", result.warnings
    assert result.indices == sorted((feed,) for feed in faults)
    assert max(abs(d.intensity - faults[d.index[0]]) for d in result.defects) < within


def test_every_column_is_read_in_its_own_unit(tmp_path):
    text = (
        "Name;X (mm);Y (mm);Z (mm);nx;ny;nz;Rotation (rad);Feed;amplitude_db;phase_deg;type;chip\n"
        "A1;0;0;0;0;0;1;0;7;0;0;patch;U1\n"
        "A2;15,5;0;0;0;0;1;1,5707963;7;-6,0206;90;patch;U1\n"
        "B1;0;20;-3;0;1;1;0;2;0;180;horn;\n"
    )
    table = fs.read_elements(written(tmp_path, text))
    assert np.allclose(table.positions, [[0, 0, 0], [0.0155, 0, 0], [0, 0.02, -0.003]])
    assert np.allclose(table.rotation_deg, [0, 90, 0])
    assert np.allclose(table.drive, [1, 0.5j, -1], atol=1e-4)
    assert table.indices.tolist() == [[2], [7]]
    assert table.labels == ("B1", "A1 to A2")
    assert table.types.tolist() == ["patch", "patch", "horn"]
    assert table.groups["chip"].tolist() == ["U1", "U1", ""]
    assert np.allclose(table.frames[1], [[0, -1, 0], [1, 0, 0], [0, 0, 1]], atol=1e-6)
    assert np.allclose(table.frames[2], np.array([[2**0.5, 0, 0], [0, 1, 1], [0, -1, 1]]) / 2**0.5)


def test_feeds_that_are_words_count_from_zero_and_keep_their_names(tmp_path):
    table = fs.read_elements(written(tmp_path, "x,y,z,feed\n0,0,0,west\n1,0,0,east\n2,0,0,west\n"))
    assert (table.feeds.tolist(), table.labels) == ([0, 1, 0], ("west", "east"))


@pytest.mark.parametrize(
    ("text", "options", "shape"),
    [
        ("x,y\n0,0\n1,0.2\n2,0.3\n3,0.2\n", {}, (4, 2)),
        ("x,y\n0,0\n1,0\n0,1\n1,1\n", {}, (4, 3)),
        ("x,y\n0,0\n1,0\n2,0\n", {"space": 3}, (3, 3)),
        ("x,y,nx,ny\n1,0,1,0\n0,1,0,1\n-1,0,-1,0\n0,-1,0,-1\n", {}, (4, 2)),
        ("x,z,nx,nz\n0,0,0,1\n1,-0.1,0.1,1\n", {"space": 2}, (2, 2)),
    ],
)
def test_two_coordinates_are_a_curve_in_two_dimensions_or_else_a_plane(
    tmp_path, text, options, shape
):
    assert fs.read_elements(written(tmp_path, text), **options).positions.shape == shape


def test_feeds_that_are_words_count_from_0_and_stay_in_the_names(tmp_path):
    text = "name,x,y,z,feed\na,0,0,0,right\nb,1,0,0,left\nc,2,0,0,right\n"
    table = fs.read_elements(written(tmp_path, text))
    assert table.feeds.tolist() == [0, 1, 0]
    assert table.names.tolist() == ["right a", "left b", "right c"]


def test_a_row_of_units_leaves_a_group_its_name(tmp_path):
    table = fs.read_elements(written(tmp_path, "x,y,z,chip\nmm,mm,mm,-\n0,0,0,1\n5,0,0,2\n"))
    assert table.groups["chip"].tolist() == ["1", "2"]
    assert table.positions[1, 0] == 0.005


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z,rotation\n0,0,0,0\n1,0,0,90\n", "degrees or radians"),
        ("x,y,z\n0,0,0\n0,0,0\n1,0,0\n", "radiators 0 and 1.*the same place"),
        ("x,y,z\n0,0,0\n1,,0\n", "row 2 .* 'y'"),
        ("x,y,z,twist\n0,0,0,0.5\n1,0,0,1.5\n", "'twist' is none of"),
        ("x,y,z,feed,chip\n0,0,0,0,1\n1,0,0,0,2\n2,0,0,1,2\n", "feed 0 differ in 'chip'"),
        ("x,y,z,nx,ny\n0,0,0,0,1\n1,0,0,0,1\n", "needs the column nz"),
        ("x,y,z,nx,ny,nz\n0,0,0,0,0,0\n1,0,0,0,0,1\n", "normal of radiator 0 is zero"),
        ("x (mm),y,z\n0,0,0\n1,0,0\n", "names no unit"),
        ("x,y,z,feed\n0,0,0,0.5\n1,0,0,1\n", "whole numbers"),
        ("x,y,z,feed\n0,0,0,3\n1,0,0,3\n", "two feeds"),
        ("name,x,y,z\nA,1,0,0\nB,2,0,0\nTotal,3,0,0\n", "'Total', seems to be no radiator"),
        ("x,y,z,rotaton_deg\n0,0,0,0\n1,0,0,90\n", "'rotaton_deg' is none of"),
        ("x,y,z,tilt (deg),phase_deg\n0,0,0,0,0\n1,0,0,9,9\n", "'tilt .deg.' is none of"),
        ("x,y,z,re\n0,0,0,1\n1,0,0,1\n", "no imaginary part"),
    ],
)
def test_a_bad_table_is_refused_with_its_name_and_the_cause(tmp_path, text, cause):
    with pytest.raises(fs.InputError, match=f"elements.csv.*{cause}"):
        fs.read_elements(written(tmp_path, text))


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("period = 1.0", "in place of `period`"),
        ("indices = [0, 1]", "in place of `indices`"),
        ('groups = { chip = "2" }', "a column for each kind of group"),
        ("sites = 2", "give each site a row"),
        ('excitation = "drive.csv"', "feed 9, which the element table lacks"),
    ],
)
def test_a_key_of_a_lattice_is_refused_beside_a_table(tmp_path, key, cause):
    written(tmp_path, "x,y,z\n0,0,0\n1,0,0\n2,1,0\n")
    written(tmp_path, "feed,re,im\n9,1,0\n", "drive.csv")
    text = f'[array]\nelements = "elements.csv"\n{key}\n[wave]\nwavenumber = 3.0\n'
    with pytest.raises(fs.InputError, match=cause):
        fs.load_setup(written(tmp_path, text, "setup.toml"))


def laid_out(table):
    scan = fs.Scan(table.positions + 3 * np.eye(table.space)[-1], np.ones(len(table), complex))
    return fs.stages(scan, setup_of(table), forward="learned").problem


def shuffled(places, keep=1.0):
    rng = np.random.default_rng(3)
    return rng.permutation(places[rng.random(len(places)) < keep]).round(4) + 0.37


HEXAGONAL = np.array([*np.ndindex(9, 9)]) @ [[0.61, 0, 0], [0.305, 0.61 * 0.75**0.5, 0]]
TWO_SITES = (grid((6, 5), 1.2)[:, None] + [[0, 0, 0], [0.45, 0.3, 0]]).reshape(-1, 3)


@pytest.mark.parametrize(
    ("places", "cell", "sites"),
    [
        (grid((30, 30), 0.5137), 0.5137**2, 0),
        (shuffled(grid((20, 14)), 0.5), 0.36, 0),
        (shuffled(HEXAGONAL, 0.9), 0.61**2 * 0.75**0.5, 0),
        (shuffled(TWO_SITES, 0.9), 1.44, 2),
        (grid((12, 1)), 0.6, 0),
        (np.column_stack([0.7 * np.arange(9), np.zeros(9)]), 0.7, 0),
    ],
)
def test_a_lattice_is_recognised_in_any_order_with_holes_and_rounding(places, cell, sites):
    problem = laid_out(table := fs.ElementTable(places))
    assert "table" not in problem.kinds
    assert problem.lattice.measure == pytest.approx(cell, rel=1e-3)
    assert problem.setup.site_count == sites
    inner = problem.window.indices(np.flatnonzero(problem.present))
    rows = problem.naming.outward(inner)[:, 0]
    assert sorted(rows) == [*range(len(table))]
    found = problem.setup.offset + problem.geometry.translations(inner)
    assert np.abs(found - table.positions[rows]).max() < 2e-4


def test_what_is_only_nearly_a_lattice_is_not_taken_for_one():
    moved = grid((8, 8))
    moved[27, 0] += 0.02
    bent = grid((8, 8)) + np.outer(0.002 * grid((8, 8))[:, 0] ** 2, [1, 0, 0])
    for table in (*map(fs.ElementTable, (moved, bent, wires.rings(4))), wires.sequential((4, 4))):
        problem = laid_out(table)
        places = problem.setup.offset + problem.geometry.translations(problem.window.indices())
        gaps = np.linalg.norm(table.positions[:, None] - places, axis=-1).min(axis=1)
        assert gaps.max() < 0.02 / K
    assert "table" in problem.kinds


def test_a_lattice_as_a_table_gives_its_setups_answer_by_ffts_and_under_the_papers_methods():
    lattice, window = fs.Lattice.row(2.0), fs.Window.of((0, 40))
    plain = fs.Setup(lattice=lattice, wavenumber=10.5, indices=window, offset=(0.3, 0))
    scan = fs.simulate(plain, fs.ScanPlan(heights=(3, -3)), {7: 0.3, 20: 1j}, noise=0.01, seed=0)
    places = (plain.offset + lattice.translations(window.indices()))[::-1]
    table = fs.ElementTable(places, feeds=100 + 2 * np.arange(41))
    setup = fs.Setup(elements=table, wavenumber=10.5, convention="exp(-iwt)")
    assert fs.stages(scan, setup).problem.geometry.is_periodic
    for preset in ("robust", "paper"):
        ours, theirs = (fs.diagnose(scan, each, preset=preset) for each in (plain, setup))
        assert (ours.indices, theirs.indices) == ([(7,), (20,)], [(140,), (166,)])
        assert theirs.offset == pytest.approx((0, 0))
        assert np.allclose(theirs.elements.intensities[::-1], ours.elements.intensities)
        assert np.allclose(theirs.elements.positions, places)


@pytest.mark.parametrize(
    "choice", [{"preset": "paper"}, {"identifier": "vandermonde"}, {"counter": "mdl"}]
)
def test_a_method_that_needs_a_lattice_declines_any_other_array(choice):
    table = fs.ElementTable(wires.rings(3))
    with pytest.raises(fs.Declined, match="no lattice"):
        fs.diagnose(summed(table, {}), setup_of(table), **POINTS, **choice)


def test_a_model_with_its_own_operator_declines_it_too():
    table, dipoles = fs.ElementTable(wires.rings(3)), "dipoles:axis=x,length=0.4,radius=0.002"
    with pytest.raises(fs.Declined, match=r"`operator` of its own.*no lattice"):
        fs.diagnose(summed(table, {}), setup_of(table), forward=dipoles)


def named(places):
    count = len(places)
    names, chips = [f"E{n:02d}" for n in range(count)], np.arange(count) // 3
    return fs.ElementTable(places, feeds=10 * np.arange(count), names=names, groups={"chip": chips})


@pytest.mark.parametrize("places", [wires.rings(4, 0.7), grid((6, 6))[2:]], ids=["rings", "grid"])
def test_feeds_names_and_groups_reach_the_result_and_its_json(places):
    table, faults = named(places), {10: 0, **dict.fromkeys([150, 160, 170], 0.6j)}
    result = fs.diagnose(summed(table, faults), setup_of(table), **POINTS)
    assert_finds(result, faults)
    assert [defect.name for defect in result.defects] == ["E01", "E15", "E16", "E17"]
    assert np.allclose([d.position for d in result.defects], places[[1, 15, 16, 17]], atol=1e-6)
    assert [(g.name, g.indices) for g in result.groups] == [("chip 5", ((150,), (160,), (170,)))]
    assert result.elements.indices.tolist() == table.indices.tolist()
    assert fs.Result.from_json(result.to_json()) == result
    assert "10 (E01)" in result._repr_html_()


def test_a_stranger_who_reads_the_system_serves_a_table():
    table = named(wires.rings(4, 0.7))
    result = fs.diagnose(summed(table, {70: 0}), setup_of(table), identifier="lasso", **POINTS)
    assert_finds(result, {70: 0})


def test_radiators_on_one_feed_are_simulated_as_the_sum_of_their_fields():
    rng, places = np.random.default_rng(0), wires.rings(3)
    table = fs.ElementTable(places, feeds=np.arange(19) % 7, drive=np.exp(7j * rng.random(19)))
    points, steering = raster(places)[::7], np.array([0.4, -0.9])
    scan = fs.simulate(setup_of(table, steering=steering), points, {3: 0.5j})
    currents = (
        table.drive * np.exp(1j * places[:, :2] @ steering) * np.where(table.feeds == 3, 0.5j, 1)
    )
    assert np.allclose(scan.field, point_source(points[:, None] - places, K) @ currents)


def test_a_model_with_components_is_turned_with_each_radiator():
    places = wires.rings(2)
    table = fs.ElementTable(
        places, normals=places + 2 * np.eye(3)[2], rotation_deg=40 * np.arange(7)
    )
    points, (x, _, normals) = raster(places)[::5], wires.axes_of(table)
    free = wires.dipole_fields(points, places - wires.HEIGHT * normals, x, normals, sides=(1,))
    setup = setup_of(table, scan_options=fs.ScanOptions(component="Ey"))
    field = fs.simulate(setup, points, {2: 0}, forward="maxwell").field
    assert np.allclose(4 * np.pi * field, np.delete(free, 2, axis=1).sum(axis=1)[:, 1])
    with pytest.raises(fs.Declined, match="what the probe reads"):
        fs.simulate(setup_of(table), points, forward="maxwell")


def test_magnitudes_far_away_name_a_symmetric_tables_mirror_twins():
    table, rng = fs.ElementTable(wires.rings(3, 0.7)), np.random.default_rng(0)
    theta, phi = np.degrees(np.arcsin(rng.random(300) ** 0.5 * 0.9)), rng.uniform(0, 360, 300)
    blank = fs.Scan.far(theta, phi, 0 * theta)
    field = np.exp(-1j * K * blank.points @ table.positions.T) @ np.where(np.arange(19) == 8, 0, 1)
    scan = evolve(blank, field=np.abs(wires.noisy(rng, field)), measures="magnitude")
    result = fs.diagnose(scan, setup_of(table), **POINTS)
    assert "mirror twins" in result.reasons[0]
    assert result.undecided == ((8,), (14,))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Write rings in millimetres, at a wavelength of one metre."""
    monkeypatch.chdir(tmp_path)
    places = wires.rings(3, 0.7)
    rows = [f"{1e3 * x:.3f},{1e3 * y:.3f},0,{10 + n},R{n}" for n, (x, y, _) in enumerate(places)]
    written(tmp_path, "\n".join(["x_mm,y_mm,z_mm,feed,name", *rows, ""]))
    text = '[array]\nelements = "elements.csv"\n[wave]\nwavenumber = 6.283185\n'
    text += 'convention = "exp(-iwt)"'
    written(tmp_path, text + '\n[methods]\nforward = "point-sources-3d"\n', "setup.toml")
    return fs.read_elements("elements.csv")


def rows_in(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return [*csv.DictReader(file)]


def test_the_flag_stands_in_for_a_setup_and_the_outputs_have_the_users_names(folder, cli, tmp_path):
    fs.write_scan(summed(folder, {14: 0}).conjugated(), "scan.csv")
    flags = ("--array", "elements.csv", "--frequency", "299.792458MHz")
    done = cli("diagnose", "scan.csv", *flags, "--elements", "all.csv", "--report", "page.html")
    assert done.status == 0, done
    assert "19 radiators on 19 feeds, about 724.7 mm apart" in done.err
    assert "14 (R4)" in done.out
    assert "the scan shows exp(+jwt)" in done.out
    dead = [(r["feed"], r["name"]) for r in rows_in("all.csv") if r["status"] == "defective"]
    assert dead == [("14", "R4")]
    assert "14 (R4): defective, dead" in (tmp_path / "page.html").read_text(encoding="utf-8")

    (tmp_path / "setups").mkdir()
    assert cli("init", "scan.csv", *flags, "-o", "setups/made.toml").status == 0
    assert len(fs.load_setup("setups/made.toml").elements) == 19
    assert "input" in cli("diagnose", "scan.csv", *flags, "--elements", "elements.csv").err
    assert "in place of --shape" in cli("diagnose", "scan.csv", *flags, "--shape", "4").err


def test_a_calibration_is_written_by_feed_and_read_back_as_a_drive(folder, cli, tmp_path):
    gamma = np.exp(7j * np.random.default_rng(1).random(19))
    fs.write_scan(summed(folder, dict(enumerate(gamma, 10))), "scan.csv")
    assert cli("calibrate", "scan.csv", "--setup", "setup.toml", "-o", "drive.csv").status == 0
    text = (
        (tmp_path / "setup.toml").read_text().replace("[wave]", 'excitation = "drive.csv"\n[wave]')
    )
    drive = fs.load_setup(written(tmp_path, text, "setup.toml")).excitation
    mended = drive.values * gamma[drive.indices[:, 0] - 10]
    assert np.abs(mended / mended.mean() - 1).max() < 0.1


@pytest.mark.parametrize("kind", ["points", "states"])
def test_a_plan_for_a_table_finds_a_fault_in_a_scan_summed_by_hand(folder, kind):
    setup = fs.load_setup("setup.toml")
    plan = fs.plan(setup, noise=0.01, fault=0.8, faults=1, kind=kind)
    fields, samples = point_source(plan.samples.points[:, None] - folder.positions, K), plan.samples
    if (drive := plan.excitation) is not None:
        fields = fields * [drive.values[drive.states == state] for state in samples.states]
    field = wires.noisy(np.random.default_rng(0), fields @ (folder.feeds != 21), -50)
    result = fs.diagnose(evolve(samples, field=field), evolve(setup, excitation=drive))
    assert len(samples) < 19
    assert_finds(result, {21: 0}, 0.1)


def test_a_study_draws_its_faults_among_a_tables_feeds(folder, tmp_path):
    study = fs.Study(
        setup=fs.load_setup("setup.toml"),
        pipelines={"robust": {"preset": "robust"}},
        plan=fs.ScanPlan(heights=(3,), per_cell=2),
        scenes=fs.RandomScenes(defects=2, noise=0.01, coupling=0.001),
        trials=2,
    )
    for trial in study.scenes():
        assert set(trial.truth.defects) < {(feed,) for feed in range(10, 29)}
        assert set(fs.diagnose(trial.scan, study.setup).indices) == set(trial.truth.defects)
