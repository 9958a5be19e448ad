"""NumPy's binary files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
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
from floquetscan.values.scan_options import ScanOptions


@frozen
class Numpy:
    """An ``.npz`` of named arrays, or an ``.npy`` that holds one table."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the arrays that are needed, after checking their sizes."""
        if head.startswith(npy.MAGIC_PREFIX):
            return scan_of_variables(_columns, path, options)
        if not head.startswith(b"PK") or not _members(path):
            return None
        return scan_of_variables(_arrays, path, options)


def _members(path: Path) -> list[str]:
    with damaged("zip"), zipfile.ZipFile(path) as archive:
        return [name[:-4] for name in archive.namelist() if name.endswith(".npy")]


def _arrays(path: Path, _: ScanOptions) -> list[Variable]:
    return [("", name, _stored(partial(_opened, path, name), name)) for name in _members(path)]


@contextmanager
def _opened(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
        yield file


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
    return Stored(
        shape, dtype.kind == "c" or (dtype.hasobject and name == "field"), load, dtype.kind == "U"
    )


def _columns(path: Path, options: ScanOptions) -> list[Variable]:
    stored = _stored(lambda: path.open("rb"), path.name)
    require_samples(math.prod(stored.shape[:1]))
    table = stored.load()
    if table.dtype.names:
        return [("", name, Stored.of(table[name])) for name in table.dtype.names]
    if not (options.columns or options.steps):
        raise InputError(
            f"this array, of shape {table.shape}, has no names: give one for each of its columns "
            "with `columns` under [scan], or the `steps` of its grid"
        )
    return [("", "field", Stored.of(table))]
