"""MATLAB's ``.mat`` files."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from floquetscan.hookspecs import hookimpl
from floquetscan.io.arrays import Stored, array_table
from floquetscan.io.assemble import scan_of
from floquetscan.io.files import damaged
from floquetscan.io.formats.matlab_tags import require_sound
from floquetscan.values.scan import Scan
from floquetscan.values.setup import ScanOptions

_HDF5 = b"\x89HDF\r\n\x1a\n"


@frozen
class Matlab:
    """A MATLAB v5 or v7.3 file of variables, or of one struct. A grid is ``field(y, x)``."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the variables by their names."""
        if head[512:520] == _HDF5:
            import h5py

            with damaged("MATLAB"), h5py.File(path, "r") as file:
                return scan_of(array_table(dict(_datasets(file)), grid_is_certain=True), options)
        if not head.startswith(b"MATLAB") or b"MAT-file" not in head[:40]:
            return None
        with damaged("MATLAB"), warnings.catch_warnings(action="ignore"):
            arrays = dict(_variables(path))
        return scan_of(array_table(arrays, grid_is_certain=True), options)


def _variables(path: Path) -> Iterator[tuple[str, Stored]]:
    from scipy.io import loadmat

    require_sound(path.read_bytes())
    for name, value in loadmat(path, appendmat=False, simplify_cells=True).items():
        for key, member in (value if isinstance(value, dict) else {name: value}).items():
            if isinstance(member, np.ndarray | str | int | float) and not key.startswith("__"):
                yield key, Stored.of(member)


def _datasets(group: Any, depth: int = 1) -> Iterator[tuple[str, Stored]]:
    """Yield the arrays that the file itself holds: links to other files are not followed."""
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        if isinstance(item := group[name], h5py.Group):
            yield from _datasets(item, depth - 1) if depth else ()
        elif not (item.external or item.is_virtual):
            is_complex = item.dtype.names == ("real", "imag") or item.dtype.kind == "c"
            yield name, Stored(item.shape[::-1], is_complex, partial(_load, item))


def _load(dataset: Any) -> NDArray[Any]:
    """Undo HDF5's reversed axes, and its ways of storing complex numbers and text."""
    values = np.asarray(dataset[()]).T
    if values.dtype.names:
        with np.errstate(invalid="ignore"):
            return values["real"] + 1j * values["imag"]
    if dataset.attrs.get("MATLAB_class") in {b"char", "char"}:
        return np.array([chr(code) for code in values.ravel()])
    return values
