"""Score a result against the truth. A row is a dict with some of `COLUMNS`."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

from floquetscan.study.trial import Data
from floquetscan.values.result import Result
from floquetscan.values.setup import STAGES

Row: TypeAlias = dict[str, Any]

TIMINGS = tuple(f"seconds_{part}" for part in (*STAGES, "verdict", "total"))
COLUMNS = (
    *("status", "verdict", "true_indices", "found_indices", "exact", "misses", "false_alarms"),
    *("count", "count_right", "confidently_wrong", "hits", "covered"),
    *("intensity_error", "intensity_bound", "offset_error", "offset_bound", "message"),
    *TIMINGS,
)
_DISC = 1.73  # standard errors in the radius of a 95% disc


def failure(status: str, message: str) -> Row:
    """Return the row of a job that gave no result."""
    return {
        "status": status,
        "exact": 0,
        "count_right": 0,
        "confidently_wrong": 0,
        "message": message,
    }


def score(result: Result, data: Data, tolerance: float) -> Row:
    """Return the row of a result. Errors and their bound are over the defects that it found."""
    truth = {index: gamma for index, gamma in data.defects.items() if abs(gamma - 1) > tolerance}
    hits = [defect for defect in result.defects if defect.index in truth]
    errors = [abs(defect.intensity - truth[defect.index]) for defect in hits]
    exact = len(hits) == len(truth) == len(result.defects)
    is_wrong = len(hits) < len(result.defects) or bool(
        truth.keys() - {*result.indices, *result.undecided}
    )
    count = len(result.defects) if result.count is None else result.count
    row: Row = {
        "status": "ok",
        "verdict": result.verdict,
        "true_indices": _listing(truth),
        "found_indices": _listing(result.indices),
        "exact": int(exact),
        "misses": len(truth) - len(hits),
        "false_alarms": len(result.defects) - len(hits),
        "count": count,
        "count_right": int(count == len(truth)),
        "confidently_wrong": int(is_wrong and result.verdict != "inconclusive"),
        "hits": len(hits),
        "covered": sum(e <= _DISC * d.stderr for e, d in zip(errors, hits, strict=True)),
        "intensity_error": _rms(errors),
        "message": next(iter(result.reasons), ""),
        **{f"seconds_{stage}": seconds for stage, seconds in result.seconds.items()},
        "seconds_total": sum(result.seconds.values()),
    }
    if data.offset and result.offset:
        row["offset_error"] = math.dist(data.offset, result.offset)
    if data.bound is not None:
        bounds = dict(zip(data.defects, data.bound.intensities, strict=True))
        row["intensity_bound"] = _rms([bounds[defect.index] for defect in hits])
        row["offset_bound"] = math.hypot(*data.bound.offset)
    return row


def _listing(indices: Iterable[tuple[int, ...]]) -> str:
    return str([index[0] if len(index) == 1 else list(index) for index in sorted(indices)])


def _rms(values: list[float]) -> float | None:
    return math.hypot(*values) / math.sqrt(len(values)) if values else None
