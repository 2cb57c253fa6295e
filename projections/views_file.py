"""The file `views.db`: opening it, and what it says of how far its read models have come.

`progress` has the furthest commit, in the columns that every release has had. `models` has each
read model's own version and position, which is never beyond that commit.
"""

import sqlite3
from collections.abc import Iterable
from pathlib import Path

from sqlite_utils import Database

from eventstore.commits import NO_HASH
from eventstore.log import Log
from projections.catalogue import READ_MODELS
from projections.read_model import ReadModel

LAYOUT_VERSION = 20
"""Of those two tables. A file with another is made again as a whole."""

_DISK_TROUBLE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_BUSY")
_ROWS_PER_DELETE = 20_000
_SCRATCH_CACHE_KIB = 65_536


def create_layout(db: Database) -> None:
    columns = {"id": int, "version": int, "position": int, "hash": str, "latest_ms": int}
    db.table("progress").create(columns, pk="id")
    db.table("models").create({"name": str, "version": int, "position": int}, pk="name")
    note_front(db, 0, NO_HASH, 0)


def note_front(db: Database, position: int, head_hash: str, latest_ms: int) -> None:
    values = LAYOUT_VERSION, position, head_hash, latest_ms
    db.conn.execute("REPLACE INTO progress VALUES (1, ?, ?, ?, ?)", values)


def note_models(db: Database, models: Iterable[ReadModel], position: int) -> None:
    rows = [(model.name, model.version, position) for model in models]
    db.conn.executemany("REPLACE INTO models VALUES (?, ?, ?)", rows)


def front_of(db: Database, log: Log) -> int:
    """The furthest position. Raises `DatabaseError` if the file fits another layout or log."""
    found = db.execute("SELECT version, position, hash FROM progress").fetchone()
    if not (found and found[0] == LAYOUT_VERSION and isinstance(found[1], int)):
        raise sqlite3.DatabaseError("they are from another version")
    if log.hash_at(found[1]) != found[2]:
        raise sqlite3.DatabaseError("they are from another history")
    return found[1]


def positions_of(db: Database, schema: str = "main") -> dict[str, int]:
    """By name, the position of each read model that is stored in this release's version."""
    versions = {model.name: model.version for model in READ_MODELS}
    rows = db.execute(f"SELECT name, version, position FROM {schema}.models").fetchall()
    if not all(isinstance(position, int) for _, _, position in rows):
        raise sqlite3.DatabaseError("they have no position")
    return {name: position for name, version, position in rows if versions.get(name) == version}


def reached(db: Database, log: Log, needs: Iterable[type[ReadModel]]) -> int:
    """The furthest position, or -1 unless all of `needs` have been filled up to it."""
    front, positions = front_of(db, log), positions_of(db)
    return front if all(positions.get(model.name) == front for model in needs) else -1


def wear_down(db: Database, tables: Iterable[str]) -> bool:
    """Delete some rows, and say if none is left. To drop a large table at once takes minutes."""
    for table in (db.table(name) for name in tables):
        if table.exists():
            key = ", ".join(table.pks)
            some = f"SELECT {key} FROM {table.name} LIMIT {_ROWS_PER_DELETE}"
            deleted = db.conn.execute(f"DELETE FROM {table.name} WHERE ({key}) IN ({some})")
            if deleted.rowcount == _ROWS_PER_DELETE:
                return False
    return True


def use_as_scratch(db: Database) -> None:
    """Begin one long transaction with no journal, for a file that any failure makes worthless.

    A page is then written when the cache is full, and not twice for every batch that touches it.
    """
    for setting in (
        "synchronous = OFF",
        "journal_mode = OFF",
        f"cache_size = -{_SCRATCH_CACHE_KIB}",
    ):
        db.execute(f"PRAGMA main.{setting}").fetchall()
    db.begin()


def is_disk_trouble(error: BaseException | None) -> bool:
    """Whether the fault lies with the disk and not the file. A failed rollback may hide it."""
    if error is None:
        return False
    named = getattr(error, "sqlite_errorname", "").startswith(_DISK_TROUBLE)
    return named or isinstance(error, OSError) or is_disk_trouble(error.__context__)


def remove_views(path: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def connect_read_only(path: Path) -> Database:
    return connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)


def connect(path: Path | str, *, uri: bool = False) -> Database:
    return Database(sqlite3.connect(path, uri=uri), recursive_triggers=False, execute_plugins=False)
