"""The log in an SQLite file."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from eventsourcing.persistence import StoredEvent
from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteConnection, SQLiteDatastore

from eventstore.commits import COMMIT_STREAM, NewRow, Row
from eventstore.errors import NoLog, StoreError, StoreUnavailable
from eventstore.evidence import Sighting
from eventstore.log import FORMAT, Log, translated
from eventstore.sqlite_appender import INSERT_ROW, WRITING_PRAGMAS, Appender

_PROBE_BYTES = 1 << 20
"""Room for many commits, so that a disk with a few free blocks does not pass for mended."""

_REFUSE = "BEGIN SELECT RAISE(ROLLBACK, 'the log is append-only'); END"
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    f"INSERT OR IGNORE INTO meta VALUES ('format', '{FORMAT}')",
    f"CREATE TRIGGER IF NOT EXISTS no_update BEFORE UPDATE ON stored_events {_REFUSE}",
    f"CREATE TRIGGER IF NOT EXISTS no_delete BEFORE DELETE ON stored_events {_REFUSE}",
    # INSERT OR REPLACE removes a row without firing the delete trigger.
    "CREATE TRIGGER IF NOT EXISTS no_replace BEFORE INSERT ON stored_events WHEN NEW.rowid > 0 "
    "AND EXISTS (SELECT 1 FROM stored_events WHERE rowid = NEW.rowid) OR EXISTS "
    "(SELECT 1 FROM stored_events WHERE originator_id = NEW.originator_id "
    f"AND originator_version = NEW.originator_version) {_REFUSE}",
)


class _Datastore(SQLiteDatastore):
    """The library's datastore, with an fsync at each commit whatever SQLite was built to do."""

    def __init__(self, uri: str) -> None:
        super().__init__(uri, pool_size=1, originator_id_type="text")
        self._configured: SQLiteConnection | None = None

    @contextmanager
    def get_connection(self, *, commit: bool) -> Iterator[SQLiteConnection]:
        with super().get_connection(commit=commit) as connection:
            if connection is not self._configured:
                for pragma in WRITING_PRAGMAS:
                    connection.cursor().execute(pragma)
                self._configured = connection
            yield connection


class _Recorder(SQLiteApplicationRecorder):
    def insert_events(self, stored_events: Sequence[StoredEvent], **_: Any) -> None:
        """Insert in one call, as nobody needs the ids."""
        rows = [(s.originator_id, s.originator_version, s.topic, s.state) for s in stored_events]
        with translated(sqlite3.Error), self.datastore.transaction(commit=True) as cursor:
            cursor.executemany(INSERT_ROW, rows)


class SqliteLog(Log):
    recorder: SQLiteApplicationRecorder

    def __init__(self, path: Path, *, writable: bool = False) -> None:
        """Open the log, creating it if it is `writable` and there is none."""
        if not writable and not path.is_file():
            raise NoLog(f"There is no log at {path}.")
        self._uri = f"{path.resolve().as_uri()}?mode={'rwc' if writable else 'ro'}"
        self._appender: Appender | None = None
        super().__init__(_Recorder(_Datastore(self._uri)))
        try:
            tables = {name for (name,) in self._select("SELECT name FROM sqlite_master")}
            if writable and not tables:
                self._create()
            elif not {"meta", "stored_events"} <= tables:
                raise StoreError(f"{path} is not a Haulspot log.")
            self.check_format()
            self._path, self._file = path, _identity(path)
        except StoreError:
            self.close()
            raise

    def append_after(self, last: Sighting, rows: Sequence[NewRow]) -> None:
        with translated(sqlite3.Error):
            self._appending().append_after(last, rows)

    def require(self, last: Sighting) -> None:
        with translated(sqlite3.Error):
            self._appending().require(last)

    def rows_from(self, notification_id: int, limit: int) -> tuple[list[Row], int]:
        # Plain tuples: the recorder's own reader spends longer on each row than decoding it takes.
        with self._cursor() as cursor:
            rows = cursor.execute(
                "SELECT originator_id, originator_version, topic, CAST(state AS BLOB) "
                "FROM stored_events WHERE rowid >= ? ORDER BY rowid LIMIT ?",
                (notification_id, limit),
            ).fetchall()
            following = cursor.execute(
                "SELECT rowid + 1 FROM stored_events WHERE rowid >= ? "
                "ORDER BY rowid LIMIT 1 OFFSET ?",
                (notification_id, limit - 1),
            ).fetchone()
        return rows, following[0] if following else notification_id

    def notification_id_of(self, position: int) -> int | None:
        found = self._select(
            "SELECT rowid FROM stored_events WHERE originator_id = ? AND originator_version = ?",
            (COMMIT_STREAM, position),
        )
        return int(found[0][0]) if found else None

    def meta(self) -> dict[str, str]:
        return dict(self._select("SELECT key, value FROM meta"))

    def set_meta(self, key: str, value: str) -> None:
        with self._cursor(commit=True) as cursor:
            cursor.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))

    def lead(self) -> bool:
        if not self.still_leads():
            raise StoreUnavailable(
                f"{self._path} was replaced or removed while it was in use. Restart the service."
            )
        return True

    def still_leads(self) -> bool:
        """Whether the open file still has its name. Commits to one that has not would be lost."""
        return _identity(self._path) == self._file

    def confirm_lead(self) -> bool:
        return self.still_leads()

    def check_writable(self) -> None:
        with (
            translated(sqlite3.Error),
            closing(sqlite3.connect(self._uri, uri=True, isolation_level=None)) as probe,
        ):
            # With no cache the filler spills to disk. Rolled back, its room is left for commits.
            probe.executescript(
                "PRAGMA cache_size = 1; PRAGMA synchronous = FULL; BEGIN IMMEDIATE; "
                f"INSERT INTO meta VALUES ('probe', zeroblob({_PROBE_BYTES})); ROLLBACK; "
                "BEGIN IMMEDIATE; INSERT INTO meta VALUES ('probe', ''); "
                "DELETE FROM meta WHERE key = 'probe'; COMMIT"
            )
            # A connection that was made while the file was read-only stays so. The old datastore
            # closes itself once no thread is using it.
            self.recorder.datastore = _Datastore(self._uri)
            self._close_appender()
            self.check_format()

    def close(self) -> None:
        self._close_appender()
        self.recorder.datastore.close()

    def _appending(self) -> Appender:
        if self._appender is None:
            self.lead()  # The name must still be that of the file from which the site was loaded.
            self._appender = Appender(self._uri)
        return self._appender

    def _close_appender(self) -> None:
        if self._appender:
            self._appender.close()
        self._appender = None

    def _create(self) -> None:
        with self._cursor(commit=True) as cursor:
            for statement in (*self.recorder.create_table_statements, *_SCHEMA):
                cursor.execute(statement)

    def _select(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self._cursor() as cursor:
            return cursor.execute(sql, parameters).fetchall()

    @contextmanager
    def _cursor(self, *, commit: bool = False) -> Iterator[sqlite3.Cursor]:
        with (
            translated(sqlite3.Error),
            self.recorder.datastore.transaction(commit=commit) as wrapped,
        ):
            wrapped.sqlite_cursor.row_factory = None
            yield wrapped.sqlite_cursor


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
