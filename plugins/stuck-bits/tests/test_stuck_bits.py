"""Stuck bits, in readings that are summed here."""

import numpy as np
import pytest
from attrs import evolve

import floquetscan as fs

PLACES, PROBE = np.array([*np.ndindex(5, 4)]), np.array([1.3, 0.8, 10])
SETUP = """
[array]
lattice = [[0.5, 0], [0, 0.5]]
indices = [[0, 4], [0, 3]]
offset = [0, 0, 0]
excitation = "codes.csv"
phase_bits = 4
[wave]
wavenumber = 6.283185307
convention = "{}"
[methods]
forward = "point-sources-3d"
"""


def unit(folder, stuck, convention="exp(+jwt)", weak=None):
    rng = np.random.default_rng(0)
    asked = rng.integers(0, 16, (80, 20))
    rows = [(state, *PLACES[n], asked[state, n]) for state, n in np.ndindex(80, 20)]
    np.savetxt(folder / "codes.csv", rows, "%d", ",", header="state,i,j,code", comments="")
    (folder / "setup.toml").write_text(SETUP.format(convention))
    bits = asked[..., None] >> np.arange(4) & 1
    for number, (bit, value) in stuck.items():
        bits[:, number, bit] = value
    paths = np.linalg.norm(PROBE - np.pad(PLACES / 2, [(0, 0), (0, 1)]), axis=1)
    gamma = 1 + 0.04 * rng.normal(size=40).view(complex)
    gamma[[*(weak or {})]] = [*(weak or {}).values()]
    delays = bits @ np.radians([22.5, 45, 90, 180]) + 2 * np.pi * paths
    field = np.exp(-1j * delays) @ gamma + 0.03 * rng.normal(size=160).view(complex)
    field = field if convention == "exp(+jwt)" else field.conj()
    return fs.Scan(np.tile(PROBE, (80, 1)), field, states=range(80)), fs.load_setup(
        folder / "setup.toml"
    )


@pytest.mark.parametrize("convention", ["exp(+jwt)", "exp(-iwt)"])
def test_each_is_named_with_its_element_bit_and_value(tmp_path, convention):
    result = fs.diagnose(*unit(tmp_path, {2: (1, 1), 9: (3, 0), 14: (3, 1)}, convention, {17: 0}))
    assert result.verdict == "defects"
    assert {d.index: d.details for d in fs.Result.from_json(result.to_json()).defects} == {
        (0, 2): {"bit": 1, "stuck": 1},
        (2, 1): {"bit": 3, "stuck": 0},
        (3, 2): {"bit": 3, "stuck": 1},
        (4, 1): {},
    }
    late = -45 if convention == "exp(+jwt)" else 45
    assert result.defects[0].phase_deg == pytest.approx(late, abs=8)


def test_a_constant_error_of_phase_is_no_stuck_bit(tmp_path):
    (defect,) = fs.diagnose(*unit(tmp_path, {}, weak={5: 1j})).defects
    assert (defect.index, defect.details) == ((1, 1), {})


def test_a_stuck_bit_fails_limits_that_its_average_would_keep(tmp_path):
    scan, setup = unit(tmp_path, {2: (1, 0)})
    result = fs.diagnose(scan, evolve(setup, limits=fs.Limits(phase_deg=30)))
    assert result.acceptance.outside == ((0, 2),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("phase_bits = 4", "phase_bits = 3", "codes 0 to 7"),
        ("phase_bits = 4", "", "needs `phase_bits`"),
        ('convention = "exp(+jwt)"', "", "time convention"),
    ],
)
def test_codes_need_their_bits_and_a_convention(tmp_path, old, new, message):
    unit(tmp_path, {})
    (path := tmp_path / "setup.toml").write_text(SETUP.format("exp(+jwt)").replace(old, new))
    with pytest.raises(fs.InputError, match=message):
        fs.load_setup(path)
