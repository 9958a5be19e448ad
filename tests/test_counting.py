"""Θ, its determinants, and the paper's theorems about them."""

import numpy as np
import pytest
from helpers import BLOCH, OFFSET, ROW, assert_finds
from hypothesis import assume, given
from hypothesis import strategies as st

import floquetscan as fs
from floquetscan.bloch.spectrum import paper_layout
from floquetscan.demo.paper import Run
from floquetscan.demo.published import EXAMPLES
from floquetscan.testing import scenes

NINE = -np.pi / 2 + 0.01 + 0.295 * np.arange(9)
EXACT = [
    [0.4991 - 0.0300j, 0, 0],
    [0.7956 - 0.0938j, 0.0715 + 0.2697j, 0],
    [0.9049 + 0.0436j, 0.4403 - 0.6667j, 0.0123 + 0.0458j],
]


@pytest.mark.parametrize(("example", "expected"), [*zip(EXAMPLES, EXACT, strict=True)])
def test_the_determinants_of_noise_free_data_are_the_exact_ones(example, expected):
    scan = fs.simulate(ROW, BLOCH, example.defects, offset=example.offset)
    spectrum = spectrum_seen(scan, ROW)
    theta = spectrum.theta[np.abs(spectrum.xi - NINE).argmin(axis=0)]
    found = [np.linalg.det(theta[paper_layout(size)]) for size in (1, 2, 3)]
    np.testing.assert_allclose(found, expected, atol=1e-4)


def spectrum_seen(scan, setup):
    seen = []

    class Tap:
        @fs.hookimpl(wrapper=True)
        def count_defects(self, spectrum):
            seen.append(spectrum)
            return (yield)

    fs.Pipeline(plugins=[Tap()]).run(scan, setup)
    return seen[0]


@pytest.mark.parametrize("rank", [1, 2])
@given(data=st.data())
def test_the_rank_of_the_hankel_matrix_is_the_number_of_defects(rank, data):
    scene = data.draw(scenes(rank))
    run = spectrum_seen(scene.scan(bloch=True), scene.setup).longest_progression()
    matrices = [run.hankel()]
    if rank == 1:
        matrices += [run.theta[paper_layout(size)] for size in range(len(scene.defects), 8)]
    assert {np.linalg.matrix_rank(matrix, tol=1e-5) for matrix in matrices} == {len(scene.defects)}


@pytest.mark.parametrize("rank", [1, 2])
@given(data=st.data())
def test_distinct_scenes_give_distinct_theta_at_an_irrational_step(rank, data):
    first, second = data.draw(scenes(rank)), data.draw(scenes(rank))
    indices = sorted({*first.defects, *second.defects})
    difference = [first.defects.get(m, 1) - second.defects.get(m, 1) for m in indices]
    assume(np.abs(difference).max() > 0.05)
    lattice, count = first.setup.lattice, len(indices)
    phases = 0.1 + np.arange(count)[:, None] * np.array([np.sqrt(2) / 3, np.sqrt(3)])[:rank]
    plan = fs.ScanPlan(xi=phases @ lattice.reciprocal / (2 * np.pi), per_cell=2)
    one, other = (fs.simulate(first.setup, plan, scene.defects).field for scene in (first, second))
    assert np.abs(one - other).max() > 1e-7


def test_a_rational_step_cannot_tell_an_index_from_its_alias():
    plan = fs.ScanPlan(xi=np.pi / 7 * np.arange(-3, 4))
    one, alias = (fs.simulate(ROW, plan, {index: 0.5}) for index in (2, 9))
    np.testing.assert_allclose(one.field, alias.field, atol=1e-12)
    assert any("aliases, 7 cells away" in text for text in fs.diagnose(alias, ROW).warnings)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("counter", ["determinant", "significance", "svd-rank", "mdl"])
@pytest.mark.parametrize("xi", [NINE[0], -np.pi / 2 + 0.03])
def test_a_scene_whose_first_theta_vanishes_is_counted_right(xi, counter, noise):
    sigma = {1: -0.5, 4: 0.5 * np.exp(1j * xi * 2 * 3)}
    assert abs(sum(s * np.exp(-2j * xi * m) for m, s in sigma.items())) < 1e-12
    defects = {(m,): 1 + s for m, s in sigma.items()}
    scan = fs.simulate(ROW, BLOCH, defects, offset=OFFSET, noise=noise, seed=0)
    result = fs.diagnose(scan, ROW, counter=counter)
    assert result.count == 2
    assert_finds(result, defects, 0.03)


@pytest.mark.parametrize("level", [0, 0.01])
@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_bloch_data_with_no_defect_are_healthy(preset, level):
    scan = fs.simulate(ROW, BLOCH)
    noise = level * np.random.default_rng(0).standard_normal(2 * len(scan)).view(complex)
    result = fs.diagnose(fs.Scan(scan.points, noise, scan.xi), ROW, preset=preset)
    assert (result.verdict, result.count, result.offset) == ("healthy", 0, None)


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_demo_lands_within_a_grid_step_of_the_offset_and_finds_the_defects(example):
    result = Run.of(example, 0.2).result
    assert_finds(result, {(m,): gamma for m, gamma in example.defects.items()}, 0.03)
    assert np.abs(np.subtract(result.offset, example.offset)).max() < 2 / 127


def test_irregular_xi_are_declined_by_the_paper_and_served_by_robust():
    plan = fs.ScanPlan(xi=np.random.default_rng(0).uniform(-1.5, 1.5, 30))
    scan = fs.simulate(ROW, plan, {4: 0}, noise=0.1, seed=0)
    with pytest.raises(fs.Declined, match="the robust preset"):
        fs.diagnose(scan, ROW)
    assert_finds(fs.diagnose(scan, ROW, preset="robust"), {(4,): 0}, 0.03)


@pytest.mark.parametrize(("sigma", "count"), [(-1, 2), (-0.02, 0)])
def test_a_fixed_threshold_counts_the_determinants_above_it_whatever_the_noise(sigma, count):
    scan = fs.simulate(ROW, BLOCH, {-1: 1 + sigma, 3: 1 + sigma}, noise=0.001, seed=0)
    published = fs.stages(scan, ROW, counter="determinant:threshold=0.05,step=0.295").count
    assert (published.number, fs.stages(scan, ROW).count.number) == (count, 2)
    # For two equal defects 4 cells apart, |det D₂| is σ² |1 − exp(−i 4 L Δξ)|².
    expected = (2 * sigma * np.sin(4 * 0.295)) ** 2
    assert published.evidence[1] == pytest.approx(expected, rel=0.02)


def test_a_step_that_the_data_lack_is_declined():
    with pytest.raises(fs.Declined, match=r"0\.2 apart.*0\.13"):
        fs.diagnose(
            fs.simulate(ROW, BLOCH, {3: 0}), ROW, counter="determinant:threshold=1,step=0.2"
        )
