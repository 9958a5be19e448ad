"""Exports that could be misread, and the real ones, each against a parse that is written here."""

import re
import shlex
import shutil

import numpy as np
import pytest
from helpers import shared
from scipy.io import savemat

import floquetscan as fs

FAULT = r"1 defect[^$]*1, 4 +0\.(19|20)"
# For each folder: what its commands print in turn, as a status and some words.
FAULTS = {
    "codepage-gbk": [(0, "289")],
    "component-ignored": [(2, "holds only Ex, and no Ey")],
    "comsol-leading-nan": [(0, "points      79"), (0, "dropped 210")],
    "excel-uncached-formulas": [(0, "no stored values")],
    "feko-Hz": [(0, "points      2")],
    "freq-column-unrecognised": [(0, "points      289"), (0, FAULT)],
    "hfss-complex-scalar": [(0, "points      289"), (0, r"exp\(\+jwt")],
    "hfss-no-coordinates": [(0, "x -0.096 to 0.096")],
    "hfss-unit-mm": [(0, "x -0.096 to 0.096"), (0, "x -0.096 to 0.096"), (0, FAULT)],
    "matlab-columns-ignored": [(0, "points      289")] * 3,
    "matlab-frequency-cube": [(0, "points      255")],
    "matlab-square-ndgrid": [(0, "grid is square")] * 3,
    "matlab-two-structs": [(2, "measured, simulated")] * 2,
    "nec-no-near-field": [(2, "add an NE")],
    "numpy-savetxt-all-complex": [(0, "points      4")] * 3,
    "plain-hdf5": [(0, "points      289")],
    "stage-angle-column": [(2, "is constant")] * 2,
}


@pytest.mark.parametrize("name", FAULTS)
def test_each_faulty_reading_is_mended(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(shutil.copytree(shared("faults", "files", name), tmp_path / name))
    commands = (tmp_path / name / "cmd.txt").read_text().splitlines()
    for command, (status, words) in zip(commands, FAULTS[name], strict=True):
        outcome = cli(*shlex.split(command)[1:])
        assert (outcome.status, bool(re.search(words, outcome.out + outcome.err))) == (
            status,
            True,
        ), outcome


def test_a_grid_rebuilt_from_its_header_is_that_with_coordinates():
    rebuilt, listed = (
        fs.read_scan(shared("faults", "files", name, "s.fld"), component="Ex")
        for name in ("hfss-no-coordinates", "hfss-unit-mm")
    )
    np.testing.assert_allclose(rebuilt.points, listed.points, atol=1e-12)
    np.testing.assert_allclose(rebuilt.field, listed.field)


def numbers(name, width, skip=0):
    """Return the lines of a real file that hold just that many numbers, after any words."""
    rows = []
    for line in shared("formats", "real", name).read_text(errors="replace").splitlines()[skip:]:
        cells = [
            cell
            for cell in re.split(r"[\s,]+", line.strip())
            if not cell.isalpha() or cell == "NaN"
        ]
        try:
            rows += [[complex(cell.replace("i", "j")) for cell in cells]] * (len(cells) == width)
        except ValueError:
            continue
    return np.array(rows)


def pairs(rows, first):
    return rows[:, first] + 1j * rows[:, first + 1]


def hfss_sphere():
    theta, phi = np.meshgrid(np.linspace(0, 180, 91), np.linspace(0, 360, 181), indexing="ij")
    return np.column_stack([theta.ravel(), phi.ravel()]), pairs(numbers("hfss-patch.ffd", 4), 2)


def grasp_cuts():
    starts, rows = numbers("grasp-reflector.cut", 7)[3:6].real, numbers("grasp-reflector.cut", 4)
    angles = [(first + step * n, phi) for first, step, _, phi, *_ in starts for n in range(161)]
    return np.array(angles), pairs(rows[483:966], 0)


def columns(name, width, places, field, scale=1, rows=slice(None), skip=0):
    table = numbers(name, width, skip)[rows]
    table = table[~np.isnan(field(table))]
    return table[:, places].real * scale, field(table)


REAL = {
    "array_E.fld": ({"component": "Ey"}, lambda n: columns(n, 9, [0, 1, 2], lambda t: pairs(t, 5))),
    "testNearfieldPatternFile.efe": (
        {"component": "Ez", "frequency": 1e9},
        lambda n: columns(
            n, 9, [0, 1, 2], lambda t: pairs(t, 7), rows=slice(len(numbers(n, 9)) // 2)
        ),
    ),
    "comsol-patch.txt": ({}, lambda n: columns(n, 4, [0, 1, 2], lambda t: t[:, 3], 1e-3)),
    "comsol-pressure.txt": (
        {"frequency": 500},
        lambda n: columns(n, 5, [0, 1, 2], lambda t: t[:, 4]),
    ),
    "comsol-sweep.txt": (
        {"frequency": 500, "select": "theta=0, phi=1.5708"},
        lambda n: columns(n, 43, [0, 1, 2], lambda t: t[:, 6]),
    ),
    "scanner-k-band.txt": (
        {"frequency": 18283333333.3},
        lambda n: columns(n, 66, [1, 2, 3], lambda t: pairs(t, 6), 1e-3),
    ),
    "hfss-patch.ffd": ({"component": "Ephi"}, lambda _: hfss_sphere()),
    "hfss-report.csv": (
        {"component": "Etheta"},
        lambda n: columns(n, 6, [1, 0], lambda t: pairs(t, 4) / 1e3),
    ),
    "cst-source.ffs": (
        {"component": "Ephi"},
        lambda n: columns(n, 6, [1, 0], lambda t: pairs(t, 4)),
    ),
    "feko-panel.ffe": (
        {"component": "Etheta"},
        lambda n: columns(n, 9, [0, 1], lambda t: pairs(t, 2)),
    ),
    "grasp-reflector.cut": ({"component": "Co", "select": "block=2"}, lambda _: grasp_cuts()),
    "nec-pattern.out": (
        {"component": "Ephi"},
        lambda n: columns(
            n, 11, [0, 1], lambda t: t[:, 9] * np.exp(1j * np.radians(t[:, 10].real)), skip=185
        ),
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_export_equals_an_independent_parse(name):
    options, parse = REAL[name]
    scan, (places, field) = fs.read_scan(shared("formats", "real", name), **options), parse(name)
    np.testing.assert_allclose(
        scan.points if scan.angles is None else scan.angles, places, atol=1e-9
    )
    np.testing.assert_allclose(scan.field, field, rtol=1e-9)
    assert scan.convention == (None if name.startswith("scanner") else "exp(+jwt)")


def test_every_shared_file_has_a_test():
    assert {path.name for path in shared("formats", "real").iterdir()} == set(REAL)
    assert {path.name for path in shared("faults", "files").iterdir()} == set(FAULTS)


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "scan").write_text(text, encoding=encoding)
        return fs.read_scan(tmp_path / "scan", **options)

    return run


COMSOL = "% Version: COMSOL 6.1\n% Dimension: 2\n% Nodes: 1\n% Expressions: {}\n% {}\n{}\n"
HFSS = "Grid Output Min: [1mm 2mm 3mm] Max: [1mm 2mm 3mm] Grid Size: [0mm 0mm 0mm] {}\n"
HFSS += 'X, Y, Z, Complex data "Hz"\n1 2 3 1 2\n'
TWO = "x,y,{},re,im\n0,1,{},1,2\n0,1,{},5,5\n1,1,{},3,4\n1,1,{},7,7\n"


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("x,y,Re(E),-Im(E)\n0,1,1,-2\n", {}, ""),
        ("x,y,Re(Hz),Im(Hz),Re(Hx),Im(Hx)\n0,1,1,2,0,0\n", {"component": "Hz"}, ""),
        ("x,y,Hz_re,Hz_im\n0,1,1,2\n", {"component": "Hz"}, ""),
        ("x,y,re [mV],im [V]\n0,1,1000,2\n", {}, ""),
        ("x,y,re 9GHz,im 9GHz,re 10 GHz,im 10 GHz\n0,1,0,0,1,2\n", {"frequency": 1e10}, ""),
        ("x,y,re,im\n0,1,1,2\n", {"frequency": 1e10}, "names no frequency"),
        ("x,y,re,im\n0,1,1,2\n", {"component": "Ey"}, "names no component"),
        (TWO.format("Pol", *"VHVH"), {"component": "v"}, ""),
        (TWO.format("probe", 0, 90, 0, 90), {"select": "probe=0"}, ""),
        ("REAL and IMAG\nn,x,y,1e9,1e9,2e9,2e9\np1,0,1,0,0,1,2\n", {"frequency": 2e9}, ""),
        (
            COMSOL.format(1, "cpl1x   cpl1y   emw.Ex + emw.Ey (V/m) @ freq=1", "0 1 1+2i"),
            {},
            "cut's own",
        ),
        (COMSOL.format(1, "x   y   conj(emw.Hz) (A/m)", "0 1 1-2i"), {}, ""),
        (
            COMSOL.format(2, "x   y   p (Pa) @ a=1   p (Pa) @ a=2", "0 1 3i 1+2i"),
            {"select": "a=2"},
            "",
        ),
        (HFSS.format('Unit: "mm" Coordinate System: "Tilted"'), {"component": "Hz"}, "'Tilted'"),
    ],
)
def test_a_value_is_read_right_and_what_is_assumed_is_said(read, text, options, note):
    scan = read(text, **options)
    assert scan.field[0] == 1 + 2j
    assert (note in " ".join(scan.warnings)) if note else not scan.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TWO.format("Pol", *"VHVH"), r"several components \(H, V\)"),
        (TWO.format("probe", 0, 90, 0, 90), "'probe' tells them apart"),
        (COMSOL.format(2, "x   y   p (Pa) @ a=1   p (Pa) @ a=2", "0 1 3i 1+2i"), "'a=1' or 'a=2'"),
        ("n,x,y,1e9,1e9\np1,0,1,1,2\n", "does not say what"),
        ("x,y,re,im\n0,1,2\n0,1,2,3\n", "check its cells"),
    ],
)
def test_a_file_that_could_mean_two_things_is_refused(read, text, cause):
    with pytest.raises(fs.InputError, match=cause):
        read(text)


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949", "cp950", "cp1252"])
def test_a_degree_sign_is_read_in_any_code_page(read, encoding):
    assert read("x,y,mag,phase (°)\n0,1,1,90\n", encoding).field == pytest.approx([1j])


X, Y = np.meshgrid([-1.0, 0, 1], [-2.0, 0, 2])
FIELD = X + 1j * Y + 5


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"a": X, "b": Y, "c": FIELD}, {"columns": ["x", "y", "field"]}),
        ({"c": FIELD, "a": X, "b": Y, "d": X}, {"columns": ["x=a", "y=b", "field=c"]}),
        (
            {"m": np.column_stack([p.ravel() for p in (X, Y, FIELD.real, FIELD.imag)])},
            {"columns": ["x", "y", "re", "im"]},
        ),
        ({"E": FIELD}, {"steps": [1, 2], "axes": "yx"}),
        ({"x": X[0], "y": Y[:, 0], "E": FIELD.T}, {"axes": "xy"}),
        (
            {"x": X, "y": Y, "f": [1e9, 2e9, 3e9], "E": np.dstack([0 * X, FIELD, X])},
            {"frequency": 2e9},
        ),
        (
            {"good": {"x": X, "y": Y, "E": FIELD}, "bad": {"x": X, "y": Y, "E": -FIELD}},
            {"select": "good"},
        ),
    ],
)
def test_matlab_variables_can_be_named_and_chosen(tmp_path, variables, options):
    savemat(tmp_path / "scan.mat", variables)
    scan = fs.read_scan(tmp_path / "scan.mat", **options)
    assert (len(scan), scan.warnings) == (9, ())
    np.testing.assert_allclose(scan.field, scan.points @ [1, 1j] + 5)


def test_a_folder_of_touchstone_files_is_read_with_its_table(tmp_path):
    for state, angle in ((1, 90), (2, 180)):
        rows = f"1 0 0 0.1 0 0 0 0 0\n2 0 0 0.5 {angle} 0.2 0 0 0\n"
        (tmp_path / f"{state}.s2p").write_text(f"! made up\n# GHz S MA R 50\n{rows}")
    (tmp_path / "list.csv").write_text("file,state,x (mm),y (mm)\n1.s2p,1,0,90\n2.s2p,2,0,90\n")
    scan = fs.read_scan(tmp_path, frequency=2e9)
    assert (scan.field, scan.points[0]) == (pytest.approx([0.5j, -0.5]), pytest.approx([0, 0.09]))
    assert (scan.states.tolist(), scan.convention, scan.component) == ([1, 2], "exp(+jwt)", "S21")
    assert fs.read_scan(tmp_path, frequency=2e9, component="S12").field[0] == 0.2
    assert len(fs.read_scan(tmp_path / "list.csv", frequency="all").views) == 1
    (tmp_path / "2.s2p").unlink()
    with pytest.raises(fs.InputError, match=r"2\.s2p"):
        fs.read_scan(tmp_path, frequency=2e9)
