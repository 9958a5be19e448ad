"""The forward model ``learned``. The fields are plain sums, or come from ``../shared``."""

import sys

import numpy as np
import pytest
from attrs import evolve
from helpers import assert_finds, field_matrix, line, noisy, shared
from matplotlib.figure import Figure
from scipy.special import hankel1, sph_harm_y, spherical_jn, spherical_yn

import floquetscan as fs
from floquetscan import plots
from floquetscan.physics.multipoles import Multipoles

ROW = fs.Setup(lattice=fs.Lattice.row(0.6), wavenumber=2 * np.pi, indices=(0, 31), offset=(0, 0))
ABOVE = line(-4, 23, 0.3, 3)
PLANE = fs.Setup(
    lattice=fs.Lattice([[0.6, 0], [0.3, 0.52]]),
    wavenumber=2 * np.pi,
    indices=[[0, 5], [0, 5]],
    offset=(0, 0, 0),
)
SCATTERED = np.random.default_rng(0).uniform([-3, -3, 2.8], [7.5, 5.6, 3.2], (400, 3))
FAULTS = {1: {(0,): 0.4, (11,): 0, (20,): -1j}, 2: {(0, 3): 0, (2, 2): 1j, (4, 1): 0.5}}


def cosines(setup, points):
    places = setup.lattice.translations(setup.indices.indices())
    return points[:, -1:] / np.linalg.norm(points[:, None] - places, axis=-1)


def intensities(setup, faults):
    return np.array([faults.get(tuple(m), 1) for m in setup.indices.indices().tolist()], complex)


def coupled_plane(spread=0.04):
    """Patches with a cos θ pattern, each feeding a tenth of its drive to its six neighbours."""
    places = PLANE.lattice.translations(PLANE.indices.indices())
    beside = np.isclose(np.linalg.norm(places[:, None] - places, axis=-1), 0.6, atol=0.01)
    currents = (np.eye(36) + 0.1j * beside) @ noisy(intensities(PLANE, FAULTS[2]), spread, 1)
    fields = field_matrix(PLANE, SCATTERED) * cosines(PLANE, SCATTERED)
    return fs.Scan(SCATTERED, noisy(fields @ currents, 0.01))


def cosine_row(setup=ROW):
    fields = field_matrix(setup, ABOVE) * cosines(setup, ABOVE)
    return fs.Scan(ABOVE, noisy(fields @ intensities(setup, FAULTS[1]), 0.01))


@pytest.fixture(scope="module")
def plane():
    return fs.diagnose(coupled_plane(), PLANE)


def test_multipoles_in_space_are_spherical_harmonics_times_hankel_functions():
    steps = np.random.default_rng(0).normal(size=(20, 3))
    distance = np.linalg.norm(steps, axis=1)
    polar, around = np.arccos(steps[:, 2] / distance), np.arctan2(steps[:, 1], steps[:, 0])
    expected = []
    for n in range(1, 5):
        radial = spherical_jn(n, 3 * distance) + 1j * spherical_yn(n, 3 * distance)
        radial *= 3 * 1j ** (n + 1) / np.sqrt(4 * np.pi)
        expected.append(radial * sph_harm_y(n, 0, polar, around))
        for m in range(1, n + 1):
            harmonic = np.sqrt(2) * (-1) ** m * sph_harm_y(n, m, polar, around)
            expected += [radial * harmonic.real, radial * harmonic.imag]
    np.testing.assert_allclose(Multipoles.of(PLANE).terms(steps, 3), expected, rtol=1e-9)


def test_multipoles_in_the_plane_are_hankel_functions():
    steps, pattern = np.random.default_rng(0).normal(size=(20, 2)), np.arange(8) * (1 + 2j)
    phase, angle = 3 * np.linalg.norm(steps, axis=1), np.arctan2(steps[:, 1], steps[:, 0])
    expected = hankel1(0, phase)
    for n, (even, odd) in enumerate(np.sqrt(2) * pattern.reshape(4, 2), 1):
        expected += 1j**n * hankel1(n, phase) * (even * np.cos(n * angle) + odd * np.sin(n * angle))
    model = Multipoles.of(ROW).with_parameters(pattern=pattern)
    np.testing.assert_allclose(model.element_field(steps, 3), 0.25j * expected, rtol=1e-9)


def test_a_coupled_plane_is_solved_from_scattered_points_with_no_model(plane):
    assert_finds(plane, FAULTS[2], 0.15)
    assert plane.methods["forward"].name == "learned"
    assert "the element was learned" in plane.warnings[-1]
    assert plane.spread == pytest.approx(0.04, rel=0.4)
    assert fs.Result.from_json(plane.to_json()) == plane


def test_a_wide_spread_does_not_swell_the_element_and_hide_a_fault():
    result = fs.diagnose(coupled_plane(spread=0.2), PLANE)
    assert set(result.indices) <= FAULTS[2].keys() <= {*result.indices, *result.undecided}
    assert result.spread == pytest.approx(0.2, rel=0.25)


def test_the_report_draws_the_pattern_and_the_coupling_that_are_there(plane, tmp_path):
    left, right = Figure().subplots(1, 2)
    degrees, decibels = plots.plot_pattern(plane, left).lines[0].get_data()
    within = np.abs(degrees) < 45
    expected = 20 * np.log10(np.cos(np.radians(degrees)))
    np.testing.assert_allclose(decibels[within], expected[within], atol=1.5)
    sizes = [bar.get_height() for bar in plots.plot_coupling(plane, right).patches]
    np.testing.assert_allclose(sizes, [0.1] * 3 + [0] * 9, atol=0.05)
    fs.write_report(plane, tmp_path / "report.html")
    assert "as learned from the scan" in (tmp_path / "report.html").read_text("utf-8")


def test_a_row_with_a_cosine_pattern_is_solved():
    result = fs.diagnose(cosine_row(), ROW)
    assert_finds(result, FAULTS[1], 0.06)
    assert result.methods["forward"].name == "learned"


@pytest.mark.parametrize(("pitch", "width"), [(0.6, 0.55), (1.4, 1.2)])
def test_strips_of_unknown_width_are_solved(pitch, width):
    setup, points = evolve(ROW, lattice=fs.Lattice.row(pitch)), line(-5, 31 * pitch + 5, 0.4, 6)
    parts = [field_matrix(setup, points, (x, 0)) for x in width * (np.arange(9) - 4) / 9]
    field = noisy(sum(parts) @ intensities(setup, FAULTS[1]), 0.01)
    assert_finds(fs.diagnose(fs.Scan(points, field), setup), FAULTS[1], 0.06)


def test_a_scan_that_point_sources_explain_keeps_them():
    field = field_matrix(ROW, ABOVE) @ noisy(intensities(ROW, FAULTS[1]), 0.05, 1)
    result = fs.diagnose(fs.Scan(ABOVE, noisy(field, 0.01)), ROW)
    assert_finds(result, FAULTS[1], 0.12)
    assert result.methods["forward"].name == "point-sources"


@pytest.mark.parametrize("choices", [{"preset": "robust"}, {"forward": "point-sources"}])
def test_what_the_user_named_is_not_replaced(choices):
    assert fs.diagnose(cosine_row(), ROW, **choices).methods["forward"].name == "point-sources"


def test_another_identifier_gets_the_learned_system():
    assert_finds(fs.diagnose(cosine_row(), ROW, identifier="lasso"), FAULTS[1], 0.06)


@pytest.mark.parametrize(
    ("change", "period", "named"),
    [
        (lambda scan: evolve(scan, field=scan.field.conj()), 0.6, "time convention"),
        (lambda scan: evolve(scan, points=1000 * scan.points), 0.6, "millimetres"),
        (lambda scan: scan, 0.62, "a period of 0.6"),
        (lambda scan: scan, 0.606, "a period of 0.6"),
    ],
)
def test_learning_does_not_swallow_a_wrong_setup(change, period, named):
    setup = evolve(ROW, lattice=fs.Lattice.row(period))
    result = fs.diagnose(change(cosine_row()), setup, forward="learned")
    assert result.verdict == "inconclusive" or result.indices == sorted(FAULTS[1])
    assert any(named in text for text in result.warnings)


def test_it_declines_an_infinite_array_and_a_large_one_at_uneven_heights():
    with pytest.raises(fs.Declined, match="`indices`"):
        fs.diagnose(cosine_row(), evolve(ROW, indices=None), forward="learned")
    with pytest.raises(fs.Declined, match="a far field or a flat scan"):
        fs.diagnose(coupled_plane(), evolve(PLANE, indices=[[0, 39]] * 2), forward="learned")


def test_a_wrong_convention_is_named_though_the_element_is_unknown_too():
    result = fs.diagnose(coupled_plane().conjugated(), PLANE)
    assert result.verdict == "inconclusive"
    assert "the other time convention" in result.reasons[0]


def test_a_reference_at_its_own_position_shows_a_fault_that_the_spread_hides():
    good = noisy(np.ones(32), 0.2, 2)

    def scan(gamma, offset, gain, seed):
        fields = field_matrix(ROW, ABOVE, offset) * cosines(ROW, ABOVE - offset)
        return fs.Scan(ABOVE, noisy(gain * fields @ (good * gamma), 0.01, seed))

    later = scan(intensities(ROW, {(9,): 0.6}), (0.06, -0.04), 3j, 0)
    assert (9,) not in fs.diagnose(later, ROW).indices
    result = fs.diagnose(later, evolve(ROW, reference=scan(1, (0, 0), -0.5, 1)))
    assert_finds(result, {(9,): 0.6}, 0.08)
    assert result.offset[0] == pytest.approx(0.06, abs=0.01)


@pytest.mark.parametrize("number", [0, 7])
def test_wire_arrays_on_the_range_are_solved_with_their_feeds_broken_too(number):
    sys.path.append(str(shared("range")))
    import antennas

    assert antennas.plain((5, number))[0] == antennas.feed((5, number)) == "exact"


def test_a_learned_element_that_fits_worse_does_not_clear_the_faults_of_a_thin_scan():
    row = fs.Setup(
        lattice=fs.Lattice.row(0.5), wavenumber=6.283185, indices=(0, 23), offset=(0.0, 0.0)
    )
    study = fs.Study(
        setup=row,
        plan=fs.ScanPlan(heights=[3.0]),
        scenes=fs.RandomScenes(defects=4, samples=24),
        sweep={"noise": [0.2]},
        pipelines={"default": {}},
        trials=3,
    )
    trial = study.scenes()[2]
    assert sorted(trial.truth.defects) == [(15,), (18,), (22,), (23,)]
    assert fs.diagnose(trial.scan, trial.setup).verdict == "inconclusive"
