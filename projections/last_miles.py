"""The read model of last miles, live and ended, with the times of each step."""

from collections.abc import Iterator
from typing import Any

from sqlite_utils import Database

from domain.base import Event
from domain.lastmile import events
from domain.site.site import Site
from projections.read_model import See

_COLUMNS = {
    "number": int,
    "vehicle_id": str,
    "last_mile_id": str,
    "edition": int,
    "queue_id": str,
    "spot_id": str,
    "began_ms": int,
    "granted_ms": int,
    "spotted_ms": int,
    "ended_ms": int,
    "ending": str,
    "exceptions": int,
}
_STEPS = (
    events.LastMileBegan,
    events.OccupyGranted,
    events.PlaceOccupied,
    events.ExceptionReported,
    events.LastMileEnded,
)


class LastMiles:
    """A row for each last mile. `granted_ms` and `spotted_ms` are about its last spot."""

    tables = ("last_miles",)

    def __init__(self) -> None:
        self._begun: list[dict[str, Any]] = []
        self._steps: list[tuple[str, tuple[object, ...]]] = []

    def create(self, db: Database) -> None:
        table = db.table("last_miles").create(_COLUMNS, pk="number")
        table.create_index(["vehicle_id"])
        table.create_index(["ended_ms"])

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if issubclass(event_type, _STEPS):
            yield self.see

    def see(self, site: Site, event: Event) -> None:
        if type(event) is events.LastMileBegan:
            self._begun.append(
                {
                    "number": site.event_number + 1,
                    "vehicle_id": event.vehicle_id,
                    "last_mile_id": event.last_mile_id,
                    "edition": event.edition,
                    "queue_id": event.queue_id and str(event.queue_id),
                    "began_ms": site.time_ms,
                    "exceptions": 0,
                }
            )
        elif isinstance(event, events.LastMileEvent):
            last_mile = site.last_miles.get(event.vehicle_id)
            if last_mile and last_mile.last_mile_id == event.last_mile_id:
                self._see_step(site.time_ms, last_mile.number, last_mile.spot_id, event)

    def write(self, db: Database, site: Site) -> None:
        if self._begun:
            names, marks = ", ".join(self._begun[0]), ", :".join(self._begun[0])
            db.conn.executemany(f"INSERT INTO last_miles ({names}) VALUES (:{marks})", self._begun)
        for assignments, values in self._steps:
            db.conn.execute(f"UPDATE last_miles SET {assignments} WHERE number = ?", values)
        self._begun, self._steps = [], []

    def _see_step(self, now_ms: int, number: int, spot_id: int | None, event: Event) -> None:
        step: tuple[object, ...]
        match event:
            case events.OccupyGranted() if event.spot_id not in (None, spot_id):
                assignments = "spot_id = ?, granted_ms = ?, spotted_ms = NULL"
                step = (str(event.spot_id), now_ms)
            case events.PlaceOccupied() if event.place_id == spot_id:
                assignments, step = "spotted_ms = ?", (now_ms,)
            case events.ExceptionReported():
                assignments, step = "exceptions = exceptions + 1", ()
            case events.LastMileEnded():
                assignments, step = "ended_ms = ?, ending = ?", (now_ms, event.ending)
            case _:
                return
        self._steps.append((assignments, (*step, number)))
