"""A result as a table for the terminal."""

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from floquetscan.errors import printable
from floquetscan.values import wording
from floquetscan.values.result import Result

_STYLES = {"healthy": "green", "defects": "red", "inconclusive": "yellow", "error": "red"}


def summary(result: Result) -> RenderableType:
    """Return the verdict, the defects, and what qualifies them."""
    verdict = (printable(wording.headline(result)), f"bold {_STYLES[result.verdict]}")
    parts: list[RenderableType] = [Text.assemble(printable(result.scan or "scan"), ": ", verdict)]
    if result.defects:
        table = Table(box=None)
        for title in wording.DEFECT_COLUMNS:
            table.add_column(
                title,
                justify="left" if title in {"position", "fault"} else "right",
                overflow="fold",
                no_wrap=title not in {"index", "position", "fault"},
            )
        for row in wording.defect_rows(result):
            table.add_row(*(Text(printable(cell)) for cell in row))
        parts.append(Padding(table, 1, expand=False))

    if rows := wording.detail_rows(result):
        table = Table(box=None)
        for title in wording.DETAIL_COLUMNS:
            table.add_column(
                title, justify="right" if title == "index" else "left", overflow="fold"
            )
        for cells in rows:
            table.add_row(*(Text(printable(cell)) for cell in cells))
        parts.append(Padding(table, (0, 1, 1, 1), expand=False))
    bars = "; least-squares errors" * (
        result.error_bars == "least-squares" and bool(result.defects)
    )
    lines = [
        *([("suspects", wording.suspects(result))] if result.suspects else []),
        *(("because", text) for text in result.reasons),
        *(("try", text) for text in result.advice),
        ("fit", ", ".join(f"{name} {text}" for name, text in wording.figures(result).items())),
        (f"preset {result.preset}", ", ".join(wording.method_names(result).values()) + bars),
        *(("note", text) for text in wording.remarks(result)),
    ]
    details = Table.grid(padding=(0, 2))
    details.add_column(style="dim", no_wrap=True)
    details.add_column(overflow="fold")
    for label, text in lines:
        details.add_row(Text(printable(label)), Text(printable(text)))
    return Group(*parts, Padding(details, (0, 2, 1, 2), expand=False))
