"""What changed between scans of one array."""

from itertools import pairwise

import numpy as np
from attrs import frozen

from floquetscan.values.elements import Elements
from floquetscan.values.naming import fault_name
from floquetscan.values.result import Result


@frozen(eq=False)
class Snapshot:
    """What a comparison needs of a result, so that its samples need not be kept."""

    name: str
    elements: Elements | None
    """None unless the result is conclusive."""
    lattice: object = None
    tolerance: float = 0
    threshold: float = 0

    @classmethod
    def of(cls, result: Result) -> "Snapshot":
        """Keep that."""
        if result.elements is None or result.evidence is None or result.verdict == "inconclusive":
            return cls(result.scan or "scan", None)
        setup, count = result.evidence.setup, len(result.elements)
        threshold = float(np.log(count / setup.false_alarm))
        return cls(
            result.scan or "scan", result.elements, setup.lattice, setup.tolerance, threshold
        )


@frozen
class Change:
    """The elements that differ between two scans: each one's index, and what it was and is."""

    before: str
    after: str
    rows: list[tuple[str, str, str]]


def changes_of(snapshots: list[Snapshot]) -> list[Change]:
    """Compare each conclusive scan with the one before it, if both have the same elements."""
    changes = []
    for first, second in pairwise(each for each in snapshots if each.elements is not None):
        was, now = first.elements, second.elements
        assert was is not None
        assert now is not None
        if first.lattice != second.lattice or not np.array_equal(was.indices, now.indices):
            continue
        chance = np.hypot(was.stderr, now.stderr) * np.sqrt(second.threshold)
        moved = np.abs(now.intensities - was.intensities) > np.maximum(chance, second.tolerance)
        failed = [each.status == "defective" for each in (was, now)]
        rows = [
            (now.label(n), _state(was, n), _state(now, n))
            for n in np.flatnonzero((failed[0] != failed[1]) | (moved & failed[0])).tolist()
        ]
        changes.append(Change(first.name, second.name, rows))
    return changes


def _state(elements: Elements, number: int) -> str:
    status = str(elements.status[number])
    name = fault_name(elements.intensities[number], elements.stderr[number])
    return name or status if status == "defective" else status
