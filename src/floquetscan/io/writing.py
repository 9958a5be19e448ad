"""Write a scan as CSV or ``.npz``, with its time convention and unit."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from floquetscan.errors import InputError
from floquetscan.io.cells import as_cell
from floquetscan.io.columns import Column, parse_column
from floquetscan.io.files import PathLike
from floquetscan.io.outputs import whole_file
from floquetscan.values.scan import AROUND, Scan, name_of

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
        # Labels come last, where no line can start as a comment does.
        labels = {n: columns.pop(n) for n in [*columns] if columns[n].dtype.kind == "U"}
        for name, field in fields.items():
            suffix = "" if name == "field" else f" {name}"
            parts = {f"re{suffix}": field.real, f"im{suffix}": field.imag}
            columns |= parts if np.iscomplexobj(field) else {name: field}
        file.write("\n".join([*lines, ",".join([*columns, *labels]), ""]).encode())
        values = np.column_stack([*columns.values()])
        for start in range(0, len(values), _ROWS):
            some = slice(start, start + _ROWS)
            rows = [",".join(map(repr, row)) for row in values[some].tolist()]
            for texts in labels.values():
                rows = [f"{row},{_quoted(t)}" for row, t in zip(rows, texts[some], strict=True)]
            file.write("".join(f"{row}\n" for row in rows).encode(errors="replace"))


def _quoted(label: str) -> str:
    text = as_cell(re.sub(r"[\r\n]", " ", label))
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"|\t ') else text


def _table(scan: Scan) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the places and the fields. A frequency adds rows, and a component columns.

    Where a column's name could not carry a component's, that adds rows too, with its label.
    """
    components: dict[str | None, list[Scan]] = {}
    for view in scan.each_view():
        components.setdefault(view.component, []).append(view)
    if len(components) > 1 and not all(map(_fits_a_name, components)):
        views = scan.each_view()
        places = _joined(
            [_places(v) | {"component": np.full(len(v), v.component or "-")} for v in views]
        )
        return places, _field(views, None)
    places, *others = (_joined([*map(_places, views)]) for views in components.values())
    for other in others:
        if not all(np.array_equal(other.get(name), places[name]) for name in places):  # type: ignore[arg-type]
            raise InputError("these components have different samples: write one at a time")
    fields: dict[str, Any] = {}
    for component, same in components.items():
        fields |= _field(same, component if others else None)
    return places, fields


def _fits_a_name(component: str | None) -> bool:
    if component is None or not re.fullmatch(r"[A-Za-z][A-Za-z0-9 ]*", component):
        return component is None
    plain, real = component.lower(), f"re {component}"
    whole = Column(component, "complex", plain, has_complex_cells=True)
    is_kept = parse_column(component, is_complex=True) == whole and plain not in {
        "field",
        "file",
        "unit",
        "convention",
    }
    return is_kept and parse_column(real) == Column(real, "re", plain)


def _field(views: Iterable[Scan], name: str | None) -> dict[str, Any]:
    views = [*views]
    field = np.concatenate([view.field for view in views])
    if views[0].measures == "magnitude":
        return {f"magnitude {name or ''}".strip(): field.real}
    return {name or "field": field}


def _joined(tables: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def state_column(states: Any, names: tuple[str, ...]) -> Any:
    """Return the states as a file has them: by name, if they have names."""
    return np.array([name_of(state, names) for state in states.tolist()]) if names else states


def _places(scan: Scan) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    if scan.frequency is not None:
        columns["frequency_hz"] = np.full(len(scan), scan.frequency)
    if scan.states is not None:
        columns["state"] = state_column(scan.states, scan.state_names)
    if scan.driven is not None:
        return columns | dict(zip(("i", "j", "site"), scan.driven.T, strict=False))
    if scan.xi is not None:
        names = ["xi"] if scan.xi.shape[1] == 1 else ["xi_x", "xi_y"]
        columns |= zip(names, scan.xi.T, strict=True)
    if scan.angles is not None:
        return columns | dict(zip(("theta_deg", "phi_deg"), scan.angles.T, strict=True))
    if scan.bearings is not None:
        angles = dict(zip(("theta_deg", "phi_deg"), scan.bearings.T, strict=True))
        return columns | {"r": np.linalg.norm(scan.points, axis=1), **angles}
    if scan.axis is not None:
        first, second = scan.points.T[AROUND[scan.axis]]
        around = {"r": np.hypot(first, second), "phi_deg": np.degrees(np.arctan2(second, first))}
        return columns | around | {scan.axis: scan.points[:, "xyz".index(scan.axis)]}
    return columns | dict(zip("xyz", scan.points.T, strict=False))
