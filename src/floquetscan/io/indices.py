"""The columns of a table that say which element a row is about."""

from floquetscan.io.table import Columns, Table, numbers_with, only


def index_columns(table: Table, columns: Columns, warnings: list[str]) -> dict[str, int]:
    """Return those of ``i``, ``j`` and ``site`` that the table has. A ``feed`` stands for ``i``."""
    found = {
        "i": numbers_with(columns, "i") or numbers_with(columns, None, "feed"),
        "j": numbers_with(columns, "j"),
        "site": numbers_with(columns, None, "site"),
    }
    places = {role: only(table, each, warnings) for role, each in found.items() if each}
    for number in places.values():
        columns[number].size()
    return places if "i" in places else {}
