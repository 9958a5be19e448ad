"""The one reader of units and quantities, for files, flags, setups and the options of methods."""

import math
import re
import unicodedata
from typing import Literal, TypeAlias

from attrs import frozen

from floquetscan.errors import InputError, suggest

Kind: TypeAlias = Literal[
    "length",
    "frequency",
    "speed",
    "wavenumber",
    "angle",
    "time",
    "field",
    "power",
    "level",
    "ratio",
]

LIGHT = 299_792_458.0
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "mil": 2.54e-5}
_METRES |= {"dm": 0.1, "km": 1e3, "ft": 0.3048}
_SPELT = {"": "", "centi": "c", "milli": "m", "micro": "u", "nano": "n"}
_WORDS = {
    "inch": "in",
    "inches": "in",
    "mils": "mil",
    "feet": "ft",
    "micron": "um",
    "microns": "um",
}
_PREFIXES = {"k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_RADIAN = math.degrees(1)
_DEGREES = {
    **dict.fromkeys(["deg", "deg.", "degs", "degree", "degrees", "°"], 1.0),
    **dict.fromkeys(["rad", "rad.", "rads", "radian", "radians"], _RADIAN),
    **dict.fromkeys(["cycle", "cycles", "turn", "turns"], 360.0),
    **{"mrad": _RADIAN / 1e3, "urad": _RADIAN / 1e6, "mdeg": 1e-3, "arcmin": 1 / 60},
}
_PREFIXED: dict[Kind, re.Pattern[str]] = {
    "time": re.compile(r"([munp]?)s(?:ec)?"),
    "field": re.compile(r"([kmunpf]??)(?:v|pa|a)(?:/(\w+))?"),
    "power": re.compile(
        r"([kmunpf]?)(?:w(?:atts?)?|\(?(?:v|pa|v/m)\)?\^?2)(?:/(?:sr|[cm]?m\^?2))?"
    ),
}
_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:1?/|[^\d\s.,])\S*)?\s*"
)
_EXAMPLES = {"length": "15.6mm", "frequency": "10GHz", "speed": "1480m/s", "wavenumber": "209rad/m"}


@frozen
class Unit:
    """What a unit measures, and its size in metres, seconds, degrees, volts or pascals."""

    kind: Kind
    size: float = 1


def _plain(text: str) -> str:
    """Return a unit's name in lower case, without the word in "in GHz"."""
    word = unicodedata.normalize("NFKC", text.replace("º", "°")).strip().lower()
    return re.sub(r"^in\s+|\s+", "", word).replace("μ", "u").replace("−", "-")


def length_unit(text: str) -> str | None:
    """Return the symbol of a unit of length, or None if it is not one."""
    word = _plain(text)
    if spelt := re.fullmatch(r"(|centi|milli|micro|nano)met(?:er|re)s?", word):
        return _SPELT[spelt[1]] + "m"
    return word if word in _METRES else _WORDS.get(word)


def unit_of(text: str) -> Unit | None:
    """Return a unit, or None if it is unknown. Letter case tells only MPa from mPa."""
    word = _plain(text[:40])
    if symbol := length_unit(word):
        return Unit("length", _METRES[symbol])
    if word in HERTZ:
        return Unit("frequency", HERTZ[word])
    if word in _DEGREES:
        return Unit("angle", _DEGREES[word])
    if re.fullmatch(r"db[a-z]{0,3}(\W.*)?|dbre.*", word):
        return Unit("level")
    if word in {"", "1", "-", "%"}:
        return Unit("ratio", 0.01 if word == "%" else 1)
    if text.strip() == "MPa":
        return Unit("field", 1e6)
    for kind, pattern in _PREFIXED.items():
        if found := pattern.fullmatch(word):
            per = length_unit(found[2]) if kind == "field" and found[2] else "m"
            return None if per is None else Unit(kind, _PREFIXES[found[1]] / _METRES[per])
    return _quotient(word)


def _quotient(word: str) -> Unit | None:
    """Read a speed, such as mm/us, or a wavenumber, such as rad/m or mm^-1."""
    above, _, below = re.sub(r"^(\w+)\^?-1$", r"1/\1", word).partition("/")
    if above in {"", "1", "rad"} and (symbol := length_unit(below)):
        return Unit("wavenumber", 1 / _METRES[symbol])
    if (symbol := length_unit(above)) and (time := _PREFIXED["time"].fullmatch(below)):
        return Unit("speed", _METRES[symbol] / _PREFIXES[time[1]])
    return None


def kind_of(text: str | None) -> Kind | None:
    """Return what a unit measures, or None if there is none or it is unknown."""
    return unit.kind if text and (unit := unit_of(text)) else None


def size_of(text: str, kind: Kind) -> float:
    """Return the size of a unit that must be of that kind."""
    if (unit := unit_of(text)) is not None and unit.kind == kind:
        return unit.size
    known = {"length": _METRES, "frequency": HERTZ, "angle": ["deg", "rad", "mrad"]}.get(kind)
    raise InputError(
        f"unknown unit of {kind} {text!r}" + (f". {suggest(text, known)}" if known else "")
    )


def metres(unit: str) -> float:
    """Return the length of a unit."""
    return size_of(unit, "length")


def split_quantity(text: str) -> tuple[float, str] | None:
    """Return the number and the known unit in a text such as ``15.6 mm``. The unit may be empty."""
    found = _QUANTITY.fullmatch(text[:100].replace("−", "-"))
    if found is None or (found[2] and unit_of(found[2]) is None):
        return None
    return float(found[1]), found[2] or ""


def quantity(text: str, *kinds: Kind) -> float:
    """Read a text such as ``15.6mm`` as one of those kinds. A bare number is taken as it is."""
    if parts := split_quantity(text):
        unit = unit_of(parts[1]) if parts[1] else Unit(kinds[0])
        if unit and unit.kind in kinds and math.isfinite(value := parts[0] * unit.size):
            return float(f"{value:.15g}")
    example = _EXAMPLES.get(kinds[0], "30deg")
    raise InputError(f"cannot read {text!r} as a {' or '.join(kinds)}, such as {example}")


def quantities(text: str, kind: Kind, separators: str = ",") -> list[float]:
    """Read a list. A unit at its end serves every bare number, as in ``15,18mm``."""
    parts = re.split(f"[{separators}]", text)
    unit = (split_quantity(parts[-1]) or (0, ""))[1]
    return [quantity(part + unit * part.strip()[-1:].isdigit(), kind) for part in parts]


def hertz_text(hertz: float) -> str:
    """Write a frequency for a person."""
    for unit in ("THz", "GHz", "MHz", "kHz"):
        if hertz >= HERTZ[unit.lower()]:
            return f"{hertz / HERTZ[unit.lower()]:.7g} {unit}"
    return f"{hertz:.7g} Hz"


def metres_text(length: float) -> str:
    """Write a length for a person."""
    return f"{length:.4g} m" if abs(length) >= 1 else f"{1e3 * length:.4g} mm"


def signed(value: float, digits: int) -> str:
    """Write a number with its sign, unless it rounds to zero."""
    text = f"{value:+.{digits}f}"
    return text.replace("-", "−") if float(text) else text[1:]
