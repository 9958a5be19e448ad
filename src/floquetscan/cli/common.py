"""What the commands share: options, the terminal, and exit statuses."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.status import Status
from rich.text import Text

from floquetscan.errors import FloquetscanError, InputError, located, printable, trace

if TYPE_CHECKING:
    from floquetscan.io.gate import Gate

FAILED, BAD_INPUT, INCONCLUSIVE, REJECTED = 1, 2, 3, 4

SetupFile = Annotated[Path, typer.Option("--setup", metavar="FILE", help="The setup file.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A file of methods or hook wrappers."),
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="M", help="name, or name:option=value,...", rich_help_panel="Methods by stage"
    ),
]
Component = Annotated[
    str | None, typer.Option(metavar="NAME", help="The component to read, such as Ex, or all.")
]
Measures = Annotated[
    str | None, typer.Option(metavar="NAME", help="magnitude, for a scan with no phase.")
]
Select = Annotated[
    str | None, typer.Option(metavar="WHICH", help="One of several scans: a name, or name=value.")
]
Unit = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of coordinates, if the file names none.")
]
Frequency = Annotated[
    str | None, typer.Option(metavar="HZ", help="As in 10GHz; or a list, or all.")
]
Ignore = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN", help="A column to leave out. Repeat it.")
]
Angles = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="What azimuth and elevation mean: az/el, el/az or horizon."),
]
Force = Annotated[
    bool, typer.Option("--force", help="Replace a file that this command did not write.")
]


def open_gate(command: str, force: bool, *inputs: Any) -> "Gate":
    """Have every output of this run checked. Readers add their own files to the ``inputs``."""
    from floquetscan.io import gate

    gate.current.set(opened := gate.Gate(command, force))
    opened.note(filter(None, inputs))
    return opened


def frequencies(text: str | None) -> Any:
    """Read ``--frequency``."""
    if text is None or text == "all":
        return text
    from floquetscan.values.units import quantities

    values = quantities(text, "frequency")
    return values if len(values) > 1 else values[0]


def lengths(flag: str, text: str | None) -> list[float] | None:
    """Read a flag's list of lengths."""
    from floquetscan.values.units import quantities

    with located(flag):
        return None if text is None else quantities(text, "length")


def console(*, stderr: bool = False) -> Console:
    """Return a console that takes text as it is, with no markup, and never cuts a table."""
    terminal = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal:
        terminal.width = max(terminal.width, 160)
    return terminal


def say(label: str, text: object, style: str = "yellow") -> None:
    """Print a message on standard error."""
    line = Text.assemble((f"{label}: ", style), printable(str(text)))
    console(stderr=True).print(line, soft_wrap=True)


def complain(error: BaseException) -> tuple[str, int]:
    """Print an error with no traceback. Return its text and its exit status."""
    trace(error)
    if isinstance(error, MemoryError):
        error = InputError(f"there is too little memory for so many samples and elements: {error}")
    known = isinstance(error, FloquetscanError)
    text = str(error) if known else f"floquetscan failed: {type(error).__name__}: {error}"
    say("error", text, "bold red")
    return text, BAD_INPUT if isinstance(error, InputError) else FAILED


class _ToStatus(logging.Handler):
    def __init__(self, status: Status) -> None:
        super().__init__()
        self._status = status

    def emit(self, record: logging.LogRecord) -> None:
        self._status.update(Text(printable(record.getMessage())))


class _ToLines(logging.Handler):
    """For a log file or a pipe: a line now and then, and none for a short run."""

    _EVERY = 5.0  # seconds

    def __init__(self) -> None:
        super().__init__()
        self._last: float | None = None

    def emit(self, record: logging.LogRecord) -> None:
        self._last = self._last or record.created
        if record.created - self._last > self._EVERY:
            self._last = record.created
            say("progress", record.getMessage())


@contextmanager
def progress(title: str) -> Iterator[None]:
    """Show what the library logs, on standard error."""
    terminal, logger = console(stderr=True), logging.getLogger("floquetscan")
    status = Status(Text(printable(title)), console=terminal)
    handler = _ToStatus(status) if terminal.is_terminal else _ToLines()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.info("%s", title)
    try:
        if terminal.is_terminal:
            status.start()
        yield
    finally:
        status.stop()
        logger.removeHandler(handler)
        logger.setLevel(level)
