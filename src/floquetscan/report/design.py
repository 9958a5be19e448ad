"""Show what a design holds, since a fault that every unit has is part of it."""

from pathlib import Path

import numpy as np

from floquetscan.io.outputs import write_text
from floquetscan.report.board import MOST_DRAWN, Board
from floquetscan.report.maps import error_maps, signed
from floquetscan.values.acceptance import DB_PER_NEPER
from floquetscan.values.design import Design
from floquetscan.values.lattice import describe_index
from floquetscan.values.setup import Setup

_MOST_ODD = 24


def summary(design: Design) -> dict[str, str]:
    """Return its figures."""
    learned = [*dict.fromkeys(name for each in design.parameters.values() for name in each)]
    odd = [_error(design, row) for row in np.flatnonzero(design.odd).tolist()]
    more = f"; and {len(odd) - _MOST_ODD:,} more" * (len(odd) > _MOST_ODD)
    return {
        "Learned from": f"{len(design.units):,} units, by {design.measurement}",
        "It holds": " and ".join(
            [
                f"a factor for each of {len(design.indices):,} elements",
                *(f"their {name}" for name in learned),
            ]
        ),
        "The factors differ by": f"{_sizes(design.scatter)} RMS from element to element",
        "Good elements differ by": f"{_sizes(design.spread)} RMS from unit to unit",
        "A factor is known to": f"{_sizes(float(np.median(design.stderr)))} RMS",
        "Off in every unit alike": "; ".join(odd[:_MOST_ODD]) + more or "no element stands out",
    }


def _sizes(rms: float) -> str:
    each = rms / np.sqrt(2)
    return f"{DB_PER_NEPER * each:.2g} dB and {np.degrees(each):.2g}°"


def _error(design: Design, row: int) -> str:
    name, factor = f"({describe_index(design.indices[row].tolist())})", design.factors[row]
    if not factor:
        return f"{name} dead"
    level, turn = DB_PER_NEPER * np.log(abs(factor)), np.degrees(np.angle(factor))
    return f"{name} {signed(level, 1)} dB and {signed(turn, 0)}°"


def write_page(design: Design, setup: Setup, path: Path) -> None:
    """Write those, and maps of its factors."""
    from floquetscan.report.html import render

    maps, hint = [], ""
    if len(design.indices) <= MOST_DRAWN:
        spots = [
            {"status": "outside" * bool(is_odd), "lines": [_error(design, row)]}
            for row, is_odd in enumerate(design.odd)
        ]
        board, reach = Board.of(setup, design.indices), max(3 * design.scatter, 0.2)
        ends = float(np.ceil(DB_PER_NEPER * reach)), min(float(np.ceil(np.degrees(reach))), 180)
        maps = error_maps(board, design.factors, design.factors != 0, spots, ends)
        hint = board.hint
    page = render("design.html", design=design, facts=summary(design), maps=maps, hint=hint)
    write_text(path, page)
