"""``floquetscan diagnose``."""

import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from attrs import evolve

from floquetscan.cli import bare, common
from floquetscan.cli.common import Component, Frequency, Method, Plugins
from floquetscan.errors import InputError, located

if TYPE_CHECKING:
    from floquetscan import Result, Setup
    from floquetscan.cli.outputs import Outputs
    from floquetscan.io.gate import Gate
    from floquetscan.io.starter import Flags

_LINE = "A production line"
_STATUSES = {"pass": 0, "fail": common.REJECTED, "unverified": common.INCONCLUSIVE}
_GRAVEST_FIRST = (common.FAILED, common.BAD_INPUT, common.REJECTED, common.INCONCLUSIVE, 0)


def diagnose(
    scans: Annotated[list[str], typer.Argument(metavar="SCAN", help="One or more scan files.")],
    setup_file: Annotated[
        Path | None, typer.Option("--setup", metavar="FILE", help="The setup file.")
    ] = None,
    shape: bare.Shape = None,
    pitch: bare.Pitch = None,
    array: bare.Array = None,
    distance: bare.Distance = None,
    speed: bare.Speed = None,
    convention: bare.Convention = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON line a scan.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with pictures.")
    ] = None,
    elements: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write every element's value.")
    ] = None,
    limits: Annotated[
        str | None,
        typer.Option(metavar="1dB,10deg", help="Pass or fail each unit.", rich_help_panel=_LINE),
    ] = None,
    design: Annotated[
        Path | None,
        typer.Option(metavar="FILE.npz", help="What `learn` wrote.", rich_help_panel=_LINE),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write a row for each unit.", rich_help_panel=_LINE),
    ] = None,
    reports: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write a page for each unit.", rich_help_panel=_LINE),
    ] = None,
    history: Annotated[
        bool,
        typer.Option(
            "--history",
            help="The scans are of one array: report what changed.",
            rich_help_panel=_LINE,
        ),
    ] = False,
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Default: paper for Bloch data, robust for a field."),
    ] = None,
    component: Component = None,
    frequency: Frequency = None,
    measures: common.Measures = None,
    unit: common.Unit = None,
    select: common.Select = None,
    ignore: common.Ignore = None,
    angles: common.Angles = None,
    forward: Method = None,
    transform: Method = None,
    locator: Method = None,
    counter: Method = None,
    identifier: Method = None,
    plugin: Plugins = None,
    force: common.Force = False,
) -> None:
    """Find the defective elements in each scan."""
    from floquetscan.cli.outputs import Outputs
    from floquetscan.io.starter import Flags
    from floquetscan.pipeline.lineups import AUTO
    from floquetscan.values.result import Result

    choices = {
        "preset": preset or AUTO,
        "forward": forward,
        "transform": transform,
        "locator": locator,
        "counter": counter,
        "identifier": identifier,
        "plugins": plugin or [],
    }
    outputs = Outputs(
        scans=scans,
        as_json=as_json,
        report=report,
        reports=reports,
        table=table,
        elements=elements,
        history=history,
    )
    gate = common.open_gate("diagnose", force, *scans, *(plugin or ()))
    flags = Flags(
        shape=shape,
        pitch=pitch,
        distance=distance,
        speed=speed,
        convention=convention,
        array=str(array) if array else None,
    )
    reading = {
        "component": component,
        "frequency": frequency,
        "measures": measures,
        "unit": unit,
        "select": select,
        "ignore": ignore or None,
        "angles": angles,
    }

    def load() -> "Setup":
        setup = _setup(setup_file, flags, scans, reading, choices["plugins"])
        return _for_a_line(setup, limits, design)

    statuses, outcomes = set(), _outcomes(scans, load, choices, outputs, gate)
    for scan, (result, status) in zip(scans, outcomes, strict=True):
        statuses.add(status)
        try:
            outputs.add(result, scan)
        except OSError:
            raise
        except Exception as error:  # a result that cannot be shown does not stop the others
            text, status = common.complain(error)
            statuses.add(status)
            outputs.add_failure(Result(scan=result.scan, verdict="error", error=text))
    outputs.finish()
    raise typer.Exit(min(statuses, key=_GRAVEST_FIRST.index))


def _setup(
    path: Path | None, flags: "Flags", scans: list[str], reading: dict[str, Any], plugins: Any
) -> "Setup":
    """Read the setup file, or make what ``init`` would write for the first scan."""
    import tomllib

    from floquetscan.io.setups import load_setup, setup_of

    reading = {**reading, "frequency": common.frequencies(reading["frequency"])}
    if path is not None:
        if flags != type(flags)():
            raise InputError(
                "--shape, --pitch, --array, --distance, --speed and --convention stand in for "
                "--setup"
            )
        return load_setup(path, plugins=plugins, **reading)
    text, doubts = bare.described(scans[0], flags, reading, plugins)
    setup = bare.say_the_table(setup_of(tomllib.loads(text), Path("flags")))
    return evolve(setup, sources=setup.sources[1:], warnings=(*setup.warnings, *doubts))


def _for_a_line(setup: "Setup", limits: str | None, design: Path | None) -> "Setup":
    """Let the flags stand in place of the setup's own."""
    from floquetscan.io.designs import load_design
    from floquetscan.values.acceptance import limits_from

    if limits is not None:
        with located("--limits"):
            setup = evolve(setup, limits=limits_from(limits, setup.limits))
    return setup if design is None else evolve(setup, design=load_design(design))


def _outcomes(
    scans: list[str],
    load: Callable[[], "Setup"],
    choices: dict[str, Any],
    outputs: "Outputs",
    gate: "Gate",
) -> Iterator[tuple["Result", int]]:
    """Yield each scan's result and exit status."""
    import floquetscan as fs
    from floquetscan.io.outputs import require_writable
    from floquetscan.pipeline.pipeline import batch_of

    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the results
            setup = load()
            batch = batch_of(fs.Pipeline(**choices), setup)
        gate.note(batch.sources)
        for output in outputs.paths:
            require_writable(output)
        outputs.setup = setup
    except Exception as error:
        text, status = common.complain(error)
        yield from ((fs.Result(scan=name, verdict="error", error=text), status) for name in scans)
        return

    for name in scans:
        try:
            with common.progress(f"reading {name}"), redirect_stdout(sys.stderr):
                scan = fs.read_scan(name, setup, plugins=choices["plugins"])
                with located(name):
                    result = batch.run(scan)
            status = common.INCONCLUSIVE if result.verdict == "inconclusive" else 0
            status = status if result.acceptance is None else _STATUSES[result.acceptance.decision]
        except Exception as error:
            text, status = common.complain(error)
            result = fs.Result(scan=name, verdict="error", error=text)
        yield result, status
