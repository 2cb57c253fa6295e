"""The read models as a query finds them: always caught up with the log first."""

import logging
import sqlite3
import time
from collections.abc import Callable
from enum import IntEnum
from typing import Concatenate, ParamSpec, TypeVar

from sqlite_utils import Database

from eventstore.errors import StoreUnavailable
from eventstore.evidence import Sighting
from eventstore.location import Location
from projections.evidence import set_views_aside
from projections.projector import Projector, is_disk_trouble, remove_views

P = ParamSpec("P")
T = TypeVar("T")

_LEAST_OFF_DISK_S = 5.0
_OFF_DISK_FOR_EACH_S_LOST = 20
"""Finding the disk no better costs a reload, so slow reloads are risked less often."""

logger = logging.getLogger(__name__)


class _Storage(IntEnum):
    """Where the rows are kept. When the disk refuses one way, the next is tried."""

    ON_DISK = 0
    NEW_ROWS_IN_MEMORY = 1
    ALL_IN_MEMORY = 2


class Views:
    def __init__(self, location: Location) -> None:
        self._location = location
        self.log = location.open_log()
        self._projector: Projector | None = None
        self._storage = _Storage.ON_DISK
        self._try_disk_at = 0.0
        self._lost: tuple[Sighting, ...] = ()

    def ask(
        self, question: Callable[Concatenate[Database, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> tuple[int, T]:
        """The answer, and the position that it holds for."""
        return self.with_projector(lambda p: (p.site.position, question(p.db, *args, **kwargs)))

    def catch_up(self) -> tuple[int, int]:
        """The position and the event number reached."""
        return self.with_projector(lambda p: (p.site.position, p.site.event_number))

    def progress(self) -> tuple[int, int, tuple[Sighting, ...]]:
        """As `catch_up`, and the commits that were in these read models and have left the log."""
        return *self.catch_up(), self._lost

    def with_projector(self, use: Callable[[Projector], T]) -> T:
        began = time.monotonic()
        if self._storage and began > self._try_disk_at:
            self._discard_if_lost()
            self._discard()
            self._storage = _Storage.ON_DISK
        storage_before, rebuild = self._storage, False
        while True:
            try:
                return use(self._caught_up(rebuild=rebuild))
            except (sqlite3.DatabaseError, OSError) as error:
                self._discard()
                if is_disk_trouble(error) and self._storage < _Storage.ALL_IN_MEMORY:
                    logger.warning("Keeping read models in memory for now: %s", error)
                    self._storage = _Storage(self._storage + 1)
                elif rebuild:
                    raise StoreUnavailable(f"The read models cannot be used: {error}") from error
                else:
                    rebuild = True
            finally:
                if self._storage > storage_before:
                    now = time.monotonic()
                    pause_s = max(_LEAST_OFF_DISK_S, (now - began) * _OFF_DISK_FOR_EACH_S_LOST)
                    self._try_disk_at = now + pause_s

    def close(self) -> None:
        self._discard()
        self.log.close()

    def _caught_up(self, *, rebuild: bool) -> Projector:
        head, head_hash = self.log.head()
        if projector := self._projector:
            if projector.head_hash == head_hash:
                return projector
            self._discard_if_lost()
        try:
            projector = self._projector or self._open(rebuild=rebuild)
            projector.catch_up(head)
        except BaseException:
            self._discard()
            raise
        return projector

    def _open(self, *, rebuild: bool) -> Projector:
        path, in_memory = self._location.views_path, self._storage is _Storage.ALL_IN_MEMORY
        if not in_memory:
            set_views_aside(self._location, self.log)
            if rebuild:
                remove_views(path)
        projector = Projector(path, self.log, self._location.snapshots, in_memory=in_memory)
        self._projector = projector
        if self._storage:
            # Rows in a transaction that is never committed answer queries without a disk.
            projector.db.execute("PRAGMA cache_spill = OFF")
            projector.db.execute("PRAGMA temp_store = MEMORY")
            projector.db.begin()
        return projector

    def _discard_if_lost(self) -> None:
        if projector := self._projector:
            site = projector.site
            seen = Sighting(site.position, projector.head_hash or "", site.latest_ms)
            if not self.log.holds(seen):
                if self._storage:  # Otherwise their file says as much, and more.
                    self._lost += (seen,)
                self._discard()

    def _discard(self) -> None:
        if self._projector:
            self._projector.close()
            self._projector = None
