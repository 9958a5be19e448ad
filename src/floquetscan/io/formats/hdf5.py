"""HDF5, plain or as MATLAB writes it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from floquetscan.hookspecs import hookimpl
from floquetscan.io.arrays import Stored
from floquetscan.io.files import damaged
from floquetscan.io.variables import Variable, scan_of_variables
from floquetscan.values.scan import Scan
from floquetscan.values.setup import ScanOptions

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DEPTH = 3  # of groups
_PAIRS = {("real", "imag"), ("re", "im"), ("Re", "Im")}


@frozen
class Hdf5:
    """An HDF5 file of named datasets, which may lie in groups."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the datasets by their names."""
        return read_hdf5(path, options, "HDF5") if head.startswith(SIGNATURE) else None


def read_hdf5(path: Path, options: ScanOptions, kind: str) -> Scan:
    """Read either kind. MATLAB stores its axes in reverse."""
    import h5py

    with damaged(kind), h5py.File(path, "r") as file:
        return scan_of_variables(_datasets(file, -1 if kind == "MATLAB" else 1, _DEPTH), options)


def _datasets(group: Any, order: int, depth: int) -> Iterator[Variable]:
    """Yield the arrays that the file itself holds: links to other files are not followed."""
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        if isinstance(item := group[name], h5py.Group):
            yield from _datasets(item, order, depth - 1) if depth else ()
        elif not (item.external or item.is_virtual):
            is_complex = item.dtype.names in _PAIRS or item.dtype.kind == "c"
            stored = Stored(item.shape[::order], is_complex, partial(_load, item, order))
            yield group.name.strip("/").replace("/", "."), name, stored


def _load(dataset: Any, order: int) -> NDArray[Any]:
    """Undo the ways in which complex numbers and text are stored."""
    values = np.asarray(dataset[()])
    values = values.T if order < 0 else values
    if values.dtype.names in _PAIRS:
        with np.errstate(invalid="ignore"):
            return values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
    if dataset.attrs.get("MATLAB_class") in {b"char", "char"}:
        return np.array([chr(code) for code in values.ravel()])
    return values
