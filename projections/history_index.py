"""An index from each truck, place, zone, last mile and event type to the commits about it.

The events themselves stay in the log, so the history is stored once. A row lists one subject's
positions in one block of the log, since a row for each position costs several times as much.
"""

from bisect import bisect_left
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
from eventstore.replay import See
from eventstore.sqlite_rows import insert

BLOCK = 2048
"""In commits. A row is written anew whenever it grows, so it must stay short."""

_OR_APPEND = "ON CONFLICT DO UPDATE SET positions = positions || ',' || excluded.positions"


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
    version: ClassVar[int] = 2
    tables: ClassVar[tuple[str, ...]] = ("history",)

    def __init__(self) -> None:
        self._positions: dict[str, defaultdict[object, list[int]]] = {
            prefix: defaultdict(list)
            for prefix in ("type", "vehicle", "zone", "last_mile", "place")
        }
        """Of each subject, by the two halves of its name."""

    def create(self, db: Database) -> None:
        db.execute(
            "CREATE TABLE history (subject INTEGER, block INTEGER, positions TEXT, "
            "PRIMARY KEY (subject, block)) WITHOUT ROWID"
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
                positions[prefix][int(key) if prefix == "place" else key].append(site.position)

        if event_type is PlacesPublished:
            yield see_type
        else:
            yield see_last_mile if issubclass(event_type, LastMileEvent) else see_any

    def write(self, db: Database, site: Site) -> None:
        rows = []
        for prefix, of_subjects in self._positions.items():
            for name, seen in of_subjects.items():
                key, positions, start = subject_key(f"{prefix}:{name}"), [*dict.fromkeys(seen)], 0
                while start < len(positions):
                    block = positions[start] // BLOCK
                    end = bisect_left(positions, (block + 1) * BLOCK, start)
                    rows.append((key, block, to_json(positions[start:end])[1:-1].decode()))
                    start = end
            of_subjects.clear()
        rows.sort(key=itemgetter(0))  # They go in far quicker in the table's order.
        insert(db.conn, "INSERT INTO history", rows, _OR_APPEND)


def positions_with(
    db: Database, needs: list[list[str]], first: int, last: int, *, newest_first: bool
) -> Iterator[int]:
    """The positions from `first` to `last` that have one subject of each list."""
    keys = [list(map(subject_key, subjects)) for subjects in needs]
    low, high = first // BLOCK, last // BLOCK
    nearest, furthest = (max, min) if newest_first else (min, max)
    sql = f"SELECT {nearest.__name__}(block) FROM history"
    sql += " WHERE subject = ? AND block BETWEEN ? AND ?"

    def blocks_of(some: list[int]) -> list[int]:
        found = (db.execute(sql, [key, low, high]).fetchone()[0] for key in some)
        return [block for block in found if block is not None]

    while all(blocks := list(map(blocks_of, keys))):
        block = furthest(map(nearest, blocks))
        common = set.intersection(*(_in_block(db, some, block) for some in keys))
        yield from sorted((each for each in common if first <= each <= last), reverse=newest_first)
        low, high = (low, block - 1) if newest_first else (block + 1, high)


def _in_block(db: Database, keys: list[int], block: int) -> set[int]:
    sql = "SELECT value FROM history, json_each('[' || positions || ']')"
    sql += f" WHERE subject IN ({','.join('?' * len(keys))}) AND block = ?"
    return {position for (position,) in db.execute(sql, [*keys, block])}
