"""``floquetscan compare``."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from floquetscan.cli import common
from floquetscan.errors import InputError, printable


def compare(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Use the same one to resume.")
    ],
    study_file: Annotated[
        Path | None, typer.Argument(metavar="STUDY.toml", help="The study.")
    ] = None,
    suite: Annotated[
        str | None, typer.Option(metavar="standard", help="Rank every method, in place of a study.")
    ] = None,
    replay: Annotated[
        int | None, typer.Option(metavar="ROW", help="Write the scan, truth and result of one row.")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="At each point of the sweep.")
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="Local processes.")] = 1,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a running Dask scheduler.")
    ] = None,
    retry: Annotated[bool, typer.Option("--retry", help="Run the failed rows again.")] = False,
    plugin: common.Plugins = None,
    force: common.Force = False,
) -> None:
    """Compare pipelines on the same data, beside the theoretical limit."""
    import floquetscan as fs
    from floquetscan.study.comparison import tables
    from floquetscan.study.replaying import write_replay
    from floquetscan.study.suite import RANKINGS, run_suite

    def run(study: fs.Study, folder: Path) -> fs.Comparison:
        with _bar() as progress:
            return fs.compare(
                study, folder, trials=trials, jobs=jobs, dask=dask, retry=retry, progress=progress
            )

    plugins = [path.resolve() for path in plugin or ()]
    common.open_gate("compare", force, *plugins)
    if (
        (study_file is None) == (suite is None)
        or suite not in {None, "standard"}
        or (suite and replay)
    ):
        raise InputError("give a study file, or else --suite standard with no --replay")
    if study_file is None:
        for table in run_suite(output, plugins, run):
            _show(table)
        common.say("wrote", f"{output / RANKINGS}, and each family's study beside it", "green")
        return
    study = fs.load_study(study_file, plugins=plugins)
    if replay is not None:
        write_replay(fs.replay(study, replay, trials=trials), output / f"row-{replay}")
        common.say("wrote", output / f"row-{replay}", "green")
        return
    comparison = run(study, output)
    for table in tables(comparison):
        _show(table)
    for (name, status), message in comparison.failures.items():
        common.say(status, f"{name}: {message}")
    if comparison.failures and not retry:
        common.say("note", "failed rows are stored too: --retry runs them again")
    common.say("wrote", f"{output / 'report.html'}, with {comparison.computed:,} new rows", "green")


def _show(table: Any) -> None:
    shown = Table(box=None, pad_edge=False)
    for place, column in enumerate(table.columns):
        is_text = not place or column in {"pipeline", "reason", "scenes"}
        shown.add_column(column, justify="left" if is_text else "right", overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text(printable(cell)) for cell in row))
    common.console().print(Text(printable(table.title), "bold"), shown, "")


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
