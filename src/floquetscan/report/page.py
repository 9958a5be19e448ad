"""The report: one self-contained page for one or more results."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from floquetscan.io.files import PathLike
from floquetscan.io.outputs import write_text
from floquetscan.physics.threads import one_blas_thread
from floquetscan.planning.beam import Cost, cost_of
from floquetscan.problem.tables import laid_out
from floquetscan.report.board import MOST_DRAWN, Board
from floquetscan.report.changes import Snapshot, changes_of
from floquetscan.report.decisions import particulars, unit_names
from floquetscan.report.line import Line
from floquetscan.report.maps import maps_of
from floquetscan.report.sheet import sheet_of
from floquetscan.values.result import Result
from floquetscan.values.wording import coordinates


def write_report(
    results: Result | Iterable[Result], path: PathLike, *, history: bool = False
) -> None:
    """Write the verdict, pictures, setup and methods of each result as one HTML file.

    Several results with limits give a page of their yield, unless they are one array's ``history``.
    """
    results = [results] if isinstance(results, Result) else list(results)
    named = zip(results, unit_names([result.scan for result in results]), strict=True)
    if history or len(results) < 2 or not any(result.acceptance for result in results):
        write_sections([section_of(*pair) for pair in named], Path(path), inputs_of(results))
        return
    line = Line()
    for number, (result, name) in enumerate(named):
        line.add(result, name if result.scan else f"unit {number + 1}")
    line.write_page(Path(path), inputs_of(results))


def inputs_of(results: Iterable[Result]) -> list[PathLike]:
    """Return the files that these results came from."""
    return [
        source
        for result in results
        for source in (result.scan, *(result.evidence.setup.sources if result.evidence else ()))
    ]


def write_sections(
    sections: list[tuple[str, Snapshot]], path: Path, inputs: Iterable[PathLike] = ()
) -> None:
    """Write a page of sections from `section_of`."""
    from floquetscan.report.html import render

    changes = changes_of([snapshot for _, snapshot in sections])
    page = render("report.html", sections=[text for text, _ in sections], changes=changes)
    write_text(path, page, inputs)


@one_blas_thread()
def section_of(result: Result, name: str = "") -> tuple[str, Snapshot]:
    """Return one result's part of the page, so that its data need not be kept."""
    from floquetscan.report.html import render

    drawn, cost, board = result.evidence is not None, cost_of(result), None
    if drawn and result.elements is not None and len(result.elements) <= MOST_DRAWN:
        board = Board.of(result.evidence.setup, result.elements.indices)
    parts = {
        "sheet": sheet_of(result, name, board) if drawn and result.acceptance else "",
        "facts": particulars(result, name) if drawn else {},
        "pictures": _pictures(result, cost is not None) if drawn else {},
        "setup": _setup(result) if drawn else {},
        "maps": [] if board is None else maps_of(result, board),
        "hint": board and board.hint,
        "cost": {} if cost is None else _cost(cost),
    }
    return render("section.html", result=result, **parts), Snapshot.of(result)


def _cost(cost: Cost) -> dict[str, str]:
    built, healthy = (
        "none" if beam.sidelobe is None else f"{beam.sidelobe:.1f} dB"
        for beam in (cost.built, cost.healthy)
    )
    return {
        "loss of gain": f"{round(cost.loss, 2) + 0:.2f} dB",
        "highest sidelobe": f"{built}, against {healthy} when healthy",
        "pointing error": f"{cost.pointing:.2f}°",
    }


def _pictures(result: Result, has_beam: bool) -> dict[str, str]:
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    from floquetscan import plots
    from floquetscan.plots.pattern import cut_axes
    from floquetscan.report.html import embedded

    def picture(size: tuple[float, float], *painters: Callable[..., Any], **layout: Any) -> str:
        figure = Figure(size, layout=ConstrainedLayoutEngine(w_pad=0.15))
        grid = figure.subplots(**{"ncols": len(painters), **layout}, squeeze=False)
        for painter, axes in zip(painters, grid.flat, strict=True):
            painter(result, axes)
        return embedded(figure)

    fields = [partial(plots.plot_field, part=part) for part in ("measured", "model", "residual")]
    setup = result.evidence.setup
    is_row = setup.lattice.rank == 1
    is_learned = {"pattern", "coupling"} <= result.parameters.keys()
    stacked = {"nrows": 3, "ncols": 1, "sharex": True}
    scan = result.evidence.scan
    is_flat = is_row or not np.ptp(scan.points, axis=0).any()
    band = [partial(plots.plot_views, part=part) for part in ("amplitude", "phase")]
    beams = [partial(plots.plot_beam, axis=axis) for axis in range(laid_out(setup)[0].lattice.rank)]
    cuts = [partial(plots.plot_cut, axis=axis) for axis in cut_axes(result)]
    is_placed = scan.angles is None or scan.measures == "field"
    return {
        "cuts": picture((10.5, 3.4), *cuts, sharey=True) if cuts else "",
        "beam": picture((10.5, 3.2), *beams, sharey=True) if has_beam else "",
        "band": picture((9, 3.2), *band) if result.views and result.defects else "",
        "array": picture(
            (9, 1.7) if is_row and setup.elements is None else (9, 6), plots.plot_array
        ),
        "defects": picture((4.2, 4.5), plots.plot_defects) if result.defects else "",
        "field": picture((9, 6), *fields, **stacked) if is_flat else picture((10.5, 3.1), *fields),
        "element": picture((9, 3.6), plots.plot_pattern, plots.plot_coupling) if is_learned else "",
        "stages": picture((9, 3.6), *[plots.plot_image] * is_placed, plots.plot_count),
    }


def _setup(result: Result) -> dict[str, str]:
    setup, scan = result.evidence.setup, result.evidence.scan
    lattice, kind = setup.lattice, "the total field" if scan.angles is None else "the far field"
    kind = (
        "Bloch data" if scan.xi is not None else kind + "'s magnitude" * (scan.measures != "field")
    )
    kind += " on a sphere" * (scan.bearings is not None) + " on a cylinder" * bool(scan.axis)
    kind += "" if scan.states is None else f", in {len(set(scan.states)):,} beam state(s)"
    kind += ", of one element each" * (scan.driven is not None)
    vectors = " and ".join(map(coordinates, lattice.basis))
    shape = (
        f"a row of period {lattice.pitches[0]:g}" if lattice.rank == 1 else f"a plane on {vectors}"
    )
    rows = {
        "files": ", ".join(source.name for source in setup.sources),
        "scan": f"{len(scan):,} samples of {kind}"
        + (f", {scan.component}" if scan.component else ""),
        "lattice": f"{shape}, in {lattice.space}D",
        "elements": str(setup.indices or "an infinite array"),
        "offset": "located"
        if setup.offset is None or setup.anywhere or "sites" in setup.fit
        else coordinates(setup.offset),
        "sites": f"{setup.site_count} a cell" * bool(setup.site_count),
        "wavelength": f"{setup.wavelength:.5g}" + " m" * (scan.unit == "m"),
        "drive": "uniform" if setup.excitation is None else "from a table",
        "steering": "" if setup.steering is None else coordinates(setup.steering),
        "healthy field": "a design's"
        if setup.design
        else "a reference scan"
        if setup.reference
        else "the model's",
        "fitted": ", ".join(setup.fit),
        "tolerance": f"{setup.tolerance:g}",
        "false-alarm rate": f"{setup.false_alarm:g}",
    }
    if (table := setup.elements) is not None:
        rows["lattice"] = (
            ""
            if (inner := laid_out(setup)[0]).elements
            else " and ".join(map(coordinates, inner.lattice.basis))
        )
        rows["elements"] = f"a table of {len(table):,} radiators on {len(table.indices):,} feeds"
        rows["drive"] = "from a table" if (table.drive != 1).any() else rows["drive"]
    return {name: text for name, text in rows.items() if text}
