"""``floquetscan methods``."""

import json
import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer
from rich.table import Table
from rich.text import Text

from floquetscan.cli.common import Plugins, console
from floquetscan.errors import printable


def methods(
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    plugin: Plugins = None,
) -> None:
    """List the installed methods, readers, effects and presets, broken ones included."""
    from attrs import asdict

    from floquetscan import list_methods

    with redirect_stdout(sys.stderr):
        found = list_methods(plugin or ())
    if as_json:
        print(json.dumps([asdict(info) for info in found]))
        return
    table = Table(box=None, pad_edge=False)
    for title in ("stage", "name", "package"):
        table.add_column(title, no_wrap=True)
    table.add_column("purpose and options", overflow="fold")
    for info in found:
        about = Text(printable(info.error or info.purpose), "red" if info.error else "")
        if info.options:
            options = ", ".join(f"{name}={value}" for name, value in info.options.items())
            about.append(f"\n{printable(options)}", "dim")
        labels = (info.stage, info.name, f"{info.package} {info.version or ''}")
        table.add_row(*map(printable, labels), about)
    console().print(table)
