"""MATLAB's ``.mat`` files."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.io.arrays import Stored
from floquetscan.io.files import damaged
from floquetscan.io.formats.hdf5 import SIGNATURE, datasets
from floquetscan.io.formats.matlab_tags import require_sound
from floquetscan.io.variables import Variable, scan_of_variables
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions


@frozen
class Matlab:
    """A MATLAB v5 or v7.3 file of variables or structs. A grid is ``field(y, x)``."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the variables by their names."""
        if head[512:520] == SIGNATURE:
            return scan_of_variables(_newer, path, options)
        if not head.startswith(b"MATLAB") or b"MAT-file" not in head[:40]:
            return None
        return scan_of_variables(_older, path, options)


def _newer(path: Path, options: ScanOptions) -> list[Variable]:
    return datasets(path, options, "MATLAB")


def _older(path: Path, _: ScanOptions) -> list[Variable]:
    from scipy.io import loadmat

    with damaged("MATLAB"), warnings.catch_warnings(action="ignore"):
        require_sound(path.read_bytes())
        return [*_variables("", loadmat(path, appendmat=False, simplify_cells=True))]


def _variables(group: str, members: dict[str, Any]) -> Iterator[Variable]:
    for name, value in members.items():
        path = f"{group}.{name}".lstrip(".")
        if isinstance(value, dict):
            yield from _variables(path, value)
        elif isinstance(value, list):  # an array of structs
            for number, each in enumerate(value, 1):
                yield from _variables(f"{path}({number})", each) if isinstance(each, dict) else ()
        elif isinstance(value, np.ndarray | str | int | float) and not name.startswith("__"):
            yield group, name, Stored.of(value)
