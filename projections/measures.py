"""The read model behind the measures. Its parts read each other's tables, so they go together."""

from collections.abc import Iterator
from typing import ClassVar

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from eventstore.replay import See
from projections.last_miles import LastMiles
from projections.payloads import Payloads
from projections.rollups import Rollups
from projections.spans import Spans


class Measures:
    name: ClassVar[str] = "measures"
    version: ClassVar[int] = 3
    tables: ClassVar[tuple[str, ...]] = (
        *LastMiles.tables,
        *Spans.tables,
        *Payloads.tables,
        *Rollups.tables,
    )

    def __init__(self) -> None:
        self._parts = LastMiles(), Spans(), Payloads(), Rollups()

    def create(self, db: Database) -> None:
        for part in self._parts:
            part.create(db)

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        for part in self._parts:
            yield from part.seers(event_type)

    def write(self, db: Database, site: Site) -> None:
        for part in self._parts:
            part.write(db, site)
