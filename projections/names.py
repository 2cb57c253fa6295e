"""What trucks, machines, zones, places and ways were called at each position."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from typing import ClassVar, Literal

from sqlite_utils import Database

from domain.base import Event
from domain.fleet.events import FleetChanged, OwnEquipmentDefined
from domain.lastmile.commands import Destination
from domain.map.events import WaysDescribed
from domain.places.events import PlaceCreated, PlaceNamed
from domain.places.place import with_name
from domain.site.site import Site
from domain.zones.events import ZoneCreated
from eventstore.replay import See

_NAMERS = (PlaceCreated, PlaceNamed, WaysDescribed, ZoneCreated, FleetChanged, OwnEquipmentDefined)
_PLACE_WORDS = {None: "place", "SpotV1": "spot"}


class NameIndex:
    name: ClassVar[str] = "names"
    version: ClassVar[int] = 1
    tables: ClassVar[tuple[str, ...]] = ("names",)

    def __init__(self) -> None:
        self._rows: list[tuple[str, int, str]] = []

    def create(self, db: Database) -> None:
        db.execute(
            "CREATE TABLE names (subject TEXT, position INTEGER, name TEXT, "
            "PRIMARY KEY (subject, position)) WITHOUT ROWID"
        )

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if issubclass(event_type, _NAMERS):
            yield self.see

    def see(self, site: Site, event: Event) -> None:
        if isinstance(event, PlaceCreated):
            self._rows.append((f"place:{event.place_id}", site.position, event.spec.kind))
            self._rows.append((f"place-name:{event.place_id}", site.position, ""))
        elif isinstance(event, PlaceNamed):
            self._rows.append((f"place-name:{event.place_id}", site.position, event.name or ""))
        elif isinstance(event, WaysDescribed):
            self._rows += ((f"way:{e.way_id}", site.position, e.name or "") for e in event.names)
        elif isinstance(event, ZoneCreated):
            self._rows.append((f"zone:{event.zone_id}", site.position, event.spec.name))
        elif isinstance(event, (FleetChanged, OwnEquipmentDefined)):
            listed = event.listed if isinstance(event, FleetChanged) else event.equipment
            self._rows += ((f"vehicle:{e.equipment_id}", site.position, e.hid) for e in listed)

    def see_all(self, site: Site) -> None:
        """Have the next `write` store the names that are in use, for want of earlier events."""
        machines = [truck.equipment for truck in site.trucks.values() if truck.equipment]
        machines += site.own_equipment.equipment if site.own_equipment else ()
        names = {f"vehicle:{each.equipment_id}": each.hid for each in machines}
        names |= {f"place:{key}": place.spec.kind for key, place in site.places.items()}
        names |= {f"place-name:{key}": place.name or "" for key, place in site.places.items()}
        names |= {f"way:{key}": name for key, name in site.map.names.items()}
        names |= {f"zone:{key}": zone.spec.name for key, zone in site.zones.items()}
        self._rows += ((subject, site.position, name) for subject, name in names.items())

    def write(self, db: Database, site: Site) -> None:
        db.conn.executemany("INSERT OR REPLACE INTO names VALUES (?, ?, ?)", self._rows)
        self._rows.clear()


class Names:
    """Names as of `position`, so that a sentence reads the same whenever it is asked for."""

    def __init__(self, db: Database, position: int = 0) -> None:
        self.position = position
        self._db = db
        self._all_of = lru_cache(maxsize=16_384)(self._select)

    def truck(self, vehicle_id: str) -> str:
        return self._name(f"vehicle:{vehicle_id}") or vehicle_id

    def zone_name(self, zone_id: str) -> str:
        return self._name(f"zone:{zone_id}") or zone_id

    def zone(self, zone_id: str) -> str:
        return f'zone "{self.zone_name(zone_id)}"'

    def kind_of(self, place_id: int) -> str | None:
        return self._name(f"place:{place_id}")

    def place(self, place_id: int) -> str:
        return self.called(_PLACE_WORDS.get(self.kind_of(place_id), "queue"), place_id)

    def place_name(self, place_id: int | str | None) -> str | None:
        return self._name(f"place-name:{place_id}") or None

    def called(self, noun: str, subject_id: int | str | None) -> str:
        """As `Site.called`."""
        is_way = noun in ("way", "area")
        name = self._name(f"way:{subject_id}") if is_way else self.place_name(subject_id)
        return with_name(name, f"{noun} {subject_id}")

    def destination(self, to: Destination) -> str:
        if to.to_type == "Place":
            return self.place(int(to.id))
        if to.to_type == "Area":
            return self.called("area", to.id)
        return self._name(f"vehicle:{to.id}") or str(to)

    def _name(self, subject: str) -> str | None:
        found = self._all_of(subject)
        index = bisect_right(found, self.position, key=lambda row: row[0])
        return found[index - 1][1] if index else None

    def _select(self, subject: str) -> list[tuple[int, str]]:
        sql = "SELECT position, name FROM names WHERE subject = ? ORDER BY position"
        return self._db.conn.execute(sql, [subject]).fetchall()


def once_called(db: Database, kind: Literal["vehicle", "zone"], name: str) -> list[str]:
    """The ids of all that have ever had this name, in either case."""
    sql = "SELECT DISTINCT subject FROM names WHERE subject GLOB ? AND name = ? COLLATE NOCASE"
    return [subject.partition(":")[2] for (subject,) in db.execute(sql, [f"{kind}:*", name])]
