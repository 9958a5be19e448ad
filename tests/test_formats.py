"""Solver exports and array files, and ``convert``."""

import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, shared
from scipy.io import savemat

import floquetscan as fs
from floquetscan.io import delimited
from floquetscan.values import limits

SAME = DATA / "same-scan"
CHOICE = {"component": "Ex", "frequency": 2.4e9}
SOLVERS = {"comsol", "cst", "feko", "hfss", "nec"}


def test_all_fourteen_layouts_give_the_same_diagnosis(cli):
    outcome = cli(
        "diagnose",
        *sorted(SAME.iterdir()),
        "--setup",
        DATA / "dipoles.toml",
        "--component",
        "Ex",
        "--json",
    )
    assert (outcome.status, len(outcome.results)) == (0, 14)
    for result in outcome.results:
        ((defect,), warnings) = result["defects"], result["warnings"]
        assert defect["index"] == [1, 2]
        name = Path(result["scan"]).name
        is_bare = not name.startswith(("comsol", "cst", "feko", "hfss", "nec2"))
        expected = ["names no component"] * is_bare + ["is square"] * name.startswith("matlab")
        assert len(warnings) == len(expected), name
        assert all(words in text for words, text in zip(expected, warnings, strict=True)), name
        assert abs(complex(*defect["intensity"])) < 0.05


@pytest.mark.parametrize("suffix", [".csv", ".npz"])
@pytest.mark.parametrize("path", sorted(SAME.iterdir()), ids=lambda path: path.name)
def test_converting_loses_nothing(cli, tmp_path, path, suffix):
    outcome = cli(
        "convert",
        path,
        "-o",
        tmp_path / f"out{suffix}",
        "--component",
        "Ex",
        "--frequency",
        "2.4e9",
    )
    assert outcome.status == 0
    assert "81" in outcome.out
    source, copy = fs.read_scan(path, **CHOICE), fs.read_scan(tmp_path / f"out{suffix}")
    assert (
        source.convention == copy.convention == ("exp(+jwt)" if source.format in SOLVERS else None)
    )
    assert source.unit == copy.unit
    assert np.array_equal(source.points, copy.points)
    assert np.array_equal(source.field, copy.field)


def test_the_real_hfss_export_converts_with_its_rows_in_metres(cli, tmp_path):
    source = shared("formats", "real", "array" + "_E.fld")
    assert cli("convert", source, "-o", tmp_path / "out.csv", "--component", "Ey").status == 0
    rows = np.loadtxt(source, skiprows=2)
    assert np.array_equal(
        np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=3), rows[:, [0, 1, 2, 5, 6]]
    )


def test_the_real_feko_export_converts_at_the_chosen_frequency(cli, tmp_path):
    (source,) = shared("formats", "real").glob("*.efe")
    arguments = ("convert", source, "-o", tmp_path / "out.csv", "--component", "Ez")
    assert "--frequency" in cli(*arguments).err
    assert cli(*arguments, "--frequency", "2e9").status == 0
    rows = np.loadtxt(source, comments=("#", "**"))[9:]
    assert np.array_equal(
        np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=3), rows[:, [0, 1, 2, 7, 8]]
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("feko-two-frequencies.efe", "Cartesian", "Spherical", "Spherical"),
        ("feko-two-frequencies.efe", "#Result", "#Origin: (0, 0, 1)\n#Result", "local frame"),
        ("feko-two-frequencies.efe", "2.40000000E+09", "2.5E+09", "no data at 2.4e\\+09"),
        ("hfss.fld", "Complex Vector", "Vector", "phase is lost"),
        ("hfss.fld", "X, Y, Z,", "R, Theta, Phi,", "Cartesian"),
        ("comsol.txt", "emw.Ex (V/m)", "emw.Ex (V/m) @ freq=2.4  emw.Ey (V/m)", "line 9"),
    ],
)
def test_an_export_that_cannot_be_read_is_refused_by_name(tmp_path, name, old, new, message):
    (path := tmp_path / name).write_text((SAME / name).read_text().replace(old, new))
    with pytest.raises(fs.InputError, match=message):
        fs.read_scan(path, **{**CHOICE, "component": "Ey"})


@pytest.mark.parametrize(
    "name",
    [
        "comsol.txt",
        "feko-two-frequencies.efe",
        "hfss.fld",
        "nec2.out",
        "arrays.npz",
        "matlab-v5.mat",
        "matlab-v73.mat",
    ],
)
def test_a_cut_off_export_is_an_error(tmp_path, name):
    content = (SAME / name).read_bytes()
    end = int(0.9 * len(content))
    (path := tmp_path / name).write_bytes(
        content[: end if name.endswith(("npz", "mat")) else content.index(b"\n", end) + 1]
    )
    with pytest.raises(fs.InputError, match="cut off"):
        fs.read_scan(path, **CHOICE)


def test_comsols_csv_with_two_frequencies_and_a_nan(tmp_path):
    (path := tmp_path / "c.csv").write_text(
        "% Version,COMSOL 6.1\n% Nodes,2\n% Length unit,mm\n"
        "% x,y,acpr.p_t (Pa) @ freq=40000, phi=0,acpr.p_t (Pa) @ freq=41000, phi=0\n"
        "1,2,1+2i,3-4i\n2,2,NaN,NaN\n"
    )
    scan = fs.read_scan(path, frequency=41e3)
    assert (scan.points.tolist(), scan.field.tolist(), len(scan.warnings)) == (
        [[0.001, 0.002]],
        [3 - 4j],
        1,
    )


@pytest.mark.parametrize("shape", [(3, 4), (4, 4), (5, 3)])
@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_a_grid_is_read_the_right_way_round(tmp_path, shape, suffix):
    x, y, path = np.arange(shape[0]), np.arange(shape[1]), tmp_path / f"grid{suffix}"
    arrays = {"x": x, "y": y, "z": 7.0, "field": x + 1j * y[:, None]}
    savemat(path, {"scan": arrays}) if suffix == ".mat" else np.savez(path, **arrays)
    scan = fs.read_scan(path)
    assert np.array_equal(
        scan.points, np.column_stack([scan.field.real, scan.field.imag, np.full(len(scan), 7)])
    )
    assert bool(scan.warnings) == (shape == (4, 4))


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.savez(tmp_path / "o.npz", x=[0], y=[1], field=np.array([1j], dtype=object))
    (tmp_path / "p.pkl").write_bytes(pickle.dumps({"x": [0]}))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("it unpickled"))
    for name, message in (("o.npz", "pickled"), ("p.pkl", "no table")):
        with pytest.raises(fs.InputError, match=message):
            fs.read_scan(tmp_path / name)


def test_too_many_samples_are_refused_before_they_are_loaded(tmp_path, monkeypatch):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (10**10,)}
    )
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("field.npy", header.getvalue())
        archive.writestr("x.npy", header.getvalue().replace(b"<c16'", b"<f8' "))
    with pytest.raises(fs.InputError, match="past the limit of 50,000,000"):
        fs.read_scan(tmp_path / "huge.npz")
    for module in (limits, delimited):
        monkeypatch.setattr(module, "MAX_SAMPLES", 100)
    monkeypatch.setattr(np, "loadtxt", lambda *_, **__: pytest.fail("it began to load"))
    with pytest.raises(fs.InputError, match="1,312 samples are past the limit"):
        fs.read_scan(DATA / "row-scan.csv")


def test_a_dense_method_that_would_not_fit_is_refused(cli, monkeypatch):
    monkeypatch.setattr(limits, "memory_budget", lambda: 2e6)
    outcome = cli(
        "diagnose",
        DATA / "row-scan.csv",
        "--setup",
        DATA / "row-scan.toml",
        "--identifier",
        "least-squares",
    )
    assert (outcome.status, "memory" in outcome.err) == (2, True)


def test_an_output_never_replaces_an_input_and_appears_whole_or_not_at_all(
    cli, tmp_path, monkeypatch
):
    (source := tmp_path / "scan.csv").write_text(text := "x,y,re,im\n0,1,2,3\n")
    (link := tmp_path / "link.csv").symlink_to(source)
    assert [cli("convert", source, "-o", target).status for target in (source, link)] == [2, 2]
    (old := tmp_path / "old.npz").write_text(text)

    def full_disk(file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    assert "No space left" in cli("convert", source, "-o", old).err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        ["scan.csv", "link.csv", "old.npz"], text
    )
