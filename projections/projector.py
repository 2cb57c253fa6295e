"""Keeps `views.db` up with the log. Rows and position commit together, so a crash is harmless."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from eventstore.commits import NO_HASH
from eventstore.log import Log
from eventstore.replay import apply, load_site
from eventstore.snapshots import Snapshots
from projections.catalogue import VIEWS_VERSION, all_projections

_COMMITS_PER_TRANSACTION = 5_000
_DISK_TROUBLE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_BUSY")

logger = logging.getLogger(__name__)


class Projector:
    """Feeds commits to the read models. It folds a site of its own, to spare the dispatcher.

    After an error from `catch_up` it is spent: make a new one.
    """

    def __init__(
        self, path: Path, log: Log, snapshots: Snapshots, *, in_memory: bool = False
    ) -> None:
        """Open the read models. `in_memory` starts from a copy of any file, and never writes."""
        self.log = log
        self.projections = all_projections()
        self.db, position = self._copy(path) if in_memory else self._open(path)
        try:
            self.site = load_site(log, snapshots, position) if position else Site()
            self.head_hash = log.hash_at(position)
        except BaseException:
            self.close()
            raise

    def catch_up(
        self, until: int | None = None, progress: Callable[[int], None] | None = None
    ) -> None:
        commits = self.log.commits(self.site.position, until)
        while True:
            head_hash = None
            for commit in islice(commits, _COMMITS_PER_TRANSACTION):
                apply(self.site, commit, self._see)
                head_hash = commit.hash
            if head_hash is None:
                return
            with self.db.atomic():
                self._write(self.db, self.site, head_hash)
            self.head_hash = head_hash
            if progress:
                progress(self.site.position)

    def close(self) -> None:
        self.db.close()

    def _see(self, event: Event) -> None:
        for projection in self.projections:
            projection.see(self.site, event)

    def _write(self, db: Database, site: Site, head_hash: str) -> None:
        for projection in self.projections:
            projection.write(db, site)
        db.conn.execute(
            "INSERT OR REPLACE INTO progress VALUES (1, ?, ?, ?, ?)",
            (VIEWS_VERSION, site.position, head_hash, site.latest_ms),
        )

    def _open(self, path: Path) -> tuple[Database, int]:
        if path.exists():
            db = _connect(path)
            try:
                return db, self._position_of(db)
            except Exception as error:
                db.close()
                if not isinstance(error, sqlite3.DatabaseError) or is_disk_trouble(error):
                    raise
                logger.warning("Rebuilding the read models: %s", error)
        remove_views(path)
        return self._create(_connect(path)), 0

    def _copy(self, path: Path) -> tuple[Database, int]:
        db = _connect(":memory:")
        with suppress(sqlite3.DatabaseError), closing(connect_read_only(path)) as file:
            file.conn.backup(db.conn)
            return db, self._position_of(db)
        db.close()
        return self._create(_connect(":memory:")), 0

    def _create(self, db: Database) -> Database:
        try:
            db.enable_wal()
            db.execute("PRAGMA synchronous = NORMAL")
            with db.atomic():
                columns = {"id": int, "version": int, "position": int, "hash": str}
                db.table("progress").create({**columns, "latest_ms": int}, pk="id")
                for projection in self.projections:
                    projection.create(db)
                self._write(db, Site(), NO_HASH)
        except BaseException:
            db.close()
            raise
        return db

    def _position_of(self, db: Database) -> int:
        db.execute("PRAGMA synchronous = NORMAL")
        position = reached(db, self.log)
        if not {table for each in self.projections for table in each.tables} <= {*db.table_names()}:
            raise sqlite3.DatabaseError("they lack a table")
        if db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("their file is damaged")
        return position


def reached(db: Database, log: Log) -> int:
    """The read models' position. Raises `DatabaseError` if they fit another version or log."""
    found = db.execute("SELECT version, position, hash FROM progress").fetchone()
    if not (found and found[0] == VIEWS_VERSION and isinstance(found[1], int)):
        raise sqlite3.DatabaseError("they are from another version")
    if log.hash_at(found[1]) != found[2]:
        raise sqlite3.DatabaseError("they are from another history")
    return found[1]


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
    return _connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)


def _connect(path: Path | str, *, uri: bool = False) -> Database:
    return Database(sqlite3.connect(path, uri=uri), recursive_triggers=False, execute_plugins=False)
