"""Maps of each element's amplitude, phase and probability."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from floquetscan.report.board import Board, Map
from floquetscan.values.acceptance import DB_PER_NEPER
from floquetscan.values.arrays import Bools, Complexes
from floquetscan.values.naming import DEAD, has_a_phase
from floquetscan.values.result import Result
from floquetscan.values.units import signed
from floquetscan.values.wording import percent

_DECIBELS = 12


def maps_of(result: Result, board: Board) -> list[Map]:
    """Return the three maps of a diagnosis."""
    elements = result.elements
    assert elements is not None
    has_phase = has_a_phase(elements.intensities, elements.stderr)
    kinds, spots = {defect.index: defect.kind for defect in result.defects}, []
    decibels, degrees = elements.decibels, elements.phase_deg
    for row, status in enumerate(elements.status.tolist()):
        phase = f"{degrees[row]:+.1f}°" if has_phase[row] else "no phase"
        words = filter(None, [status, kinds.get(tuple(elements.indices[row].tolist()))])
        lines = [
            elements.label(row) + ": " + ", ".join(words),
            f"{decibels[row]:+.1f} dB, {phase}",
            f"|γ| = {abs(elements.intensities[row]):.3f} ± {elements.stderr[row]:.3f}",
            f"probability of a fault: {percent(elements.probabilities[row])}",
        ]
        spots.append({"status": status, "lines": lines})
    turns, chances = np.where(has_phase, degrees / 180, np.nan), 2 * elements.probabilities - 1
    return [
        board.painted("Amplitude", "RdBu_r", decibels / _DECIBELS, _ticks(_DECIBELS, " dB"), spots),
        board.painted("Phase", "twilight_shifted", turns, ("−180°", "0°", "+180°"), spots),
        board.painted("Probability of a fault", "Oranges", chances, ("0", "50%", "100%"), spots),
    ]


def error_maps(
    board: Board,
    errors: Complexes,
    has_phase: Bools,
    spots: Sequence[dict[str, Any]],
    ends: tuple[float, float],
) -> list[Map]:
    """Return a map in decibels and one in degrees, with the numbers. ``ends`` are the scales'."""
    decibels = DB_PER_NEPER * np.log(np.abs(errors).clip(1e-10))
    degrees = np.where(has_phase, np.degrees(np.angle(errors)), np.nan)
    levels = [
        "dead" if abs(error) < DEAD else signed(size, int(abs(size) < 9.95))
        for error, size in zip(errors, decibels, strict=True)
    ]
    turns = ["" if np.isnan(each) else signed(each, 0) for each in degrees]
    return [
        board.painted(title, "RdBu_r", values / end, _ticks(end, unit), spots, texts)
        for title, values, end, unit, texts in (
            ("Amplitude error, dB", decibels, ends[0], " dB", levels),
            ("Phase error, degrees", degrees, ends[1], "°", turns),
        )
    ]


def _ticks(end: float, unit: str) -> tuple[str, ...]:
    return f"−{end:.3g}", f"0{unit}", f"+{end:.3g}"
