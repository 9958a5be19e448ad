"""Find the header among a table's first rows, below any titles."""

import re
from collections.abc import Iterable, Sequence

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.io.cells import is_complex, is_number, unit_in
from floquetscan.io.columns import LABELS, Column, is_unit, parse_column
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import kind_of, length_unit

I_OR_X = "i or x"
NEEDS_A_PROBE = (
    "If this is one reading for each element, say where the probe is with probe = [x, y, z] "
    "under [scan]"
)
_MOST_COLUMNS = 10_000
_GAP = r"[\s:=,;\"'|]+"
_UNIT = re.compile(rf"^\W*(?:length |coordinate )?units?{_GAP}(\w+)\W*$", re.I | re.M)
_X_UNIT = re.compile(r"(?:^|[,;|\t])\W*x ?[(\[_](\w+)[)\]]?\W*[,;|\t]", re.I | re.M)
_CONVENTION = re.compile(rf"^\W*(?:time )?convention{_GAP}(exp\([^)]*\))", re.I | re.M)
_POSITIONER = re.compile(r"\b(az|el)(?:imuth|evation)?[ -]over[ -](?!\1)(az|el)", re.I)


@frozen
class Declared:
    """What the lines above a header say."""

    unit: str | None
    convention: str | None
    angles: str | None

    @classmethod
    def of(cls, lines: Iterable[str], *, renamed: bool) -> "Declared":
        """Read ``unit: mm`` and ``convention: exp(+jwt)``, as in the files that we write.

        Where the user has ``renamed`` the columns, the old header may still give the unit.
        """
        text = "\n".join(line[:200] for line in lines)
        units = [unit for unit in _UNIT.findall(text) if length_unit(unit)]
        units += [unit for unit in _X_UNIT.findall(text) if renamed and length_unit(unit)]
        axes = {"/".join(pair).lower() for pair in _POSITIONER.findall(text)}
        convention = next(iter(_CONVENTION.findall(text)), None)
        return cls(next(iter(units), None), convention, axes.pop() if len(axes) == 1 else None)


def holds_a_value(cell: str) -> bool:
    """Tell whether a cell is a number, which may be complex or have a unit."""
    return is_number(cell) or is_complex(cell) or unit_in(cell) is not None


def is_data(cells: Sequence[str]) -> bool:
    """Tell whether a row holds at least two numbers, and more numbers than a title would."""
    numbers = sum(map(holds_a_value, cells))
    return numbers >= 2 and 3 * numbers >= sum(bool(cell.strip()) for cell in cells)


def key_of_a_scan(options: ScanOptions) -> str:
    """Return the column by which a scan's header is known."""
    return "x" if options.probe is None else I_OR_X


def is_header(cells: Sequence[str], key: str) -> bool:
    """Tell whether a row names the ``key`` column, beside another, and holds no numbers."""
    if key == I_OR_X:
        return is_header(cells, "i") or is_header(cells, "x")
    named = [cell for cell in cells if cell.strip()]
    if not 2 <= len(named) <= _MOST_COLUMNS or any(map(is_number, named[1:])):
        return False
    # A far field has an angle in place of x.
    keys = {"x", "theta", "u", "azimuth", "elevation"} if key == "x" else {key}
    roles = {parse_column(cell).role for cell in named}
    if key == "i" and any(cell.strip(' "').lower() == "feed" for cell in named):
        return True
    return bool(roles & keys) or (key == "x" and roles >= {"phi", "range"})


def with_units(names: Sequence[str], below: Sequence[str]) -> list[str] | None:
    """Return the names joined with a row of units under them, if that is what it is."""
    units = [cell.strip().strip("[]()") for cell in below]
    if any(map(is_number, units)) or not any(is_unit(u) or kind_of(u) == "field" for u in units):
        return None
    units += [""] * (len(names) - len(units))
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=False)]


def columns_of(names: Sequence[str | Column], rows: Sequence[Sequence[str]]) -> list[Column]:
    """Read the names. Some first rows tell which columns hold complex numbers, or have units."""
    return [_column(name, [row[n] for row in rows if n < len(row)]) for n, name in enumerate(names)]


def _column(name: str | Column, cells: list[str]) -> Column:
    if isinstance(name, Column):
        return name
    cells = [cell for cell in cells if not cell[-1:].isdigit()]
    column = parse_column(name, is_complex=any(map(is_complex, cells)))
    unit = next(filter(None, map(unit_in, cells)), None)
    if unit is None or column.unit or column.role in {"state", *LABELS}:
        return column
    return evolve(parse_column(name, unit=unit), has_units_in_cells=True)


def no_header(key: str, has_data: bool, names: Sequence[str] = ()) -> InputError:
    """Return the error for a table whose columns have no names that we know."""
    example = "x,y,re,im" if key == "x" else "i,re,im"
    if not has_data:
        return InputError("the file holds no table of numbers in any format that floquetscan reads")
    found = f". Found {', '.join(repr(name[:40]) for name in names[:12])}" * bool(names)
    setting = ', or set columns = ["x", "y", "re", "im"] under [scan]' * (key == "x")
    if key == "x" and names and is_header(names, "i"):
        found += f". {NEEDS_A_PROBE}"
    return InputError(f"no header names a column {key}: add one such as {example}{setting}{found}")
