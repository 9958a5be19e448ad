"""``floquetscan convert``."""

from pathlib import Path
from typing import Annotated

import typer

from floquetscan.cli import common
from floquetscan.cli.common import (
    Component,
    Frequency,
    Measures,
    Plugins,
    Select,
    Unit,
    frequencies,
    say,
)
from floquetscan.errors import printable


def convert(
    source: Annotated[Path, typer.Argument(metavar="SCAN", help="A scan in any known format.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help=".csv or .npz")],
    setup_file: Annotated[
        Path | None, typer.Option("--setup", metavar="FILE", help="Read it as this setup would.")
    ] = None,
    component: Component = None,
    frequency: Frequency = None,
    unit: Unit = None,
    measures: Measures = None,
    phase_unit: Annotated[
        str | None, typer.Option(metavar="deg|rad", help="If the file names none.")
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="NAMES", help="In place of a header, as in x,y,re,im.")
    ] = None,
    select: Select = None,
    axes: Annotated[
        str | None, typer.Option(metavar="xy|yx", help="The order of a grid's.")
    ] = None,
    steps: Annotated[
        str | None, typer.Option(metavar="DX,DY", help="Of a grid with no coordinates.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    ignore: common.Ignore = None,
    angles: common.Angles = None,
    plugin: Plugins = None,
    force: common.Force = False,
) -> None:
    """Write a scan as floquetscan's CSV or .npz, and say what was read."""
    from attrs import evolve

    import floquetscan as fs

    common.open_gate("convert", force, *(plugin or ()))
    options = {
        "component": component,
        "frequency": frequencies(frequency),
        "unit": unit,
        "measures": measures,
        "phase_unit": phase_unit,
        "columns": columns and columns.split(","),
        "sheet": sheet,
        "select": select,
        "axes": axes,
        "steps": common.lengths("--steps", steps),
        "ignore": ignore or None,
        "angles": angles,
    }
    setup = (
        None if setup_file is None else fs.load_setup(setup_file, plugins=plugin or (), **options)
    )
    scan = fs.read_scan(source, setup, plugins=plugin or (), **options)
    if setup is not None:
        scan = evolve(scan, convention=setup.convention or scan.convention)
    fs.write_scan(scan, output)

    axes, places = ("xyz", scan.points) if scan.angles is None else ("θφ", scan.angles)
    ranges = zip(axes, places.min(axis=0), places.max(axis=0), strict=False)
    extent = (f"{axis} {low:g}" + f" to {high:g}" * bool(high > low) for axis, low, high in ranges)
    facts = {
        "read": f"{source} ({scan.format})",
        "points": f"{len(scan)}"
        + " (Bloch data)" * (scan.xi is not None)
        + " (far field)" * (scan.angles is not None),
        "extent": ", ".join(extent),
        "unit": scan.unit or "none named",
        "component": "; ".join(view.label for view in scan.each_view()) or "the only one",
        "convention": scan.convention or "none named",
        "wrote": str(output),
    }
    for label, text in facts.items():
        print(f"{label:11} {printable(text)}")
    for warning in scan.warnings:
        say("warning", warning)
