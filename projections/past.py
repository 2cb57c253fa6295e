"""Time travel: the tables of `projections.current` as they stood at any position."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from sqlite_utils import Database

from domain.errors import Malformed
from domain.site.site import Site
from eventstore.location import Location
from eventstore.log import Log
from eventstore.replay import apply, load_site
from projections.current import CurrentState
from projections.projector import connect_read_only, reached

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


class TimeTravel:
    """Answers queries as of any moment. It keeps the last, so paging and stepping cost little."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self.log = location.open_log()
        self._kept: tuple[Site, Database] | None = None

    def ask(
        self, moment: Moment, head: int, question: Callable[..., T], *args: Any
    ) -> tuple[int, T]:
        """The answer, and the position that it holds for."""
        position = position_of(self.log, moment, head)
        return position, question(self.at(position), *args)

    def at(self, position: int) -> Database:
        snapshots = self._location.snapshots
        kept, self._kept = self._kept, None
        current = CurrentState()
        nearest = max((each for each in snapshots.positions() if each <= position), default=0)
        if kept and nearest <= kept[0].position <= position:
            site, db = kept
            self._follow(site, position, current)
        else:
            site, db = load_site(self.log, snapshots, position), Database(memory=True)
            current.create(db)
            if not self._copy_deleted_zones(site, db):
                site = Site()
                self._follow(site, position, current)
            current.see_all(site)
        with db.atomic():
            current.write(db, site)
        self._kept = site, db
        return db

    def close(self) -> None:
        self.log.close()

    def _follow(self, site: Site, position: int, current: CurrentState) -> None:
        for commit in self.log.commits(site.position, position):
            apply(site, commit, lambda event: current.see(site, event))

    def _copy_deleted_zones(self, site: Site, db: Database) -> bool:
        """Copy the rows of deleted zones, which have left the site's state and never change.

        False if the read models lack any of them, which leaves a replay from the start.
        """
        if not site.deleted_zone_ids:
            return True
        try:
            with closing(connect_read_only(self._location.views_path)) as views:
                reached(views, self.log)
                deleted = views.table("zones").rows_where("state = 'Deleted'")
                rows = [row for row in deleted if row["zone_id"] in site.deleted_zone_ids]
        except sqlite3.DatabaseError:
            return False
        db.table("zones").insert_all(rows)
        return len(rows) == len(site.deleted_zone_ids)
