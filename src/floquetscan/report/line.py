"""Many units of one design: a table with a row for each, and a page with their yield."""

import csv
import io
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from attrs import define, field, frozen

from floquetscan.io.cells import as_cell
from floquetscan.io.files import PathLike
from floquetscan.io.outputs import write_text
from floquetscan.report import decisions
from floquetscan.report.board import MOST_DRAWN, Board, Map
from floquetscan.values import wording
from floquetscan.values.groups import Index
from floquetscan.values.lattice import describe_index
from floquetscan.values.result import Result
from floquetscan.values.setup import Setup

_MOST_NAMED = 6  # elements of one unit, on the page
_MOST_LISTED = 100  # in a cell of the table
_MOST_NOTES = 20
_TABLE = (
    *("scan", "verdict", "decision", "outside", "marginal", "worst_db", "worst_deg"),
    *("outside_elements", "marginal_elements", "defects", "defective_elements", "reason"),
    *("notes", "sha256"),
)


@frozen
class Unit:
    """What is kept of one result, so that a long batch needs little memory."""

    name: str
    outcome: str
    """The decision, or with no limits the verdict."""
    finding: str
    action: str
    elements: str
    cells: dict[str, Any]
    notes: tuple[str, ...] = ()
    """What was left out of its scan, or is odd about it."""

    @classmethod
    def of(cls, result: Result, name: str) -> "Unit":
        """Keep that."""
        stamp, acceptance = result.evidence and result.evidence.scan.stamp, result.acceptance
        cells = {
            "scan": result.scan,
            "verdict": result.verdict,
            "reason": result.error or "; ".join(result.reasons),
            "sha256": stamp.checksum if stamp else "",
        }
        if result.verdict == "error":
            return cls(name, "error", str(result.error), "mend that, and run it again", "", cells)
        faults = result.indices * (result.verdict == "defects")
        notes = decisions.own_notes(result)
        cells |= {"defects": len(faults), "defective_elements": _listed(faults)}
        cells["notes"] = "; ".join(notes)
        if acceptance is None:
            each = [f"({describe_index(d.index, d.name)}) {d.kind}" for d in result.defects]
            action = "try " + "; or ".join(result.advice) if result.advice else ""
            finding = cells["reason"] or wording.headline(result)
            return cls(
                name, result.verdict, finding, action, _first(each, len(faults)), cells, notes
            )
        cells |= {
            "decision": acceptance.decision,
            "reason": acceptance.reason or "",
        }
        if acceptance.worst_db is not None:
            cells |= {
                "outside": len(acceptance.outside),
                "marginal": len(acceptance.marginal),
                "worst_db": f"{acceptance.worst_db:.2f}",
                "worst_deg": f"{acceptance.worst_deg:.1f}",
                "outside_elements": _listed(acceptance.outside),
                "marginal_elements": _listed(acceptance.marginal),
            }
        count = len(acceptance.outside) or len(acceptance.marginal)
        named = _first((each.brief for each in decisions.findings_of(result)), count)
        words = decisions.statement(acceptance), decisions.action(acceptance)
        return cls(name, acceptance.decision, *words, named, cells, notes)


def _listed(indices: Iterable[Index]) -> str:
    each = [" ".join(map(str, index)) for index in islice(indices, _MOST_LISTED + 1)]
    return "; ".join(each[:_MOST_LISTED] + ["…"] * (len(each) > _MOST_LISTED))


def _first(texts: Iterable[str], count: int) -> str:
    rest = f"; and {count - _MOST_NAMED:,} more" * (count > _MOST_NAMED)
    return "; ".join(islice(texts, min(count, _MOST_NAMED))) + rest


@define
class Line:
    """The units so far."""

    units: list[Unit] = field(factory=list)
    failures: Counter[Index] = field(factory=Counter)
    """In how many units each element is outside the limits, or with no limits is a defect."""
    notes: dict[str, None] = field(factory=dict)
    _first: Result | None = None

    def add(self, result: Result, name: str) -> Unit:
        """Count one more."""
        self.units.append(unit := Unit.of(result, name))
        if result.acceptance is not None:
            self.failures.update(result.acceptance.outside)
            self.notes |= dict.fromkeys(result.acceptance.notes[: _MOST_NOTES - len(self.notes)])
        elif result.verdict == "defects":
            self.failures.update(result.indices)
        if self._first is None and result.elements is not None:
            self._first = result
        return unit

    @property
    def counts(self) -> dict[str, int]:
        """How many units have each outcome that occurs."""
        counts = Counter(unit.outcome for unit in self.units)
        order = ("pass", "healthy", "fail", "defects", "unverified", "inconclusive", "error")
        return {word: counts[word] for word in order if counts[word]}

    @property
    def headline(self) -> str:
        """The yield, which counts an undecided unit against it."""
        counts, total = self.counts, len(self.units)
        word = "pass" if counts.keys() & {"pass", "fail", "unverified"} else "healthy"
        good, verb = counts.get(word, 0), "pass" if word == "pass" else "are healthy"
        return f"yield {good / total:.0%}: {good:,} of {total:,} units {verb}"

    def write_table(self, path: Path) -> None:
        """Write a row for each unit."""
        text = io.StringIO()
        writer = csv.DictWriter(text, _TABLE, lineterminator="\n")
        writer.writeheader()
        for unit in self.units:
            writer.writerow({name: as_cell(str(cell)) for name, cell in unit.cells.items()})
        write_text(path, text.getvalue())

    def write_page(self, path: Path, inputs: Iterable[PathLike] = ()) -> None:
        """Write the yield, where the units fail, and what to do with each."""
        from floquetscan.report.html import render

        first, maps, hint = self._first, [], ""
        if first is not None and first.elements is not None and len(first.elements) <= MOST_DRAWN:
            board = Board.of(setup := first.evidence.setup, first.elements.indices)
            maps, hint = [self._map(board, first, setup)], board.hint
        repeated = [(describe_index(i), n) for i, n in self.failures.most_common(10) if n > 1]
        facts = {} if first is None else decisions.conditions(first)
        parts = {"maps": maps, "hint": hint, "repeated": repeated, "facts": facts}
        write_text(path, render("line.html", line=self, **parts), inputs)

    def _map(self, board: Board, first: Result, setup: Setup) -> Map:
        assert first.elements is not None
        counts = np.array([self.failures[tuple(each)] for each in first.elements.indices.tolist()])
        spots = [
            {"status": "", "lines": [f"{first.elements.label(row)}: {count:,} unit(s)"]}
            for row, count in enumerate(counts)
        ]
        most, word = max(counts.max(), 2), "outside the limits" if setup.limits else "defective"
        texts, ticks = [str(count or "") for count in counts], ("0", f"{most:,}")
        title = f"Units in which the element is {word}"
        return board.painted(title, "Oranges", 2 * counts / most - 1, ticks, spots, texts)
