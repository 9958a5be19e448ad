"""Near fields on spheres and cylinders, circular components, and a panel that sits turned."""

import numpy as np
import pytest
import wires
from attrs import evolve
from wires import K, grid

import floquetscan as fs

PLACES = grid((5, 4), 0.65) - [1.3, 0.975, 0]
TABLE = fs.ElementTable(PLACES)
SETUP = fs.Setup(
    lattice=fs.Lattice(0.65 * np.eye(2)),
    indices=[[0, 4], [0, 3]],
    offset=PLACES[0],
    wavenumber=K,
    convention="exp(-iwt)",
)
FAULTS = {6: 0, 13: 1j}
THETA, PHI = (
    each.ravel() for each in np.meshgrid(np.arange(-66, 67, 6.0), np.arange(0, 180, 15.0))
)


def units(theta, phi):
    """Return the unit vectors of r, θ and φ."""
    (sin_t, sin_p), (cos_t, cos_p) = (
        np.sin(np.radians([theta, phi])),
        np.cos(np.radians([theta, phi])),
    )
    return (
        np.column_stack([sin_t * cos_p, sin_t * sin_p, cos_t]),
        np.column_stack([cos_t * cos_p, cos_t * sin_p, -sin_t]),
        np.column_stack([-sin_p, cos_p, 0 * sin_p]),
    )


def field_at(points, table=TABLE, **how):
    gamma = wires.factors(np.random.default_rng(0), len(table), FAULTS)
    return wires.electric_field(table, points, gamma, **how)


def saved(path, places, **fields):
    noisy = wires.noisy(np.random.default_rng(1), np.array([*fields.values()]))
    columns = dict(places)
    for name, field in zip(fields, noisy, strict=True):
        columns |= {f"Re({name})": field.real, f"Im({name})": field.imag}
    values, header = np.transpose(np.broadcast_arrays(*columns.values())), ",".join(columns)
    np.savetxt(path, values, delimiter=",", header=header, comments="")
    return path


def assert_finds(result, within=0.25):
    assert result.verdict == "defects", result.warnings
    found = {np.linalg.norm(PLACES - d.position, axis=1).argmin(): d for d in result.defects}
    assert found.keys() == FAULTS.keys()
    assert max(abs(found[n].intensity - FAULTS[n]) for n in FAULTS) < within


def on_a_sphere(**how):
    out, down, around = units(THETA, PHI)
    field = field_at(6 * out, **how)
    return (field * down).sum(axis=1), (field * around).sum(axis=1)


SPHERE = {"r (m)": 6, "theta_deg": THETA, "phi_deg": PHI}


@pytest.mark.parametrize("names", [("Etheta", "Ephi"), ("Etheta",)])
def test_a_sphere_is_solved_from_both_polarisations_or_from_one(names, tmp_path):
    fields = dict(zip(names, on_a_sphere(), strict=False))
    scan = fs.read_scan(saved(tmp_path / "scan.csv", SPHERE, **fields), SETUP)
    assert len(scan.each_view()) == len(names)
    assert_finds(fs.diagnose(scan, SETUP))


def test_a_model_with_components_gives_a_spheres_own_exactly():
    out, down, around = units(THETA, PHI)
    moments, up = np.tile([1.0, 0, 0], (20, 1)), np.eye(3)[2]
    field = wires.dipole_fields(4 * out, PLACES - wires.HEIGHT * up, moments, up, (1,)).sum(axis=1)
    setup = evolve(SETUP, scan_options=fs.ScanOptions(component="Etheta,Ephi"))
    scan = fs.simulate(setup, fs.Scan.spherical(4, THETA, PHI, 0 * THETA), forward="maxwell")
    for view, unit in zip(scan.each_view(), (down, around), strict=True):
        assert np.allclose(4 * np.pi * view.field, (field * unit).sum(axis=1))


def test_circular_components_that_turn_with_phi_are_solved_on_a_sphere(tmp_path):
    down, around = on_a_sphere(polarisation=(1, 1j))
    hands = {"RHCP": down - 1j * around, "LHCP": down + 1j * around}
    scan = fs.read_scan(saved(tmp_path / "scan.csv", SPHERE, **hands), SETUP)
    result = fs.diagnose(scan, SETUP)
    assert_finds(result)
    assert result.evidence.scan.component.upper() == "RHCP"


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
def test_a_circular_component_is_made_from_two_linear_ones(convention, tmp_path):
    points = wires.raster(PLACES)
    field = field_at(points, polarisation=(1, 1j))  # it turns from x to y, so it is right-handed
    x, y, _ = (field if convention == "exp(-iwt)" else field.conj()).T
    path = saved(tmp_path / "scan.csv", zip("xyz", points.T, strict=True), Ex=x, Ey=y)
    setup = evolve(SETUP, convention=convention)
    right, left = (fs.read_scan(path, setup, component=hand) for hand in ("RHCP", "lhcp"))
    assert np.linalg.norm(left.field) < 0.3 * np.linalg.norm(right.field)
    with pytest.raises(fs.InputError, match="handedness needs their time `convention`"):
        fs.read_scan(path, component="RHCP")
    if convention == "exp(-iwt)":
        assert_finds(fs.diagnose(right, setup))


def test_a_cylinder_about_z_is_solved_with_a_table_that_faces_along_x(tmp_path):
    phi, z = (each.ravel() for each in np.meshgrid(np.arange(-70, 71, 10.0), np.arange(-5, 5, 0.5)))
    out, _, around = units(90 + 0 * phi, phi)
    points = 4 * out + np.outer(z, [0, 0, 1])
    field = np.roll(field_at(np.roll(points, -1, axis=1), polarisation=(0, 1)), 1, axis=1)
    places = {"rho (m)": 4, "phi_deg": phi, "z (m)": z}
    path = saved(tmp_path / "scan.csv", places, Ez=field[:, 2], Ephi=(field * around).sum(axis=1))
    setup = wires.setup_of(fs.ElementTable(np.roll(PLACES, 1, axis=1), normals=[1, 0, 0]))
    scan = fs.read_scan(path, setup)
    assert np.allclose(scan.points, points)
    result = fs.diagnose(scan, setup)
    assert (result.verdict, result.indices) == ("defects", [(6,), (13,)])


@pytest.mark.parametrize("suffix", ["csv", "npz"])
@pytest.mark.parametrize("axis", [None, "x", "y", "z"])
def test_a_sphere_or_a_cylinder_is_written_and_read_back_whole(axis, suffix, tmp_path):
    field = np.exp(1j * np.arange(len(THETA)))
    scan = fs.Scan.spherical(2, THETA, PHI, field)
    scan = scan if axis is None else fs.Scan.cylindrical(2, THETA, PHI / 50, field, axis)
    fs.write_scan(scan, tmp_path / f"scan.{suffix}")
    again = fs.read_scan(tmp_path / f"scan.{suffix}")
    assert np.allclose(again.points, scan.points)
    assert again.axis == axis
    assert axis or np.allclose(again.bearings, scan.bearings)


def turned(degrees, step):
    """Return the table of the panel as it really sits. Its middle is ``step`` from the origin."""
    lateral = (PLACES @ [1, 1j, 0]) * np.exp(1j * np.radians(degrees))
    places = np.column_stack([lateral.real, lateral.imag, 0 * lateral.real]) + step
    return fs.ElementTable(places, rotation_deg=degrees)


@pytest.mark.parametrize(("degrees", "is_far"), [(4.5, False), (-3, True)])
def test_a_panel_that_sits_turned_is_solved_and_the_turn_is_reported(degrees, is_far):
    step, rng = np.array([2, 1, 0]), np.random.default_rng(1)
    blank = fs.Scan.far(THETA, PHI, 0 * THETA)
    points = 1e5 * blank.points if is_far else wires.raster(PLACES + step)
    field = wires.noisy(rng, field_at(points, turned(degrees, step))[:, 0])
    scan = evolve(blank, field=field) if is_far else fs.Scan(points, field)
    result = fs.diagnose(scan, evolve(SETUP, offset=PLACES[0] + step))
    assert (result.verdict, result.indices) == ("defects", [(1, 2), (3, 1)])
    assert result.parameters["turn"].value[0] == pytest.approx(degrees, abs=0.5)


def test_a_large_panels_turn_is_guessed_from_the_outline_of_its_field():
    from floquetscan.guess.wide import guess_turn

    setup = evolve(SETUP, indices=[[0, 29], [0, 23]], offset=(0, 0, 0))
    places = grid((30, 24), 0.65)
    middle, points = places.mean(axis=0), wires.raster(places, step=0.65)
    for degrees in (0, -4):
        lateral = ((places - middle) @ [1, 1j, 0]) * np.exp(1j * np.radians(degrees))
        r = np.linalg.norm(
            points[:, None] - middle - np.c_[lateral.real, lateral.imag, 0 * places[:, 0]], axis=-1
        )
        problem = fs.stages(fs.Scan(points, (np.exp(1j * K * r) / r**2).sum(axis=1)), setup).problem
        guess = guess_turn(problem, problem.healthy(setup.offset, K), setup.offset)
        assert guess == pytest.approx(degrees, abs=0.1 * abs(degrees))
