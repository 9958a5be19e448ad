"""Units of length and frequency, and quantities that carry them."""

import math
import re

from floquetscan.errors import InputError, suggest

LIGHT = 299_792_458.0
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
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,]*)\s*")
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


def quantity(text: str, kind: str) -> float:
    """Read a ``length``, ``frequency`` or ``speed``, such as ``15.6mm``, in metres and seconds."""
    example = {"length": "15.6mm", "frequency": "10GHz", "speed": "1480m/s"}[kind]
    if match := _QUANTITY.fullmatch(text[:100]):
        number, unit = float(match[1]), match[2]
        length = length_unit(unit.removesuffix("/s"))
        scale = {
            "length": length and "/" not in unit and _METRES[length],
            "frequency": HERTZ.get(unit.lower()),
            "speed": length and "/" in unit and _METRES[length],
        }[kind]
        if (scale or not unit) and math.isfinite(number * (scale or 1)):
            return float(f"{number * (scale or 1):.15g}")
    raise InputError(f"cannot read {text!r} as a {kind}, such as {example}")


def hertz_text(hertz: float) -> str:
    """Write a frequency for a person."""
    for unit in ("THz", "GHz", "MHz", "kHz"):
        if hertz >= HERTZ[unit.lower()]:
            return f"{hertz / HERTZ[unit.lower()]:.7g} {unit}"
    return f"{hertz:.7g} Hz"
