import numpy as np
import pytest
from scipy.special import hankel1

import floquetscan as fs

SETUP = fs.Setup(
    lattice=fs.Lattice.row(0.6),
    wavenumber=2 * np.pi,
    indices=(0, 39),
    offset=(0, 0),
    tolerance=0.15,
)


def scan_of(defects, samples=120):
    rng = np.random.default_rng(0)
    x = np.linspace(-5, 28, samples) + rng.normal(0, 0.1, samples)
    waves = hankel1(0, 2 * np.pi * np.hypot(x[:, None] - 0.6 * np.arange(40), 4))
    field = (2 - 5j) * waves @ [defects.get(m, 1) for m in range(40)]
    noise = 0.01 * np.abs(field).mean() * rng.standard_normal(2 * samples).view(complex)
    return fs.Scan(np.column_stack([x, np.full(samples, 4)]), field + noise)


def assert_finds(result, defects):
    assert (result.verdict, result.indices) == ("defects", [(m,) for m in sorted(defects)])
    for defect in result.defects:
        assert abs(defect.intensity - defects[defect.index[0]]) < min(
            0.1, 3.5 * defect.stderr + 0.01
        )


@pytest.mark.parametrize("identifier", ["least-squares", "lasso", "nonnegative"])
def test_a_third_of_the_array_may_be_weak(identifier):
    defects = {int(m): 0.2 for m in np.random.default_rng(1).choice(40, 13, replace=False)}
    assert_finds(fs.diagnose(scan_of(defects), SETUP, identifier=identifier), defects)


def test_with_fewer_samples_than_elements_lasso_works_and_least_squares_declines():
    defects = {7: 0, 30: -1j}
    assert_finds(fs.diagnose(scan_of(defects, 34), SETUP, identifier="lasso"), defects)
    with pytest.raises(fs.Declined, match="cannot overdetermine"):
        fs.diagnose(scan_of(defects, 34), SETUP, identifier="least-squares")


def test_a_phase_fault_makes_nonnegative_inconclusive():
    assert fs.diagnose(scan_of({20: 1j}), SETUP, identifier="nonnegative").verdict == "inconclusive"
