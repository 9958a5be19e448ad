"""Write a scan as CSV or ``.npz``, with its time convention and unit."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from floquetscan.errors import InputError
from floquetscan.io.files import PathLike, whole_file
from floquetscan.values.scan import Scan

_ROWS = 50_000  # formatted at a time


def write_scan(scan: Scan, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write ``.csv`` or ``.npz`` at full precision, whole or not at all, never over ``inputs``."""
    path = Path(path)
    if path.suffix.lower() not in {".csv", ".npz"}:
        raise InputError(f"{path}: the name must end in .csv or .npz")
    columns: dict[str, Any] = {}
    if scan.xi is not None:
        names = ["xi"] if scan.xi.shape[1] == 1 else ["xi_x", "xi_y"]
        columns |= zip(names, scan.xi.T, strict=True)
    columns |= zip("xyz", scan.points.T, strict=False)
    known = {"convention": scan.convention, "unit": scan.unit}
    declared: dict[str, Any] = {key: value for key, value in known.items() if value}
    with whole_file(path, inputs) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **columns, field=scan.field, **declared)
            return
        lines = [f"# {key}: {value}" for key, value in declared.items()]
        file.write("\n".join([*lines, ",".join([*columns, "re", "im"]), ""]).encode())
        values = np.column_stack([*columns.values(), scan.field.real, scan.field.imag])
        for start in range(0, len(values), _ROWS):
            rows = values[start : start + _ROWS].tolist()
            file.write("".join(",".join(map(repr, row)) + "\n" for row in rows).encode())
