"""An index from each truck, place, zone, last mile and event type to the commits about it.

The events themselves stay in the log, so the history is stored once.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from hashlib import blake2b
from typing import ClassVar, cast

from sqlite_utils import Database

from domain.base import Event
from domain.lastmile.events import LastMileEvent
from domain.places.events import PlacesPublished
from domain.site.site import Site
from projections.read_model import See


def subjects_of(event: Event) -> list[str]:
    of_type, in_last_mile, about_places = _traits(type(event))
    subjects = [of_type]
    for vehicle_id in event.vehicles:
        subjects.append(f"vehicle:{vehicle_id}")
    for zone_id in event.zones:
        subjects.append(f"zone:{zone_id}")
    if in_last_mile:
        subjects.append(f"last_mile:{cast(LastMileEvent, event).last_mile_id}")
    if about_places:
        for place_id in event.places:
            subjects.append(f"place:{place_id}")
    return subjects


@cache
def _traits(kind: type[Event]) -> tuple[str, bool, bool]:
    """Asked once for each type, since `isinstance` is slow on pydantic's models."""
    return f"type:{kind.__name__}", issubclass(kind, LastMileEvent), kind is not PlacesPublished


@lru_cache(maxsize=8192)
def subject_key(subject: str) -> int:
    """A subject's eight-byte hash. Readers check the events, so a clash is harmless."""
    return int.from_bytes(blake2b(subject.encode(), digest_size=8).digest(), signed=True)


class HistoryIndex:
    name: ClassVar[str] = "history"
    version: ClassVar[int] = 1
    tables: ClassVar[tuple[str, ...]] = ("history",)

    def __init__(self) -> None:
        self._positions: defaultdict[str, list[int]] = defaultdict(list)

    def create(self, db: Database) -> None:
        db.execute(
            "CREATE TABLE history (subject INTEGER, position INTEGER, "
            "PRIMARY KEY (subject, position)) WITHOUT ROWID"
        )

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        yield self.see

    def see(self, site: Site, event: Event) -> None:
        positions, position = self._positions, site.position
        for subject in subjects_of(event):
            positions[subject].append(position)

    def write(self, db: Database, site: Site) -> None:
        # A statement for each subject, in the table's order, costs far less than one for each row.
        rows = sorted((subject_key(s), str(found)) for s, found in self._positions.items())
        sql = "INSERT OR IGNORE INTO history SELECT ?, value FROM json_each(?)"
        db.conn.executemany(sql, rows)
        self._positions.clear()
