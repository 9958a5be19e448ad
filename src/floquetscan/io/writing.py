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
    columns, fields = _table(scan)
    known = {"convention": scan.convention, "unit": scan.unit}
    declared: dict[str, Any] = {key: value for key, value in known.items() if value}
    with whole_file(path, inputs) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **columns, **fields, **declared)
            return
        lines = [f"# {key}: {value}" for key, value in declared.items()]
        for name, field in fields.items():
            suffix = "" if name == "field" else f" {name}"
            parts = {f"re{suffix}": field.real, f"im{suffix}": field.imag}
            columns |= parts if np.iscomplexobj(field) else {name: field}
        file.write("\n".join([*lines, ",".join(columns), ""]).encode())
        values = np.column_stack([*columns.values()])
        for start in range(0, len(values), _ROWS):
            rows = values[start : start + _ROWS].tolist()
            file.write("".join(",".join(map(repr, row)) + "\n" for row in rows).encode())


def _table(scan: Scan) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the places and the fields. A frequency adds rows, and a component columns."""
    components: dict[str | None, list[Scan]] = {}
    for view in scan.each_view():
        components.setdefault(view.component, []).append(view)
    places, *others = (_joined([*map(_places, views)]) for views in components.values())
    for other in others:
        if not np.array_equal([*other.values()], [*places.values()]):
            raise InputError("these components have different samples: write one at a time")
    fields = {}
    for component, views in components.items():
        field = np.concatenate([view.field for view in views])
        name = component if others else None
        if scan.measures == "magnitude":
            fields[f"magnitude {name or ''}".strip()] = field.real
        else:
            fields[name or "field"] = field
    return places, fields


def _joined(tables: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _places(scan: Scan) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    if scan.frequency is not None:
        columns["frequency_hz"] = np.full(len(scan), scan.frequency)
    if scan.states is not None:
        columns["state"] = scan.states
    if scan.xi is not None:
        names = ["xi"] if scan.xi.shape[1] == 1 else ["xi_x", "xi_y"]
        columns |= zip(names, scan.xi.T, strict=True)
    if scan.angles is not None:
        return columns | dict(zip(("theta_deg", "phi_deg"), scan.angles.T, strict=True))
    return columns | dict(zip("xyz", scan.points.T, strict=False))
