"""An index from each truck, place, zone, last mile and event type to the commits about it.

The events themselves stay in the log, so the history is stored once.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from hashlib import blake2b
from operator import itemgetter
from typing import ClassVar, cast

from pydantic_core import to_json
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


def subject_key(subject: str) -> int:
    """A subject's eight-byte hash. Readers check the events, so a clash is harmless."""
    return int.from_bytes(blake2b(subject.encode(), digest_size=8).digest(), signed=True)


class HistoryIndex:
    name: ClassVar[str] = "history"
    version: ClassVar[int] = 1
    tables: ClassVar[tuple[str, ...]] = ("history",)

    def __init__(self) -> None:
        self._positions: dict[str, defaultdict[object, list[int]]] = {
            prefix: defaultdict(list)
            for prefix in ("type", "vehicle", "zone", "last_mile", "place")
        }
        """Of each subject, by the two halves of its name."""

    def create(self, db: Database) -> None:
        db.execute(
            "CREATE TABLE history (subject INTEGER, position INTEGER, "
            "PRIMARY KEY (subject, position)) WITHOUT ROWID"
        )

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        """Each notes an event's `subjects_of`. The commonest types have quicker ways to them."""
        name, positions = event_type.__name__, self._positions
        types, vehicles = positions["type"], positions["vehicle"]
        last_miles, places = positions["last_mile"], positions["place"]

        def see_type(site: Site, event: PlacesPublished) -> None:
            types[name].append(site.position)

        def see_last_mile(site: Site, event: LastMileEvent) -> None:
            position = site.position
            types[name].append(position)
            vehicles[event.vehicle_id].append(position)
            last_miles[event.last_mile_id].append(position)
            for place_id in event.places:
                places[place_id].append(position)

        def see_any(site: Site, event: Event) -> None:
            for subject in subjects_of(event):
                prefix, _, key = subject.partition(":")
                positions[prefix][key].append(site.position)

        if event_type is PlacesPublished:
            yield see_type
        else:
            yield see_last_mile if issubclass(event_type, LastMileEvent) else see_any

    def write(self, db: Database, site: Site) -> None:
        # A statement for each subject, in the table's order, costs far less than one for each row.
        rows = [
            (subject_key(f"{prefix}:{key}"), to_json(found).decode())
            for prefix, positions in self._positions.items()
            for key, found in positions.items()
        ]
        rows.sort(key=itemgetter(0))
        sql = "INSERT OR IGNORE INTO history SELECT ?, value FROM json_each(?)"
        db.conn.executemany(sql, rows)
        for positions in self._positions.values():
            positions.clear()
