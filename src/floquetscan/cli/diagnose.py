"""``floquetscan diagnose``."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from floquetscan.cli import common
from floquetscan.cli.common import Component, Frequency, Method, Plugins, SetupFile
from floquetscan.errors import located


def diagnose(
    scans: Annotated[list[str], typer.Argument(metavar="SCAN...", help="One or more scan files.")],
    setup_file: SetupFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON line a scan.")] = False,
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
    import floquetscan as fs
    from floquetscan.pipeline.batch import AUTO
    from floquetscan.pipeline.pipeline import batch_of
    from floquetscan.report.terminal import summary

    plugins = plugin or []
    statuses: set[int] = set()

    def failed(scans: list[str], error: Exception) -> None:
        text, status = common.complain(error)
        statuses.add(status)
        for name in scans if as_json else ():
            print(fs.Result(scan=name, verdict="error", error=text).to_json(), flush=True)

    pipeline = fs.Pipeline(
        preset=preset or AUTO,
        forward=forward,
        transform=transform,
        locator=locator,
        counter=counter,
        identifier=identifier,
        plugins=plugins,
    )
    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints must not spoil the results
            setup = fs.load_setup(
                setup_file, plugins=plugins, component=component, frequency=frequency
            )
            batch = batch_of(pipeline, setup)
    except Exception as error:
        failed(scans, error)
        raise typer.Exit(min(statuses)) from error

    for name in scans:
        try:
            with common.progress(f"reading {name}"), redirect_stdout(sys.stderr):
                scan = fs.read_scan(name, setup, plugins=plugins)
                with located(name):
                    result = batch.run(scan)
        except Exception as error:
            failed([name], error)
            continue
        if result.verdict == "inconclusive":
            statuses.add(common.INCONCLUSIVE)
        if as_json:
            print(result.to_json(), flush=True)
        else:
            common.console().print(summary(result))
    raise typer.Exit(min(statuses, default=0))
