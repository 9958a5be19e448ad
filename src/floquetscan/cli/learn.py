"""``floquetscan learn``."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from floquetscan.cli import common
from floquetscan.cli.common import Component, Frequency, Method, Plugins, SetupFile
from floquetscan.errors import InputError, printable


def learn(
    units: Annotated[list[str], typer.Argument(metavar="UNIT", help="A scan of each unit.")],
    setup_file: SetupFile,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.npz", help="The design.")],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also draw what was learned.")
    ] = None,
    component: Component = None,
    frequency: Frequency = None,
    forward: Method = None,
    plugin: Plugins = None,
    force: common.Force = False,
) -> None:
    """Find what some units of one design share, so that later ones can be judged against it."""
    import floquetscan as fs
    from floquetscan.io.outputs import require_writable
    from floquetscan.io.setups import load_setup_for_learning
    from floquetscan.pipeline.pipeline import batch_of
    from floquetscan.report.design import summary, write_page

    if output.suffix.lower() != ".npz":
        raise InputError(f"{output}: the name of a design must end in .npz")
    if report is not None and report.resolve() == output.resolve():
        raise InputError("--output and --report need a file each")
    plugins, reading = plugin or (), common.frequencies(frequency)
    gate = common.open_gate("learn", force, *units, *plugins)
    with common.progress("reading the units"), redirect_stdout(sys.stderr):
        setup = load_setup_for_learning(setup_file, plugins, component=component, frequency=reading)
        gate.note(batch_of(fs.Pipeline(forward=forward, plugins=plugins), setup).sources)
        for path in filter(None, (output, report)):
            require_writable(path)
        scans = [fs.read_scan(unit, setup, plugins=plugins) for unit in units]
        design = fs.learn(scans, setup, forward=forward, plugins=plugins)
    for name, text in summary(design).items():
        print(f"{name:<24} {text}")
    for text in design.warnings:
        print(f"{'Note':<24} {printable(text)}")
    fs.write_design(design, output)
    common.say("wrote", output, "green")
    if report is not None:
        write_page(design, setup, report)
        common.say("wrote", report, "green")
