"""The read model of deleted zones, which have left the site's state and never change."""

from collections.abc import Iterator
from typing import Any, ClassVar

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from domain.zones.events import ZoneDeleted
from eventstore.replay import See
from projections import zones


class DeletedZones:
    name: ClassVar[str] = "deleted zones"
    version: ClassVar[int] = 1
    tables: ClassVar[tuple[str, ...]] = ("deleted_zones",)

    def __init__(self) -> None:
        self._rows: list[dict[str, Any]] = []

    def create(self, db: Database) -> None:
        table = db.table("deleted_zones").create(zones.COLUMNS, pk="key")
        table.create_index(["zone_id"], unique=True)

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if issubclass(event_type, ZoneDeleted):
            yield self._see

    def write(self, db: Database, site: Site) -> None:
        if self._rows:
            db.table("deleted_zones").insert_all(self._rows, replace=True)
            self._rows = []

    def _see(self, site: Site, event: Event) -> None:
        assert isinstance(event, ZoneDeleted)
        self._rows.append(zones.zone_row(site, site.zones[event.zone_id], deleted=True))
