"""Tell what a column holds from its name: ``X (mm)``, ``ExRe [V/m]``, ``Re(Ex)``, ``phase_deg``."""

import re
import unicodedata

from attrs import frozen

from floquetscan.values.units import HERTZ, length_unit

DIRECTIONS = ("theta", "phi", "u", "v")
PLACES = ("x", "y", "z", "xi_x", "xi_y", "i", "j", "frequency", "state", *DIRECTIONS)
_PLACES = {name.replace("_", ""): name for name in PLACES} | {
    "xi": "xi_x",
    "freq": "frequency",
    "f": "frequency",
    "beamstate": "state",
}
_PARTS = {
    **dict.fromkeys(["re", "real"], "re"),
    **dict.fromkeys(["im", "imag", "imaginary"], "im"),
    **dict.fromkeys(
        ["mag", "magnitude", "abs", "amp", "ampl", "amplitude", "modulus"], "magnitude"
    ),
    **dict.fromkeys(["phase", "pha", "phs", "arg", "angle", "ang"], "phase"),
}
_ANGLES = {
    "deg": "deg",
    "degree": "deg",
    "degrees": "deg",
    "rad": "rad",
    "radian": "rad",
    "radians": "rad",
}
_FILLERS = {"pos", "position", "coord", "coordinate", "axis", "part", "of"}
_FILLERS |= {"lin", "linear", "log"}
_PART = "|".join(sorted(_PARTS, key=len, reverse=True))
_FIELD = r"[eh](?:[xyz]|theta|phi)|s\d\d"
_GLUED = re.compile(rf"\b(?:({_FIELD})({_PART})|({_PART})({_FIELD}))\b")
_CALL = re.compile(rf"(?<![a-z])({_PART}|db)[({{\[]([^(){{}}\[\]]*)[)}}\]]")
_WATTS = re.compile("[kmunp]?w")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@frozen
class Column:
    """A column's meaning."""

    name: str
    role: str | None = None
    """One of `PLACES`; ``re``, ``im``, ``magnitude``, ``db``, ``phase``; or ``complex``."""
    component: str = ""
    unit: str | None = None
    frequency: float | None = None
    is_power: bool = False
    """Whether a magnitude is squared, as a power meter's watts are."""


def angle_unit(text: str) -> str | None:
    """Return ``deg`` or ``rad``, or None if the text names neither."""
    return _ANGLES.get(text.strip().lower().replace("°", "deg"))


def is_unit(text: str) -> bool:
    """Tell whether the text names a unit that changes how a column is read."""
    word = text.strip().lower()
    return bool(length_unit(word) or angle_unit(word) or word in HERTZ or _is_decibel(word))


def _is_decibel(word: str) -> bool:
    return re.fullmatch(r"db[a-z]{0,3}(\W.*)?", word) is not None


def parse_column(name: str, *, is_complex: bool = False) -> Column:
    """Read a name. A column that holds complex numbers is a field whatever it is called."""
    name = name.strip().strip("\"'").strip()
    words, unit = _words(name)
    component = " ".join(word for word in words if word not in _PARTS)
    parts = {_PARTS[word] for word in words if word in _PARTS}
    if is_complex:
        return Column(name, "complex", component, unit)
    if not parts and (place := _PLACES.get("".join(words))):
        return Column(name, place, unit=unit)
    if unit and _is_decibel(unit) and parts <= {"magnitude"}:
        return Column(name, "db", component, unit)
    if not parts and "power" in words and (unit is None or _WATTS.fullmatch(unit)):
        return Column(name, "magnitude", component, unit, is_power=True)
    if not parts and unit and angle_unit(unit):
        parts = {"phase"}
    return Column(name, parts.pop() if len(parts) == 1 else None, component, unit)


def _words(name: str) -> tuple[list[str], str | None]:
    """Return a name's words in lower case, and its unit."""
    text = unicodedata.normalize("NFKC", name[:200].replace("º", "°"))
    text = re.sub(r"(?<=[a-z0-9])(?=Re|Im|Mag|Abs|Amp|Pha|Deg|Rad|Pos)", " ", text).lower()
    text = text.replace("°", " deg").replace("ξ", "xi").replace("μ", "u")
    text = text.replace("θ", "theta").replace("φ", "phi").replace("ϕ", "phi")
    text = re.sub(r"\|([^|]*)\|", r"abs \1", text)
    text = re.sub(r"\bc?ang_(deg|rad)\(([^()]*)\)", r"ang \2 [\1]", text)
    text = _CALL.sub(
        lambda call: call[0] if _is_bracketed_unit(call[2]) else f"{call[1]} {call[2]} ", text
    )
    units = [unit.strip() for unit in _BRACKETS.findall(text) if unit.strip()]
    text = _GLUED.sub(
        lambda glued: " ".join(filter(None, glued.groups())), _BRACKETS.sub(" ", text)
    )
    words = [word for word in re.findall(r"[^\W_]+", text) if word not in _FILLERS]
    if "db" in words[:1]:
        units.append(words.pop(0))
    if (
        words
        and (is_unit(words[-1]) or ("power" in words and _WATTS.fullmatch(words[-1])))
        and (len(words) > 1 or angle_unit(words[0]))
    ):
        units.append(words.pop())
        words = words[:-1] if words[-1:] == ["in"] else words
    return words, next(filter(is_unit, units), units[0] if units else None)


def _is_bracketed_unit(text: str) -> bool:
    return is_unit(text) or "/" in text
