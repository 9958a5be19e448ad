"""COMSOL Multiphysics."""

import re
from itertools import takewhile
from pathlib import Path

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.delimited import load_columns, separator_of, split
from floquetscan.io.files import decode
from floquetscan.io.header import columns_of
from floquetscan.io.table import Table
from floquetscan.values.arrays import Floats
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.setup import ScanOptions

_KEY = re.compile(r'%\s*([A-Za-z ]+)[:,]\s*"?([^"]*)')
# An expression, its unit, and the parameters of its solution: emw.Ex (V/m) @ freq=2.4, phi=0
_NAME = re.compile(
    r"((?:[^\s,(]|\([^)]*\))+(?: \([^)]*\))?)"
    r"(?: @ ((?:\d+: )?[\w.]+=[^\s,]+(?:, [\w.]+=[^\s,]+)*))?"
)
_FREQUENCY = re.compile(r"freq=(\d+\.?\d*(?:[Ee][-+]?\d+)?)")


@frozen
class Comsol:
    """COMSOL's spreadsheet export, as text or CSV."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the rows under the last ``%`` line, which names them."""
        lines = decode(head).split("\n")
        header = list(takewhile(lambda line: line.startswith("%") or not line.strip(), lines))
        keys = {
            key[1].strip().lower(): key[2].strip() for line in header if (key := _KEY.match(line))
        }
        if "COMSOL" not in keys.get("version", "") and not {"nodes", "expressions"} <= keys.keys():
            return None
        last = next(line for line in reversed(header) if line.strip())[1:].strip()
        if last in {"Grid", "Coordinates"}:
            raise InputError("export from COMSOL with the data format Spreadsheet")
        found = _NAME.findall(last.replace('"', "")[:20_000])
        names = options.columns or [name for name, _ in found]
        probed = [line for line in lines[len(header) : len(header) + 200] if line.strip()]
        separator = separator_of(probed, len(names))
        columns = columns_of(names, [split(line, separator) for line in probed])
        for place, (_, parameters) in enumerate(() if options.columns else found):
            if frequency := _FREQUENCY.search(parameters):
                columns[place] = evolve(columns[place], frequency=float(frequency[1]))

        def load(numbers: list[int]) -> list[Floats]:
            values, nodes = (
                load_columns(path, len(header), separator, columns, numbers),
                keys.get("nodes", ""),
            )
            if nodes.isdecimal() and len(values[0]) < float(nodes):
                raise InputError(
                    f"the file has {len(values[0]):,} of its {nodes} nodes: it is cut off"
                )
            return values

        return scan_of(Table(columns, load, keys.get("length unit"), ENGINEERING), options)
