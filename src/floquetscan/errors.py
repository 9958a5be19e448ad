"""The errors that floquetscan raises on purpose."""

import os
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class FloquetscanError(Exception):
    """The base of every error that floquetscan raises on purpose."""


class InputError(FloquetscanError, ValueError):
    """A file, setup or argument cannot be used. The message names the cause."""


class Declined(InputError):
    """A method's mathematics does not apply to this input. Raise it with the reason."""


class Malformed(InputError):
    """A value of the wrong shape, or NaN. When a method made it, the method is at fault."""


class Several(InputError):
    """A file holds several of what a scan has one of. `choices` are values of a scan option."""

    def __init__(self, message: str, option: str = "", choices: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.option, self.choices = option, tuple(choices)


class MethodError(FloquetscanError):
    """A method failed to load, raised, or returned something unusable."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists them all."""
    choices = sorted(set(known))
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none."


@contextmanager
def blame(culprit: str) -> Iterator[None]:
    """Turn a stray exception into a `MethodError` that names whose code raised it."""
    try:
        yield
    except (FloquetscanError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise MethodError(f"{culprit} raised {type(error).__name__}: {error}") from error


@contextmanager
def located(where: object) -> Iterator[None]:
    """Start the message of any `InputError` with the file or key that it is about."""
    try:
        yield
    except InputError as error:
        kind = Declined if isinstance(error, Declined) else InputError
        raise kind(f"{where}: {error}") from error


def trace(error: BaseException) -> None:
    """Print an error's traceback, if the user has asked for them."""
    if os.environ.get("FLOQUETSCAN_TRACEBACK"):
        traceback.print_exception(error)


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
