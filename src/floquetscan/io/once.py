"""Parse a file once, though its reader is asked for each frequency and component in turn."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from attrs import evolve

from floquetscan.values.scan_options import ScanOptions

P = ParamSpec("P")
T = TypeVar("T")

_kept: ContextVar[dict[Any, Any] | None] = ContextVar("kept", default=None)


@contextmanager
def one_reading() -> Iterator[None]:
    """Keep what `once` functions return until the block ends."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def once(parse: Callable[P, T]) -> Callable[P, T]:
    """Mark a function whose result depends on neither the frequency nor the component."""

    @wraps(parse)
    def kept(*arguments: P.args, **named: P.kwargs) -> T:
        if (known := _kept.get()) is None:
            return parse(*arguments, **named)
        key = (parse, *map(_of_any_view, arguments), *named.items())
        if key not in known:
            known[key] = parse(*arguments, **named)
        return known[key]

    return kept


def _of_any_view(argument: object) -> object:
    if isinstance(argument, ScanOptions):
        return evolve(argument, frequency=None, component=None, band=None)
    return argument
