"""The tables that show the site as it stands: places, trucks, zones, alerts and fleets.

Each row is a finished JSON document, with columns beside it to filter by.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

from sqlite_utils import Database

from domain.alerts.events import AlertEvent
from domain.base import Event
from domain.fleet.events import FleetEvent
from domain.lastmile.events import AtPlaceEvent, LastMileBegan, LastMileEnded
from domain.places.events import PlacesPublished
from domain.site.events import ClockStepped
from domain.site.site import Site
from domain.zones.events import TruckEvent, ZoneEvent
from eventstore.replay import See
from projections import alerts, fleets, places, trucks, zones

_Maker = Callable[[Any], Any]

_COLUMNS: dict[str, dict[str, Any]] = {
    "places": places.COLUMNS,
    "trucks": trucks.COLUMNS,
    "zones": zones.COLUMNS,
    "alerts": alerts.COLUMNS,
    "fleets": fleets.COLUMNS,
    "site": fleets.COLUMNS,
}


class CurrentState:
    name: ClassVar[str] = "the present"
    version: ClassVar[int] = 1
    tables: ClassVar[tuple[str, ...]] = tuple(_COLUMNS)

    def __init__(self) -> None:
        self._places: set[int] = set()
        self._trucks: set[str] = set()
        self._alerts: set[int] = set()
        self._fleets: set[str] = set()
        self._zones_changed = False

    def create(self, db: Database) -> None:
        for table, columns in _COLUMNS.items():
            db.table(table).create(columns, pk="key")
        db.table("zones").create_index(["zone_id"], unique=True)

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if issubclass(event_type, AtPlaceEvent):
            yield self._see_truck_at_place
        elif event_type is PlacesPublished:
            yield self._see_published
        else:
            yield self._see_subjects
        if issubclass(event_type, (LastMileBegan, LastMileEnded)):
            yield self._see_fences
        if issubclass(event_type, (AlertEvent, FleetEvent, ZoneEvent, TruckEvent, ClockStepped)):
            yield self._see_others

    def _see_subjects(self, site: Site, event: Event) -> None:
        self._places.update(event.places)
        self._trucks.update(event.vehicles)

    def _see_truck_at_place(self, site: Site, event: AtPlaceEvent) -> None:
        """This and the next are quicker ways to the subjects of the commonest events."""
        self._places.add(event.place_id)
        self._trucks.add(event.vehicle_id)

    def _see_published(self, site: Site, event: PlacesPublished) -> None:
        self._places.update(event.place_ids)

    def _see_fences(self, site: Site, event: LastMileBegan | LastMileEnded) -> None:
        """As a last mile begins or ends, its truck's fences may become `Told`."""
        self._places.update(site.index.fences_of.get(event.vehicle_id, ()))

    def _see_others(self, site: Site, event: Event) -> None:
        if isinstance(event, AlertEvent):
            self._alerts.add(event.alert_id)
        elif isinstance(event, FleetEvent):
            self._fleets.add(event.ahs_id)
        self._zones_changed |= isinstance(event, (ZoneEvent, TruckEvent, FleetEvent, ClockStepped))

    def see_all(self, site: Site) -> None:
        """Have the next `write` store the whole site."""
        self._places.update(site.places)
        self._trucks.update(site.trucks)
        self._alerts.update(site.alerts)
        self._fleets.update(site.fleets)
        self._zones_changed = True

    def write(self, db: Database, site: Site) -> None:
        _refresh(db, "places", self._places, site.places, places.place_row, places.place_key)
        _refresh(db, "trucks", self._trucks, site.trucks, partial(trucks.truck_row, site), str)
        _refresh(db, "alerts", self._alerts, site.alerts, alerts.alert_row, alerts.alert_key)
        _refresh(db, "fleets", self._fleets, site.fleets, fleets.fleet_row, str)
        if self._zones_changed:
            db.conn.execute("DELETE FROM zones")
            _put(db, "zones", (zones.zone_row(site, zone) for zone in site.zones.values()))
            self._zones_changed = False
        _put(db, "site", fleets.site_rows(site))


def _put(db: Database, table: str, rows: Iterable[dict[str, Any]]) -> None:
    if found := list(rows):
        names, marks = ", ".join(found[0]), ", :".join(found[0])
        db.conn.executemany(f"REPLACE INTO {table} ({names}) VALUES (:{marks})", found)


def _refresh(
    db: Database, table: str, noted: set[Any], live: Mapping[Any, Any], row: _Maker, key: _Maker
) -> None:
    """Store the rows of the noted ids that are still live, and delete the others."""
    _put(db, table, (row(live[each]) for each in noted if each in live))
    gone = [(key(each),) for each in noted if each not in live]
    db.conn.executemany(f"DELETE FROM {table} WHERE key = ?", gone)
    noted.clear()
