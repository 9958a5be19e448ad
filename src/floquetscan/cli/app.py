"""The ``floquetscan`` program."""

import gc
import sys
from collections.abc import Sequence
from contextvars import copy_context
from functools import partial
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import floquetscan
from floquetscan.cli import (
    bare,
    calibrate,
    compare,
    convert,
    demo,
    diagnose,
    learn,
    methods,
    new_plugin,
    plan,
    simulate,
)
from floquetscan.cli.common import complain
from floquetscan.cli.spelling import spell_what_the_console_lacks


def _given(metavar: str | None, ctx: Any) -> str | None:
    return metavar


def _plainly(parameters: list[Any]) -> list[Any]:
    """Keep Python's types, such as ``<bool>``, out of the help. Only a metavar is shown."""
    for parameter in parameters:
        is_named = parameter.param_type_name == "option"
        parameter.display_type_rich = partial(_given, parameter.metavar if is_named else None)
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plainly(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plainly(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    *(demo.demo, diagnose.diagnose, bare.init, learn.learn, plan.plan, calibrate.calibrate),
    *(simulate.simulate, convert.convert, compare.compare, methods.methods, new_plugin.new_plugin),
):
    app.command(cls=_Command)(_command)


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
    With limits: 0 pass, 3 unverified, 4 fail.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    spell_what_the_console_lacks()
    try:
        copy_context().run(app, arguments, prog_name="floquetscan")  # so that its gate ends with it
    except Exception as error:
        sys.exit(complain(error)[1])


def program() -> None:
    """Run `main` in a process of its own.

    Nearly all its objects belong to the libraries that it loads, so the collector's rounds during
    the imports and at the exit would find nothing.
    """
    gc.set_threshold(50_000)
    try:
        main()
    finally:
        gc.freeze()
