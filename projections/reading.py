"""The read models for those who must not write them: commands, and the worker for reports."""

import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from pydantic_core import to_json
from sqlite_utils import Database

from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from eventstore.log import Log
from projections.catalogue import FOR_MEASURES, Needs
from projections.projector import Projector
from projections.stats import Period, measure
from projections.views_file import connect_read_only, reached

T = TypeVar("T")

_CATCH_UP_TIMEOUT_S = 0.5
"""A running service brings its read models up to the log well within this."""

logger = logging.getLogger(__name__)


def copy_views(path: Path, copy: Path) -> None:
    """Copy the read models in one consistent read, whatever the service is writing."""
    with closing(connect_read_only(path)) as source, closing(sqlite3.connect(copy)) as target:
        target.execute("PRAGMA synchronous = OFF")
        source.conn.backup(target)


def with_views(
    location: Location, log: Log, at_least: int, needs: Needs, use: Callable[[Database], T]
) -> T:
    """Call `use` once the read models that it needs have reached a position.

    If the site's own will not do, it gets a private copy, and the folder is left as it is. They may
    prove damaged halfway, so it can be called twice.
    """
    with suppress(sqlite3.DatabaseError), closing(connect_read_only(location.views_path)) as db:
        deadline = time.monotonic() + _CATCH_UP_TIMEOUT_S
        while reached(db, log, needs) < at_least and time.monotonic() < deadline:
            time.sleep(0.02)
        if reached(db, log, needs) >= at_least:
            return use(db)
        with _private(location, log, needs, from_copy=True) as private:
            return use(private)
    logger.warning("The stored read models cannot be used, so the whole log is replayed")
    try:
        with _private(location, log, needs, from_copy=False) as private:
            return use(private)
    except sqlite3.DatabaseError as error:
        raise StoreUnavailable(f"Temporary read models cannot be built: {error}") from error


@contextmanager
def _private(location: Location, log: Log, needs: Needs, *, from_copy: bool) -> Iterator[Database]:
    with TemporaryDirectory(prefix="haulspot-") as folder:
        path = Path(folder) / "views.db"
        if from_copy:
            copy_views(location.views_path, path)
        with closing(Projector(path, log, location.snapshots)) as projector:
            projector.catch_up(log.head()[0])
            while projector.lacks(needs):
                projector.fill()
            yield projector.db


class Reports:
    """The worker for reports. It is apart, since one over a year of history takes seconds."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self.log = location.open_log()

    def stats(self, period: Period, at_least: int = 0, *, detail: bool = True) -> tuple[int, bytes]:
        """The position that they hold for, and the measures as JSON."""

        def answer(db: Database) -> tuple[int, bytes]:
            db.begin()
            head = reached(db, self.log, FOR_MEASURES)
            if head < 0:
                raise sqlite3.DatabaseError("they are being rebuilt")
            return head, to_json(measure(db, self.log, head, period, detail=detail))

        return with_views(self._location, self.log, at_least, FOR_MEASURES, answer)

    def close(self) -> None:
        self.log.close()
