"""The part of a report that a customer reads: the decision on one unit, and every element."""

from itertools import islice

import numpy as np

from floquetscan.report import decisions
from floquetscan.report.board import Board, Map
from floquetscan.report.maps import error_maps
from floquetscan.values.acceptance import DB_PER_NEPER
from floquetscan.values.naming import has_a_phase
from floquetscan.values.result import Result
from floquetscan.values.units import signed

_MOST_FINDINGS = 40


def sheet_of(result: Result, name: str, board: Board | None) -> str:
    """Return it as HTML, for a result that has an acceptance."""
    from floquetscan.report.html import render

    acceptance = result.acceptance
    assert acceptance is not None
    findings = [*islice(decisions.findings_of(result), _MOST_FINDINGS)]
    return render(
        "sheet.html",
        name=name,
        acceptance=acceptance,
        statement=decisions.statement(acceptance),
        action=decisions.action(acceptance),
        facts=decisions.particulars(result, name),
        columns=decisions.COLUMNS,
        findings=findings,
        more=len(acceptance.outside) + len(acceptance.marginal) - len(findings),
        maps=[] if board is None or acceptance.errors is None else _maps(result, board),
        hint=board and board.hint,
        notes=(*acceptance.notes, *decisions.own_notes(result)),
        signed=signed,
    )


def _maps(result: Result, board: Board) -> list[Map]:
    acceptance, elements = result.acceptance, result.elements
    assert acceptance is not None
    assert acceptance.errors is not None
    assert elements is not None
    errors, limits = acceptance.errors, acceptance.limits
    states = dict.fromkeys(acceptance.marginal, "marginal")
    states |= dict.fromkeys(acceptance.outside, "outside")
    has_phase, spots = has_a_phase(errors, elements.uncertainty), []
    for row, (index, error) in enumerate(zip(elements.indices.tolist(), errors, strict=True)):
        status = states.get(tuple(index), "inside")
        level = f"{signed(DB_PER_NEPER * np.log(max(abs(error), 1e-10)), 2)} dB"
        turn = f", {signed(np.degrees(np.angle(error)), 1)}°" * bool(has_phase[row])
        spots.append(
            {"status": status, "lines": [f"{elements.label(row)}: {status}", level + turn]}
        )
    ends = 2 * (limits.amplitude_db or 3), min(2 * (limits.phase_deg or 30), 180)
    return error_maps(board, errors, has_phase, spots, ends)
