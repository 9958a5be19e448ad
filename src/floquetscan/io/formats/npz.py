"""NumPy's binary files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import IO, Any

from attrs import frozen
from numpy.lib import format as npy
from numpy.typing import NDArray

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.arrays import Stored
from floquetscan.io.files import damaged
from floquetscan.io.variables import Variable, scan_of_variables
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
            return scan_of_variables(_columns(table, options), options)
        if not head.startswith(b"PK"):
            return None
        with damaged("zip"), zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name[:-4]: _stored(partial(archive.open, name), name[:-4]) for name in names}
            variables = [("", name, stored) for name, stored in arrays.items()]
            return scan_of_variables(variables, options) if arrays else None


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


def _columns(stored: Stored, options: ScanOptions) -> list[Variable]:
    table = stored.load()
    if table.dtype.names:
        return [("", name, Stored.of(table[name])) for name in table.dtype.names]
    if not (options.columns or options.steps):
        raise InputError(
            f"this array, of shape {table.shape}, has no names: give one for each of its columns "
            "with `columns` under [scan], or the `steps` of its grid"
        )
    return [("", "field", Stored.of(table))]
