"""CST Studio Suite."""

import re
from pathlib import Path

from attrs import evolve, frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.delimited import text_table
from floquetscan.io.files import decode
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.scan_options import ScanOptions

_HEADER = re.compile(r"\s*#?x \[\w+\].*\b[EH][xyz]Re \[", re.I)


@frozen
class Cst:
    """CST's ASCII field export, in either order of columns."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read it as a text table whose convention is exp(+jwt)."""
        if not _HEADER.match(decode(head)):
            return None
        return scan_of(
            evolve(text_table(path, "x", options.columns), convention=ENGINEERING), options
        )
