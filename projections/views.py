"""The read models as a query finds them: always caught up with the log first."""

import sqlite3
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from sqlite_utils import Database

from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from projections.projector import Projector, remove_views

P = ParamSpec("P")
T = TypeVar("T")

_DISK_TROUBLE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_BUSY")


class Views:
    def __init__(self, location: Location) -> None:
        self._location = location
        self.log = location.open_log()
        self._projector: Projector | None = None

    def ask(
        self, question: Callable[Concatenate[Database, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> tuple[int, T]:
        """The answer, and the position that it holds for."""
        return self.with_projector(lambda p: (p.site.position, question(p.db, *args, **kwargs)))

    def catch_up(self) -> tuple[int, int]:
        """The position and the event number reached."""
        return self.with_projector(lambda p: (p.site.position, p.site.event_number))

    def with_projector(self, use: Callable[[Projector], T]) -> T:
        try:
            return use(self._caught_up(in_memory=False))
        except sqlite3.DatabaseError as error:
            self._discard()
            disk_trouble = getattr(error, "sqlite_errorname", "").startswith(_DISK_TROUBLE)
        try:
            if not disk_trouble:
                remove_views(self._location.views_path)
            return use(self._caught_up(in_memory=disk_trouble))
        except (sqlite3.DatabaseError, OSError) as error:
            self._discard()
            raise StoreUnavailable(f"The read models cannot be used: {error}") from error

    def close(self) -> None:
        self._discard()
        self.log.close()

    def _caught_up(self, *, in_memory: bool) -> Projector:
        head, _ = self.log.head()
        projector = self._projector
        if projector and projector.site.position == head:
            return projector
        if projector and projector.db.conn.in_transaction:
            self._discard()  # The log has grown, so the disk may take writes again.
        location = self._location
        projector = self._projector or Projector(location.views_path, self.log, location.snapshots)
        self._projector = projector
        if in_memory:
            # Rows in a transaction that is never committed answer queries without a disk.
            projector.db.execute("PRAGMA cache_spill = OFF")
            projector.db.execute("PRAGMA temp_store = MEMORY")
            projector.db.begin()
        try:
            projector.catch_up(head)
        except BaseException:
            self._discard()
            raise
        return projector

    def _discard(self) -> None:
        if self._projector:
            self._projector.close()
            self._projector = None
