"""``floquetscan diagnose``."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from floquetscan.cli import common
from floquetscan.cli.common import Component, Frequency, Method, Plugins, SetupFile
from floquetscan.errors import located

if TYPE_CHECKING:
    from floquetscan import Result


def diagnose(
    scans: Annotated[list[str], typer.Argument(metavar="SCAN", help="One or more scan files.")],
    setup_file: SetupFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON line a scan.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with pictures.")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Default: paper for Bloch data, robust for a field."),
    ] = None,
    component: Component = None,
    frequency: Frequency = None,
    forward: Method = None,
    transform: Method = None,
    locator: Method = None,
    counter: Method = None,
    identifier: Method = None,
    plugin: Plugins = None,
) -> None:
    """Find the defective elements in each scan."""
    from floquetscan.pipeline.batch import AUTO
    from floquetscan.report import page
    from floquetscan.report.terminal import summary

    choices = {
        "preset": preset or AUTO,
        "forward": forward,
        "transform": transform,
        "locator": locator,
        "counter": counter,
        "identifier": identifier,
        "plugins": plugin or [],
    }
    inputs: list[Any] = [*scans, setup_file, *(plugin or ())]
    reading = {"component": component, "frequency": common.frequencies(frequency)}
    statuses, sections = set(), []
    for result, status in _outcomes(scans, setup_file, choices, reading, report, inputs):
        statuses.add(status)
        if as_json:
            print(result.to_json(), flush=True)
        elif result.verdict != "error":
            common.console().print(summary(result))
        if report is not None:
            sections.append(page.section_of(result))
    if report is not None and statuses & {0, common.INCONCLUSIVE}:
        page.write_sections(sections, report, inputs)
        common.say("wrote", report, "green")
    raise typer.Exit(min(statuses - {0}, default=0))


def _outcomes(
    scans: list[str],
    setup_file: Path,
    choices: dict[str, Any],
    reading: dict[str, Any],
    report: Path | None,
    inputs: list[Any],
) -> Iterator[tuple["Result", int]]:
    """Yield each scan's result and exit status. ``inputs`` gains the files that the setup names."""
    import floquetscan as fs
    from floquetscan.io.files import require_writable
    from floquetscan.pipeline.pipeline import batch_of

    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the results
            setup = fs.load_setup(setup_file, plugins=choices["plugins"], **reading)
            batch = batch_of(fs.Pipeline(**choices), setup)
        inputs += batch.sources
        if report is not None:
            require_writable(report, inputs)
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
