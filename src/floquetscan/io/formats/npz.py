"""NumPy's binary files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from attrs import frozen
from numpy.lib import format as npy
from numpy.typing import NDArray

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.arrays import Stored, array_table
from floquetscan.io.assemble import scan_of
from floquetscan.io.files import damaged
from floquetscan.values.limits import require_memory, require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.setup import ScanOptions


@frozen
class Numpy:
    """An ``.npz`` of named arrays, or an ``.npy`` that holds one table."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the arrays that are needed, after checking their sizes."""
        if head.startswith(npy.MAGIC_PREFIX):
            table = _stored(lambda: path.open("rb"), path.name)
            require_samples(math.prod(table.shape[:1]))
            return scan_of(array_table(_columns(table.load(), options)), options)
        if not head.startswith(b"PK"):
            return None
        with damaged("zip"), zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name[:-4]: _stored(partial(archive.open, name), name[:-4]) for name in names}
            return scan_of(array_table(arrays), options) if arrays else None


def _stored(opener: Callable[[], AbstractContextManager[IO[bytes]]], name: str) -> Stored:
    with damaged("NumPy"), opener() as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)

    def load() -> NDArray[Any]:
        if dtype.hasobject:
            raise InputError(
                f"{name!r} holds pickled objects, which are never loaded: save numbers"
            )
        require_memory(math.prod(shape) * dtype.itemsize / 16, f"the array {name!r}")
        with damaged("NumPy"), opener() as file:
            return npy.read_array(file, allow_pickle=False)

    # Objects may well be complex numbers. Counting them so leads to the error that says why not.
    return Stored(shape, dtype.kind == "c" or (dtype.hasobject and name == "field"), load)


def _columns(table: NDArray[Any], options: ScanOptions) -> dict[str, Stored]:
    if table.dtype.names:
        return {name: Stored.of(table[name]) for name in table.dtype.names}
    if table.ndim != 2 or len(options.columns or ()) != table.shape[1]:
        raise InputError(
            f"this array, of shape {table.shape}, has no names: give one for each of its columns "
            "with `columns` under [scan]"
        )
    real = (np.real_if_close(values) for values in table.T)
    return dict(zip(options.columns or (), map(Stored.of, real), strict=True))
