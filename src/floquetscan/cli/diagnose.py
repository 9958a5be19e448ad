"""``floquetscan diagnose``."""

import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from attrs import evolve

from floquetscan.cli import bare, common
from floquetscan.cli.common import Component, Frequency, Method, Plugins
from floquetscan.errors import InputError, located

if TYPE_CHECKING:
    from floquetscan import Result, Setup
    from floquetscan.io.gate import Gate
    from floquetscan.io.starter import Flags


def diagnose(
    scans: Annotated[list[str], typer.Argument(metavar="SCAN", help="One or more scan files.")],
    setup_file: Annotated[
        Path | None, typer.Option("--setup", metavar="FILE", help="The setup file.")
    ] = None,
    shape: bare.Shape = None,
    pitch: bare.Pitch = None,
    array: bare.Array = None,
    speed: bare.Speed = None,
    convention: bare.Convention = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON line a scan.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with pictures.")
    ] = None,
    elements: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write every element's value.")
    ] = None,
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
    from floquetscan.io.listings import write_elements
    from floquetscan.io.starter import Flags
    from floquetscan.pipeline.batch import AUTO
    from floquetscan.report import page
    from floquetscan.report.terminal import summary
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
    if elements is not None and len(scans) > 1:
        raise InputError("--elements takes one scan")
    if elements is not None and report is not None and elements.resolve() == report.resolve():
        raise InputError("--elements and --report need a file each")
    gate = common.open_gate("diagnose", force, *scans, *(plugin or ()))
    flags = Flags(
        shape=shape,
        pitch=pitch,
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
    load = partial(_setup, setup_file, flags, scans, reading, choices["plugins"])
    statuses, sections = set(), []
    for result, status in _outcomes(scans, load, choices, [report, elements], gate):
        statuses.add(status)
        try:
            if as_json:
                print(result.to_json(), flush=True)
            elif result.verdict != "error":
                common.console().print(summary(result))
            if report is not None:
                sections.append(page.section_of(result))
        except OSError:
            raise
        except Exception as error:  # a result that cannot be shown does not stop the others
            text, status = common.complain(error)
            statuses.add(status)
            if report is not None:
                sections.append(
                    page.section_of(Result(scan=result.scan, verdict="error", error=text))
                )
        if elements is not None and result.elements is not None:
            write_elements(result.elements, elements, result.evidence.setup)
            common.say("wrote", elements, "green")
    if report is not None and statuses & {0, common.INCONCLUSIVE}:
        page.write_sections(sections, report)
        common.say("wrote", report, "green")
    raise typer.Exit(min(statuses - {0}, default=0))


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
                "--shape, --pitch, --array, --speed and --convention stand in for --setup"
            )
        return load_setup(path, plugins=plugins, **reading)
    text, doubts = bare.described(scans[0], flags, reading, plugins)
    setup = bare.say_the_table(setup_of(tomllib.loads(text), Path("flags")))
    return evolve(setup, sources=setup.sources[1:], warnings=(*setup.warnings, *doubts))


def _outcomes(
    scans: list[str],
    load: Callable[[], "Setup"],
    choices: dict[str, Any],
    outputs: list[Path | None],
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
        for output in filter(None, outputs):
            require_writable(output)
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
        except Exception as error:
            text, status = common.complain(error)
            result = fs.Result(scan=name, verdict="error", error=text)
        yield result, status
