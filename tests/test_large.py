"""Arrays past the size of a dense fit, against plain sums and the dense algebra."""

import numpy as np
import pytest
from attrs import evolve
from helpers import assert_finds, direct_scan, field_matrix, point_source
from planes import Plane
from scipy.signal.windows import parzen
from scipy.sparse import csr_array

import floquetscan as fs
from floquetscan.guess.matching import Matcher
from floquetscan.likelihood.algebra import eliminated, products
from floquetscan.likelihood.solvers import symbol
from floquetscan.likelihood.solvers.dense import Dense
from floquetscan.likelihood.solvers.iterative import Iterative
from floquetscan.physics.operators.base import normal, weighted
from floquetscan.physics.operators.resampled import ResampledOperator
from floquetscan.physics.operators.rough import Banded
from floquetscan.rivals.element import fails_along_the_edge, leaves_misfit
from floquetscan.rivals.mistakes.screening import wrong_signs

SKEWED = fs.Setup(
    lattice=fs.Lattice([[0.6, 0], [0.3, 0.52]]),
    wavenumber=2 * np.pi,
    indices=[[0, 22], [0, 22]],
    offset=(0.1, 0, 0),
)


def random(size):
    return np.random.default_rng(size).standard_normal(2 * size).view(complex)


def system_of(setup, points):
    return fs.stages(fs.Scan(points, random(len(points))), setup, locator="given").system


def assert_close(actual, expected, share):
    assert np.linalg.norm(actual - expected) < share * np.linalg.norm(expected)


def test_scattered_points_on_a_plane_are_resampled_from_a_grid():
    points = np.random.default_rng(0).uniform([-3, -3, 2.1], [23, 15, 2.1], (4000, 3))
    operator, matrix = system_of(SKEWED, points).operator, field_matrix(SKEWED, points)
    assert isinstance(operator, ResampledOperator)
    sigma, field, many = random(529), random(4000), np.arange(100, 200)
    assert_close(operator @ sigma, matrix @ sigma, 2e-3)
    assert_close(operator.H @ field, matrix.conj().T @ field, 2e-3)
    assert_close(operator.energies, np.linalg.norm(matrix, axis=0) ** 2, 0.01)
    assert_close(operator.gram(many), matrix[:, many].conj().T @ matrix[:, many], 0.1)
    near = evolve(SKEWED, offset=(0.1, 0, 1))
    assert_close(system_of(near, points).operator @ sigma, field_matrix(near, points) @ sigma, 1e-9)


def test_a_model_that_ends_before_the_grid_does_gets_the_direct_sum():
    points = np.random.default_rng(0).uniform([-3, -3, 3], [23, 15, 3], (4000, 3))

    class Table(fs.Model):
        @fs.hookimpl
        def build_model(self):
            return self

        def element_field(self, displacement, wavenumber):
            if displacement[:, 1].max() > 15:
                raise fs.Declined("the table ends here")
            return point_source(displacement, wavenumber)

    stages = fs.stages(fs.Scan(points, random(4000)), SKEWED, locator="given", forward=Table())
    expected = field_matrix(SKEWED, points) @ random(529)
    assert_close(stages.system.operator @ random(529), expected, 1e-9)


def test_resampling_makes_no_defect_of_its_own_in_a_scan_with_no_noise():
    points = np.random.default_rng(0).uniform([-3, -3, 2.1], [23, 15, 2.1], (4000, 3))
    defects = {(0, 0): 0.8, (9, 12): 0, (9, 13): 1j}
    assert_finds(fs.diagnose(direct_scan(SKEWED, points, defects), SKEWED), defects, 0.005)


@pytest.mark.parametrize("is_driven", [False, True])
def test_layers_of_flat_scans_give_a_tilted_one(is_driven):
    points = fs.ScanPlan(heights=(3,), per_cell=1 + is_driven).samples(SKEWED)[0]
    drive = random(529) if is_driven else np.ones(529)
    system = system_of(evolve(SKEWED, fit=("tilt",), excitation=drive.reshape(23, 23)), points)
    tilted = system.with_parameters(system.parameters.at(tilt=np.array([1.0, -0.5])))
    assert tilted.arrangement.sources.lifts is not None
    points[:, 2] += np.radians(points[:, :2] - points[:, :2].mean(axis=0)) @ [1, -0.5]
    matrix = field_matrix(SKEWED, points) * drive
    assert_close(tilted.operator @ random(529), matrix @ random(529), 0.01)
    assert_close(tilted.operator.H @ points[:, 0], matrix.conj().T @ points[:, 0], 0.01)
    noisy = weighted(tilted.operator, random(len(points)))
    assert_close(normal(noisy, random(529)), noisy.H @ (noisy @ random(529)), 1e-5)


def test_a_learned_element_declines_a_later_parameter_that_leaves_the_ffts():
    plane = Plane(40, faults=0)
    near = evolve(plane.setup, offset=(0, 0, 1.5))
    system = fs.stages(plane.near(), near, forward="learned").first_system.freeing(["period"])
    stretched = system.parameters.at(period=np.array([0.503, 0.503]), pattern=np.full(24, 0.01))
    with pytest.raises(fs.Declined, match="off the FFT path"):
        _ = system.with_parameters(stretched).arrangement


@pytest.mark.parametrize("sign", [1, -1])
def test_a_gram_matrix_gives_its_least_squares_even_if_it_is_not_positive(sign):
    columns = random(60).real.reshape(12, 5) * [1e-9, 1, 1e9, 1, 1e3]
    gram = columns.T @ columns
    gram[1, 1] *= sign
    inner, right = gram[:-1, :-1], gram[:-1, -1]
    left, volume = eliminated(gram[None])
    assert left[0] == pytest.approx(gram[-1, -1] - right @ np.linalg.solve(inner, right))
    assert volume[0] == pytest.approx(np.linalg.slogdet(inner)[1])


def test_iterating_gives_the_fit_that_factorising_does():
    plane = Plane(24, faults=4)
    system = fs.stages(plane.near(), plane.setup, preset="robust").system
    ratio, columns = 20 / system.operator.energies.max(), np.array([30, 31, 300])
    solvers, ratios = (Iterative(system), Dense(system)), np.array([ratio])
    iterated, exact = (solver.solve(system.data, columns, ratio) for solver in solvers)
    assert_close(*(np.append(each.gain, each.strengths) for each in (iterated, exact)), 0.01)
    shares = np.divide(*(solver.diagonal(ratios).mean[0] for solver in solvers))
    assert shares[300] == pytest.approx(1, abs=0.05)
    assert 0.6 < shares.min() < shares.max() < 1.05  # the edge errs towards caution
    assert solvers[0].volume(ratios) == pytest.approx(solvers[1].volume(ratios), rel=0.1)


def test_a_coupling_is_the_same_along_its_diagonals():
    matrix = np.diag(random(40)) + np.diag(random(33), 7) + np.diag(random(39), -1)
    matrix[5], matrix[:, 20] = 0, 0
    banded, values = Banded(csr_array(matrix)), 1e30 * random(40)[::-1]
    assert_close(banded.apply(values), matrix @ values, 1e-6)
    assert_close(banded.correlate(values), matrix.conj().T @ values, 1e-6)


@pytest.mark.parametrize("count", [3, 30])
def test_long_fields_have_the_products_of_a_matrix(count):
    rows = random(count * 5000).reshape(count, -1)
    assert_close(products([*rows]), rows.conj() @ rows.T, 1e-12)


def test_the_window_is_parzens():
    np.testing.assert_allclose(symbol._parzen(6), parzen(13))


def test_a_wrong_element_shows_along_the_edge_and_a_right_one_does_not():
    plane = Plane(64, faults=4)
    scan = plane.near()
    points = fs.simulate(plane.setup, scan, plane.truth, noise=0.01, seed=0)
    systems = (fs.stages(each, plane.setup, preset="robust").system for each in (scan, points))
    assert [*map(fails_along_the_edge, systems)] == [True, False]


@pytest.mark.parametrize("degrees", [0, 3])
def test_a_tilt_that_leaves_an_absurd_spread_is_seen_before_any_search(degrees):
    plane = Plane(40, faults=4)
    points = plane.near().points
    tilted = points + np.outer(np.radians(degrees) * (points[:, 0] - 10), [0, 0, 1])
    scan = fs.Scan(points, direct_scan(plane.setup, tilted, plane.truth, noise=0.01).field)
    healthy = fs.stages(scan, plane.setup, preset="robust").likelihood
    assert leaves_misfit(healthy) == bool(degrees)


@pytest.mark.parametrize("is_wrong", [False, True])
def test_a_wrong_convention_shows_at_the_ends_of_a_large_plane(is_wrong):
    plane = Plane(40, faults=4)
    scan = evolve(near := plane.near(), field=near.field.conj() if is_wrong else near.field)
    problem = fs.stages(scan, plane.setup, forward="learned").problem
    own = Matcher(problem, glance=True).at(np.zeros(3), 2 * np.pi)
    causes = [slip.cause for slip in wrong_signs(problem, own, 1, "exp(-iwt)")]
    assert ("the other time convention" in causes) == is_wrong


@pytest.mark.parametrize("kind", ["near", "far"])
def test_the_default_learns_a_large_plane(kind):
    plane = Plane(33, faults=8, steered=kind == "far")
    result = fs.diagnose(getattr(plane, kind)(), plane.setup)
    assert_finds(result, plane.truth, 0.15)
    assert result.methods["forward"].name == "learned"
    assert result.spread == pytest.approx(0.05, rel=0.2)


def test_many_columns_of_a_long_scan_are_summed_well_even_when_they_are_alike():
    for period, share in ((0.7, 1e-6), (0.05, 1e-10)):
        setup = evolve(SKEWED, lattice=fs.Lattice.row(period), indices=(0, 13_000), offset=(0, 0))
        points = fs.ScanPlan(heights=(3,), per_cell=2).samples(setup)[0]
        operator, some = system_of(setup, points).operator, np.arange(500, 520)
        columns = operator.columns(some)
        assert not operator.cheap
        assert_close(operator.gram(some), columns.conj().T @ columns, share)
