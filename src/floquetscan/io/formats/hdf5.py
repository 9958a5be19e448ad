"""HDF5, plain or as MATLAB writes it."""

import re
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
from floquetscan.values.scan_options import ScanOptions

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DEPTH = 3  # of groups
_ATTRIBUTES = r"units?|convention|freq(?:uency)?(?:_[kmg]?hz)?"
_PAIRS = {("real", "imag"), ("re", "im"), ("Re", "Im")}


@frozen
class Hdf5:
    """An HDF5 file of named datasets, which may lie in groups."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the datasets by their names."""
        return scan_of_variables(datasets, path, options) if head.startswith(SIGNATURE) else None


def datasets(path: Path, _: ScanOptions, kind: str = "HDF5") -> list[Variable]:
    """Return those of either kind of file. MATLAB stores its axes in reverse."""
    import h5py

    with damaged(kind), h5py.File(path, "r") as file:
        return [*_datasets(path, file, -1 if kind == "MATLAB" else 1, _DEPTH)]


def held(group: Any, name: str) -> Any:
    """Return a member that the file itself holds, or None: links to others are not followed."""
    import h5py

    for part in name.split("/"):
        if not isinstance(group.get(part, getlink=True), h5py.HardLink):
            return None
        group = group[part]
    return (
        None if isinstance(group, h5py.Dataset) and (group.external or group.is_virtual) else group
    )


def _datasets(path: Path, group: Any, order: int, depth: int) -> Iterator[Variable]:
    import h5py

    where = group.name.strip("/").replace("/", ".")
    for name in group.attrs:  # what describes a whole group counts as a variable of it
        if re.fullmatch(_ATTRIBUTES, name, re.I) and name not in group:
            yield where, name.lower(), Stored.of(_attribute(group, name))
    for name in (name for name in group if not name.startswith("#")):
        if isinstance(item := held(group, name), h5py.Group):
            yield from _datasets(path, item, order, depth - 1) if depth else ()
        elif isinstance(item, h5py.Dataset):
            is_complex = item.dtype.names in _PAIRS or item.dtype.kind == "c"
            is_text = h5py.check_string_dtype(item.dtype) is not None
            units = [str(_attribute(item, n)) for n in item.attrs if n.lower() in {"unit", "units"}]
            load = partial(_load, path, item.name, order)
            yield where, name, Stored(item.shape[::order], is_complex, load, is_text, *units[:1])


def _attribute(item: Any, name: str) -> Any:
    value = np.squeeze(item.attrs[name])[()]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _load(path: Path, name: str, order: int) -> NDArray[Any]:
    """Undo the ways in which complex numbers, packed ones and text are stored."""
    import h5py

    with damaged("HDF5"), h5py.File(path, "r") as file, np.errstate(invalid="ignore"):
        dataset = file[name]
        if h5py.check_string_dtype(dataset.dtype):
            return np.asarray(dataset.asstr("utf-8", "replace")[()], dtype=str)
        values = np.asarray(dataset[()])
        values = values.T if order < 0 else values
        if values.dtype.names in _PAIRS:
            values = values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
        if dataset.attrs.get("MATLAB_class") in {b"char", "char"}:
            return np.array([chr(code) for code in values.ravel()])
        if "_FillValue" in dataset.attrs:
            values = np.where(values == dataset.attrs["_FillValue"], np.nan, values)
        if {"scale_factor", "add_offset"} & set(dataset.attrs):  # as netCDF packs numbers
            return values * dataset.attrs.get("scale_factor", 1.0) + dataset.attrs.get(
                "add_offset", 0.0
            )
        return values
