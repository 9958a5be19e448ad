"""The decision on a unit in plain words, for the terminal, the table and the pages alike."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from attrs import frozen

from floquetscan.problem.designs import measurement_of
from floquetscan.values.acceptance import DB_PER_NEPER, Acceptance
from floquetscan.values.groups import Index
from floquetscan.values.lattice import describe_index
from floquetscan.values.naming import DEAD, has_a_phase
from floquetscan.values.result import Result
from floquetscan.values.units import hertz_text, signed
from floquetscan.values.wording import remarks
from floquetscan.version import __version__

COLUMNS = ("element", "amplitude error", "phase error", "finding")
_COVERAGE = 2  # standard errors, for 95%


@frozen
class Finding:
    """One element that is outside the limits, or may be."""

    index: Index
    label: str
    amplitude: str
    phase: str
    """Each with its uncertainty."""
    words: str
    brief: str
    """The element and what is wrong with it, in a few characters."""

    @property
    def cells(self) -> tuple[str, ...]:
        """One row under `COLUMNS`."""
        return self.label, self.amplitude, self.phase, self.words


def findings_of(result: Result) -> Iterator[Finding]:
    """Yield those that are outside, and then the marginal ones, each the worst first."""
    acceptance, elements = result.acceptance, result.elements
    if acceptance is None or acceptance.errors is None or elements is None:
        return
    rows = {tuple(index): row for row, index in enumerate(elements.indices.tolist())}
    named = {defect.index: defect.label for defect in result.defects}
    errors, uncertainty, limits = acceptance.errors, elements.uncertainty, acceptance.limits
    sizes = np.abs(errors).clip(1e-10)
    decibels, degrees = DB_PER_NEPER * np.log(sizes), np.degrees(np.angle(errors))
    bars, has_phase = _COVERAGE * uncertainty / np.sqrt(2) / sizes, has_a_phase(errors, uncertainty)
    in_amplitude = np.abs(decibels) / (limits.amplitude_db or np.inf)
    in_phase = np.abs(degrees) / (limits.phase_deg or np.inf) * has_phase
    worst = np.maximum(in_amplitude, in_phase)
    unknown = set(acceptance.unknown)
    for words, which in (
        ("outside", acceptance.outside),
        ("too near a limit", acceptance.marginal),
    ):
        for index in sorted(which, key=lambda index: -worst[rows[index]]):
            row, level, turn = (n := rows[index]), signed(decibels[n], 1), signed(degrees[n], 0)
            name = elements.names[row] if elements.names else ""
            label = f"({describe_index(index)})" if len(index) > 1 else describe_index(index, name)
            if index in unknown and not named.get(index):
                yield Finding(index, label, "–", "–", "not known", f"{label} not known")
            elif not has_phase[row]:
                state = "dead" if sizes[row] < 2 * DEAD else "very weak"
                under = f"under {signed(DB_PER_NEPER * np.log(sizes[row] * (1 + bars[row])), 0)} dB"
                yield Finding(index, label, under, "–", f"{words}: {state}", f"{label} {state}")
            else:
                brief = f"{level} dB" if in_amplitude[row] > in_phase[row] else f"{turn}°"
                yield Finding(
                    index,
                    label,
                    f"{level} ± {DB_PER_NEPER * bars[row]:.1f} dB",
                    f"{turn} ± {np.degrees(bars[row]):.0f}°",
                    ": ".join(filter(None, [words, named.get(index)])),
                    f"{label} {named.get(index) or brief}",
                )


def statement(acceptance: Acceptance) -> str:
    """Say what was found."""
    surely, perhaps, allowed = map(
        int, (len(acceptance.outside), len(acceptance.marginal), acceptance.limits.failed)
    )
    if acceptance.decision == "unverified":
        return str(acceptance.reason)
    if acceptance.decision == "pass" and not (surely or perhaps):
        return "every element is within the limits"
    if acceptance.decision == "pass":
        found = f"{'up to ' * bool(perhaps)}{_counted(surely + perhaps)} outside the limits"
        return f"{found}, and the specification allows {allowed:,}"
    allowance = f", and the specification allows only {allowed:,}" * bool(allowed)
    return f"{_counted(surely)} outside the limits{allowance}"


def action(acceptance: Acceptance) -> str:
    """Say what to do with the unit."""
    if acceptance.decision == "unverified":
        return f"hold it, and try {acceptance.advice}"
    return "accept it" if acceptance.decision == "pass" else "rework or reject it"


def own_notes(result: Result) -> tuple[str, ...]:
    """Return the warnings that neither the decision nor the notes on all units say already."""
    shared = ("undecided", "unseen", *result.acceptance.notes) if result.acceptance else ()
    return tuple(text for text in remarks(result) if not text.startswith(shared))


def _counted(count: int) -> str:
    return f"{count:,} element{' is' if count == 1 else 's are'}"


def unit_names(scans: Sequence[str]) -> list[str]:
    """Name each unit by its file, with as many of its folders as tell the units apart."""
    parts = [(*Path(scan).parent.parts, Path(scan).stem or "scan") for scan in scans]
    depth = next((n for n in range(1, 9) if len({p[-n:] for p in parts}) == len({*parts})), 9)
    return ["/".join(each[-depth:]) for each in parts]


def conditions(result: Result) -> dict[str, str]:
    """Return what a test of many units shares."""
    setup, scan = result.evidence.setup, result.evidence.scan
    hertz, design = scan.frequency or setup.scan_options.frequency, setup.design
    basis = "a model of the array" if setup.reference is None else "a reference unit"
    if design is not None:
        basis = f"the usual unit of this design, learned from {len(design.units):,} units"
        basis += f" ({Path(design.name).name})" * bool(design.name)
    how = measurement_of(scan) if scan.xi is None else "Bloch data"
    rows = {
        "Frequency": hertz_text(hertz) if hertz else f"wavenumber {setup.wavenumber:.6g}",
        "Limits": f"{setup.limits}, about the unit's median element" if setup.limits else "",
        "Measurement": f"{how}, {len(scan):,} values",
        "Compared with": basis,
        "Software": f"floquetscan {__version__}",
        "Report made": _date(datetime.now().astimezone()),
    }
    return {name: text for name, text in rows.items() if text}


def particulars(result: Result, name: str) -> dict[str, str]:
    """Return what tells this test of this unit from any other."""
    stamp, file = result.evidence.scan.stamp, {}
    rows = {"Unit": name, **({"Date of its file": _date(stamp.modified)} if stamp else {})}
    if stamp:
        file = {"File": result.scan, "SHA-256": stamp.checksum}
    return rows | conditions(result) | file


def _date(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M %Z}".strip()
