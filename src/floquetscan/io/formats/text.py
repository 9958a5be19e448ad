"""Delimited text."""

from pathlib import Path

from attrs import frozen

from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.delimited import text_table
from floquetscan.values.scan import Scan
from floquetscan.values.setup import ScanOptions


@frozen
class Text:
    """Delimited text with a header, in any common encoding. It takes what no other reader does."""

    @hookimpl
    def read_file(self, path: Path, options: ScanOptions) -> Scan:
        """Read the table, or say why there is none."""
        return scan_of(text_table(path, "x", options.columns), options)
