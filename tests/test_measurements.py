"""Far fields, magnitudes, beam states and bands, from sums that are written out here."""

import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import assert_finds, direct_scan, field_matrix, line, noisy

import floquetscan as fs

PLANE = fs.Setup(
    lattice=fs.Lattice([[0.55, 0], [0, 0.6]]),
    wavenumber=2 * np.pi,
    indices=[[0, 5], [0, 4]],
    offset=(-1, -0.7, 0),
    convention="exp(-iwt)",
)
ROW = evolve(PLANE, lattice=fs.Lattice.row(0.5), indices=(0, 23), offset=(-3, 0))
FAULTS = {(1, 3): 0, (4, 1): 1j}
ROW_FAULTS = {(4,): 0, (15,): 1j}
THETA, PHI = (grid.ravel() for grid in np.meshgrid(np.arange(0, 75, 5), np.arange(0, 360, 15)))
CUT = np.linspace(-80, 80, 161)
ABOVE = fs.ScanPlan(heights=(3,), cells=[[-4, 10], [-4, 9]], per_cell=1).samples(PLANE)[0]


def gammas(setup, defects):
    return np.array([defects.get(tuple(index), 1) for index in setup.indices.indices().tolist()])


def steering(setup, theta, phi):
    theta, phi = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    units = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)])
    places = (setup.offset + setup.lattice.translations(setup.indices.indices()))[:, :-1]
    return np.exp(-1j * setup.wavenumber * units[:, : places.shape[1]] @ places.T)


def pattern(setup, defects, theta=THETA, phi=PHI, element=1, noise=0.01, **rest):
    field = 0.3j * element * (steering(setup, theta, phi) @ gammas(setup, defects))
    return fs.Scan.far(theta, phi, noisy(field, noise), **rest)


def sizes(scan):
    return evolve(scan, field=abs(scan.field), measures="magnitude")


def in_states(setup, matrix, defects, count, noise=0.01):
    """Return the setup with random two-bit states, and each sample's reading and state."""
    drives = 1j ** np.random.default_rng(1).integers(4, size=(count, setup.indices.size))
    field = ((drives * gammas(setup, defects)) @ matrix.T).ravel()
    driven = evolve(setup, excitation=drives.reshape(count, *setup.indices.shape))
    return driven, noisy(field, noise), np.arange(count).repeat(len(matrix))


def band(defects, noise, tunings=(1, 0.94, 0.97, 1.03, 1.06), setup=ROW, points=None):
    points = line(-7, 13, 0.25, 3) if points is None else points
    views = []
    for seed, tuning in enumerate(tunings):
        tuned = evolve(setup, wavenumber=2 * np.pi * tuning)
        scan = direct_scan(tuned, points, defects(tuning), gain=1j**seed, noise=noise, seed=seed)
        views.append(evolve(scan, frequency=1e9 * tuning))
    return evolve(views[0], views=views[1:])


def polarised(defects, along=(1, 0)):
    """Return Eθ and Eφ of short dipoles along that axis."""
    scan, (x, y) = pattern(PLANE, defects, noise=0), along
    theta, phi = np.radians(scan.angles).T
    parts = {
        "Etheta": np.cos(theta) * (x * np.cos(phi) + y * np.sin(phi)),
        "Ephi": y * np.cos(phi) - x * np.sin(phi),
    }
    first, second = (
        evolve(scan, field=noisy(scan.field * share, 0.01), component=name)
        for name, share in parts.items()
    )
    return evolve(first, views=[second])


@pytest.mark.parametrize("defects", [FAULTS, {}])
def test_a_far_field_is_diagnosed(defects):
    assert_finds(fs.diagnose(pattern(PLANE, defects), PLANE), defects, 0.03)


@pytest.mark.parametrize("space", [2, 3])
def test_one_cut_of_a_row_is_diagnosed_with_its_element_learned(space):
    setup = evolve(ROW, lattice=fs.Lattice.row(0.5, space), offset=(-3, 0, 0)[:space])
    result = fs.diagnose(pattern(setup, ROW_FAULTS, CUT, 0, np.cos(np.radians(CUT))), setup)
    assert_finds(result, ROW_FAULTS, 0.1)
    assert result.methods["forward"].name == "learned"


def test_a_far_field_places_the_array_and_a_pointing_error():
    setup = evolve(ROW, offset=(0.1, 0))
    scan = evolve(
        pattern(setup, ROW_FAULTS, CUT, 0), field=pattern(setup, ROW_FAULTS, CUT - 0.4, 0).field
    )
    result = fs.diagnose(scan, evolve(setup, offset=None, fit=["tilt"]), forward="point-sources")
    assert_finds(result, ROW_FAULTS, 0.03)
    assert result.offset == pytest.approx((0.1, 0), abs=0.01)
    assert result.parameters["tilt"].value[0] == pytest.approx(0.4, abs=0.02)


@frozen
class Cosines(fs.Model):
    @fs.hookimpl
    def build_model(self):
        return self

    def element_field(self, displacement, wavenumber):
        distance = np.linalg.norm(displacement, axis=1)
        return np.exp(1j * wavenumber * distance) * displacement[:, 2] / distance**2


def test_a_model_with_only_an_element_field_has_a_far_field():
    scan = pattern(PLANE, FAULTS, element=np.cos(np.radians(THETA)))
    result = fs.diagnose(scan, PLANE, forward=Cosines())
    assert_finds(result, FAULTS, 0.03)
    assert result.residual < 0.012


@pytest.mark.parametrize("along", [(1, 0), (0, 1), (1, 1j)])
def test_both_polarisations_need_no_choice(along):
    assert_finds(fs.diagnose(polarised(FAULTS, along), PLANE), FAULTS, 0.08)


@pytest.mark.parametrize("view", [0, 1])
def test_one_polarisation_alone_may_jump_at_the_zenith(view):
    assert_finds(fs.diagnose(polarised(FAULTS).each_view()[view], PLANE), FAULTS, 0.1)


@pytest.mark.parametrize(
    ("phi", "name", "axis", "index"), [(0, "i = 1", 0, 1), (90, "j = 3", 1, 3)]
)
def test_one_cut_of_a_plane_names_the_line(phi, name, axis, index):
    result = fs.diagnose(pattern(PLANE, {(1, 3): 0}, CUT, phi), PLANE)
    assert (result.verdict, result.indices) == ("inconclusive", [])
    assert f"the line {name}, but one cut of the pattern cannot tell" in result.reasons[0]
    assert set(result.undecided) == {
        tuple(each) for each in PLANE.indices.indices().tolist() if each[axis] == index
    }
    assert fs.diagnose(pattern(PLANE, {}, CUT, phi), PLANE).verdict == "healthy"


def test_two_cuts_place_one_fault_but_not_two_that_are_alike():
    theta, phi = np.tile(CUT, 2), np.repeat([0, 90], len(CUT))
    assert_finds(fs.diagnose(pattern(PLANE, {(1, 3): 0}, theta, phi), PLANE), {(1, 3): 0}, 0.05)
    twins = fs.diagnose(pattern(PLANE, {(1, 3): 0, (4, 1): 0}, theta, phi), PLANE)
    assert "cannot tell" in twins.reasons[0]


@pytest.mark.parametrize("plane", [False, True])
def test_the_papers_methods_run_on_an_evenly_sampled_far_field(plane):
    sines = np.linspace(-0.98, 0.98, 51)
    setup, defects, theta, phi = ROW, ROW_FAULTS, np.degrees(np.arcsin(sines)), 0
    if plane:
        setup, defects = evolve(PLANE, lattice=fs.Lattice(np.eye(2) * 0.8)), FAULTS
        u, v = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-0.65, 0.65, 17)] * 2))
        theta, phi = np.degrees([np.arcsin(np.hypot(u, v)), np.arctan2(v, u)])
    result = fs.diagnose(pattern(setup, defects, theta, phi), setup, preset="paper")
    assert_finds(result, defects, 0.05)
    assert (result.count, result.methods["identifier"].name) == (2, "vandermonde")


@pytest.mark.parametrize("defects", [FAULTS, {}])
def test_magnitudes_on_a_plane_are_diagnosed(defects):
    assert_finds(
        fs.diagnose(sizes(direct_scan(PLANE, ABOVE, defects, noise=0.01)), PLANE), defects, 0.08
    )


def test_the_errors_from_magnitudes_are_those_that_noise_gives():
    points, errors, bars = line(-7, 13, 0.1, 3), [], []
    for seed in range(25):
        scan = sizes(direct_scan(ROW, points, {(9,): 0.3j}, noise=0.01, seed=seed))
        (defect,) = fs.diagnose(scan, ROW, forward="point-sources").defects
        errors.append(abs(defect.intensity - 0.3j))
        bars.append(defect.stderr)
    bound = fs.cramer_rao(ROW, scan, {9: 0.3j}, noise=0.01).intensities[0]
    assert np.mean(bars) == pytest.approx(bound, rel=0.15)
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(bound, rel=0.3)


@pytest.mark.parametrize("sine", [0, 0.3])
def test_far_magnitudes_name_a_fault_and_its_twin_until_a_random_state_settles_it(sine):
    drive = np.exp(2j * np.pi * sine * 0.5 * np.arange(24))
    matrix, fault = steering(ROW, CUT, 0), {(4,): 0.5j}
    scan = sizes(fs.Scan.far(CUT, 0, noisy(matrix @ (drive * gammas(ROW, fault)), 0.005)))
    result = fs.diagnose(scan, evolve(ROW, excitation=drive))
    assert (result.verdict, set(result.undecided)) == ("inconclusive", {(4,), (19,)})
    assert "one random beam state" in result.advice[0]

    drives = np.array([drive, 1j ** np.random.default_rng(0).integers(4, size=24)])
    field = noisy(((drives * gammas(ROW, fault)) @ matrix.T).ravel(), 0.005)
    both = sizes(fs.Scan.far(np.tile(CUT, 2), 0, field, states=np.arange(2).repeat(len(CUT))))
    assert_finds(fs.diagnose(both, evolve(ROW, excitation=drives)), fault, 0.03)


@pytest.mark.parametrize("read", [lambda scan: scan, sizes], ids=["field", "power"])
def test_one_fixed_probe_under_beam_states_is_diagnosed(read):
    probe = np.array([[0.3, 0.2, 5]])
    setup, field, states = in_states(PLANE, field_matrix(PLANE, probe), FAULTS, 180)
    scan = read(fs.Scan(probe.repeat(180, axis=0), field, states=states))
    assert_finds(fs.diagnose(scan, setup), FAULTS, 0.05)


def test_a_reference_serves_magnitudes_under_beam_states():
    probe, rng = np.array([[0.3, 0.2, 5]]), np.random.default_rng(0)
    matrix = field_matrix(PLANE, probe) * (1 + 0.15 * rng.standard_normal(60).view(complex))
    scans = []
    for defects in ({}, {(2, 2): 0.7}):
        setup, field, states = in_states(PLANE, matrix, defects, 240, 0.005 + 0.001 * len(defects))
        scans.append(sizes(fs.Scan(probe.repeat(240, axis=0), field, states=states)))
    assert_finds(fs.diagnose(scans[1], evolve(setup, reference=scans[0])), defects, 0.05)


def test_a_band_finds_what_one_frequency_cannot():
    scan = band(lambda _: {(9,): 0}, noise=1.1)
    assert (
        fs.diagnose(evolve(scan, views=()), ROW, forward="point-sources").verdict == "inconclusive"
    )
    result = fs.diagnose(scan, ROW, forward="point-sources")
    assert (result.verdict, result.indices, len(result.views)) == ("defects", [(9,)], 5)


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
def test_a_cable_one_wavelength_too_long_is_reported_with_its_delay(convention):
    scan = band(lambda tuning: {(4,): 0.5, (15,): np.exp(2j * np.pi * tuning)}, noise=0.01)
    scan = scan if convention == "exp(-iwt)" else scan.conjugated()
    result = fs.diagnose(scan, evolve(ROW, convention=convention))
    assert_finds(result, {(4,): 0.5, (15,): 1}, 0.03)
    weak, late = result.defects
    assert (weak.delay, late.delay) == (None, pytest.approx(1e-9, rel=0.05))
    assert np.abs(weak.intensities) == pytest.approx([0.5] * 5, abs=0.03)
    assert fs.Result.from_json(result.to_json()) == result


def test_a_spread_that_comes_again_at_each_frequency_is_no_fault():
    for seed in range(4):
        spread = 1 + 0.07 * np.random.default_rng(seed).standard_normal(48).view(complex)
        scan = band(lambda _: {(n,): g for n, g in enumerate(spread)}, noise=0.01)  # noqa: B023
        assert fs.diagnose(scan, ROW, forward="point-sources").verdict == "healthy"


def test_a_fault_in_one_of_two_components_is_found():
    first = evolve(direct_scan(PLANE, ABOVE, {}, noise=0.02), component="Ex")
    second = evolve(direct_scan(PLANE, ABOVE, {(2, 2): 0}, noise=0.02, seed=1), component="Ey")
    result = fs.diagnose(evolve(first, views=[second]), PLANE)
    assert (result.indices, result.views) == ([(2, 2)], ("Ex", "Ey"))
    assert result.defects[0].intensities == pytest.approx((1, 0), abs=0.05)


def test_all_four_kinds_combine_in_a_simulation_and_a_report(tmp_path):
    drives = 1j ** np.random.default_rng(0).integers(4, size=(3, 24))
    options = fs.ScanOptions(measures="magnitude", frequency=1e9, band=(0.95e9, 1e9, 1.05e9))
    setup = evolve(ROW, excitation=drives, scan_options=options)
    plan = fs.ScanPlan(directions=60)
    exact = fs.simulate(setup, plan, ROW_FAULTS).views[0]
    tuned = evolve(ROW, wavenumber=2 * np.pi * exact.frequency / 1e9)
    truth = steering(tuned, *exact.angles[:60].T) @ (drives * gammas(ROW, ROW_FAULTS)).T
    np.testing.assert_allclose(exact.field, abs(truth.T.ravel()), atol=1e-5)

    result = fs.diagnose(fs.simulate(setup, plan, ROW_FAULTS, noise=0.02, seed=0), setup)
    assert_finds(result, ROW_FAULTS, 0.05)
    bound = fs.cramer_rao(setup, plan, ROW_FAULTS, noise=0.02)
    assert bound.sensitivity == pytest.approx(result.sensitivity, rel=0.25)
    fs.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The pattern" in page
    assert "The faults in each view" in page


def test_a_study_takes_a_far_field(tmp_path):
    study = fs.Study(
        setup=ROW,
        plan=fs.ScanPlan(directions=60),
        scenes=fs.RandomScenes(defects=2, noise=0.02),
        sweep={"directions": [60]},
        pipelines={"robust": {}},
        trials=2,
    )
    assert fs.compare(study, tmp_path).scores("robust", {"directions": 60}).exact.value == 1


@pytest.mark.parametrize(
    ("scan", "choice", "cause"),
    [
        (sizes(pattern(ROW, {}, CUT, 0)), {"identifier": "back-propagation"}, "magnitudes alone"),
        (band(lambda _: {}, 0.01), {"preset": "paper"}, "several frequencies"),
        (
            pattern(ROW, {}, CUT, 0),
            {"preset": "paper", "forward": "learned"},
            "given forward model",
        ),
    ],
)
def test_a_method_declines_what_it_cannot_serve(scan, choice, cause):
    with pytest.raises(fs.Declined, match=cause):
        fs.diagnose(scan, ROW, **choice)


@pytest.mark.parametrize(
    ("scan", "setup", "cause"),
    [
        (pattern(ROW, {}, CUT, 0), evolve(ROW, convention=None), "mirrors the array"),
        (pattern(ROW, {}, CUT, 0), evolve(ROW, indices=None), "set `indices`"),
        (pattern(ROW, {}, CUT, 30), ROW, "space = 3"),
        (pattern(ROW, {}, CUT, 0, states=CUT > 0), ROW, "each one's drive"),
        (pattern(ROW, {}, CUT, 0), evolve(ROW, excitation=np.ones((2, 24))), "no `state` column"),
        (
            pattern(ROW, {}, CUT, 0, states=np.full(len(CUT), 7)),
            evolve(ROW, excitation=np.ones((2, 24))),
            "state 7",
        ),
    ],
)
def test_a_setup_that_does_not_suit_the_data_is_refused(scan, setup, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.diagnose(scan, setup)
