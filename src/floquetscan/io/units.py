"""Units of length and frequency, as files spell them."""

import math
import re
from collections.abc import Iterable

from floquetscan.errors import InputError, Several, suggest
from floquetscan.values.scan import SAME_FREQUENCY
from floquetscan.values.setup import ScanOptions

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "mil": 2.54e-5}
_METRES |= {"dm": 0.1, "km": 1e3, "ft": 0.3048}
_PREFIXES = {"": "", "centi": "c", "milli": "m", "micro": "u", "nano": "n"}
_WORDS = {
    "inch": "in",
    "inches": "in",
    "mils": "mil",
    "feet": "ft",
    "micron": "um",
    "microns": "um",
}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}


def length_unit(text: str) -> str | None:
    """Return the symbol of a unit of length, or None if it is not one."""
    word = text.strip().lower().replace("µ", "u").replace("μ", "u")
    if spelt := re.fullmatch(r"(|centi|milli|micro|nano)met(?:er|re)s?", word):
        return _PREFIXES[spelt[1]] + "m"
    return word if word in _METRES else _WORDS.get(word)


def metres(unit: str) -> float:
    """Return the length of a unit."""
    if (symbol := length_unit(unit)) is None:
        raise InputError(f"unknown unit of length {unit!r}. {suggest(unit, _METRES)}")
    return _METRES[symbol]


def choose_frequency(
    found: Iterable[float], options: ScanOptions, unit: str | None, warnings: list[str]
) -> float:
    """Return which of a file's frequencies to read. With no unit, they may be in any.

    If all are wanted, raise `Several`, so that each can be read in turn.
    """
    known, wanted, every = sorted(set(found)), options.frequency, options.band == ()
    listing = ", ".join(f"{value:g}" for value in known[:12]) + (f" {_spelt(unit)}" if unit else "")
    scales = [HERTZ[unit.lower()]] if unit and unit.lower() in HERTZ else HERTZ.values()
    hertz = [value * next(iter(scales)) for value in known]
    if wanted is not None:
        gap, best, scale = min(
            (abs(math.log(abs(v) * scale / wanted + 1e-300)), v, scale)
            for v in known
            for scale in scales
        )
        if gap <= SAME_FREQUENCY and not every:
            return best
        hertz = [value * scale for value in known]
    if every:
        raise Several("the file's frequencies", "frequency", hertz)
    if wanted is not None:
        if len(known) > 1:
            raise InputError(f"the file has no data at {wanted:g} Hz, only at {listing}")
        warnings.append(f"the file's frequency is {listing}, but the setup's is {wanted:g} Hz")
    if len(known) > 1:
        raise InputError(
            f'the file holds several frequencies ({listing}): choose one, in Hz, or "all", with '
            "`frequency` under [scan] or --frequency"
        )
    return known[0]


def _spelt(unit: str) -> str:
    return {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz", "thz": "THz"}.get(unit, unit)
