"""Damaged files and odd setups give a result or our own error, and nothing else."""

from contextlib import suppress

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import floquetscan as fs

many = settings(max_examples=4 * settings().max_examples)
PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"\0",
    b"\xff\xff\xff\x7f",
    b"-",
    b"e999",
    b"nan",
    b"#",
    b"(",
    b"0",
    b"i",
]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1) | st.floats(0, 0.1),
        st.integers(0, 12),
        st.sampled_from(PIECES) | st.binary(max_size=3),
        st.booleans(),
    ),
    min_size=1,
    max_size=4,
)
SMALL = DATA / "format-1"


def mutated(content, edits):
    for share, width, piece, keep_length in edits:
        start = int(share * len(content))
        content = (
            content[:start] + piece + content[start + (len(piece) if keep_length else width) :]
        )
    return content


@pytest.mark.parametrize(
    "source",
    [*sorted((DATA / "same-scan").iterdir()), SMALL / "scan.npz"],
    ids=lambda path: path.name,
)
@many
@given(edits=EDITS)
def test_a_damaged_scan_is_read_or_refused(tmp_path, source, edits):
    (path := tmp_path / "scan").write_bytes(mutated(source.read_bytes(), edits))
    with suppress(fs.InputError):
        assert np.isfinite(fs.read_scan(path, component="Ex", frequency=2.4e9).field).all()


@pytest.mark.parametrize(("place", "value"), [(176, 0x77), (145, 0x08), (156, 0)])
def test_a_matlab_tag_that_would_crash_scipy_is_refused(tmp_path, place, value):
    savemat(path := tmp_path / "scan.mat", {"x": [0.0, 1], "y": [1.0, 1], "field": [1j, 2j]})
    content = bytearray(path.read_bytes())
    content[place] = value  # the type of x's values, its flag for complex ones, or its shape
    path.write_bytes(content)
    with pytest.raises(fs.InputError, match="damaged"):
        fs.read_scan(path)


def diagnose_or_refuse(path, scan=SMALL / "scan.csv"):
    with suppress(fs.InputError):
        setup = fs.load_setup(path)
        result = fs.diagnose(fs.read_scan(scan, setup), setup)
        assert fs.Result.from_json(result.to_json()) == result
        assert (result.verdict == "inconclusive") == bool(result.reasons) == bool(result.advice)
        assert all(abs(d.intensity - 1) > setup.tolerance for d in result.defects)


@many
@given(edits=EDITS, name=st.sampled_from(["setup.toml", "drive.csv", "scan.csv"]))
def test_a_damaged_case_is_diagnosed_or_refused(tmp_path, edits, name):
    for source in SMALL.iterdir():
        content = source.read_bytes()
        (tmp_path / source.name).write_bytes(
            mutated(content, edits) if source.name == name else content
        )
    diagnose_or_refuse(tmp_path / "setup.toml", tmp_path / "scan.csv")


KEYS = """array.period array.space array.offset array.half_height array.indices array.lattice
    wave.wavenumber wave.convention scan.y scan.unit scan.columns diagnosis.tolerance
    diagnosis.false_alarm diagnosis.search diagnosis.fit methods.preset methods.counter"""
NUMBERS = st.sampled_from(
    ["0", "1", "-1", "3", "0.5", "1e-300", "1e300", "inf", "nan", "1e-5", "1e5", "9" * 30]
)
VALUES = NUMBERS | st.sampled_from(
    ["true", "''", "'paper'", "'offset'", "[]", "{}", "1979-05-27", "[[]]"]
)
VALUES |= st.lists(NUMBERS, min_size=2, max_size=2).map(lambda pair: f"[{', '.join(pair)}]")


@many
@given(key=st.sampled_from(KEYS.split()), value=VALUES)
def test_any_value_under_any_key_is_used_or_refused(tmp_path, key, value):
    values = {
        "array.period": "0.007",
        "wave.wavenumber": "628",
        "array.offset": "[0, 0]",
        key: value,
    }
    (tmp_path / "setup.toml").write_text(
        "".join(f"{name} = {text}\n" for name, text in values.items())
    )
    diagnose_or_refuse(tmp_path / "setup.toml")
