"""Each fast operator against the matrix that a plain sum gives."""

import numpy as np
import pytest
from attrs import evolve
from helpers import OFFSET, ROW, assert_finds, field_matrix, line, point_source
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import lsqr
from scipy.special import hankel1

import floquetscan as fs
from floquetscan.physics import geometry
from floquetscan.physics.operators import bloch, blocked, fourier, periodic
from floquetscan.physics.operators.base import normal
from floquetscan.pipeline.pipeline import batch_of
from floquetscan.testing import scans

FINITE = fs.Setup(
    lattice=fs.Lattice.row(0.6), wavenumber=2 * np.pi, indices=(-40, 59), offset=(0.1, 0)
)
PLANE = evolve(
    FINITE,
    lattice=fs.Lattice([[0.6, 0], [0.3, 0.7]]),
    indices=[[0, 11], [-3, 6]],
    offset=(0, 0.1, 0),
)
EVEN = line(-30, 40, 0.3, 2)
LAYOUTS = {
    "every cell": (FINITE, EVEN, periodic.PeriodicOperator),
    "every five cells": (FINITE, line(-30, 40, 0.5, 2), periodic.PeriodicOperator),
    "gaps": (
        FINITE,
        EVEN[np.random.default_rng(0).random(len(EVEN)) < 0.7],
        periodic.PeriodicOperator,
    ),
    "repeats": (FINITE, np.vstack([EVEN, EVEN[:50]]), periodic.PeriodicOperator),
    "plane": (
        PLANE,
        fs.ScanPlan(heights=(2,), per_cell=2).samples(PLANE)[0],
        periodic.PeriodicOperator,
    ),
    "scattered": (
        FINITE,
        np.random.default_rng(0).uniform([-30, 2], [40, 3], (150, 2)),
        blocked.BlockedOperator,
    ),
}


def operator_of(setup, scan, offset=None):
    problem = batch_of(fs.Pipeline(), setup).prepare(scan).problem
    return problem.operator(np.array(setup.offset if offset is None else offset), setup.wavenumber)


def random(size):
    return np.random.default_rng(size).standard_normal(2 * size).view(complex)


def assert_is(operator, matrix, atol=1e-10):
    sigma, field, some = random(matrix.shape[1]), random(len(matrix)), np.array([3, 4, 17, 60])
    gram = matrix.conj().T @ matrix
    for actual, expected in (
        (operator @ sigma, matrix @ sigma),
        (operator.H @ field, matrix.conj().T @ field),
        (operator.columns(some), matrix[:, some]),
        (operator.energies, gram.diagonal().real),
        (operator.gram(some), gram[np.ix_(some, some)]),
        (operator.gram_column(17), gram[:, 17]),
    ):
        np.testing.assert_allclose(actual, expected, atol=atol * np.abs(expected).max())
    if operator.cheap:
        np.testing.assert_allclose(
            operator.overlaps(10), np.abs(gram.diagonal(10)), atol=atol * gram.real.max()
        )


@pytest.mark.parametrize("driven", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_fast_operator_is_the_dense_one(layout, driven, monkeypatch):
    monkeypatch.setattr(geometry, "DENSE_LIMIT", 0)
    monkeypatch.setattr(blocked, "_PANEL", 1000)
    setup, points, kind = LAYOUTS[layout]
    scan, drive = fs.Scan(points, np.ones(len(points))), random(setup.indices.size) if driven else 1
    assert type(operator_of(setup, scan)) is kind
    if driven:
        setup = evolve(setup, excitation=drive.reshape(setup.indices.shape))
    assert_is(operator_of(setup, scan), field_matrix(setup, points) * drive)


@pytest.mark.parametrize("layout", ["every cell", "every five cells", "gaps"])
def test_folding_a_long_rows_fft_changes_nothing(layout, monkeypatch):
    setup, points, _ = LAYOUTS[layout]
    scan = fs.Scan(points, random(len(points)))
    image = operator_of(setup, scan).back_propagate(scan.field)
    monkeypatch.setattr(fourier, "LONG", 0)
    monkeypatch.setattr(fourier, "_ROWS", 12)
    assert_is(operator_of(setup, scan), field_matrix(setup, points))
    np.testing.assert_allclose(operator_of(setup, scan).back_propagate(scan.field), image)


@pytest.mark.parametrize("setup", [FINITE, PLANE])
def test_the_non_uniform_fft_is_the_direct_sum(setup, monkeypatch):
    monkeypatch.setattr(bloch, "_DIRECT", 0)
    lattice = setup.lattice
    xi = np.random.default_rng(0).uniform(-4, 4, (40, lattice.rank))
    scan = fs.simulate(setup, fs.ScanPlan(xi=xi), {(0,) * lattice.rank: 2})
    phases = scan.xi @ (setup.indices.indices() @ lattice.basis).T
    assert_is(operator_of(setup, scan), scan.field[:, None] * np.exp(-1j * phases))


@pytest.mark.parametrize("rank", [1, 2])
@given(data=st.data(), is_bloch=st.booleans())
def test_the_adjoint_is_the_adjoint(rank, data, is_bloch):
    scan, scene = data.draw(scans(rank, bloch=is_bloch))
    operator = operator_of(scene.setup, scan, scene.offset)
    sigma, field = random(operator.shape[1]), random(operator.shape[0])
    assert np.vdot(field, operator @ sigma) == pytest.approx(np.vdot(operator.H @ field, sigma))


def test_scipys_solvers_take_the_operator():
    operator, sigma = operator_of(FINITE, fs.Scan(EVEN, np.ones(len(EVEN)))), random(100)
    np.testing.assert_allclose(
        lsqr(operator, operator @ sigma, atol=1e-12, btol=1e-12)[0], sigma, atol=1e-7
    )


def test_rounded_coordinates_and_gaps_keep_a_long_row_on_the_fft():
    setup = evolve(FINITE, lattice=fs.Lattice.row(2 / 3), indices=(0, 19_999))
    defects = {(0,): 0, (700,): 0.5j, (701,): -1, (19_999,): 0.4}
    scan = fs.simulate(
        setup,
        fs.ScanPlan(heights=(3,), per_cell=2, cells=(-9, 20_008)),
        defects,
        noise=0.03,
        seed=0,
    )
    scan = evolve(scan, points=scan.points.round(3))
    scan = scan.take(np.flatnonzero(np.random.default_rng(0).random(len(scan)) < 0.8))
    assert type(operator_of(setup, scan)) is periodic.PeriodicOperator
    assert_finds(fs.diagnose(scan, setup), defects, 0.08)


@pytest.mark.parametrize("path", ["batches", "estimated gram", "blocked"])
def test_the_large_scale_search_agrees_with_the_exact_one(path, monkeypatch):
    defects = {(-70,): 0, (5,): 0.5j, (6,): -1, (31,): 0.7}
    healthy = fs.simulate(
        ROW, fs.ScanPlan(heights=(3, -3), cells=161, per_cell=7), offset=OFFSET, noise=0.05, seed=0
    )
    steps = healthy.points[:, None] - OFFSET - ROW.lattice.translations([*defects])
    scan = evolve(
        healthy,
        field=healthy.field + point_source(steps, 10.5) @ (np.array([*defects.values()]) - 1),
    )
    exact = fs.diagnose(scan, ROW)
    assert_finds(exact, defects, 0.05)
    monkeypatch.setattr(periodic, "_CHEAP", 0)
    if path == "estimated gram":
        monkeypatch.setattr(periodic.PeriodicOperator, "gram_is_exact", lambda *_: False)
    if path == "blocked":
        monkeypatch.setattr(geometry, "DENSE_LIMIT", 0)
        monkeypatch.setattr(geometry, "find_tiling", lambda *_: None)
    fast = fs.diagnose(scan, ROW)
    assert_finds(fast, {d.index: d.intensity for d in exact.defects}, 2e-3)
    np.testing.assert_allclose(
        [d.stderr for d in fast.defects], [d.stderr for d in exact.defects], rtol=0.05
    )


def test_random_xi_find_defects_among_200001_indices():
    setup, defects = (
        evolve(ROW, search=(-100_000, 100_000)),
        {(-99_731,): 0, (12,): 0.5j, (64_000,): 0.6},
    )
    plan = fs.ScanPlan(
        heights=(3, -3), per_cell=16, xi=np.random.default_rng(0).uniform(-1.57, 1.57, 128)
    )
    scan = fs.simulate(setup, plan, defects, offset=OFFSET, noise=0.1, seed=0)
    assert_finds(fs.diagnose(scan, setup, preset="robust"), defects, 0.02)


def test_scans_at_the_same_points_share_one_operator():
    built = []

    class Counting(fs.Model):
        @fs.hookimpl
        def build_model(self):
            return self

        def element_field(self, displacement, wavenumber):
            built.append(len(displacement))
            return point_source(displacement, wavenumber)

    several = [fs.simulate(FINITE, EVEN, noise=0.02, seed=seed) for seed in range(4)]
    fs.diagnose(several[0], FINITE, forward=Counting())
    for_one = len(built)
    assert [r.verdict for r in fs.diagnose(several, FINITE, forward=Counting())] == ["healthy"] * 4
    assert len(built) == 2 * for_one


@pytest.mark.parametrize("gaps", [False, True])
def test_a_long_rows_products_in_batches_and_in_single_precision_are_the_direct_sums(
    gaps, monkeypatch
):
    monkeypatch.setattr("floquetscan.physics.operators.periodic._BATCH", 20_000)
    rng, row = np.random.default_rng(0), fs.Lattice.row(2.0)
    setup = fs.Setup(lattice=row, wavenumber=10.5, indices=(0, 2999), offset=(0, 0))
    points = np.array([(x / 4, y) for x in range(24_000) for y in (3, -2)])
    points = points[rng.random(len(points)) > 0.1 * gaps]
    scan = fs.Scan(points, np.full(len(points), 1j))
    operator = fs.stages(scan, setup).problem.operator(np.zeros(2), 10.5)
    some = np.unique([0, 1, 7, 2999, *rng.integers(3000, size=16)])
    columns = 0.25j * hankel1(0, 10.5 * np.hypot(points[:, :1] - 2 * some, points[:, 1:]))
    gram, sigma = columns.conj().T @ columns, np.isin(np.arange(3000), some) * (1 + 2j)
    assert np.allclose(operator @ sigma, columns @ sigma[some])
    assert np.allclose(operator.correlate(columns[:, 2])[some], gram[:, 2])
    assert np.abs(operator.gram(some) - gram).max() < 1e-5 * np.abs(gram).max()
    assert np.allclose(normal(operator, sigma)[some], gram @ sigma[some], rtol=1e-4)


def test_many_columns_of_a_large_far_field_get_their_gram_matrix_from_one_transform():
    rng, window = np.random.default_rng(0), fs.Window((2, -3), (60, 50))
    phases, green = rng.uniform(-4, 4, (9000, 2)), rng.normal(size=9000) + 1j
    operator = bloch.BlochOperator(green, np.arange(9000), bloch.Steering(phases, window))
    which = rng.choice(window.size, 60, replace=False)
    columns = green[:, None] * np.exp(-1j * phases @ window.indices(which).T)
    assert np.allclose(operator.gram(which), columns.conj().T @ columns, atol=1e-5)
