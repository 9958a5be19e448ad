"""Show what a design holds, since a fault that every unit has is part of it."""

from pathlib import Path

import numpy as np

from floquetscan.io.outputs import write_text
from floquetscan.report.board import MOST_DRAWN, Board
from floquetscan.report.maps import error_maps
from floquetscan.values.acceptance import DB_PER_NEPER
from floquetscan.values.design import Design
from floquetscan.values.setup import Setup

_MOST_ODD = 24


def summary(design: Design) -> dict[str, str]:
    """Return its figures."""
    learned = [*dict.fromkeys(name for each in design.parameters.values() for name in each)]
    odd = [design.described(row) for row in np.flatnonzero(design.odd).tolist()]
    more = f"; and {len(odd) - _MOST_ODD:,} more" * (len(odd) > _MOST_ODD)
    return {
        "Learned from": f"{len(design.units):,} units, by {design.measurement}",
        "It holds": " and ".join(
            [
                f"the usual gain and phase of {len(design.indices):,} elements",
                *(f"their {name}" for name in learned),
            ]
        ),
        "From element to element": f"{_sizes(*design.scatter)} RMS",
        "From unit to unit": f"{_circular(design.spread)} RMS",
        "Known to": f"{_circular(float(np.median(design.stderr)))} RMS",
        "Errors that all share": "; ".join(odd[:_MOST_ODD]) + more or "no element stands out",
    }


def _sizes(nepers: float, radians: float) -> str:
    return f"{DB_PER_NEPER * nepers:.2g} dB and {np.degrees(radians):.1f}°"


def _circular(rms: float) -> str:
    return _sizes(rms / np.sqrt(2), rms / np.sqrt(2))


def write_page(design: Design, setup: Setup, path: Path) -> None:
    """Write those, and maps of its factors."""
    from floquetscan.report.html import render

    maps, hint = [], ""
    if len(design.indices) <= MOST_DRAWN:
        spots = [
            {"status": "outside" * bool(is_odd), "lines": [design.described(row)]}
            for row, is_odd in enumerate(design.odd)
        ]
        board, reach = Board.of(setup, design.indices), np.maximum(3 * design.scatter, 0.2)
        ends = (
            float(np.ceil(DB_PER_NEPER * reach[0])),
            min(float(np.ceil(np.degrees(reach[1]))), 180),
        )
        maps = error_maps(board, design.factors, design.factors != 0, spots, ends)
        hint = board.hint
    page = render("design.html", design=design, facts=summary(design), maps=maps, hint=hint)
    write_text(path, page)
