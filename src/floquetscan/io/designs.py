"""The design file: an ``.npz`` of plain arrays, with everything else as JSON in one of them."""

import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict, frozen

from floquetscan.errors import InputError, located
from floquetscan.io.files import PathLike, damaged, read_head
from floquetscan.io.outputs import whole_file
from floquetscan.values.arrays import read_only
from floquetscan.values.design import Design
from floquetscan.values.limits import require_memory
from floquetscan.values.scan import Convention
from floquetscan.values.tables import structure
from floquetscan.version import __version__

FORMAT = 1
_ARRAYS = ("indices", "factors", "stderr", "radiators")
_HEADER = "design"


@frozen(kw_only=True)
class _Header:
    format: int
    version: str
    wavenumber: float
    convention: Convention
    offset: tuple[float, ...]
    measurement: str
    probe: tuple[float, ...] | None
    forward: dict[str, Any]
    parameters: dict[str, dict[str, str]]
    """The name of the array that holds each."""
    units: tuple[str, ...]
    spread: float
    misfit: float
    warnings: tuple[str, ...]


def write_design(design: Design, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write a design as ``.npz``, whole or not at all, and never over ``inputs``."""
    path, header = Path(path), asdict(design, recurse=False)
    if path.suffix.lower() != ".npz":
        raise InputError(f"{path}: the name of a design must end in .npz")
    arrays, parameters = {name: header.pop(name) for name in _ARRAYS}, dict[str, dict[str, str]]()
    for number, (component, values) in enumerate(design.parameters.items()):
        parameters[component] = {name: f"{name} {number}" for name in values}
        arrays |= {parameters[component][name]: value for name, value in values.items()}
    del header["name"]
    header |= {"format": FORMAT, "version": __version__, "parameters": parameters}
    arrays[_HEADER] = json.dumps(header)
    with whole_file(path, inputs) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def load_design(path: PathLike) -> Design:
    """Read a file that `write_design` or ``floquetscan learn`` wrote. Nothing is unpickled."""
    path, other = Path(path), InputError("this is no design: `floquetscan learn` writes one")
    with located(path), damaged("design"):
        if not read_head(path).startswith(b"PK"):
            raise other
        with zipfile.ZipFile(path) as archive:
            require_memory(sum(each.file_size for each in archive.infolist()) / 16, "the design")
        with np.load(path, allow_pickle=False) as arrays:
            if _HEADER not in arrays:
                raise other
            record = json.loads(str(arrays[_HEADER]))
            if record["format"] != FORMAT:
                raise InputError(f"design format {record['format']!r} needs a newer floquetscan")
            header = asdict(structure(record, _Header), recurse=False)
            del header["format"], header["version"]
            header["parameters"] = {
                component: {name: _numbers(arrays[key], name) for name, key in keys.items()}
                for component, keys in header["parameters"].items()
            }
            stored: Any = {name: _numbers(arrays[name], name) for name in _ARRAYS}
            return Design(**header, **stored, name=str(path))


def _numbers(values: Any, name: str) -> Any:
    return read_only(values, complex if np.iscomplexobj(values) else float, name)
