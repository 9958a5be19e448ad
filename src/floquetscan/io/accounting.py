"""Account for the columns that were not used.

Each is constant, or is known to be harmless, or is named in a warning. One whose name says that it
changes what the other columns mean is refused.
"""

import re
from collections.abc import Iterable, Set

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError, suggest
from floquetscan.io.columns import LOSSES, Column
from floquetscan.io.table import Columns, Rows, Table, is_named
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import Kind, kind_of

_BOOKKEEPING = (
    r"(?:point|sample|row|line|record|reading|serial)? ?(?:index|idx|id|n|no|nr|num|number|count|)"
    r"|unnamed \d+|t|(?:elapsed |date )?time(?: ?stamp)?|date(?:time)?|elapsed"
    r"|(?:\w+ )?temp(?:erature)?(?: \w)?|humidity|comments?|notes?|remarks?|operator"
)
_LEVELS = "|".join(
    [*sorted(LOSSES), "gain$", "(?:source|tx|input|drive|generator) (?:power|level)"]
)
_NAMED = 8  # columns, in one warning


@frozen
class Rules:
    """What one kind of table knows of other columns, as patterns of their words."""

    harmless: str
    meanings: dict[str, str]
    """What a column that varies would be, by the pattern of its name."""
    cure: str


OF_A_SCAN = Rules(
    _BOOKKEEPING + "|i|j|file",
    {
        r"roll|(?:probe|pol|polari[sz]ation) (?:angle|rotation)|^chi$": "a turn of the probe",
        _LEVELS.replace("gain$", "(?:if|rx|receiver|amplifier) gain"): "a change of the gain",
        r"excitation|port|beam|source|feed|steer|steering|scan angle|state": "another excitation",
    },
    'choose its rows with select = "name=value", name it anew with `columns`, or leave it out '
    "with `ignore`, under [scan]",
)
OF_A_DRIVE = Rules(
    _BOOKKEEPING + "|x|y|z|element|name|label|stderr|status|probability",
    {
        _LEVELS + "|weight|taper|amplitude|magnitude|phase|delay|code": "a part of the drive",
        r"enabled?|disabled?|active|on|off|mask": "a switch",
        r"freq|frequency|excitation|beam|pol|polari[sz]ation": "another drive",
    },
    "put it into the drive's own columns, or take it out of the table",
)


def without_ignored(
    table: Table, columns: Columns, options: ScanOptions, warnings: list[str]
) -> Columns:
    """Let the columns that `ignore` names have neither a name nor a role."""
    for name in options.ignore:
        if not any(is_named(column, name) for column in table.columns):
            known = [column.name.lower() for column in table.columns[:20]]
            warnings.append(f"`ignore` names {name!r}, which is no column. {suggest(name, known)}")
    return {
        number: evolve(column, name="", role=None)
        if any(is_named(column, name) for name in options.ignore)
        else column
        for number, column in columns.items()
    }


def unaccounted(
    table: Table,
    columns: Columns,
    used: Iterable[int],
    rows: Rows,
    rules: Rules,
    lacking: Set[Kind] = frozenset(),
) -> list[str]:
    """Return the warning for the columns that vary over those rows, if one is due.

    A constant other than 0 counts too if it may be a coordinate of a kind that is ``lacking``.
    """
    names, accounted = [], set(used)
    is_far = not any(columns[number].role == "x" for number in accounted)
    for number, column in columns.items():
        words = _words(column)
        if number in accounted or re.fullmatch(rules.harmless, words):
            continue
        varies = _varies(table, number, rows)
        may_place = kind_of(column.unit) in lacking or (column.role == "roll" and is_far)
        if varies is False and not (may_place and np.any(table.labels(number)[rows] != 0)):
            continue
        for pattern, meaning in rules.meanings.items() if varies else ():
            if re.search(rf"\b(?:{pattern})\b", words):
                raise InputError(
                    f"the column {column.name!r} varies, and may be {meaning}: {rules.cure}"
                )
        names.append(repr(column.name[:40]))
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return [f"did not use the column(s) {', '.join(names[:_NAMED])}{more}"] * bool(names)


def _words(column: Column) -> str:
    text = re.sub(r"[(\[].*?[)\]]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name[:200]))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _varies(table: Table, number: int, rows: Rows) -> bool | None:
    """Return None for a variable that has no value for each row."""

    def cells() -> np.ndarray | None:
        try:
            return table.labels(number)
        except InputError:
            return None

    if (values := table.kept(("cells", number), cells)) is None:
        return None
    values = values[rows]
    values = values[values != "" if values.dtype.kind == "U" else ~np.isnan(values)]
    return bool((values != values[:1]).any())
