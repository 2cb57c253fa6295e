"""Time travel: the tables of `projections.current` as they stood at any position."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from sqlite_utils import Database

from domain.errors import Malformed
from domain.site import Site
from eventstore.location import Location
from eventstore.log import Log
from eventstore.replay import apply, load_site
from projections.current import Current

T = TypeVar("T")

Moment = tuple[int | None, int | None]
"""A position, or else a time in milliseconds."""


def position_of(log: Log, moment: Moment, head: int) -> int:
    position, time_ms = moment
    if position is None:
        return min(head, log.position_at(time_ms or 0))
    if position > head:
        raise Malformed("BadPosition", f"at: position {position} is past the last, {head}.")
    return position


class Past:
    """It keeps the last moment asked for, so paging and stepping forward cost little."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self.log = location.open_log()
        self._kept: tuple[Site, Database] | None = None

    def ask(
        self, moment: Moment, head: int, question: Callable[..., T], *args: Any
    ) -> tuple[int, T]:
        """The answer, and the position that it holds for. The read models must be at `head`."""
        position = position_of(self.log, moment, head)
        return position, question(self.at(position), *args)

    def at(self, position: int) -> Database:
        snapshots = self._location.snapshots
        kept, self._kept = self._kept, None
        current = Current()
        nearest = max((each for each in snapshots.positions() if each <= position), default=0)
        if kept and nearest <= kept[0].position <= position:
            site, db = kept
            for commit in self.log.commits(site.position, position):
                apply(site, commit, lambda event: current.see(site, event))
        else:
            site, db = load_site(self.log, snapshots, position), Database(memory=True)
            current.create(db)
            current.see_all(site)
            self._copy_deleted_zones(site, db)
        with db.atomic():
            current.write(db, site)
        self._kept = site, db
        return db

    def close(self) -> None:
        self.log.close()

    def _copy_deleted_zones(self, site: Site, db: Database) -> None:
        """A deleted zone leaves the site's state, and its row never changes again."""
        if site.deleted_zone_ids:
            uri = f"{self._location.views_path.resolve().as_uri()}?mode=ro"
            with closing(Database(sqlite3.connect(uri, uri=True))) as views:
                rows = views.table("zones").rows_where("state = 'Deleted'")
                db.table("zones").insert_all(
                    row for row in rows if row["zone_id"] in site.deleted_zone_ids
                )
