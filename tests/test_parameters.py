"""Named parameters, the spread and the noise. The fields are plain sums."""

import numpy as np
import pytest
from attrs import evolve, frozen
from helpers import BLOCH, OFFSET, ROW, assert_finds, direct_scan, field_matrix, line, noisy
from scipy.special import hankel1

import floquetscan as fs

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 39), offset=(0, 0))
ABOVE = line(-4, 32, 0.3, 3)
DEFECTS = {(7,): 0, (25,): 0.6j}
GAMMA = np.array([DEFECTS.get((m,), 1) for m in range(40)])
CLEAN = direct_scan(ARRAY, ABOVE, DEFECTS).field
TILTED = ABOVE + np.outer(ABOVE[:, 0] - ABOVE[:, 0].mean(), [0, np.radians(2.5)])
NEIGHBOURS = np.eye(40, k=1) + np.eye(40, k=-1)
CASES = {
    "tilt": (direct_scan(ARRAY, TILTED, DEFECTS).field, [2.5]),
    "period": (
        direct_scan(evolve(ARRAY, lattice=fs.Lattice.row(0.73)), ABOVE, DEFECTS).field,
        [0.73],
    ),
    "drift": (CLEAN * np.exp(1j * np.radians(-40) * np.linspace(0, 1, len(CLEAN))), [-40]),
    "leakage": (CLEAN + 0.02j * np.abs(CLEAN).max(), [0.02j]),
    "coupling": (field_matrix(ARRAY, ABOVE) @ (GAMMA + 0.1j * NEIGHBOURS @ GAMMA), [0.1j, 0]),
}


@pytest.mark.parametrize("convention", ["exp(-iwt)", "exp(+jwt)"])
@pytest.mark.parametrize("name", CASES)
def test_a_named_parameter_is_fitted_in_the_users_convention(name, convention):
    field, truth = CASES[name]
    scan, defects = fs.Scan(ABOVE, noisy(field, 0.005)), DEFECTS
    if convention == "exp(+jwt)":
        scan, defects = scan.conjugated(), {m: np.conj(gamma) for m, gamma in DEFECTS.items()}
        truth = np.negative(truth) if name == "drift" else np.conj(truth)
    result = fs.diagnose(scan, evolve(ARRAY, fit=[name], convention=convention))
    assert_finds(result, defects, 0.03)
    assert (result.methods["forward"].name, result.spread) == ("point-sources", 0)
    estimate = result.parameters[name]
    assert np.all(np.abs(np.subtract(estimate.value, truth)) < 4 * np.array(estimate.stderr))
    assert max(estimate.stderr) < 0.05 * np.abs(truth).max()


def test_the_period_of_an_infinite_row_is_fitted():
    scan = fs.simulate(ROW, fs.ScanPlan(cells=21), {3: 0}, offset=OFFSET, noise=0.02, seed=0)
    result = fs.diagnose(scan, evolve(ROW, lattice=fs.Lattice.row(2.03), fit=["period"]))
    assert_finds(result, {(3,): 0}, 0.03)
    assert result.defects[0].position[0] == pytest.approx(OFFSET[0] + 6, abs=0.002)


@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_the_wavenumber_is_fitted_to_bloch_data_with_a_given_offset(preset):
    scan = fs.simulate(ROW, BLOCH, {2: 0}, offset=OFFSET, noise=0.05, seed=0)
    setup = evolve(ROW, offset=OFFSET, wavenumber=10.45, fit=["wavenumber"])
    result = fs.diagnose(scan, setup, preset=preset)
    assert_finds(result, {(2,): 0}, 0.05)
    assert result.wavenumber == pytest.approx(10.5, abs=0.005)


def test_what_the_data_cannot_fit_is_refused():
    scan = fs.simulate(ROW, BLOCH, {2: 0}, offset=OFFSET)
    with pytest.raises(fs.InputError, match="cannot fit 'tilt'"):
        fs.diagnose(scan, evolve(ROW, fit=["tilt"]))


@frozen
class Pairs(fs.Model):
    """Two line sources, an unknown gap apart."""

    gap: float = 0.3
    declared: str = "gap"

    @fs.hookimpl
    def build_model(self):
        return self

    def declare_parameters(self):
        return [fs.Parameter(self.declared, self.gap, width=0.1)]

    def element_field(self, displacement, wavenumber):
        ends = (np.add(displacement, [side * self.gap / 2, 0]) for side in (1, -1))
        return sum(hankel1(0, wavenumber * np.linalg.norm(end, axis=1)) for end in ends)


def test_a_model_has_its_own_parameter_fitted():
    field = sum(field_matrix(ARRAY, ABOVE, (x, 0)) for x in (0.21, -0.21)) @ GAMMA
    result = fs.diagnose(fs.Scan(ABOVE, noisy(field, 0.005)), ARRAY, forward=Pairs())
    assert_finds(result, DEFECTS, 0.03)
    assert result.parameters["gap"].value[0] == pytest.approx(0.42, abs=0.01)


def test_a_model_cannot_take_a_parameters_name():
    with pytest.raises(fs.MethodError, match="'tilt', a name that is taken"):
        fs.diagnose(fs.Scan(ABOVE, CLEAN), ARRAY, forward=Pairs(declared="tilt"))


def test_the_spread_is_read_from_the_scan_and_error_bars_stay_honest():
    matrix, spreads, ratios = field_matrix(ARRAY, ABOVE), [], []
    for seed in range(12):
        gamma = noisy(GAMMA, 0.06, seed + 100)
        scan = fs.Scan(ABOVE, noisy(matrix @ gamma, 0.02, seed))
        result = fs.diagnose(scan, evolve(ARRAY, tolerance=0.3))
        assert result.indices == sorted(DEFECTS)
        spreads.append(result.spread)
        ratios += [abs(d.intensity - gamma[d.index]) / d.stderr for d in result.defects]
    assert np.mean(spreads) == pytest.approx(0.06, rel=0.1)
    assert np.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.3)


def test_a_long_rows_spread_makes_no_defects():
    setup = evolve(ARRAY, indices=(0, 2999))
    gamma = noisy(np.ones(3000), 0.04)
    gamma[[500, 2100]] = 0, -1
    plan = fs.ScanPlan(heights=(3,), per_cell=3)
    scan = fs.simulate(setup, plan, dict(enumerate(gamma)), noise=0.01, seed=0)
    result = fs.diagnose(scan, setup)
    assert (result.verdict, result.indices) == ("defects", [(500,), (2100,)])
    assert all(abs(d.intensity - gamma[d.index]) < 2.5 * d.stderr for d in result.defects)
    assert result.spread == pytest.approx(0.04, rel=0.25)


@pytest.mark.parametrize("twice", [False, True])
def test_an_outlier_is_left_out_and_named(twice):
    points, field = ABOVE, noisy(CLEAN, 0.01)
    if twice:
        points, field = np.vstack([points, points[60]]), np.append(field, 3j * field[60])
    else:
        field[60] *= -1
    result = fs.diagnose(fs.Scan(points, field), ARRAY)
    assert_finds(result, DEFECTS, 0.03)
    kind = "sample(s) at points that occur twice with different values" if twice else "outlier(s)"
    assert result.warnings == (f"left out 1 {kind}, at [14, 3]",)
