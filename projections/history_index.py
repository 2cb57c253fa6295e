"""An index from each truck, place, zone, last mile and event type to the commits about it.

The events themselves stay in the log, so the history is stored once.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from hashlib import blake2b
from typing import ClassVar

from sqlite_utils import Database

from domain.base import Event
from domain.lastmile.events import LastMileEvent
from domain.places.events import PlacesPublished
from domain.site.site import Site
from projections.read_model import See


def subjects_of(event: Event) -> Iterator[str]:
    yield f"type:{type(event).__name__}"
    for vehicle_id in event.vehicles:
        yield f"vehicle:{vehicle_id}"
    for zone_id in event.zones:
        yield f"zone:{zone_id}"
    if isinstance(event, LastMileEvent):
        yield f"last_mile:{event.last_mile_id}"
    if not isinstance(event, PlacesPublished):
        for place_id in event.places:
            yield f"place:{place_id}"


@lru_cache(maxsize=8192)
def subject_key(subject: str) -> int:
    """A subject's eight-byte hash. Readers check the events, so a clash is harmless."""
    return int.from_bytes(blake2b(subject.encode(), digest_size=8).digest(), signed=True)


class HistoryIndex:
    name: ClassVar[str] = "history"
    version: ClassVar[int] = 1
    tables: ClassVar[tuple[str, ...]] = ("history",)

    def __init__(self) -> None:
        self._subjects: defaultdict[int, set[str]] = defaultdict(set)

    def create(self, db: Database) -> None:
        db.execute(
            "CREATE TABLE history (subject INTEGER, position INTEGER, "
            "PRIMARY KEY (subject, position)) WITHOUT ROWID"
        )

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        yield self.see

    def see(self, site: Site, event: Event) -> None:
        self._subjects[site.position].update(subjects_of(event))

    def write(self, db: Database, site: Site) -> None:
        rows = [(subject_key(s), at) for at, subjects in self._subjects.items() for s in subjects]
        db.conn.executemany("INSERT OR IGNORE INTO history VALUES (?, ?)", sorted(rows))
        self._subjects.clear()
