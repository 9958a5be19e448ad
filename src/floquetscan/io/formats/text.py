"""Delimited text."""

import re
from pathlib import Path

from attrs import frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.assemble import scan_of
from floquetscan.io.delimited import text_table
from floquetscan.io.files import decode
from floquetscan.io.formats.unread import refuse_by_name
from floquetscan.io.header import key_of_a_scan
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

_OF_A_CUT = re.compile(r"\b(?:theta|phi)='", re.I)


@frozen
class Text:
    """Delimited text with a header, in any common encoding. It takes what no other reader does."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan:
        """Read the table, or say why there is none."""
        try:
            table = text_table(path, key_of_a_scan(options), options.columns)
        except InputError:
            refuse_by_name(decode(head))
            raise
        for name in (c.name for c in table.columns if c.is_field and _OF_A_CUT.search(c.name)):
            raise InputError(
                f"the column {name!r} holds one cut of an HFSS report whose header has been "
                "changed: use the file as HFSS wrote it"
            )
        return scan_of(table, options)
