"""Elements with several modes, against fields that are summed without floquetscan."""

import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import ROW, assert_finds, line, noisy, point_source
from scipy.special import hankel1, j1

import floquetscan as fs
from floquetscan.methods.forward.point_sources import PointSources

K = 2 * np.pi
ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=K, indices=(0, 15), offset=(0, 0))
AROUND = np.vstack([line(-3, 14, 0.3, 2), line(-3, 14, 0.3, -2)])
FAULTS = {(4,): (1, 0.5j), (11,): (0.4, -0.3)}
AS_DICTS = {index: {"intensity": gamma, "lean": lean} for index, (gamma, lean) in FAULTS.items()}
FEW_XI = fs.ScanPlan(heights=(3, -3), per_cell=12, xi=16)


class Leaning(PointSources):
    """A faulty element adds ``lean`` times the pattern cos φ."""

    @fs.hookimpl
    def build_model(self):
        return self

    def declare_modes(self):
        return [fs.Multipole(lambda v: v[..., 0], 1)]

    def declare_details(self):
        return [fs.Parameter("lean", 0j, 0.5)]


class Narrow(Leaning):
    def declare_details(self):
        return [fs.Parameter("lean", 0j, 0.05)]


def columns(points, setup=ARRAY):
    steps = points[:, None] - setup.lattice.translations(setup.indices.indices())
    distance = np.linalg.norm(steps, axis=-1)
    return point_source(steps, K), -0.25 * hankel1(1, K * distance) * steps[..., 0] / distance


def field_of(faults, points=AROUND, drive=1, setup=ARRAY):
    shares = np.tile([1, 0j], (setup.indices.size, 1))
    for (number,), pair in faults.items():
        shares[number] = pair
    return sum((m * drive) @ c for m, c in zip(columns(points, setup), shares.T, strict=True))


def assert_leans(result, faults=FAULTS, within=0.06):
    assert_finds(result, {index: pair[0] for index, pair in faults.items()}, within)
    for defect in result.defects:
        assert abs(defect.details["lean"] - faults[defect.index][1]) < within


SCAN = fs.Scan(AROUND, noisy(field_of(FAULTS), 0.02))


def test_a_simulated_scan_is_the_direct_sum():
    scan = fs.simulate(ARRAY, AROUND, AS_DICTS, forward=Leaning())
    assert np.allclose(scan.field, field_of(FAULTS))


def test_details_are_found_stored_and_reported(tmp_path):
    result = fs.diagnose(SCAN, ARRAY, forward=Leaning())
    assert_leans(result)
    assert fs.Result.from_json(result.to_json()) == result
    fs.write_report(result, tmp_path / "report.html")
    assert "<td>lean</td>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_scan_with_no_noise_gives_the_details_themselves():
    scan = fs.Scan(AROUND, field_of(FAULTS))
    assert_leans(fs.diagnose(scan, ARRAY, forward=Leaning()), within=1e-3)


def test_a_healthy_array_has_no_defect():
    scan = fs.Scan(AROUND, noisy(field_of({}), 0.05))
    assert fs.diagnose(scan, ARRAY, forward=Leaning()).verdict == "healthy"


def test_the_other_convention_conjugates_the_details():
    other = evolve(ARRAY, convention="exp(+jwt)")
    result = fs.diagnose(fs.Scan(AROUND, SCAN.field.conj()), other, forward=Leaning())
    assert_leans(result, {index: np.conj(pair) for index, pair in FAULTS.items()})


def test_modes_follow_the_drive_of_each_beam_state():
    drives = np.exp(7j * np.random.default_rng(0).random((3, 16)))
    states = np.arange(len(AROUND)) % 3
    scan = fs.Scan(AROUND, noisy(field_of(FAULTS, drive=drives[states]), 0.02), states=states)
    assert_leans(fs.diagnose(scan, evolve(ARRAY, excitation=drives), forward=Leaning()))


def test_a_far_field_shows_the_details():
    theta = np.linspace(-80, 80, 161)
    along = np.sin(np.radians(theta))
    waves = np.exp(-1j * K * 0.7 * np.outer(along, np.arange(16)))
    field = waves.sum(axis=1)
    for (number,), (gamma, lean) in FAULTS.items():
        field += (gamma - 1 + lean * along) * waves[:, number]
    scan = fs.Scan.far(theta, np.zeros(161), noisy(field, 0.01))
    assert_leans(fs.diagnose(scan, evolve(ARRAY, convention="exp(-iwt)"), forward=Leaning()))


def test_a_long_row_has_modes_too():
    setup, points = evolve(ARRAY, indices=(0, 599)), line(-2.1, 422, 0.35, 2)
    scan = fs.Scan(points, noisy(field_of(FAULTS, points, setup=setup), 0.01))
    assert_leans(fs.diagnose(scan, setup, forward=Leaning()))


def test_the_bound_is_that_of_the_fisher_matrix():
    field, (first, second) = field_of(FAULTS), columns(AROUND)
    slopes = np.column_stack([first[:, [4, 11]], second[:, [4, 11]], field])
    variance = 0.02**2 * np.mean(np.abs(field) ** 2)
    expected = np.sqrt(variance * np.linalg.inv(slopes.conj().T @ slopes).diagonal().real)
    bound = fs.cramer_rao(ARRAY, AROUND, AS_DICTS, noise=0.02, forward=Leaning())
    ours = [*bound.intensities, *(each["lean"] for each in bound.details)]
    assert np.allclose(ours, expected[:4], rtol=0.02)


def test_the_likelihood_of_every_mode_peaks_at_the_truth():
    whole = fs.stages(SCAN, ARRAY, forward=Leaning()).likelihood.about([*FAULTS]).with_modes
    kept = np.arange(16 * 2 * whole.count).reshape(16, -1)[[4, 11]].ravel()
    precision = whole.precision @ np.eye(len(whole.pull))
    peak = np.linalg.solve(precision[np.ix_(kept, kept)], whole.pull[kept]).view(complex)
    assert np.allclose(peak, [0, 0.5j, -0.6, -0.3], atol=0.06)


def test_an_identifier_may_give_details_of_its_own():
    class Says:
        serves = ("modes",)

        @fs.hookimpl
        def identify_defects(self):
            return fs.Identification([*FAULTS], [1, 0.4], details=[{"age": 3.0}, {}])

    result = fs.diagnose(SCAN, ARRAY, forward=Leaning(), identifier=Says())
    assert_leans(result)
    assert result.defects[0].details["age"] == 3


def test_a_scan_with_no_phase_is_declined():
    scan = fs.Scan(AROUND, np.abs(SCAN.field), measures="magnitude")
    with pytest.raises(fs.Declined, match="mode"):
        fs.diagnose(scan, ARRAY, forward=Leaning())


@pytest.mark.parametrize(
    ("fault", "cause"),
    [([0.5, 0.2], "intensity"), ({"leen": 0.3}, "lean"), ({"lean": [1, 2]}, "lean")],
)
def test_a_fault_of_the_wrong_form_is_refused_by_name(fault, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.simulate(ARRAY, AROUND, {3: fault}, forward=Leaning())


@pytest.mark.parametrize("space", [2, 3])
def test_a_multipole_is_a_derivative_of_the_point_source(space):
    steps = np.random.default_rng(0).normal(0, 1, (20, space))
    x, y = 1e-4 * np.eye(space)[:2]
    corners = sum(a * b * point_source(steps + a * x + b * y, K) for a in (1, -1) for b in (1, -1))
    ours = fs.Multipole(lambda v: v[..., 0] * v[..., 1], 2).element_field(steps, K)
    assert np.allclose(ours, corners / (2e-4j * K) ** 2, rtol=1e-4, atol=1e-7)


def test_a_model_of_one_component_gets_no_other():
    other = fs.Scan(AROUND, noisy(columns(AROUND)[1].sum(axis=1), 0.02), component="Ey")
    scan = fs.Scan(AROUND, noisy(field_of({(4,): (0, 0)}), 0.02), component="Ex", views=[other])
    result = fs.diagnose(scan, ARRAY, forward="point-sources")
    assert_finds(result, {(4,): 0}, 0.05)
    assert any("left out Ey" in warning for warning in result.warnings)


def test_bloch_data_decline_an_operator_that_they_would_ignore():
    class Doubled(PointSources):
        def operator(self, geometry, offset, wavenumber):
            return self.element_operator(geometry, offset, wavenumber).scaled(
                np.full(geometry.window.size, 2)
            )

    with pytest.raises(fs.Declined, match="operator"):
        fs.diagnose(fs.simulate(ROW, FEW_XI, {3: 0}), ROW, forward=Doubled())


@frozen
class Discs(PointSources):
    radius: float = 0.1

    def declare_parameters(self):
        return [fs.Parameter("radius", self.radius, 0.1)]

    def angular_spectrum(self, lateral, transverse, wavenumber):
        form = 2 * j1(wavenumber * self.radius) / (wavenumber * self.radius)
        return form * super().angular_spectrum(lateral, transverse, wavenumber)


def test_a_parameter_that_scales_bloch_data_widens_the_errors_and_hides_no_defect():
    scan = fs.simulate(ROW, FEW_XI, {3: 0.5, -2: 0}, noise=0.1, seed=0, forward=Discs())
    result = fs.diagnose(scan, ROW, forward=Discs(), preset="robust")
    assert_finds(result, {(3,): 0.5, (-2,): 0}, 0.1)
    assert result.defects[0].stderr > 0.05
