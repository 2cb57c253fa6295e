"""The read models as a query finds them: the present is caught up with the log first."""

import logging
import sqlite3
import time
from collections.abc import Callable
from enum import IntEnum
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from sqlite_utils import Database

from domain.errors import Unavailable
from eventstore.errors import StoreUnavailable
from eventstore.evidence import Sighting
from eventstore.location import Location
from projections.catalogue import Needs
from projections.evidence import set_views_aside
from projections.projector import SHORT_WAIT, Projector
from projections.views_file import is_disk_trouble, remove_views

P = ParamSpec("P")
T = TypeVar("T")

_COMMITS_PER_FILL = 2_000
"""Few enough that queries get their turn at the worker."""
_LEAST_OFF_DISK_S = 5.0
_OFF_DISK_FOR_EACH_S_LOST = 20
"""Finding the disk no better costs a reload, so slow reloads are risked less often."""

logger = logging.getLogger(__name__)


class _Storage(IntEnum):
    """Where the rows are kept. When the disk refuses one way, the next is tried."""

    ON_DISK = 0
    NEW_ROWS_IN_MEMORY = 1
    ALL_IN_MEMORY = 2


class Progress(NamedTuple):
    position: int
    event_number: int
    behind: dict[str, int]
    """By name, the position of each read model that is still being filled."""
    lost: tuple[Sighting, ...]
    """The commits that were in these read models and have left the log."""


def require(projector: Projector, needs: Needs) -> None:
    """Raise `Unavailable` unless these read models are whole, or can be in a moment."""
    head = projector.site.position
    while lacking := projector.lacks(needs):
        reached = min(lacking.values())
        if head - reached > SHORT_WAIT:
            raise Unavailable(
                "Rebuilding",
                f"The history is being read from the log, and is {100 * reached // head}% done "
                f"(position {reached:,} of {head:,}). The present can be read meanwhile.",
            )
        projector.fill(_COMMITS_PER_FILL)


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
        """The answer to a question about the present, and the position that it holds for."""
        return self.ask_of((), question, *args, **kwargs)

    def ask_of(
        self,
        needs: Needs,
        question: Callable[Concatenate[Database, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> tuple[int, T]:
        """As `ask`, for a question that needs these read models to be whole."""

        def answer(projector: Projector) -> tuple[int, T]:
            require(projector, needs)
            return projector.site.position, question(projector.db, *args, **kwargs)

        return self.with_projector(answer)

    def catch_up(self, needs: Needs = ()) -> int:
        """The position reached."""
        return self.ask_of(needs, lambda _: None)[0]

    def progress(self, *, fill: bool = False) -> Progress:
        """Catch up, and with `fill` take a step with the read models that are behind."""

        def step(projector: Projector) -> Progress:
            if fill:
                projector.fill(_COMMITS_PER_FILL)
            site = projector.site
            return Progress(site.position, site.event_number, projector.behind, self._lost)

        return self.with_projector(step)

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
        projector = Projector(
            path, self.log, self._location.snapshots, in_memory=in_memory, present_first=True
        )
        self._projector = projector
        if self._storage:
            # Rows in a transaction that is never committed answer queries without a disk.
            projector.db.execute("PRAGMA cache_spill = OFF")
            projector.db.execute("PRAGMA temp_store = MEMORY")
            projector.db.begin()
        # A short log is never seen half filled.
        while projector.behind and projector.site.position <= SHORT_WAIT:
            projector.fill()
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
