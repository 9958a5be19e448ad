"""A result as a table for the terminal."""

import re

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from floquetscan.errors import printable
from floquetscan.report import decisions
from floquetscan.report.line import Line, Unit
from floquetscan.values import wording
from floquetscan.values.acceptance import Acceptance
from floquetscan.values.result import Result

_STYLES = {"healthy": "green", "defects": "red", "inconclusive": "yellow", "error": "red"}
_STYLES |= {"pass": "green", "fail": "red", "unverified": "yellow"}
_MOST_FINDINGS = 20


def summary(result: Result) -> RenderableType:
    """Return the verdict, the defects, and what qualifies them."""
    if result.acceptance is not None:
        return _decision(result, result.acceptance)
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
    return Group(*parts, _labelled(lines))


def _decision(result: Result, acceptance: Acceptance) -> RenderableType:
    """Return the decision on the limits. The diagnosis behind it is in the JSON and the report."""
    word = (acceptance.decision, f"bold {_STYLES[acceptance.decision]}")
    parts: list[RenderableType] = [
        Text.assemble(printable(result.scan or "scan"), ": ", word, f" at {acceptance.limits}")
    ]
    findings = [*decisions.findings_of(result)]
    if findings:
        table = Table(box=None)
        for title in decisions.COLUMNS:
            table.add_column(title, justify="left" if title == "finding" else "right")
        for finding in findings[:_MOST_FINDINGS]:
            table.add_row(*(Text(printable(cell)) for cell in finding.cells))
        if rest := findings[_MOST_FINDINGS:]:
            table.add_row(f"{len(rest):,} more")
        parts.append(Padding(table, 1, expand=False))
    lines = [("found", decisions.statement(acceptance)), ("to do", decisions.action(acceptance))]
    lines += [("note", t) for t in wording.remarks(result) if not t.startswith("undecided")]
    return Group(*parts, _labelled(lines))


def unit_line(unit: Unit) -> Text:
    """Return one line for a unit of a batch."""
    word = (unit.outcome, f"bold {_STYLES[unit.outcome]}")
    why = [unit.finding * (unit.outcome == "unverified"), unit.elements]
    rest = [f", {printable(text)}" for text in why if text]
    rest += [f"\n  note: {printable(text)}" for text in unit.notes]
    return Text.assemble(printable(unit.name), ": ", word, *rest)


def yield_lines(line: Line) -> Text:
    """Return the end of a batch."""
    others = [f"{n:,} {word}" for word, n in line.counts.items() if word not in {"pass", "healthy"}]
    held: dict[tuple[str, ...], list[Unit]] = {}
    for unit in (unit for unit in line.units if unit.outcome == "unverified"):
        held.setdefault(tuple(re.split(r"[\d.,]+", unit.action)), []).append(unit)  # but figures
    rest = [
        f"{first.name}{f' and {len(more):,} more' * bool(more)}: {first.action}"
        for first, *more in held.values()
    ]
    rest += [f"note: {text}" for text in line.notes]
    first = (", ".join([line.headline, *others]), "bold")
    return Text.assemble("\n", first, *(f"\n{printable(text)}" for text in rest))


def _labelled(lines: list[tuple[str, str]]) -> RenderableType:
    details = Table.grid(padding=(0, 2))
    details.add_column(style="dim", no_wrap=True)
    details.add_column(overflow="fold")
    for label, text in lines:
        details.add_row(Text(printable(label)), Text(printable(text)))
    return Padding(details, (0, 2, 1, 2), expand=False)
