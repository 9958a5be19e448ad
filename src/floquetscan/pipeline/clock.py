"""Who is charged for what. Several stages, and the verdict, may ask for the same value."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from time import perf_counter

from floquetscan.values.setup import STAGES


class Clock:
    """The time of each stage and each derived value, less that of what it asked for."""

    def __init__(self) -> None:
        self._own: dict[str, float] = {}
        self._needs: dict[str, tuple[str, ...]] = {}

    @contextmanager
    def timing(self, name: str, needs: Iterable[str] = ()) -> Iterator[None]:
        """Time some work, which asks for the named stages and values."""
        began, earlier = perf_counter(), sum(self._own.values())
        yield
        self.note(name, perf_counter() - began - (sum(self._own.values()) - earlier), needs)

    def note(self, name: str, seconds: float, needs: Iterable[str] = ()) -> None:
        """Enter work that was timed elsewhere."""
        self._own[name], self._needs[name] = seconds, tuple(needs)

    def take(self, other: "Clock", name: str) -> None:
        """Enter a value that another clock has timed, with all that it asked for."""
        for each in other._behind(name):
            self.note(each, other._own[each], other._needs[each])

    def _behind(self, name: str) -> set[str]:
        if name not in self._own:
            return set()
        return {name}.union(*map(self._behind, self._needs[name]))

    def by_stage(self, last: str | None = None) -> dict[str, float]:
        """Return the seconds of each stage that has run, or only of those that ``last`` needed.

        A derived value counts for the first stage that asked for it, whoever had it computed.
        """
        left, seconds = set(self._own) if last is None else {"forward", *self._behind(last)}, {}
        for stage in (stage for stage in STAGES if stage in left):
            own = {stage} | (self._behind(stage) & left) - set(STAGES)
            seconds[stage], left = sum(self._own[name] for name in own), left - own
        return seconds
