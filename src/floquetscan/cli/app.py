"""The ``floquetscan`` program."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import floquetscan
from floquetscan.cli import (
    bare,
    calibrate,
    compare,
    convert,
    demo,
    diagnose,
    methods,
    new_plugin,
    plan,
    simulate,
)
from floquetscan.cli.common import complain

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo.demo)
app.command()(diagnose.diagnose)
app.command()(bare.init)
app.command()(plan.plan)
app.command()(calibrate.calibrate)
app.command()(simulate.simulate)
app.command()(convert.convert)
app.command()(compare.compare)
app.command()(methods.methods)
app.command()(new_plugin.new_plugin)


def _version(asked: bool) -> None:
    if asked:
        print(f"floquetscan {floquetscan.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Find the defective elements of a periodic array of wave sources from a scan of its field.

    Exit status: 0 diagnosed, 1 a method or the program failed, 2 bad input, 3 inconclusive.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="floquetscan")
    except Exception as error:
        sys.exit(complain(error)[1])
