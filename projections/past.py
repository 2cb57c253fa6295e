"""Time travel: the tables of `projections.current` as they stood at any position."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from sqlite_utils import Database

from domain.errors import Malformed
from domain.map.georeference import Georeference
from domain.site.site import Site
from eventstore.location import Location
from eventstore.log import Log
from eventstore.replay import apply, load_site
from projections.current import CurrentState
from projections.deleted_zones import DeletedZones
from projections.projector import SHORT_WAIT
from projections.read_model import Audience
from projections.views_file import (
    connect_read_only,
    create_layout,
    front_of,
    note_models,
    positions_of,
)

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

    def __init__(self, location: Location, *, patient: bool = False) -> None:
        """`patient` replays even a long log for deleted zones that the read models lack."""
        self._patient = patient
        self._location = location
        self.log = location.open_log()
        self._kept: tuple[Site, Database] | None = None
        self._lacks_zones = False

    def ask(
        self, moment: Moment, head: int, question: Callable[..., T], *args: Any
    ) -> tuple[int, T]:
        """The answer, and the position that it holds for."""
        position = position_of(self.log, moment, head)
        return position, question(self.at(position), *args)

    def georeference(self, moment: Moment, head: int) -> tuple[int, Georeference | None]:
        """The position, and where the map lay on the Earth then."""
        position = position_of(self.log, moment, head)
        self.at(position)
        assert self._kept
        return position, self._kept[0].map.georeference

    def at(self, position: int) -> Database:
        snapshots = self._location.snapshots
        kept, self._kept = self._kept, None
        current, deleted = CurrentState(), DeletedZones()
        nearest = max((each for each in snapshots.positions() if each <= position), default=0)
        if kept and nearest <= kept[0].position <= position:
            site, db = kept
            self._follow(site, position, Audience([current, deleted]))
            self._lacks_zones = self._lacks_zones and not self._copy_deleted_zones(site, db)
        else:
            site, db = load_site(self.log, snapshots, position), Database(memory=True)
            with db.atomic():
                create_layout(db)
                current.create(db)
                deleted.create(db)
                note_models(db, [current, deleted], position)
            self._lacks_zones = not self._copy_deleted_zones(site, db)
            if self._lacks_zones and (self._patient or position <= SHORT_WAIT):
                self._follow(Site(), position, Audience([deleted]))
                self._lacks_zones = False
            current.see_all(site)
        with db.atomic():
            current.write(db, site)
            deleted.write(db, site)
        self._kept = site, db
        return db

    def close(self) -> None:
        self.log.close()

    def _follow(self, site: Site, position: int, audience: Audience) -> None:
        for commit in self.log.commits(site.position, position):
            apply(site, commit, audience)

    def _copy_deleted_zones(self, site: Site, db: Database) -> bool:
        """Copy their rows from the read models. False if those lack any of them."""
        if not site.deleted_zone_ids:
            return True
        try:
            with closing(connect_read_only(self._location.views_path)) as views:
                front_of(views, self.log)
                if DeletedZones.name not in positions_of(views):
                    return False
                deleted = views.table("deleted_zones").rows
                rows = [row for row in deleted if row["zone_id"] in site.deleted_zone_ids]
        except sqlite3.DatabaseError:
            return False
        db.table("deleted_zones").insert_all(rows, replace=True)
        return len(rows) == len(site.deleted_zone_ids)
