"""The connection on which an SQLite log's writer commits.

The library's connections cache only one statement, so they prepare each anew in every transaction.
"""

import sqlite3
from collections.abc import Sequence

from eventstore.commits import COMMIT_STREAM, NewRow, hash_in
from eventstore.errors import LogWentBack
from eventstore.evidence import Sighting
from eventstore.sqlite_rows import insert

_INTO_LOG = "INSERT OR ROLLBACK INTO stored_events"
"""OR ROLLBACK spares a journal for each row."""
INSERT_ROW = f"{_INTO_LOG} VALUES (?, ?, ?, ?)"

WRITING_PRAGMAS = (
    "PRAGMA synchronous = FULL",
    # A checkpoint stalls the commit that runs it. But until the first the file grows, and each
    # fsync has to wait for the file system's journal too.
    "PRAGMA wal_autocheckpoint = 4000",
)

_RECORD_AT = (
    "SELECT CAST(state AS BLOB) FROM stored_events "
    "WHERE originator_id = ? AND originator_version = ?"
)


class Appender:
    """It raises `sqlite3.Error` as it comes. One thread at a time may use it."""

    def __init__(self, uri: str) -> None:
        self._db = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
        for pragma in WRITING_PRAGMAS:
            self._db.execute(pragma)
        # In KiB. Each truck and place has a page of the index that its next event goes into.
        self._db.execute("PRAGMA cache_size = -8192")

    def append_after(self, last: Sighting, rows: Sequence[NewRow]) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            self.require(last)
            insert(self._db, _INTO_LOG, rows)

    def require(self, last: Sighting) -> None:
        found = self._db.execute(_RECORD_AT, (COMMIT_STREAM, last.position)).fetchall()
        if last.position and not (found and hash_in(found[0][0]) == last.hash):
            raise LogWentBack

    def close(self) -> None:
        self._db.close()
