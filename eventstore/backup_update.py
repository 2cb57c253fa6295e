"""Adds a log's new commits to an earlier backup, in place and in one SQLite transaction."""

import sqlite3
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from eventstore import backup_snapshot
from eventstore.backup import Head, Meta, head_of, meta_for_copy, rows_of
from eventstore.chain import checked_commits
from eventstore.errors import NoLog, StoreError, StoreUnavailable, os_errors
from eventstore.location import Location
from eventstore.log import Log
from eventstore.snapshots import Snapshots
from eventstore.sqlite import SqliteLog
from eventstore.sqlite_appender import INSERT_ROW
from eventstore.writer import RESTORED_AT

_NEW_FILE = "It is left as it was. Back up to a new file."


def update_backup(
    log: Log,
    snapshots: Snapshots,
    backup: Path,
    amend: Callable[[Meta, Meta], Meta] = lambda _new, _old: {},
) -> tuple[int, Head]:
    """Returns the position that the backup had, and its new head. Older commits are not read.

    `amend` is shown the log's meta keys and the backup's, and returns those to change.
    """
    if not backup.is_file():
        raise NoLog(f"There is no backup at {backup}. Make the first without --update.")
    with (
        os_errors(f"Cannot update {backup}"),
        TemporaryDirectory(prefix="haulspot-") as scratch,
        _writing(backup) as db,
        SqliteLog(backup) as copy,
    ):
        start = _shared_head(log, copy, backup)
        db.executemany(INSERT_ROW, rows_of(checked_commits(log, start)))
        position = _last_position(db)
        meta = meta_for_copy(log, position)
        db.execute("DELETE FROM meta")
        db.executemany("INSERT INTO meta VALUES (?, ?)", (meta | amend(meta, copy.meta())).items())
        backup_snapshot.pack(db, log, position, snapshots, Snapshots(Path(scratch)))
        # The log may have gone back meanwhile, and grown along another history.
        _shared_head(log, copy, backup)
        db.execute("COMMIT")
        head = head_of(checked_commits(copy, max(start - 1, 0)))
    # Closing folds the write-ahead log into the file, and fails silently if the disk is full.
    if (wal := Path(f"{backup.resolve()}-wal")).exists() and wal.stat().st_size:
        raise StoreUnavailable(
            f"The new commits are still in {wal}, which must stay with the backup. Is the disk "
            "full, or the backup open elsewhere? Update it again."
        )
    return start, head


@contextmanager
def _writing(backup: Path) -> Iterator[sqlite3.Connection]:
    """A transaction on the backup, which keeps other updates out. The caller commits it."""
    uri = f"{backup.resolve().as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
            _refuse_unless_backup(db, backup)
            db.execute("PRAGMA synchronous = FULL")
            db.execute("BEGIN IMMEDIATE")
            yield db
    except sqlite3.Error as error:
        raise StoreUnavailable(f"Cannot update {backup}: {error}.") from error


def _refuse_unless_backup(db: sqlite3.Connection, backup: Path) -> None:
    """A backup is marked with its last position. A log that has been served has moved on."""
    # One that is restored and not yet served still has the mark, but lies in a site's folder.
    beside = Location(backup.resolve().parent)
    in_a_site = backup.resolve() == beside.events_path and beside.lock_path.exists()
    tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
    if not {"meta", "stored_events"} <= tables:
        raise StoreError(f"{backup} is not a Haulspot backup. {_NEW_FILE}")
    mark = db.execute("SELECT value FROM meta WHERE key = ?", (RESTORED_AT,)).fetchone()
    if in_a_site or mark != (str(_last_position(db)),):
        raise StoreError(f"{backup} is a site's own log, or a damaged backup. {_NEW_FILE}")


def _last_position(db: sqlite3.Connection) -> int:
    last = "SELECT max(originator_version) FROM stored_events WHERE originator_id = 'commits'"
    position: int | None = db.execute(last).fetchone()[0]
    return position or 0


def _shared_head(log: Log, copy: Log, backup: Path) -> int:
    """The backup's last position, provided that the log has the same commit there."""
    position, head_hash = copy.head()
    if log.hash_at(position) == head_hash:
        return position
    shared = bisect_left(
        range(1, position + 1), True, key=lambda at: log.hash_at(at) != copy.hash_at(at)
    )
    if shared == log.head()[0]:
        why = f"reaches position {position}, and this log ends at {shared}: it has lost commits"
    elif shared:
        why = f"is of another history: it and this log part after position {shared}"
    else:
        why = "is of another site: not even their first commits agree"
    raise StoreError(f"The backup {backup} {why}. {_NEW_FILE}")
