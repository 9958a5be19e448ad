"""What must change nothing, or change the answer in one known way."""

import cmath

import numpy as np
import pytest
from attrs import evolve
from helpers import assert_finds
from hypothesis import given, settings
from hypothesis import strategies as st

import floquetscan as fs
from floquetscan.testing import scenes

pytestmark = pytest.mark.parametrize("rank", [1, 2])
kinds = pytest.mark.parametrize("bloch", [False, True])
few = settings(max_examples=settings().max_examples // 3)


def assert_same(result, other, rename=lambda index: index, convert=lambda gamma: gamma):
    assert result.verdict == "defects"
    assert_finds(other, {rename(d.index): convert(d.intensity) for d in result.defects}, 3e-3)


@pytest.mark.parametrize(
    ("bloch", "preset"), [(True, "paper"), (True, "robust"), (False, "robust")]
)
@given(data=st.data())
def test_noise_free_data_give_the_scene_back(rank, bloch, preset, data):
    scene = data.draw(scenes(rank))
    result = fs.diagnose(scene.scan(bloch=bloch), scene.setup, preset=preset)
    assert_finds(result, scene.defects, 1e-4)
    np.testing.assert_allclose(result.offset, scene.offset, atol=1e-4)


@kinds
@few
@given(data=st.data(), shift=st.integers(-2, 2))
def test_shifting_the_defects_shifts_the_indices(rank, bloch, data, shift):
    scene = data.draw(scenes(rank))
    moved = {tuple(i + shift for i in index): gamma for index, gamma in scene.defects.items()}
    scan = evolve(scene, defects=moved).scan(bloch=bloch, noise=0.01, seed=0)
    assert_finds(fs.diagnose(scan, scene.setup), moved, 0.03)


@few
@given(
    data=st.data(), size=st.floats(-9, 9), turn=st.floats(0, 6), unit=st.sampled_from([1e-6, 25.4])
)
def test_gain_length_unit_and_row_order_change_nothing(rank, data, size, turn, unit):
    scene = data.draw(scenes(rank))
    scan, setup, gain = scene.scan(noise=0.02, seed=0), scene.setup, cmath.rect(10**size, turn)
    other = fs.Scan(scan.points * unit, scan.field * gain).take(
        np.random.default_rng(0).permutation(len(scan))
    )
    lattice = fs.Lattice(setup.lattice.basis * unit, setup.lattice.space)
    scaled = evolve(
        setup, lattice=lattice, wavenumber=setup.wavenumber / unit, half_height=0.5 * unit
    )
    result, again = fs.diagnose(scan, setup), fs.diagnose(other, scaled)
    assert_same(result, again)
    assert again.gain / gain / unit ** (rank - 1) == pytest.approx(result.gain, abs=1e-3)


@kinds
@few
@given(data=st.data())
def test_the_other_time_convention_only_conjugates_gamma(rank, bloch, data):
    scene = data.draw(scenes(rank))
    scan = scene.scan(bloch=bloch, noise=0.02, seed=0)
    other = fs.Scan(scan.points, scan.field.conj(), -scan.xi if bloch else None)
    result = fs.diagnose(other, evolve(scene.setup, convention="exp(+jwt)"))
    assert result.convention == "exp(+jwt)"
    assert_same(fs.diagnose(scan, scene.setup), result, convert=np.conj)


@kinds
@few
@given(data=st.data())
def test_inverting_the_scene_through_the_origin_negates_the_indices(rank, bloch, data):
    scene = data.draw(scenes(rank))
    scan = scene.scan(bloch=bloch, noise=0.02, seed=0)
    inverted = fs.Scan(-scan.points, scan.field, -scan.xi if bloch else None)
    results = (fs.diagnose(each, scene.setup, preset="robust") for each in (scan, inverted))
    assert_same(*results, rename=lambda index: tuple(-i for i in index))


@kinds
@few
@given(data=st.data(), shear=st.integers(-5, 5))
def test_another_basis_only_renames_the_elements(rank, bloch, data, shear):
    scene = data.draw(scenes(rank))
    scan, lattice = scene.scan(bloch=bloch, noise=0.02, seed=0), scene.setup.lattice
    change = np.array([[-1]] if rank == 1 else [[1, 0], [shear, 1]])
    other = evolve(scene.setup, lattice=fs.Lattice(change @ lattice.basis, lattice.space))
    back = np.rint(np.linalg.inv(change)).astype(int)
    results = (fs.diagnose(scan, setup) for setup in (scene.setup, other))
    assert_same(*results, rename=lambda index: tuple((index @ back).tolist()))
