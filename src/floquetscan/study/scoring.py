"""Score a result against the truth. A row is a dict with some of `COLUMNS`, and any `scores`."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from floquetscan.errors import InputError, MethodError
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import Choice
from floquetscan.pipeline.batch import Batch
from floquetscan.study.trial import Trial
from floquetscan.values.elements import Elements
from floquetscan.values.naming import DISC
from floquetscan.values.outcome import Defect
from floquetscan.values.result import Result
from floquetscan.values.scan import Scan
from floquetscan.values.setup import STAGES

Row: TypeAlias = dict[str, Any]

TIMINGS = tuple(f"seconds_{part}" for part in (*STAGES, "verdict", "total"))
COLUMNS = (
    *("status", "verdict", "true_indices", "found_indices", "exact", "misses", "false_alarms"),
    *("count", "count_right", "confidently_wrong", "hits", "covered"),
    *("intensity_error", "intensity_bound", "offset_error", "offset_bound", "message"),
    *TIMINGS,
    "brier",
)
TENTHS = 10


def failure(status: str, message: str) -> Row:
    """Return the row of a job that gave no result."""
    return {
        "status": status,
        "exact": 0,
        "message": message,
    }


def score(result: Result, trial: Trial, *, is_judged: bool = True) -> Row:
    """Return the row of a result. Errors and their bound are over the defects that it found."""
    known, bound = trial.truth, trial.bound
    truth = {index: known.defects[index] for index in trial.faulty}
    hits = [defect for defect in result.defects if defect.index in truth]
    errors = [abs(defect.intensity - truth[defect.index]) for defect in hits]
    exact = len(hits) == len(truth) == len(result.defects)
    is_wrong = len(hits) < len(result.defects) or bool(
        truth.keys() - {*result.indices, *result.undecided}
    )
    row: Row = {
        "status": "ok",
        "true_indices": _listing(truth),
        "found_indices": _listing(result.indices),
        "exact": int(exact),
        "misses": len(truth) - len(hits),
        "false_alarms": len(result.defects) - len(hits),
        "hits": len(hits),
        "covered": sum(e <= DISC * d.stderr for e, d in zip(errors, hits, strict=True)),
        "intensity_error": _rms(errors),
        "message": next(iter(result.reasons), ""),
        **{f"seconds_{stage}": seconds for stage, seconds in result.seconds.items()},
        "seconds_total": sum(result.seconds.values()),
    }
    if result.count is not None:
        row |= {"count": result.count, "count_right": int(result.count == len(truth))}
    if is_judged:
        is_sure = result.verdict != "inconclusive"
        row |= {"verdict": result.verdict, "confidently_wrong": int(is_wrong and is_sure)}
    if is_judged and result.elements is not None:
        row |= _calibration(result.elements, truth)
    if result.error_bars is None:
        del row["covered"]
    if known.offset and result.offset:
        row["offset_error"] = math.dist(known.offset, result.offset)
    if bound is not None:
        bounds = dict(zip(known.defects, bound.intensities, strict=True))
        row["intensity_bound"] = _rms([bounds[defect.index] for defect in hits])
        row["offset_bound"] = math.hypot(*bound.offset)
    return row


def added_scores(scorers: Iterable[Choice], result: Result, trial: Trial, seed: int) -> Row:
    """Return what the plugins' scores add to a row."""
    scores: dict[str, float | None] = {}
    for scorer in scorers:
        given = {"result": result, "truth": trial.truth, "setup": trial.setup, "bound": trial.bound}
        given["rng"] = np.random.default_rng([seed, 4])
        try:
            table = Hooks([scorer]).call(scorer, given, Mapping)
        except InputError as error:  # the pipeline has not declined
            raise MethodError(str(error)) from error
        for name, value in table.items():
            is_free = name not in {*COLUMNS, *scores, "trial", "pipeline"}
            if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][\w-]*", name) and is_free):
                raise MethodError(f"{scorer} gave the name {name!r}, which is taken or is no word")
            if not isinstance(value, Real | np.bool_ | None):
                raise MethodError(f"{scorer} must give one real number or None for {name!r}")
            scores[name] = float(value) if value is not None and math.isfinite(value) else None
    return {"scores": scores} if scores else {}


def _calibration(elements: Elements, truth: Iterable[tuple[int, ...]]) -> Row:
    """Return Brier's score, and for each tenth its elements, what was said, and the faulty ones."""
    said, faulty = elements.probabilities, np.zeros(len(elements))
    for index in truth:
        faulty[(elements.indices == index).all(axis=1)] = 1
    tenths = np.minimum(TENTHS * said, TENTHS - 1).astype(int)
    sums = [np.bincount(tenths, part, TENTHS).tolist() for part in (None, said, faulty)]
    return {"brier": float(np.sum((said - faulty) ** 2)), "tenths": sums}


def unjudged(batch: Batch, scan: Scan) -> Result:
    """Return the identifier's answer as it stands, in the user's terms."""
    stages = batch.stages(scan)
    answer, prepared = stages.identification, batch.prepare(scan)
    details = answer.details or (dict[str, Any](),) * len(answer.indices)
    is_past = np.abs(answer.intensities - 1) > batch.setup.tolerance
    past = np.flatnonzero(is_past | np.array([*map(bool, details)], dtype=bool))
    errors = np.zeros(len(answer.indices)) if answer.stderr is None else answer.stderr
    naming = prepared.problem.naming
    indices, gammas = naming.outward(answer.indices), prepared.outward(answer.intensities)
    offset = answer.offset
    if offset is None and "locator" in stages.seconds:
        offset = stages.location.offset
    return Result(
        verdict="inconclusive",
        offset=None if offset is None else tuple(naming.offset(offset).tolist()),
        defects=tuple(
            Defect(
                tuple(indices[n].tolist()),
                (),
                complex(gammas[n]),
                float(errors[n]),
                details=prepared.outward_details(details[n]),
            )
            for n in past
        ),
        count=stages.count.number if "counter" in stages.seconds else None,
        error_bars=None if answer.stderr is None else "identifier",
        seconds=stages.seconds,
    )


def _listing(indices: Iterable[tuple[int, ...]]) -> str:
    return str([index[0] if len(index) == 1 else list(index) for index in sorted(indices)])


def _rms(values: list[float]) -> float | None:
    return math.hypot(*values) / math.sqrt(len(values)) if values else None
