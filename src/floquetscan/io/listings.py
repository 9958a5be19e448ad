"""Write tables with a row for each element."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from floquetscan.io.cells import as_cell
from floquetscan.io.outputs import write_text
from floquetscan.values.acceptance import DB_PER_NEPER
from floquetscan.values.arrays import Complexes, Ints
from floquetscan.values.result import Result
from floquetscan.values.setup import Setup


def write_listing(
    path: Path,
    indices: Ints,
    values: Complexes,
    rest: Mapping[str, Any],
    setup: Setup,
) -> None:
    """Write the index, ``re,im`` and further columns, as an excitation has them."""
    table = setup.elements
    words = [*"ij"[: setup.lattice.rank], "site"] if table is None else ["feed"]
    if table is not None and any(table.labels):
        rest = {**rest, "name": np.array(table.names_of(indices))}
    columns = dict(zip(words, indices.T, strict=False)) | {
        "re": values.real,
        "im": values.imag,
        **rest,
    }
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    cells = ([*map(as_cell, c)] if c.dtype.kind == "U" else c.tolist() for c in columns.values())
    writer.writerows(zip(*cells, strict=True))
    write_text(path, text.getvalue())


def write_elements(result: Result, path: Path) -> None:
    """Write each element's γ, error, status, position and probability, and how it keeps limits."""
    elements, acceptance = result.elements, result.acceptance
    assert elements is not None
    rest = {
        "stderr": elements.stderr,
        "amplitude_db": elements.decibels,
        "phase_deg": elements.phase_deg,
        "status": elements.status,
        **dict(zip("xyz", elements.positions.T, strict=False)),
        "probability": elements.probabilities,
    }
    if acceptance is not None and acceptance.errors is not None:
        states = dict.fromkeys(acceptance.marginal, "marginal")
        states |= dict.fromkeys(acceptance.outside, "outside")
        rest |= {
            "error_db": DB_PER_NEPER * np.log(np.abs(acceptance.errors).clip(1e-10)),
            "error_deg": np.degrees(np.angle(acceptance.errors)),
            "limits": np.array([states.get((*i,), "inside") for i in elements.indices.tolist()]),
        }
    write_listing(path, elements.indices, elements.intensities, rest, result.evidence.setup)
