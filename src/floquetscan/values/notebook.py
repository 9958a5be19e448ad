"""An outcome as a notebook shows it. Whatever text goes in stays text."""

import re
from html import escape

from floquetscan.errors import printable
from floquetscan.values import wording
from floquetscan.values.outcome import Outcome

_MOST_ROWS = 30


def with_code(text: str) -> str:
    """Escape the text, and set what it has in backticks as code."""
    return re.sub(r"`([\w-]+)`", r"<code>\1</code>", escape(printable(text)))


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def as_html(outcome: Outcome) -> str:
    """Return the verdict, the defects, the reasons and the figures."""
    name, headline = (
        escape(printable(t)) for t in (outcome.scan or "scan", wording.headline(outcome))
    )
    parts, rows = [f"<p>{name}: <b>{headline}</b></p>"], wording.defect_rows(outcome)
    if (acceptance := outcome.acceptance) is not None:
        parts.append(f"<p>At {escape(str(acceptance.limits))}: <b>{acceptance.decision}</b></p>")
    if rows:
        body = "".join(_row("td", row) for row in rows[:_MOST_ROWS])
        parts.append(f"<table>{_row('th', wording.DEFECT_COLUMNS)}{body}</table>")
    if rest := rows[_MOST_ROWS:]:
        parts.append(f"<p>And {len(rest)} more, which the JSON result lists.</p>")
    if details := wording.detail_rows(outcome)[:_MOST_ROWS]:
        body = "".join(_row("td", row) for row in details)
        parts.append(f"<table>{_row('th', wording.DETAIL_COLUMNS)}{body}</table>")
    if outcome.suspects:
        parts.append(f"<p><b>Suspects:</b> {escape(wording.suspects(outcome))}</p>")
    parts += [f"<p><b>Why:</b> {with_code(text)}</p>" for text in outcome.reasons]
    parts += [f"<p><b>Try</b> {with_code(text)}</p>" for text in outcome.advice]
    parts += [f"<p>Note: {with_code(text)}.</p>" for text in wording.remarks(outcome)]
    figures = ", ".join(f"{key} {text}" for key, text in wording.figures(outcome).items())
    return "\n".join(["<div>", *parts, f"<p>{escape(figures)}</p>", "</div>"])
