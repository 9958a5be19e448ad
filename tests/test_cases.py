"""The shared cases: scans from outside simulators, and one measured probe."""

import json

import numpy as np
import pytest
from helpers import shared

PAPER = [f"paper-{example}-noise{noise}" for example in (1, 2, 3) for noise in (10, 20)]
PLAIN = """row-scan row-meep row-meep-healthy row-ultrasound row-dipoles-steered plane-hexagonal
    plane-dipoles plane-dipoles-healthy plane-dipoles-small plane-patches plane-patches-healthy
    plane-patches-reference plane-patches-far plane-patches-magnitude plane-patches-band"""
SWAPS = [("counter", name) for name in ("svd-rank", "mdl")]
SWAPS += [("identifier", name) for name in ("esprit", "least-squares", "lasso", "nonnegative")]


@pytest.fixture
def solve(cli):
    def run(case, *flags):
        folder = shared("cases", case)
        outcome = cli(
            "diagnose", folder / "scan.csv", "--setup", folder / "setup.toml", "--json", *flags
        )
        (result,), truth = outcome.results, json.loads((folder / "truth.json").read_text())
        assert (outcome.status, result["verdict"]) == (
            0,
            "defects" if truth["defects"] else "healthy",
        )
        assert [d["index"] for d in result["defects"]] == [d["index"] for d in truth["defects"]]
        for found, true in zip(result["defects"], truth["defects"], strict=True):
            assert (
                abs(complex(*found["intensity"]) - complex(*true["intensity"]))
                <= truth["intensity_within"]
            )
            for name, value in true.get("details", {}).items():
                error = np.subtract(found["details"][name], value)
                assert np.linalg.norm(error) <= truth["details_within"]
        for found, true in zip(result.get("sites") or [], truth.get("sites", []), strict=True):
            assert np.linalg.norm(np.subtract(found, true)) <= truth["offset_within"]
        if "offset" in truth:
            assert (
                np.linalg.norm(np.subtract(result["offset"], truth["offset"]))
                <= truth["offset_within"]
            )
        return result

    return run


@pytest.mark.parametrize("preset", ["paper", "robust"])
@pytest.mark.parametrize("case", [*PAPER, "plane-bloch"])
def test_bloch_data_are_solved_under_both_presets(solve, case, preset):
    assert solve(case, "--preset", preset)["preset"] == preset


@pytest.mark.parametrize("case", PLAIN.split())
def test_field_scans_are_solved_with_no_flags(solve, case):
    assert solve(case)["preset"] == "robust"


@pytest.mark.parametrize("case", ["displaced", "small-volume", "maxwell", "two-sites", "steered"])
def test_the_papers_future_work_is_solved_with_no_flags(solve, case):
    assert solve(f"next-{case}")["defects"]


@pytest.mark.parametrize("case", ["row-scan", "row-meep-healthy"])
@pytest.mark.parametrize("transform", ["floquet-bloch", "tapered"])
def test_the_papers_methods_solve_a_field_scan(solve, case, transform):
    record = solve(case, "--preset", "paper", "--transform", transform)["methods"]["transform"]
    assert (record["name"], record["skipped"]) == (transform, False)


@pytest.mark.parametrize(("stage", "name"), SWAPS)
@pytest.mark.parametrize("case", ["paper-2-noise10", "paper-3-noise10", "plane-bloch", "row-scan"])
def test_each_alternative_solves_a_case_and_is_named(solve, case, stage, name):
    if (case, name) == ("plane-bloch", "nonnegative"):
        pytest.skip("this case has a phase fault")
    record = solve(case, f"--{stage}", name)["methods"][stage]
    assert (record["name"], record["skipped"]) == (name, False)


def test_back_propagation_lists_the_defects_of_the_row(solve):
    assert solve("row-scan", "--identifier", "back-propagation")["error_bars"] == "least-squares"
