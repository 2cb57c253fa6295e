"""How things stood for a truck when it was sent a grant: what the event itself does not say."""

import json
from collections.abc import Iterator
from typing import Any, ClassVar

from sqlite_utils import Database

from domain.base import Event
from domain.fleet.events import FleetEvent
from domain.lastmile.commands import Destination
from domain.lastmile.events import OccupyGranted, OccupyWithheld
from domain.lastmile.wait import Wait
from domain.site.site import Site
from domain.zones.events import TruckEvent, ZoneEvent
from eventstore.replay import See
from eventstore.sqlite_rows import insert
from projections.history_index import subject_key
from projections.names import Names
from projections.trucks import why

ZONES_NAMED = 20
"""Only the newest are named, since a site can have thousands. The rest are counted."""


class GrantContext:
    """The read model of each grant's context. Trucks share sets of zones, each stored once."""

    name: ClassVar[str] = "grant context"
    version: ClassVar[int] = 1
    tables: ClassVar[tuple[str, ...]] = ("grants", "zone_sets")

    def __init__(self) -> None:
        self._grants: list[tuple[object, ...]] = []
        self._zone_sets: dict[int, str] = {}
        self._zone_set_of: dict[str, int] = {}

    def create(self, db: Database) -> None:
        columns = {
            "number": int,
            "approached_ms": int,
            "to_type": str,
            "to_id": str,
            "held": int,
            "wait_reason": str,
            "wait_place_id": str,
            "zone_set": int,
        }
        db.table("grants").create(columns, pk="number")
        db.table("zone_sets").create({"key": int, "document": str}, pk="key")

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if issubclass(
            event_type, (OccupyGranted, OccupyWithheld, ZoneEvent, TruckEvent, FleetEvent)
        ):
            yield self.see

    def see(self, site: Site, event: Event) -> None:
        if isinstance(event, (OccupyGranted, OccupyWithheld)):
            last_mile = site.last_miles[event.vehicle_id]
            wait, to = last_mile.wait, last_mile.destination
            self._grants.append(
                (
                    site.event_number + 1,
                    site.time_ms - last_mile.began_ms,
                    to.to_type,
                    str(to.id),
                    len(last_mile.held),
                    wait and wait.reason,
                    str(wait.place_id) if wait and wait.place_id else None,
                    self._zone_set(site, event.vehicle_id),
                )
            )
        elif isinstance(event, (ZoneEvent, TruckEvent, FleetEvent)):
            self._zone_set_of.clear()

    def write(self, db: Database, site: Site) -> None:
        insert(db.conn, "INSERT INTO grants", self._grants)
        db.conn.executemany("REPLACE INTO zone_sets VALUES (?, ?)", self._zone_sets.items())
        self._grants, self._zone_sets = [], {}

    def _zone_set(self, site: Site, vehicle_id: str) -> int:
        if vehicle_id not in self._zone_set_of:
            active, owed = [], []
            for zone in site.zones.values():
                if vehicle_id in zone.activated:
                    active.append(zone.spec.name)
                elif zone.state != "PendingDelete":
                    owed.append(zone.spec.name)
            text = json.dumps({"ZonesActive": _some(active), "ZonesNotYetActive": _some(owed)})
            key = self._zone_set_of[vehicle_id] = subject_key(text)
            self._zone_sets[key] = text
        return self._zone_set_of[vehicle_id]


def context_of(db: Database, names: Names, number: int, event: Event) -> dict[str, Any] | None:
    """The context of the grant that is event `number` of the log. None for any other event."""
    if not isinstance(event, (OccupyGranted, OccupyWithheld)):
        return None
    sql = "SELECT g.*, document FROM grants g JOIN zone_sets ON key = zone_set WHERE number = ?"
    row = db.conn.execute(sql, [number]).fetchone()
    if row is None:
        return None
    _, approached_ms, to_type, to_id, held, reason, place_id, _, zones = row
    return {
        "Destination": names.destination(Destination(to_type=to_type, id=to_id)),
        "SecondsSinceApproach": approached_ms / 1000,
        "NewPlaceIds": event.place_ids[held:] if isinstance(event, OccupyGranted) else (),
        "WaitedBecause": reason and why(Wait(reason=reason, place_id=place_id), names.called),
        **json.loads(zones),
    }


def _some(names: list[str]) -> dict[str, Any]:
    return {"Count": len(names), "Names": names[-ZONES_NAMED:]}
