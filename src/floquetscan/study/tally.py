"""Scores over many trials, gathered in constant memory, with their intervals."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

from attrs import frozen
from scipy.special import bdtr

from floquetscan.study.scoring import TENTHS, TIMINGS, Row

_Z = 1.96
_UNEXPLAINED = "the list is not the true one, and was not called inconclusive"
_LETTERS = 40  # of a message, by which it is of one kind with others, whatever its figures


@frozen
class Rate:
    """A share, with its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, count: float, total: float) -> "Rate":
        """Return Wilson's interval, which holds at 0 and 1 too."""
        if not total:
            return cls(math.nan, math.nan, math.nan)
        centre = (count + _Z**2 / 2) / (total + _Z**2)
        reach = _Z * math.sqrt(count * (total - count) / total + _Z**2 / 4) / (total + _Z**2)
        value = count / total
        return cls(value, max(min(centre - reach, value), 0), min(max(centre + reach, value), 1))

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "–"
        return f"{_percent(self.value)}% ({_percent(self.low)} to {_percent(self.high)})"


def _percent(share: float) -> str:
    """Round to whole percent, but never pass a rare event off as none, or a near miss as all."""
    rare = min(abs(share), 1 - abs(share))
    digits = 0 if not 1e-12 < rare < 0.0095 else -math.floor(math.log10(100 * rare))
    return f"{100 * share:.{digits}f}"


@frozen
class Mean:
    """A mean over the trials that have a value, with a normal 95% interval."""

    value: float
    low: float
    high: float
    trials: int

    @classmethod
    def of(cls, count: float, total: float, squares: float) -> "Mean":
        """Take the sums of the values' powers."""
        mean = total / count if count else math.nan
        variance = max(squares - total * mean, 0) / (count - 1) if count > 1 else math.nan
        reach = _Z * math.sqrt(variance / (count or 1))
        return cls(mean, mean - reach, mean + reach, int(count))

    def __str__(self) -> str:
        if math.isnan(self.low):
            return "–" if math.isnan(self.value) else f"{self.value:.3g}"
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g})"


@frozen
class Tenth:
    """The elements whose probability lay in one tenth of the range."""

    count: int
    said: float
    """Their mean probability."""
    faulty: Rate


@frozen(kw_only=True)
class Scores:
    """How one pipeline did on some trials. A trial with no result counts as not exact.

    A score of a stage that never ran is NaN.
    """

    trials: int
    failures: dict[str, int]
    """The trials with no result, by their status."""
    exact: Rate
    count_right: Rate
    inconclusive: Rate
    confidently_wrong: Rate
    coverage: Rate
    """Of the 95% discs, over the defects found."""
    found: Rate
    """The share of the true defects that were listed."""
    misses: float
    """The mean in a trial with a result, and so for the false alarms and seconds."""
    false_alarms: float
    intensity_error: float
    """The RMS over the defects found, and so for its Cramér-Rao bound."""
    intensity_bound: float
    offset_error: float
    offset_bound: float
    seconds: dict[str, float]
    brier: float
    """The mean over the trials of Σ (probability − truth)², which is 0 at best."""
    calibration: tuple[Tenth, ...]
    """Each tenth that has any elements."""
    added: dict[str, Mean]
    """The plugins' scores, by name."""
    reason: str
    """The commonest reason that a trial was not exact, in the words of one such trial."""


@frozen
class Difference:
    """One pipeline's exact-set rate less another's, on the same trials."""

    first: str
    second: str
    exact: Rate
    """With Agresti and Min's interval for matched pairs."""
    p_value: float
    """Of McNemar's exact test."""


class Tally:
    """Sums for each pipeline at each point of the sweep."""

    def __init__(self, pipelines: Iterable[str]) -> None:
        self._pipelines = list(pipelines)
        self._sums: dict[str, tuple[Mapping[str, Any], defaultdict[Any, float]]] = {}
        self.messages: dict[tuple[str, str], str] = {}
        """The first message of each pipeline's each kind of failure."""
        self.added: dict[str, None] = {}
        """The names of the plugins' scores, in order."""
        self._reasons: dict[tuple[str, str], str] = {}

    def add(self, values: Mapping[str, Any], rows: Mapping[str, Row]) -> None:
        """Take in one trial's rows."""
        sums = self._sums.setdefault(repr(values), (values, defaultdict(float)))[1]
        sums["trials"] += 1
        for first, second in combinations(rows, 2):
            sums["only", first, second] += rows[first]["exact"] > rows[second]["exact"]
            sums["only", second, first] += rows[first]["exact"] < rows[second]["exact"]
        for name, row in rows.items():
            sums[name, "status", row["status"]] += 1
            if "verdict" in row:
                row = {**row, "inconclusive": row["verdict"] == "inconclusive"}
            sums[name, "covered", "of"] += row.get("hits", 0) * ("covered" in row)
            if row["status"] != "ok":
                self.messages.setdefault((name, row["status"]), row["message"])
            if not row["exact"]:
                reason = row.get("message") or _UNEXPLAINED
                kind = re.sub(r"[^a-z]+", "", reason)[:_LETTERS]
                self._reasons.setdefault((name, kind), reason)
                sums[name, "reason", kind] += 1
            for key, value in row.get("scores", {}).items():
                self.added[key] = None
                for power in () if value is None else range(3):
                    sums[name, "added", key, power] += value**power
            for part, totals in enumerate(row.get("tenths", ())):
                for tenth, value in enumerate(totals):
                    sums[name, "tenth", tenth, part] += value
            for column, value in row.items():
                if column.endswith(("_error", "_bound")) and value is not None:
                    weight = row["hits"] if column.startswith("intensity") else 1
                    sums[name, column] += weight * value**2
                    sums[name, column, "weight"] += weight
                elif isinstance(value, int | float):
                    sums[name, column] += value
                    sums[name, column, "rows"] += 1

    def _pooled(self, where: Mapping[str, Any]) -> Mapping[Any, float]:
        total: Any = Counter()
        for values, sums in self._sums.values():
            if all(values[key] == value for key, value in where.items()):
                total.update(sums)
        return total

    def scores(self, name: str, where: Mapping[str, Any]) -> Scores:
        """Return a pipeline's scores, pooled over the points that have these values."""
        sums = self._pooled(where)
        trials, answered = sums["trials"], sums[name, "status", "ok"] or math.nan
        statuses = {key[2]: int(n) for key, n in sums.items() if key[:2] == (name, "status")}
        rates = ("exact", "count_right", "inconclusive", "confidently_wrong")
        errors = [
            f"{what}_{part}" for what in ("intensity", "offset") for part in ("error", "bound")
        ]
        figures: dict[str, Any] = {
            column: Rate.of(sums[name, column], sums[name, column, "rows"]) for column in rates
        }
        figures |= {column: sums[name, column] / answered for column in ("misses", "false_alarms")}
        figures |= {
            c: math.sqrt(sums[name, c] / (sums[name, c, "weight"] or math.nan)) for c in errors
        }
        tenths = ([sums[name, "tenth", n, part] for part in range(3)] for n in range(TENTHS))
        reasons = {key[2]: count for key, count in sums.items() if key[:2] == (name, "reason")}
        return Scores(
            added={k: Mean.of(*(sums[name, "added", k, n] for n in range(3))) for k in self.added},
            reason=self._reasons[name, max(reasons, key=reasons.__getitem__)] if reasons else "",
            brier=sums[name, "brier"] / (sums[name, "brier", "rows"] or math.nan),
            calibration=tuple(
                Tenth(int(count), said / count, Rate.of(faulty, count))
                for count, said, faulty in tenths
                if count
            ),
            trials=int(trials),
            failures={
                status: count for status, count in sorted(statuses.items()) if status != "ok"
            },
            coverage=Rate.of(sums[name, "covered"], sums[name, "covered", "of"]),
            found=Rate.of(sums[name, "hits"], sums[name, "hits"] + sums[name, "misses"]),
            seconds={
                key.removeprefix("seconds_"): sums[name, key]
                / (answered if sums[name, key, "rows"] else math.nan)
                for key in TIMINGS
            },
            **figures,
        )

    def differences(self, where: Mapping[str, Any]) -> list[Difference]:
        """Return every pair's difference. Only trials on which the two disagree bear on it."""
        sums, found = self._pooled(where), []
        for first, second in combinations(self._pipelines, 2):
            wins, losses = (int(sums["only", *pair]) for pair in ((first, second), (second, first)))
            padded = sums["trials"] + 2
            centre = (wins - losses) / padded
            reach = _Z * math.sqrt(wins + losses + 1 - padded * centre**2) / padded
            rate = Rate(
                (wins - losses) / sums["trials"], max(centre - reach, -1), min(centre + reach, 1)
            )
            p_value = min(2 * float(bdtr(min(wins, losses), wins + losses, 0.5)), 1)
            found.append(Difference(first, second, rate, p_value))
        return found
