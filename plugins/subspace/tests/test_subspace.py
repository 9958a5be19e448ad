import numpy as np
import pytest
from floquetscan_subspace.mdl import Mdl
from floquetscan_subspace.svd_rank import SvdRank

import floquetscan as fs

ROW = fs.Setup(lattice=fs.Lattice.row(2.0), wavenumber=10.5, half_height=2.0)


@pytest.mark.parametrize("counter", [SvdRank(), Mdl()])
@pytest.mark.parametrize("count", [0, 1, 3, 5])
def test_a_sum_of_exponentials_is_counted(counter, count):
    rng, xi = np.random.default_rng(count), np.linspace(-1.5, 1.5, 31)
    indices = rng.choice(np.arange(-14, 15), count, replace=False)
    theta = np.exp(-2j * np.outer(xi, indices)).sum(axis=1) + 0.05 * rng.standard_normal(62).view(
        complex
    )
    assert (
        counter.count_defects(fs.Spectrum(ROW.lattice, xi, theta, np.full(31, 0.07))).number
        == count
    )


def test_esprit_finds_defects_outside_the_search_window():
    plan, defects = fs.ScanPlan(xi="paper"), {(-3,): 0, (19,): 0.5j}
    result = fs.diagnose(
        fs.simulate(ROW, plan, defects, noise=0.05, seed=0), ROW, identifier="esprit"
    )
    assert (result.verdict, result.indices) == ("defects", [*defects])
    np.testing.assert_allclose([d.intensity for d in result.defects], [0, 0.5j], atol=0.02)


def test_esprit_declines_a_count_that_its_xi_cannot_resolve():
    class Many:
        @fs.hookimpl
        def count_defects(self):
            return fs.Count(5)

    with pytest.raises(fs.Declined, match="at most 3 defects"):
        fs.diagnose(
            fs.simulate(ROW, fs.ScanPlan(xi=7), {1: 0}), ROW, counter=Many(), identifier="esprit"
        )
