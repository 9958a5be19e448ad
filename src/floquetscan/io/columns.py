"""Tell what a column holds from its name: ``X (mm)``, ``ExRe [V/m]``, ``Re(Ex)``, ``phase_deg``."""

import re
import unicodedata

from attrs import frozen

from floquetscan.values.units import HERTZ, length_unit

DIRECTIONS = ("theta", "phi", "u", "v")
LABELS = ("component", "file")
"""The roles whose cells are text."""
PLACES = ("x", "y", "z", "xi_x", "xi_y", "i", "j", "frequency", "state", *DIRECTIONS, *LABELS)
_PLACES = {name.replace("_", ""): name for name in PLACES} | {
    "xi": "xi_x",
    "freq": "frequency",
    "f": "frequency",
    "beamstate": "state",
    "filename": "file",
    **dict.fromkeys(["pol", "polarisation", "polarization"], "component"),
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
_FILLERS |= {"lin", "linear", "log", "mesh", "grid"}
_POWERS = {"power", "gain", "directivity"}
_OF_THE_RECEIVER = {"if", "ifbw", "bw", "rbw", "bandwidth", "span", "step", "rate", "lo", "offset"}
_VOLTS = {"kv": 1e3, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "pv": 1e-12, "fv": 1e-15}
_TUNED = re.compile(r"(?<![a-z\d.])(\d+\.?\d*(?:e[-+]?\d{1,2})?) ?([kmgt]?hz)(?![a-z])", re.I)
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
    scale: float = 1
    """What its values are multiplied by: −1 for ``-Im(E)``, or 0.001 for millivolts."""
    has_complex_cells: bool = False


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
    tuned = _TUNED.search(name[:200])
    plain = _TUNED.sub(" ", name[:200])
    words, unit = _words(plain, is_complex)
    role, component = _role(words, unit, is_complex), " ".join(w for w in words if w not in _PARTS)
    is_power = role == "power"
    sign = -1 if re.match(r"[-−–] ?[^\W\d]", name) else 1
    return Column(
        name,
        "magnitude" if is_power else role,
        "" if role in PLACES else component,
        unit,
        float(tuned[1]) * HERTZ[tuned[2].lower()]
        if tuned and role not in {None, *PLACES}
        else None,
        is_power,
        sign * _VOLTS.get((unit or "").removesuffix("/m"), 1),
        is_complex,
    )


def _role(words: list[str], unit: str | None, is_complex: bool) -> str | None:
    parts = {_PARTS[word] for word in words if word in _PARTS}
    place = None if parts else _PLACES.get("".join(words))
    if is_complex:  # a table that NumPy saved whole has complex coordinates too
        return place if place in {"x", "y", "z", "theta", "phi"} else "complex"
    if place:
        return place
    if unit and _is_decibel(unit) and parts <= {"magnitude"}:
        return "db"
    if parts:
        return parts.pop() if len(parts) == 1 else None
    if unit in HERTZ:
        return None if _OF_THE_RECEIVER & set(words) else "frequency"
    if _POWERS & set(words) and (unit is None or _WATTS.fullmatch(unit)):
        return "power"
    return "phase" if unit and angle_unit(unit) else None


def _words(name: str, is_complex: bool) -> tuple[list[str], str | None]:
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
    last = words[-1] if words else ""
    # Hz is the magnetic field's z component wherever the column is a field's.
    is_field = last == "hz" and bool(is_complex or units or _PARTS.keys() & words)
    has_unit = (is_unit(last) and not is_field) or ("power" in words and _WATTS.fullmatch(last))
    if has_unit and (len(words) > 1 or angle_unit(last)):
        units.append(words.pop())
        words = words[:-1] if words[-1:] == ["in"] else words
    return words, next(filter(is_unit, units), units[0] if units else None)


def _is_bracketed_unit(text: str) -> bool:
    return (is_unit(text) and text.strip() != "hz") or "/" in text
