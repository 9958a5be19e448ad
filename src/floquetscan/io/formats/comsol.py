"""COMSOL Multiphysics."""

import re
from itertools import islice, takewhile
from pathlib import Path

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.columns import Column
from floquetscan.io.delimited import load_columns, separator_of, split, with_numbers
from floquetscan.io.files import decode, open_text
from floquetscan.io.header import columns_of
from floquetscan.io.once import once
from floquetscan.io.rows import is_same, selection
from floquetscan.io.table import Table
from floquetscan.values.arrays import Floats
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import quantity

_KEY = re.compile(r'%\s*([A-Za-z ]+)[:,]\s*"?([^"]*)')
# An expression, its unit, and the parameters of its solution: emw.Ex (V/m) @ freq=2.4, phi=0
_NAME = re.compile(
    r"((?:[^\s,(]|\([^)]*\))+(?: \([^)]*\))?)"
    r"(?: @ ((?:\d+: )?[\w.]+=[^\s,]+(?:, [\w.]+=[^\s,]+)*))?"
)
_PARAMETER = re.compile(r"([\w.]{1,40})=([^\s,]+)")
_IN_A_CUT = re.compile(r"c(?:pl|ln)\d+([xy])\b")
_PROBED = 250  # lines
_FREQUENCY = re.compile(r"freq=(\d+\.?\d*(?:[Ee][-+]?\d+)?)(?:[ \[]?([kMGT]?Hz))?")


@frozen
class Comsol:
    """COMSOL's spreadsheet export, as text or CSV."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the rows under the last ``%`` line, which names them."""
        if not decode(head).lstrip().startswith("%"):
            return None
        if (table := _table(path, options)) is None:
            return None
        return scan_of(table, options if options.columns else evolve(options, select=None))


@once
def _table(path: Path, options: ScanOptions) -> Table | None:
    with open_text(path) as file:  # a sweep's names alone can outgrow the head
        lines = [line.rstrip("\n") for line in islice(file, _PROBED)]
    header = list(takewhile(lambda line: line.startswith("%") or not line.strip(), lines))
    keys = {key[1].strip().lower(): key[2].strip() for line in header if (key := _KEY.match(line))}
    if "COMSOL" not in keys.get("version", "") and not {"nodes", "expressions"} <= keys.keys():
        return None
    last = next(line for line in reversed(header) if line.strip())[1:].strip()
    if last in {"Grid", "Coordinates"}:
        raise InputError("export from COMSOL with the data format Spreadsheet")
    probed = [line for line in lines[len(header) :] if line.strip()]
    found = _names(last, keys)
    names, notes = options.columns or [_IN_A_CUT.sub(r"\1", name) for name, _ in found], []
    if any(_IN_A_CUT.match(name) for name, _ in found):
        notes.append("its coordinates are the cut's own: describe the array in that frame")
    if any(re.search(r"\b(?:[EH]far[xyz])\b", name) for name, _ in found):
        notes.append("it holds a far field: if its x, y, z only give directions, export angles")
    names = [re.sub(r"\b(?:\w+\.)?norm([EH])\b", r"abs(\1)", name) for name in names]
    separator = separator_of(probed, len(names))
    rows = [split(line, separator) for line in with_numbers(path, len(header), probed)]
    columns = columns_of(names, rows)
    if not options.columns:
        columns = _one_solution(columns, [text for _, text in found], options)

    def load(numbers: list[int], *, as_text: bool = False) -> list[Floats]:
        values, nodes = (
            load_columns(path, len(header), separator, columns, numbers, as_text=as_text),
            keys.get("nodes", ""),
        )
        if nodes.isdecimal() and len(values[0]) < float(nodes):
            raise InputError(f"the file has {len(values[0]):,} of its {nodes} nodes: it is cut off")
        return values

    # A bare frequency is in the unit of the study, which the file does not name.
    unit = "Hz" if any(found[2] for found in _FREQUENCY.finditer(last)) else None
    return Table(columns, load, keys.get("length unit"), ENGINEERING, notes, frequency_unit=unit)


def _names(line: str, keys: dict[str, str]) -> list[tuple[str, str]]:
    """Return each expression with its parameters. Only the count shows if some hold spaces."""
    line = line.replace('"', "")
    counts = [keys.get(key, "") for key in ("dimension", "expressions")]
    expected = sum(map(int, counts)) if all(n.isdecimal() and len(n) < 9 for n in counts) else 0
    for gap in (r"\s{2,}|\t", r",(?! )(?![^(]{0,200}\))"):
        if len(parts := re.split(gap, line)) == expected:
            return [part.partition(" @ ")[::2] for part in parts]
    return _NAME.findall(line[:200_000])


def _one_solution(
    columns: list[Column], parameters: list[str], options: ScanOptions
) -> list[Column]:
    """Give each column its frequency, and keep those of one point of a sweep."""
    sweeps = [{k.lower(): v for k, v in _PARAMETER.findall(text)} for text in parameters]
    hertz = [_FREQUENCY.search(text) for text in parameters]
    wanted = selection(options)
    for name in wanted.keys() - {key for sweep in sweeps for key in sweep}:
        raise InputError(f"the file has no parameter {name!r}")
    kept = [all(is_same(sweep[k], v) for k, v in wanted.items() if k in sweep) for sweep in sweeps]
    texts = [", ".join(f"{k}={v}" for k, v in sweep.items() if k != "freq") for sweep in sweeps]
    left = [*dict.fromkeys(text for text, keep in zip(texts, kept, strict=True) if keep and text)]
    if len(left) > 1 or (any(texts) and not left):
        listed = [*dict.fromkeys(filter(None, texts))]
        raise InputError(
            f"the file is a sweep of {len(listed)} solutions: choose one with `select` under "
            "[scan], "
            f"as in {' or '.join(map(repr, listed[:2]))}"
        )
    return [
        evolve(
            column,
            role=column.role if keep else None,
            name=column.name if keep else "",
            frequency=quantity(found[1] + (found[2] or ""), "frequency")
            if found and keep
            else None,
        )
        for column, keep, found in zip(columns, kept, hertz, strict=True)
    ]
