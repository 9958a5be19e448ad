"""``floquetscan compare``."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from floquetscan.cli import common
from floquetscan.errors import printable


def compare(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Use the same one to resume.")
    ],
    trials: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="At each point of the sweep.")
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="Local processes.")] = 1,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a running Dask scheduler.")
    ] = None,
    retry: Annotated[bool, typer.Option("--retry", help="Run the failed rows again.")] = False,
    plugin: common.Plugins = None,
) -> None:
    """Compare pipelines on the same data, beside the theoretical limit."""
    import floquetscan as fs
    from floquetscan.study.comparison import tables

    study = fs.load_study(study_file, plugins=[path.resolve() for path in plugin or ()])
    with _bar() as progress:
        comparison = fs.compare(
            study, output, trials=trials, jobs=jobs, dask=dask, retry=retry, progress=progress
        )
    for table in tables(comparison):
        shown = Table(box=None, pad_edge=False)
        for place, column in enumerate(table.columns):
            shown.add_column(column, justify="right" if place else "left", overflow="fold")
        for row in table.rows:
            shown.add_row(*map(printable, row))
        common.console().print(Text(printable(table.title), "bold"), shown, "")
    for (name, status), message in comparison.failures.items():
        common.say(status, f"{name}: {message}")
    if comparison.failures and not retry:
        common.say("note", "failed rows are stored too: --retry runs them again")
    common.say("wrote", f"{output / 'report.html'}, with {comparison.computed:,} new rows", "green")


@contextmanager
def _bar() -> Iterator[Callable[[int, int], None]]:
    """Show the time left: as a bar on a terminal, and as a line now and then elsewhere."""
    terminal, start = common.console(stderr=True), time.monotonic()
    if terminal.is_terminal:
        with Progress(
            *Progress.get_default_columns(), MofNCompleteColumn(), console=terminal
        ) as bar:
            task = bar.add_task("trials", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return

    def log(done: int, total: int) -> None:
        left = timedelta(seconds=round((time.monotonic() - start) / max(done, 1) * (total - done)))
        logging.getLogger(__name__).info("%d of %d rows, %s left", done, total, left)

    with common.progress("starting"):
        yield log
