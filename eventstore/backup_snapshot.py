"""The snapshot that a backup carries, so that a restored site needs no whole replay.

The hash chain does not cover it. It is trusted as any snapshot is, until `verify` has held it
against a replay.
"""

import logging
import sqlite3
from contextlib import suppress

from eventstore.errors import LogDamaged, NewerFormat
from eventstore.log import Log
from eventstore.replay import replay
from eventstore.snapshots import Snapshots

_NEAR_COMMITS = 20_000
"""A running service always has a snapshot this near its head."""

logger = logging.getLogger(__name__)


def pack(db: sqlite3.Connection, log: Log, head: int, own: Snapshots, scratch: Snapshots) -> None:
    """Put a snapshot at or shortly before `head` in the backup, in place of any that it has.

    It is one of the site's `own` if possible. Otherwise it is made in `scratch`.
    """
    if not head:
        return
    try:
        position, content = _near(log, head, own) or _made(db, log, head, own, scratch)
    except (LogDamaged, NewerFormat) as error:
        # A log that cannot be replayed is still worth keeping.
        logger.warning("No snapshot can be made for the backup. %s", error)
        return
    db.execute("CREATE TABLE IF NOT EXISTS snapshot (position INTEGER NOT NULL, content BLOB)")
    db.execute("DELETE FROM snapshot")
    db.execute("INSERT INTO snapshot VALUES (?, ?)", (position, content))


def unpack(db: sqlite3.Connection, into: Snapshots) -> None:
    """Write out the backup's snapshot, if it has one that can be read."""
    with suppress(sqlite3.DatabaseError):
        for position, content in db.execute("SELECT position, content FROM snapshot").fetchall():
            if isinstance(position, int) and isinstance(content, bytes):
                _put(into, position, content)


def _near(log: Log, head: int, own: Snapshots) -> tuple[int, bytes] | None:
    for position in reversed(own.positions()):
        if head - _NEAR_COMMITS <= position <= head and own.is_sound(position, log):
            with suppress(FileNotFoundError):  # A running service thins its snapshots.
                return position, own.path(position).read_bytes()
    return None


def _made(
    db: sqlite3.Connection, log: Log, head: int, own: Snapshots, scratch: Snapshots
) -> tuple[int, bytes]:
    unpack(db, scratch)
    starts = own.nearest(log, head), scratch.nearest(log, head)
    site = replay(max(starts, key=lambda start: start.position), log, head)
    scratch.save(site, log.hash_at(head) or "")
    return head, scratch.path(head).read_bytes()


def _put(snapshots: Snapshots, position: int, content: bytes) -> None:
    path = snapshots.path(position)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
