"""``floquetscan new-plugin``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from floquetscan.cli.common import say


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The method's, as in my-counter.")],
    stage: Annotated[
        str,
        typer.Option(
            "--stage",
            metavar="STAGE",
            help="forward, transform, locator, counter, identifier or effect.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The package's root.")
    ],
) -> None:
    """Write an installable package with a small working method, and its tests."""
    from floquetscan.scaffold import package

    for path in package.new_plugin(name, stage, output):
        say("wrote", path, "green")
    say("next", f"cd {shlex.quote(str(output))} && pip install -e '.[test]' && pytest", "green")
