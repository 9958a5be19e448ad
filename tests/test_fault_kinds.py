"""Kinds of fault that a plugin adds to the prior."""

import numpy as np
import pytest
from attrs import evolve
from helpers import direct_scan, line

import floquetscan as fs

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 15), offset=(0, 0))
ABOVE = line(-3, 14, 0.3, 3)


def test_a_kind_makes_its_faults_likelier():
    scan = direct_scan(ARRAY, ABOVE, {(6,): 0.8}, noise=0.15)
    plain, told = (
        fs.diagnose(scan, ARRAY, plugins=kinds).elements.probabilities[6]
        for kinds in ([], [fs.FaultKind("dim", 0.8, 0.03, share=1)])
    )
    assert told / (1 - told) > 3 * plain / (1 - plain)


def test_a_kind_in_a_file_labels_its_faults_alone(tmp_path):
    path = tmp_path / "kinds.py"
    path.write_text('import floquetscan as fs\nFLIPPED = fs.FaultKind("flipped", -1, 0.1)\n')
    scan = direct_scan(ARRAY, ABOVE, {(3,): -1, (9,): 0}, noise=0.05)
    result = fs.diagnose(scan, ARRAY, plugins=[path])
    assert [defect.label for defect in result.defects] == ["flipped", None]
    assert fs.Result.from_json(result.to_json()) == result


def test_the_priors_density_has_unit_mass():
    axis = np.linspace(-5, 7, 601)
    prior = fs.FaultPrior().with_kinds([fs.FaultKind("flipped", -1, 0.1, share=0.5)])
    mass = np.exp(prior.log_densities(axis[:, None] + 1j * (axis - 1))).sum() * 0.02**2
    assert mass == pytest.approx(1)


def test_an_unknown_kind_is_refused_by_name():
    with pytest.raises(fs.InputError, match="molten"):
        fs.diagnose(direct_scan(ARRAY, ABOVE, {}), evolve(ARRAY, faults=["molten"]))
