"""What a finished study gives, and its tables."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from attrs import field, frozen

from floquetscan.errors import InputError, suggest
from floquetscan.study.study import DIAGNOSIS_KEYS, Study, is_option
from floquetscan.study.tally import Difference, Scores, Tally
from floquetscan.values.setup import STAGES


@frozen(eq=False)
class Comparison:
    """The scores of a study. Every trial's row is in ``results.csv`` in its folder."""

    study: Study = field(repr=False)
    folder: Path
    computed: int
    """The rows that this run computed. The others were stored."""
    _tally: Tally = field(repr=False)

    def scores(self, pipeline: str, where: Mapping[str, Any] | None = None) -> Scores:
        """Return a pipeline's scores, at the points of the sweep that have the values ``where``."""
        if pipeline not in self.study.pipelines:
            raise InputError(f"no pipeline {pipeline!r}. {suggest(pipeline, self.study.pipelines)}")
        return self._tally.scores(pipeline, self._checked(where))

    def differences(self, where: Mapping[str, Any] | None = None) -> list[Difference]:
        """Return the paired difference in exact-set rate between every two pipelines."""
        return self._tally.differences(self._checked(where))

    @property
    def failures(self) -> dict[tuple[str, str], str]:
        """The first message for each pipeline and status other than ``ok``."""
        return self._tally.messages

    def _checked(self, where: Mapping[str, Any] | None) -> Mapping[str, Any]:
        self.study.require_point(where or {})
        return where or {}


@frozen
class Table:
    """Cells of text, for the terminal and the page alike."""

    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]


def label(where: Mapping[str, Any]) -> str:
    """Return ``noise = 0.1, defects = 3``."""
    return ", ".join(f"{key} = {value}" for key, value in where.items())


def tables(comparison: Comparison) -> Iterator[Table]:
    """Yield the summary. It pools over data, but never over options, which share their scenes."""
    options = {
        key: values
        for key, values in comparison.study.axes.items()
        if is_option(key) or key in DIAGNOSIS_KEYS
    }
    for values in product(*options.values()):
        where = dict(zip(options, values, strict=True))
        scores = {name: comparison.scores(name, where) for name in comparison.study.pipelines}
        suffix = f", at {label(where)}" * bool(where)
        yield Table(
            f"Rates over {next(iter(scores.values())).trials} trials, with 95% intervals{suffix}",
            (
                "pipeline",
                "exact set",
                "count right",
                "inconclusive",
                "confidently wrong",
                "no result",
            ),
            [
                (
                    name,
                    *map(str, (s.exact, s.count_right, s.inconclusive, s.confidently_wrong)),
                    _failed(s),
                )
                for name, s in scores.items()
            ],
        )
        yield Table(
            f"Errors, and their Cramér-Rao bounds{suffix}",
            (
                "pipeline",
                "misses",
                "false alarms",
                "intensity",
                "bound",
                "offset",
                "bound",
                "coverage",
                "Brier",
            ),
            [
                (name, *_errors(s), str(s.coverage), _number(s.brier, ".2g"))
                for name, s in scores.items()
            ],
        )
        if added := [*next(iter(scores.values())).added]:
            yield Table(
                f"The study's own scores: means, with 95% intervals{suffix}",
                ("pipeline", *added),
                [(name, *(str(s.added[key]) for key in added)) for name, s in scores.items()],
            )
        reasons: list[Any] = [(name, s.reason) for name, s in scores.items() if s.reason]
        if reasons:
            yield Table(
                f"Why a list was not exact, most often{suffix}", ("pipeline", "reason"), reasons
            )
        parts = (*STAGES, "verdict", "total")
        yield Table(
            f"Seconds a trial{suffix}",
            ("pipeline", *parts),
            [
                (name, *(_number(s.seconds[part], ".3f") for part in parts))
                for name, s in scores.items()
            ],
        )
        if differences := comparison.differences(where):
            yield Table(
                f"Paired differences in the exact-set rate{suffix}",
                ("pipelines", "difference", "p"),
                [
                    (f"{d.first} − {d.second}", str(d.exact), f"{d.p_value:.2g}")
                    for d in differences
                ],
            )


def _failed(scores: Scores) -> str:
    return ", ".join(f"{count} {status}" for status, count in scores.failures.items()) or "0"


def _errors(scores: Scores) -> Iterator[str]:
    yield from (_number(value, ".2f") for value in (scores.misses, scores.false_alarms))
    yield from map(_number, (scores.intensity_error, scores.intensity_bound))
    yield from map(_number, (scores.offset_error, scores.offset_bound))


def _number(value: float, form: str = ".2g") -> str:
    return "–" if math.isnan(value) else format(value, form)
