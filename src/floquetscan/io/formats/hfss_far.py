"""Ansys HFSS's far fields."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from unicodedata import normalize

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.blocks import FAR, Block, Blocks, numbered, numbers_of
from floquetscan.io.cells import Row
from floquetscan.io.columns import Column
from floquetscan.io.delimited import split
from floquetscan.io.files import decode, open_text
from floquetscan.io.once import once
from floquetscan.io.rows import is_same, selection
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import quantity

_RANGE = r"\s*[-+\d.eE]+[ ,;\t]+[-+\d.eE]+[ ,;\t]+\d+ *\n"
_FFD = re.compile(
    rf"{_RANGE}{_RANGE}\s*(?:frequenc|(?:[-+\d.eE]+[ ,;\t]+){{3}}[-+\d.eE]+ *\n)", re.I
)
_QUANTITY = r"(?:rE|(?:Realized)?Gain|Dir)[A-Z]\w*"
_REPORT = re.compile(rf"(?=.*\b(?:Theta|Phi|Az|El)\w* ?\[(?:deg|rad)\]).*[(,;\t\"]{_QUANTITY}")
_TRACE = re.compile(rf"((?:\w+\()*)({_QUANTITY})\)* ?(?:\((Real|Imag)\))? ?(?:\[([^\]]*)\])?")
_SIZES = {"mag", "abs", "normalize"}
_LEVELS = {"db", "db10", "db20", "db10normalize", "db20normalize"}
_PHASES = {"ang_deg": "deg", "cang_deg": "deg", "arg": "deg", "ang_rad": "rad", "cang_rad": "rad"}
_TITLES = 30  # lines that someone may have put above the header
_ANGLES = ("theta", "phi")
_VARIATION = re.compile(r"(\w+)='([^']*)'")


@frozen
class HfssFar:
    """HFSS's far field: an ``.ffd`` file, or the table of a report."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the chosen frequency."""
        text = decode(head)
        if _FFD.match(text[:1000]) and not options.columns:
            return _file(path).scan(options)
        for start, line in enumerate(text.split("\n")[: 0 if options.columns else _TITLES]):
            if _REPORT.match(normalize("NFKC", line[:2000])):
                blocks, rest = _report(path, start, options)
                return _with_its_peaks(blocks.scan(evolve(options, select=rest)), line)
        return None


@once
def _file(path: Path) -> Blocks:
    with open_text(path) as file:
        return Blocks(_sphere(numbered(file)))


def _sphere(rows: Iterator[Row]) -> Iterator[Block]:
    """Yield each frequency's rows with their angles, which the file leaves out. φ runs fastest."""
    theta, phi = (numbers_of(next(rows, None), 3, "an angle's start, stop and count") for _ in "θφ")
    if min(theta[2], phi[2]) < 1:
        raise InputError("the header counts no directions")
    require_samples(count := int(theta[2]) * int(phi[2]))
    blocks, promised = [Block(None, FAR)], 1.0
    for line, cells in rows:
        if (word := cells[0].lower()) == "frequencies":
            promised = numbers_of((line, cells[1:]), 1, "the number of frequencies")[0]
        elif word == "frequency":
            blocks.append(Block(numbers_of((line, cells[1:]), 1, "a frequency")[0], FAR))
        else:
            steps = divmod(len(blocks[-1].rows), int(phi[2]))
            angles = [
                a + (b - a) * step / max(n - 1, 1)
                for (a, b, n), step in zip((theta, phi), steps, strict=True)
            ]
            blocks[-1].rows.append((line, [*map(repr, angles), *cells]))
    blocks = [block for block in blocks if block.rows or block.frequency is not None]
    if (found := sum(len(block.rows) for block in blocks)) != promised * count or any(
        len(b.rows) != count for b in blocks
    ):
        raise InputError(
            f"the header promises {promised:g} × {count:,} rows, but there are {found:,}"
        )
    yield from blocks


@once
def _report(path: Path, start: int, options: ScanOptions) -> tuple[Blocks, str]:
    """Read a table with a row for each direction, or with a group of columns for each cut.

    What is left of the selection is returned too.
    """
    with open_text(path) as file:
        header, *lines = islice(file, start, None)
    header = normalize("NFKC", header)
    separator = "\t" if "\t" in header else ";" if header.count(";") > header.count(",") else ","
    rows = [
        (n, split(line.strip(), separator))
        for n, line in enumerate(lines, start + 2)
        if line.strip()
    ]
    names = [name.partition(" - ") for name in split(header.strip(), separator)]
    plain = [_plain(name, header) for name, _, _ in names]
    groups: dict[str, list[int]] = {}
    for number, (_, _, variation) in enumerate(names):
        groups.setdefault(variation, []).append(number)
    shared, wanted = groups.pop("", []), selection(options)
    if not groups:
        return Blocks([Block(None, plain, rows)]), options.select or ""
    for line, cells in (row for row in rows if len(row[1]) != len(names)):
        raise InputError(f"line {line} has {len(cells)} of {len(names)} cells")
    blocks = []
    for variation, own in groups.items():
        values = {key.lower(): value for key, value in _VARIATION.findall(variation)}
        hertz = quantity(values["freq"], "frequency") if "freq" in values else None
        angles = {
            f"{a}_deg": f"{quantity(values[a], 'angle'):.15g}" for a in _ANGLES if a in values
        }
        design = frozenset(item for item in values.items() if item[0] not in {"freq", *_ANGLES})
        columns = [*shared, *own]
        body = [(line, [*angles.values(), *(cells[n] for n in columns)]) for line, cells in rows]
        if all(is_same(values[key], value) for key, value in wanted.items() if key in values):
            blocks.append(
                Block(hertz, [*angles, *(plain[n] for n in columns)], body, source=design)
            )
    if not blocks:
        raise InputError(f"no curve of the report has {options.select}")
    return Blocks(blocks), ",".join(f"{k}={v}" for k, v in wanted.items() if k not in values)


def _plain(name: str, header: str) -> str | Column:
    """Spell a trace as other tables do. One under another function, or arithmetic, is no field."""
    if not re.search(rf"\b{_QUANTITY}", name):
        return name.replace("[]", "")
    if not (trace := _TRACE.fullmatch(name.strip())):
        return Column(name)
    outer, *inner = trace[1].lower().split("(")[:-1] or [(trace[3] or "").lower()]
    what, unit = trace[2], trace[4] or _PHASES.get(outer, "")
    if outer in _PHASES and not re.search(rf"(?<!ang_deg)(?<!ang_rad)(?<!arg)\({what}\b", header):
        # A gain has no phase, so its field's is exported beside it.
        gain = re.search(rf"\b(?:(?:Realized)?Gain|Dir){what.removeprefix('rE')}\b", header)
        what = gain[0] if gain else what
    word = re.sub(r"(Gain|Dir)(?=[A-Z])", " gain ", re.sub("^rE", "E", what)).strip()
    if not set(inner) <= (_SIZES if outer in _SIZES | _LEVELS else set()):
        return Column(name)
    if outer in _PHASES or outer in _SIZES or (what == "rETotal" and not outer):
        outer = "ang" if outer in _PHASES else "mag"
    elif outer not in {"", "re", "im", "real", "imag", *_LEVELS}:
        return Column(name)
    return (f"{outer}({word})" if outer else word) + f" [{unit}]" * bool(unit)


def _with_its_peaks(scan: Scan, header: str) -> Scan:
    """Say that normalised cuts may each have their own scale."""
    cuts = 0 if scan.angles is None else min(len(set(angle.tolist())) for angle in scan.angles.T)
    if cuts < 2 or "normalize(" not in header.lower():
        return scan
    note = "the report is normalised, and each curve may have its own scale: export it as it is"
    return evolve(scan, warnings=(*scan.warnings, note))
