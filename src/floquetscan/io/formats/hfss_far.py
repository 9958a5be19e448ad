"""Ansys HFSS's far fields."""

import re
from collections.abc import Iterator
from pathlib import Path

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.blocks import FAR, Block, numbered, numbers_of, scan_of_blocks
from floquetscan.io.cells import Row
from floquetscan.io.delimited import split
from floquetscan.io.files import decode, open_text
from floquetscan.io.rows import is_same, selection
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.setup import ScanOptions
from floquetscan.values.units import quantity

_RANGE = r"\s*[-+\d.eE]+[ ,;\t]+[-+\d.eE]+[ ,;\t]+\d+ *\n"
_FFD = re.compile(
    rf"{_RANGE}{_RANGE}\s*(?:frequenc|(?:[-+\d.eE]+[ ,;\t]+){{3}}[-+\d.eE]+ *\n)", re.I
)
_REPORT = re.compile(r"(?=.*\b(?:Theta|Phi) ?\[deg\]).*[(,\"](?:rE|(?:Realized)?Gain|Dir)[A-Z]")
_VARIATION = re.compile(r"(\w+)='([^']*)'")


@frozen
class HfssFar:
    """HFSS's far field: an ``.ffd`` file, or the table of a report."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the chosen frequency."""
        text = decode(head)
        if _FFD.match(text[:1000]) and not options.columns:
            with open_text(path) as file:
                return scan_of_blocks(_sphere(numbered(file)), options)
        if _REPORT.match(text[:2000]) and not options.columns:
            with open_text(path) as file:
                return _report(file, options)
        return None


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


def _report(lines: Iterator[str], options: ScanOptions) -> Scan:
    """Read a table with a row for each direction, or with a group of columns for each cut."""
    header = next(lines)
    separator = "\t" if "\t" in header else ";" if header.count(";") > header.count(",") else ","
    rows = [(n, split(line.strip(), separator)) for n, line in enumerate(lines, 2) if line.strip()]
    names = [name.partition(" - ") for name in split(header.strip(), separator)]
    plain = [re.sub(r"\brE(?=[A-Z])", "E", name).replace("[]", "") for name, _, _ in names]
    plain = [re.sub(r"(Gain|Dir)(?=[A-Z])", r" gain ", name) for name in plain]
    groups: dict[str, list[int]] = {}
    for number, (_, _, variation) in enumerate(names):
        groups.setdefault(variation, []).append(number)
    shared = groups.pop("", [])
    if not groups:
        return scan_of_blocks([Block(None, plain, rows)], options)
    for line, cells in (row for row in rows if len(row[1]) != len(names)):
        raise InputError(f"line {line} has {len(cells)} of {len(names)} cells")
    blocks, wanted = [], selection(options)
    for variation, own in groups.items():
        values = {key.lower(): value for key, value in _VARIATION.findall(variation)}
        hertz = quantity(values["freq"], "frequency") if "freq" in values else None
        angles = {
            f"{key}_deg": values[key].removesuffix("deg")
            for key in ("theta", "phi")
            if key in values
        }
        columns = [*shared, *own]
        body = [(line, [*angles.values(), *(cells[n] for n in columns)]) for line, cells in rows]
        if all(is_same(values[key], value) for key, value in wanted.items() if key in values):
            blocks.append(Block(hertz, [*angles, *(plain[n] for n in columns)], body))
    rest = ",".join(f"{key}={value}" for key, value in wanted.items() if key not in values)
    return scan_of_blocks(blocks, evolve(options, select=rest))
