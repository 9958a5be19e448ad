"""A result in words and cells, for the terminal and the page alike."""

import math
from collections.abc import Iterable

import numpy as np

from floquetscan.values.details import detail_text
from floquetscan.values.lattice import describe_index, describe_indices
from floquetscan.values.naming import DISC
from floquetscan.values.outcome import ADVICE, REASON, Defect, MethodRecord, Outcome
from floquetscan.values.parameter import estimate_text

DEFECT_COLUMNS = (
    "index",
    "amplitude",
    "dB",
    "phase (°)",
    "error",
    "probability",
    "position",
    "fault",
)
DETAIL_COLUMNS = ("index", "detail", "value")
_MOST_SUSPECTS = 6


def headline(result: Outcome) -> str:
    """Return the verdict as a phrase."""
    count = len(result.defects)
    if result.verdict == "defects":
        return f"{count:,} defect{'s' * (count > 1)}"
    if result.verdict == "inconclusive" and count:
        return f"inconclusive, with {count:,} candidate{'s' * (count > 1)}"
    return f"error: {result.error}" if result.verdict == "error" else result.verdict


def coordinates(values: Iterable[float]) -> str:
    """Return ``(x, y)`` to five digits of the largest."""
    values = list(values)
    floor = 1e-9 * max(map(abs, values))
    return f"({', '.join(f'{value if abs(value) > floor else 0:.5g}' for value in values)})"


def percent(chance: float | None) -> str:
    """Return a probability, which is never quite 0 or 1."""
    if chance is None:
        return "–"
    if not 0.001 <= chance <= 0.999:
        return ">99.9%" if chance > 0.5 else "<0.1%"
    return f"{chance:.0%}" if 0.01 <= chance <= 0.99 else f"{chance:.1%}"


def suspects(result: Outcome) -> str:
    """Return the likeliest suspects, each with its probability."""
    first, rest = result.suspects[:_MOST_SUSPECTS], result.suspects[_MOST_SUSPECTS:]
    names = (describe_indices(np.array([suspect.index]), names=[suspect.name]) for suspect in first)
    items = (
        f"{name} at {percent(each.probability)}" for name, each in zip(names, first, strict=True)
    )
    return ", ".join(items) + (f", and {len(rest):,} more" if rest else "")


def defect_cells(defect: Defect) -> tuple[str, ...]:
    """Return one row under `DEFECT_COLUMNS`. What is lost in the error is not given as a figure."""
    audible = defect.amplitude > DISC * defect.stderr and defect.kind != "dead"
    return (
        describe_index(defect.index, defect.name),
        f"{defect.amplitude:.3f}",
        f"{defect.decibels:+.1f}" if defect.amplitude else "−∞",
        f"{defect.phase_deg:+.1f}" if audible else "–",
        f"±{defect.stderr:.3f}" if defect.stderr >= 5e-4 else f"±{defect.stderr:.0e}",
        percent(defect.probability),
        coordinates(defect.position),
        defect.kind or "see its details" * bool(defect.details),
    )


def defect_rows(result: Outcome) -> list[tuple[str, ...]]:
    """Return a row for each group, and one for each defect that is in none or is unlike its own."""
    defects, rows = {defect.index: defect for defect in result.defects}, []
    shown: set[tuple[int, ...]] = set()
    for group in result.groups:
        members = [defects[index] for index in group.indices]
        gamma = group.intensity
        if gamma is None:  # release 0.2 stored none
            gamma = sum(member.intensity for member in members) / len(members)
        # Each member still has its part of the spread.
        limits = [3 * math.hypot(member.stderr, result.spread or 0) for member in members]
        odd = [
            m for m, most in zip(members, limits, strict=True) if abs(m.intensity - gamma) > most
        ]
        places = zip(*(member.position for member in members), strict=True)
        error = max(member.stderr for member in members)
        middle = tuple(sum(axis) / len(members) for axis in places)
        mean = Defect((), middle, gamma, group.stderr or error, probability=group.probability)
        is_alike = 2 * len(odd) < len(members)
        kind = ", ".join(
            filter(None, [mean.kind if is_alike else "each different", f"{len(members)} elements"])
        )
        rows.append((group.name, *defect_cells(mean)[1:-1], kind))
        shown |= set(group.indices) - {member.index for member in odd if is_alike}
    return rows + [defect_cells(defect) for defect in result.defects if defect.index not in shown]


def detail_rows(result: Outcome) -> list[tuple[str, str, str]]:
    """Return a row under `DETAIL_COLUMNS` for each detail of each defect."""
    return [
        (
            describe_index(each.index, each.name),
            name,
            detail_text(value, each.details_stderr.get(name)),
        )
        for each in result.defects
        for name, value in each.details.items()
    ]


def figures(result: Outcome) -> dict[str, str]:
    """Return the figures of the whole scan."""
    gain = result.gain
    is_conclusive = result.verdict != "inconclusive" and result.confidence is not None
    found = {
        "confidence": is_conclusive and percent(result.confidence),
        "residual": result.residual is not None and f"{result.residual:.1%}",
        "sensitivity": result.sensitivity is not None and f"{result.sensitivity:.2g}",
        "spread": bool(result.spread) and f"{result.spread:.2g}",
        "offset": result.offset and coordinates(result.offset),
        "sites": result.sites and " and ".join(map(coordinates, result.sites)),
        "wavenumber": result.wavenumber and f"{result.wavenumber:.6g}",
        **{name: estimate_text(name, result.parameters[name]) for name in _brief(result)},
        "gain": gain is not None and f"{gain.real:.4g}{gain.imag:+.4g}i",
        "views": bool(result.views)
        and "; ".join(result.views[:6]) + "; …" * (len(result.views) > 6),
        "searched": result.searched and str(result.searched),
        "convention": result.convention,
    }
    return {name: text for name, text in found.items() if isinstance(text, str)}


def _brief(result: Outcome) -> list[str]:
    """Return the fitted parameters that fit on a line, and have no figure of their own."""
    shown = {"offset", "sites", "wavenumber", "pattern", "coupling", "clutter", "echo"}
    counts = {n: len(each.value) for n, each in result.parameters.items() if n not in shown}
    return [n for n, count in counts.items() if count <= (1 if n == "ripple" else 3)]


def method_names(result: Outcome) -> dict[str, str]:
    """Return the method of each stage."""
    return {stage: _method_name(record) for stage, record in result.methods.items()}


def _method_name(record: MethodRecord) -> str:
    file = f"@{record.package}" if record.package and record.version is None else ""
    wrapped = f" (wrapped by {' and '.join(record.wrappers)})" if record.wrappers else ""
    return record.name + file + (" (skipped)" if record.skipped else wrapped)


def remarks(result: Outcome) -> list[str]:
    """Return the warnings that are neither reasons nor advice."""
    return [text for text in result.warnings if not text.startswith((REASON, ADVICE))]
