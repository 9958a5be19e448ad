"""The weighing of lists against a sum over all of them, and the table of rivals."""

import gc
import weakref
from itertools import combinations, product
from math import comb

import numpy as np
import pytest
from attrs import evolve
from helpers import ROOT, ROW, assert_finds, direct_scan, field_matrix, line, noisy
from scipy.special import logsumexp

import floquetscan as fs
from floquetscan.demo.tour import planar_result
from floquetscan.inference import search
from floquetscan.likelihood import marginal
from floquetscan.posterior.climb import swapped
from floquetscan.rivals import filling

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 23), offset=(0, 0))
ABOVE = line(-4, 21, 0.25, 3)
NAMED = {"forward": "point-sources"}


def posterior_of(scan, setup, **choices):
    return fs.search(fs.stages(scan, setup, **choices).likelihood).posterior


def summed_over_every_list(matrix, data, noises):
    """Return each element's chance of a fault, with up to three faults and any of some noises."""
    count, weights, members = matrix.shape[1], [], []
    for size in range(4):
        kinds = [*product(fs.FaultPrior().kinds, repeat=size)]
        means, widths, shares = (
            np.reshape(
                [[getattr(kind, name) for kind in each] for each in kinds], (len(kinds), size)
            )
            for name in ("mean", "width", "share")
        )
        priors = np.prod(fs.FaultPrior().one_more * shares, axis=1) / comb(count, size)
        for chosen in combinations(range(count), size):
            basis, columns = np.linalg.qr(matrix[:, [*chosen]])
            within = basis.conj().T @ data
            modes, sizes, _ = np.linalg.svd(columns * widths[:, None])
            seen = np.abs(np.einsum("ki,kij->kj", (within - means @ columns.T).conj(), modes)) ** 2
            variances = sizes**2 + noises[:, None, None]
            cost = (seen / variances + np.log(variances)).sum(axis=2).T
            cost += (np.vdot(data, data) - np.vdot(within, within)).real / noises
            cost += (len(data) - 1 - size) * np.log(noises)
            weights.append(logsumexp(np.log(priors)[:, None] - cost))
            members.append(np.isin(np.arange(count), chosen))
    return np.exp(weights - logsumexp(weights)) @ members


@pytest.mark.parametrize("seed", range(3))
def test_the_probabilities_are_those_of_a_sum_over_every_list(seed, monkeypatch):
    monkeypatch.setattr(marginal, "weighed_ratios", lambda view: (np.zeros(1), np.zeros(1)))
    setup = evolve(ARRAY, indices=(0, 11), tolerance=0)
    points = line(-3, 11, 0.05, 3)
    scan = direct_scan(setup, points, {(2,): 0, (8,): 0.84}, noise=0.35, seed=seed)
    posterior, matrix = posterior_of(scan, setup, **NAMED), field_matrix(setup, points)
    view, unit = posterior.view, matrix.sum(axis=1) / np.linalg.norm(matrix.sum(axis=1))
    outside = np.eye(len(unit)) - np.outer(unit, unit.conj())
    expected = summed_over_every_list(
        outside @ matrix,
        outside @ scan.field / view.gain,
        view.variance * np.geomspace(1.4, 2.8, 40),
    )
    assert 0.05 < expected[8] < 0.999 < expected[2]
    np.testing.assert_allclose(posterior.probabilities, expected, atol=0.03)


def test_the_odds_of_one_change_are_the_difference_of_two_lists_weights():
    scan = fs.Scan(ABOVE, noisy(field_matrix(ARRAY, ABOVE) @ noisy(np.ones(24), 0.1, 1), 0.02))
    lists = posterior_of(scan, evolve(ARRAY, tolerance=0), **NAMED).weighing.own.lists
    short, long = lists.of([3]), lists.of([3, 17])
    assert short.odds[17] == pytest.approx(long.weight - short.weight, abs=0.02)
    assert long.odds[17] == pytest.approx(long.weight - short.weight, abs=0.02)


def test_aliases_share_one_faults_probability():
    scan = fs.simulate(ROW, fs.ScanPlan(xi=15), {2: 1.5}, noise=0.1, seed=0)
    setup = evolve(ROW, search=(-20, 20), offset=(0, 0))
    chances = posterior_of(scan, setup, preset="robust").probabilities
    aliases = chances[np.array([-13, 2, 17]) + 20]
    assert aliases.sum() == pytest.approx(1, abs=0.05)
    assert aliases.max() < 0.6


def test_a_spread_is_not_read_as_faults_where_there_is_no_noise():
    field = field_matrix(ARRAY, ABOVE) @ (noisy(np.ones(24), 0.06, 2) * (np.arange(24) != 7))
    result = fs.diagnose(fs.Scan(ABOVE, field), ARRAY, **NAMED)
    assert_finds(result, {(7,): 0}, 0.05)
    assert result.spread == pytest.approx(0.06, rel=0.3)


@pytest.fixture
def searches(monkeypatch):
    made, loop = [], search._loop
    monkeypatch.setattr(search, "_loop", lambda *given: made.append(1) or loop(*given))
    return made


def test_the_readmes_scan_is_searched_once(searches):
    assert planar_result().indices == [(2, 5), (6, 1), (7, 6)]
    assert len(searches) == 1


def test_a_shape_that_is_given_the_wrong_way_round_is_named(cli):
    scan = ROOT / "src" / "floquetscan" / "demo" / "array.csv"
    flags = ("--shape", "8x10", "--pitch", "14.99mm", "--frequency", "10GHz", "--json")
    (result,) = cli("diagnose", scan, *flags).results
    assert result["verdict"] == "inconclusive"
    assert "--shape 10x8" in result["warnings"][1]


def test_no_rival_is_fitted_past_the_budget_and_the_result_says_so(searches, monkeypatch):
    class Unsure:
        @fs.hookimpl
        def locate_offset(self):
            return fs.Location((0, 0), rivals=[(0, 0.1 * n) for n in range(1, 4)])

    monkeypatch.setattr(filling, "BUDGET", 2)
    monkeypatch.setattr(search, "_MOST_AT_ONCE", 0)
    scan = direct_scan(ARRAY, ABOVE, {(9,): 0.3}, noise=0.02)
    result = fs.diagnose(scan, ARRAY, locator=Unsure(), **NAMED)
    assert len(searches) == 1 + 2
    assert any("2 possible mistakes in the setup were tested" in text for text in result.warnings)


def test_a_diagnosis_leaves_no_fit_for_the_garbage_collector(monkeypatch):
    seen, loop = [], search._loop

    def watched(likelihood, support):
        found = loop(likelihood, support)
        for view in (likelihood.views[0].view, found.view):
            seen.extend(map(weakref.ref, (view, view.system, view.system.arrangement.sources)))
        return found

    monkeypatch.setattr(search, "_loop", watched)
    gc.disable()
    try:
        assert planar_result().methods["forward"].name == "learned"
        assert seen
        assert [each() for each in seen if each() is not None] == []
    finally:
        gc.enable()


def test_a_held_count_trades_a_wrong_member_for_the_right_one():
    scan = direct_scan(ARRAY, ABOVE, {(5,): 0, (14,): 0.5}, noise=0.02)
    lists = posterior_of(scan, ARRAY, **NAMED).weighing.own.lists
    assert swapped(lists.of([5, 20])).members == swapped(lists.of([4, 15])).members == {5, 14}
