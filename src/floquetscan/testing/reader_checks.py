"""Checks of a reader. Each takes the method, a file in its format, and the scan that it holds."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from floquetscan.errors import InputError, MethodError
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import choose
from floquetscan.io.files import HEAD
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

_FOREIGN = (b"", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), b"Dear colleague,\nthe scan follows.\n")
_DAMAGES = 24


def _read(method: Any, content: bytes, name: str) -> Scan | None:
    reader = choose("reader", method)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(content)
        given = {"path": path, "head": content[:HEAD], "options": ScanOptions()}
        try:
            return Hooks([reader]).call(
                reader, {**given, "rng": np.random.default_rng(0)}, Scan, type(None)
            )
        except MethodError as error:
            raise AssertionError(f"it must raise InputError, but {error}") from error
        finally:
            assert path.read_bytes() == content, "it changed the file"


def passes_over_other_files(method: Any, path: Path, scan: Scan) -> None:
    """Check that it returns None for them, even under its own kind of name."""
    for content in _FOREIGN:
        try:
            assert _read(method, content, path.name) is None, f"it read {content[:20]!r}"
        except InputError as error:
            raise AssertionError(f"it kept {content[:20]!r} from the other readers") from error


def refuses_damage_by_name(method: Any, path: Path, scan: Scan) -> None:
    """Check that a file that is cut short, or has a byte changed, raises only `InputError`."""
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for place in rng.integers(len(content), size=_DAMAGES):
        for rest in (b"", b"?" + content[place + 1 :]):
            with suppress(InputError):
                _read(method, content[:place] + rest, path.name)


def reads_its_example(method: Any, path: Path, scan: Scan) -> None:
    """Check the points and the field, in any order, and the unit and the convention."""
    found = _read(method, path.read_bytes(), path.name)
    assert found is not None, "it does not know its own file"
    assert (found.unit, found.convention) == (scan.unit, scan.convention), found
    ours, theirs = (each.take(np.lexsort(each.points.round(9).T)) for each in (found, scan))
    np.testing.assert_allclose(ours.points, theirs.points, 0, 1e-6 * np.abs(scan.points).max())
    np.testing.assert_allclose(ours.field, theirs.field, 0, 1e-4 * np.abs(scan.field).max())


CONTRACT = (passes_over_other_files, refuses_damage_by_name)
ACCURACY = (reads_its_example,)
