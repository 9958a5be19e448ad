"""Each element's probability, the suspects and the confidence. The fields are plain sums."""

import csv
import json

import numpy as np
import pytest
from attrs import evolve
from helpers import ROW, direct_scan, field_matrix, line, noisy
from test_measurements import CUT, PLANE, pattern, sizes
from test_measurements import ROW as FAR_ROW
from test_posterior import posterior_of
from test_reasons import Claims

import floquetscan as fs

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 39), offset=(0, 0))
ABOVE = line(-4, 32, 0.35, 3)
MATRIX = field_matrix(ARRAY, ABOVE)
NAMED = {"forward": "point-sources"}


def apart(faults, spread, seed=0):
    gamma = noisy(np.ones(40), spread, seed)
    gamma[[*faults]] *= np.array([*faults.values()], dtype=complex)
    return fs.Scan(ABOVE, noisy(MATRIX @ gamma, 0.02, seed + 1))


def test_elements_are_faulty_about_as_often_as_is_said_and_so_are_lists_right():
    """The scenes are drawn from the prior. ``benchmarks/probabilities.py`` draws other mixes."""
    said, faulty, confidences, exact = [], [], [], []
    for seed in range(150):
        rng, gamma = np.random.default_rng(seed), noisy(np.ones(40), 0.15, seed + 1000)
        numbers = rng.choice(
            40, min(rng.geometric(1 - fs.FaultPrior().one_more) - 1, 12), replace=False
        )
        for number in numbers:
            kind = rng.choice(
                fs.FaultPrior().kinds, p=[each.share for each in fs.FaultPrior().kinds]
            )
            gamma[number] += kind.mean + kind.width * rng.normal(size=2) @ [1, 1j] / np.sqrt(2)
        scan = fs.Scan(ABOVE, noisy(MATRIX @ gamma, 0.02, seed + 2000))
        posterior = posterior_of(scan, ARRAY, **NAMED)
        said += [*posterior.probabilities]
        faulty += [number in numbers for number in range(40)]
        confidences.append(posterior.confidence(posterior.faulty))
        exact.append(np.array_equal(posterior.faulty, faulty[-40:]))
    said, faulty = np.array(said), np.array(faulty)
    for low, high, within in ((0, 0.05, 0.01), (0.05, 0.9, 0.15), (0.9, 1, 0.05)):
        some = (said >= low) & (said <= high)
        assert some.sum() >= 20
        assert faulty[some].mean() == pytest.approx(said[some].mean(), abs=within)
    assert 0.3 < np.mean(exact) < 0.9
    assert np.mean(confidences) == pytest.approx(np.mean(exact), abs=0.15)


def test_a_sure_fault_is_listed_though_others_could_hide_and_the_suspects_are_in_order():
    result = fs.diagnose(apart({7: -1, 22: 0.3}, 0.28), ARRAY, **NAMED)
    assert (result.verdict, result.indices) == ("defects", [(7,)])
    assert result.sensitivity > 1
    assert result.defects[0].probability > 0.99
    assert (22,) in result.undecided
    chances = dict(zip(np.ndindex(40), result.elements.probabilities, strict=True))
    expected = sorted((i for i in chances if chances[i] >= 0.01), key=chances.get, reverse=True)
    assert [each.index for each in result.suspects] == expected[1:]
    assert [each.probability for each in result.suspects] == [chances[i] for i in expected[1:]]
    assert result.confidence < 1 - result.suspects[0].probability


def test_with_no_sure_fault_such_an_array_is_healthy_only_within_a_wide_tolerance():
    scan = apart({}, 0.25, seed=4)
    narrow, wide = (fs.diagnose(scan, evolve(ARRAY, tolerance=t), **NAMED) for t in (0.05, 0.65))
    assert (narrow.verdict, wide.verdict) == ("inconclusive", "healthy")
    assert wide.sensitivity > 1
    assert narrow.confidence < 0.95 < wide.confidence


def test_a_fault_on_the_tolerance_is_as_likely_as_not():
    setup = evolve(ARRAY, tolerance=0.5)
    scans = (direct_scan(setup, ABOVE, {(9,): 0.5}, noise=0.05, seed=seed) for seed in range(20))
    chances = [each.elements.probabilities[9] for each in fs.diagnose(scans, setup, **NAMED)]
    assert np.mean(chances) == pytest.approx(0.5, abs=0.2)
    assert np.std(chances) == pytest.approx(0.29, abs=0.1)  # as of a uniform distribution


def test_mirror_twins_share_one_faults_probability():
    result = fs.diagnose(sizes(pattern(FAR_ROW, {(4,): 0}, CUT, 0)), FAR_ROW)
    assert result.defects == ()
    found = {each.index: each.probability for each in result.suspects}
    assert found == pytest.approx({(4,): 0.5, (19,): 0.5}, abs=0.01)


def test_the_elements_of_a_line_that_one_cut_sums_share_it():
    result = fs.diagnose(pattern(PLANE, {(1, 3): 0}, CUT, 0), PLANE)
    found = {each.index: each.probability for each in result.suspects}
    assert found == pytest.approx({(1, j): 0.2 for j in range(5)}, abs=0.03)


def test_two_faults_each_share_theirs_with_their_own_aliases():
    scan = fs.simulate(ROW, fs.ScanPlan(xi=15), {2: 3, 5: -1}, noise=0.1, seed=0)
    posterior = posterior_of(scan, evolve(ROW, search=(-14, 14), offset=(0, 0)), preset="robust")
    assert posterior.probabilities[np.array([2, -13, 5, -10]) + 14] == pytest.approx(0.5, abs=0.05)
    assert posterior.confidence(np.isin(np.arange(-14, 15), [2, 5])) == pytest.approx(
        0.25, abs=0.05
    )


def test_a_fault_with_an_alias_leaves_one_with_none_sure():
    scan = fs.simulate(ROW, fs.ScanPlan(xi=15), {0: 0, 7: 0.5}, noise=0.1, seed=0)
    result = fs.diagnose(scan, evolve(ROW, search=(-9, 9), offset=(0, 0)), preset="robust")
    assert (result.verdict, result.indices) == ("defects", [(0,)])
    assert result.undecided == ((-8,), (7,))


@pytest.mark.parametrize("identifier", ["sbl", "lasso", Claims({(9,): 0}), Claims({(12,): 0})])
def test_any_identifiers_answer_gets_the_datas_probabilities(identifier):
    scan = direct_scan(ARRAY, ABOVE, {(9,): 0}, noise=0.02)
    result = fs.diagnose(scan, ARRAY, identifier=identifier, **NAMED)
    assert np.flatnonzero(result.elements.probabilities > 0.01).tolist() == [9]
    is_right = float(result.indices == [(9,)])
    assert (result.defects[0].probability, result.confidence) == pytest.approx(
        (is_right, is_right), abs=0.02
    )


def test_they_are_in_the_terminal_the_json_and_the_table(cli, tmp_path):
    fs.write_scan(apart({7: -1, 22: 0.3}, 0.28), scan := tmp_path / "scan.csv")
    (setup := tmp_path / "setup.toml").write_text(
        "[array]\nperiod = 0.7\nindices = [0, 39]\noffset = [0.0, 0.0]\n"
        f'[wave]\nwavenumber = {2 * np.pi}\n[methods]\nforward = "point-sources"\n'
    )
    command = ("diagnose", scan, "--setup", setup)
    (record,) = cli(*command, "--json", "--elements", tmp_path / "all.csv").results
    with (tmp_path / "all.csv").open() as file:
        column = [float(row["probability"]) for row in csv.DictReader(file)]
    first = record["suspects"][0]
    assert record["defects"][0]["probability"] == pytest.approx(column[7])
    assert first["probability"] == pytest.approx(column[first["index"][0]], rel=1e-4)
    assert json.loads(fs.Result.from_json(json.dumps(record)).to_json()) == record
    text = " ".join(cli(*command).out.split())
    assert f"suspects {first['index'][0]} at {first['probability']:.0%}" in text
    assert f"confidence {record['confidence']:.0%}" in text


def test_a_study_scores_them(tmp_path):
    (path := tmp_path / "study.toml").write_text(
        "trials = 4\n[setup]\narray = { period = 0.7, indices = [0, 19], offset = [0.0, 0.0] }\n"
        "wave = { wavenumber = 6.28 }\n[plan]\nheights = [3.0]\n[scenes]\ndefects = 2\n"
        'strength = 1.0\nnoise = 0.02\n[pipelines]\nours = { preset = "robust" }\n'
    )
    scores = fs.compare(path, tmp_path / "out").scores("ours")
    assert [(each.count, each.faulty.value) for each in scores.calibration] == [(72, 0), (8, 1)]
    assert [each.said for each in scores.calibration] == pytest.approx([0, 1], abs=0.01)
    assert 0 <= scores.brier < 0.01


def test_a_long_row_that_is_lost_in_noise_is_not_healthy_for_lack_of_suspects():
    setup = evolve(ARRAY, indices=(0, 639))
    scan = direct_scan(setup, line(-7, 455, 0.35, 3), {}, noise=1)
    result = fs.diagnose(scan, setup, **NAMED)
    assert result.verdict == "inconclusive"
    assert 0.1 < result.elements.probabilities.sum() < 3
    assert result.confidence == pytest.approx(np.prod(1 - result.elements.probabilities), rel=0.1)


@pytest.mark.parametrize(
    ("faults", "ripple"),
    [
        ({(7,): 0, (13,): -1, (25,): 1j}, 0.08 * np.cos(8 * ABOVE[:, 0])),
        ({(6,): 0, (20,): 0, (27,): 0}, 0.15 * np.sin(3 * ABOVE[:, 0])),
    ],
)
def test_strong_faults_stay_sure_beside_a_misfit(faults, ripple):
    scan = direct_scan(ARRAY, ABOVE, faults, noise=0.002)
    rippled = evolve(scan, field=scan.field * (1 + ripple))
    posterior = posterior_of(rippled, ARRAY, **NAMED)
    assert posterior.misfit.share > 0.02
    assert posterior.probabilities[np.ravel([*faults])].min() > 0.99
