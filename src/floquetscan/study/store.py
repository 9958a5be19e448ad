"""Finished trials, in SQLite, so that a study can be resumed and extended."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from floquetscan.errors import InputError
from floquetscan.study.scoring import Row

FORMAT = 1
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, time_limit REAL, row TEXT);
PRAGMA user_version = {FORMAT};
"""
_PATIENCE = 60  # seconds


class Store:
    """Rows by the fingerprint of all that they depend on. None is ever deleted."""

    def __init__(self, connection: sqlite3.Connection, time_limit: float, retry: bool) -> None:
        self._connection, self._time_limit, self._retry = connection, time_limit, retry

    def add(self, rows: Mapping[str, Row]) -> None:
        """Store one task's rows, all or none."""
        values = [(key, self._time_limit, json.dumps(row)) for key, row in rows.items()]
        with self._connection:
            self._connection.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?, ?)", values)

    def get(self, key: str) -> Row:
        """Return a row that is there."""
        query = self._connection.execute("SELECT row FROM trials WHERE key = ?", (key,))
        return json.loads(query.fetchone()[0])

    def is_settled(self, key: str) -> bool:
        """Tell whether a row is there, and running it again could give no other."""
        query = self._connection.execute("SELECT time_limit, row FROM trials WHERE key = ?", (key,))
        if (found := query.fetchone()) is None:
            return False
        status = json.loads(found[1])["status"]
        if self._retry:
            return status == "ok"
        return status != "unavailable" and (status != "timeout" or found[0] >= self._time_limit)


@contextmanager
def open_store(path: Path, time_limit: float, retry: bool) -> Iterator[Store]:
    """Open or create the store. With ``retry``, no row that failed counts as settled."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(path, timeout=_PATIENCE)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: cannot write: {error}") from error
    with closing(connection):
        try:
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise InputError(f"{path}: store format {version} needs a newer floquetscan")
            connection.execute("PRAGMA synchronous = NORMAL")
            if version < FORMAT:  # writing waits for every reader, so do it only if need be
                connection.executescript(_SCHEMA)
            yield Store(connection, time_limit, retry)
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise InputError(
                    f"{path} is in use by another program. Close that, and run the study again: "
                    "the stored rows are kept"
                ) from error
            raise InputError(
                f"{path}: {error}. If it is damaged, move it away to start anew"
            ) from error
