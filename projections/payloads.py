"""The read model of what each visit to a spot loaded or dumped. docs/telemetry.md has the rule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlite_utils import Database

from domain.base import Event
from domain.fleet.telemetry_events import PayloadReported
from domain.lastmile.events import LastMileEnded, PlaceOccupied
from domain.places.specs import SpotSpec
from domain.site.site import Site
from eventstore.replay import See
from eventstore.sqlite_rows import insert

_TASKS = {"Load": "Load", "DumpCrusher": "Dump", "DumpPaddock": "Dump", "DumpOverEdge": "Dump"}

_OR_UPDATE = (
    "ON CONFLICT DO UPDATE SET task = excluded.task, machine_id = excluded.machine_id, "
    "area_id = excluded.area_id, tonnes = excluded.tonnes, done = excluded.done"
)
"""Not `REPLACE`, since the roll-ups have a trigger on updates."""
TONNES_MOVED = "iif(task = 'Load' OR done, tonnes, NULL)"
"""SQL for a visit's tonnes. What a truck brings to a dump counts only once it has tipped."""


@dataclass(slots=True)
class _Visit:
    task: str
    machine_id: str | None
    area_id: str
    tonnes: int | None
    done: int = 0


@dataclass(slots=True)
class _Tray:
    """What a truck carries, and the visit that its next weighing may still belong to."""

    tonnes: int | None = None
    visit: int | None = None


class Payloads:
    """A row for each last mile that reached a spot for loading or dumping."""

    tables = ("payloads", "trays")

    def __init__(self) -> None:
        self._steps: list[tuple[Callable[..., None], str, int | None, tuple[Any, ...]]] = []
        """Each is a method of `_Ledger`, its truck, its last mile's number and its other values."""

    def create(self, db: Database) -> None:
        columns = {"number": int, "task": str, "machine_id": str, "area_id": str, "tonnes": int}
        db.table("payloads").create({**columns, "done": int}, pk="number")
        db.table("trays").create({"vehicle_id": str, "tonnes": int, "visit": int}, pk="vehicle_id")

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if event_type is PayloadReported:
            yield self._see_weighing
        elif event_type is PlaceOccupied:
            yield self._see_arrival
        elif event_type is LastMileEnded:
            yield self._see_end

    def write(self, db: Database, site: Site) -> None:
        if steps := self._steps:
            ledger = _Ledger(db, {step[1] for step in steps}, {step[2] for step in steps})
            for take, truck, number, values in steps:
                take(ledger, truck, number, *values)
            ledger.store(db)
            self._steps = []

    def _see_weighing(self, site: Site, event: PayloadReported) -> None:
        weighing = event.tonnes, event.spot_id is not None
        self._steps.append((_Ledger.weigh, event.vehicle_id, None, weighing))

    def _see_arrival(self, site: Site, event: PlaceOccupied) -> None:
        spec = site.places[event.place_id].spec
        if type(spec) is SpotSpec and (task := _TASKS.get(spec.action)):
            truck, visit = event.vehicle_id, (task, spec.owner_guid, str(spec.owner_way_id))
            if last_mile := site.live(truck, event.last_mile_id):
                self._steps.append((_Ledger.arrive, truck, last_mile.number, visit))

    def _see_end(self, site: Site, event: LastMileEnded) -> None:
        if event.ending == "Completed":
            truck = event.vehicle_id
            self._steps.append((_Ledger.finish, truck, site.last_miles[truck].number, ()))


class _Ledger:
    """The rows of some trucks and last miles, taken into memory to be worked on."""

    def __init__(self, db: Database, trucks: set[str], numbers: set[int | None]) -> None:
        def rows(table: str, key: str, wanted: set[Any]) -> list[Any]:
            sql = f"SELECT * FROM {table} WHERE {key} IN (SELECT value FROM json_each(?))"
            return db.conn.execute(sql, [to_json(wanted).decode()]).fetchall()

        self._trays = {truck: _Tray(*rest) for truck, *rest in rows("trays", "vehicle_id", trucks)}
        numbers = numbers | {tray.visit for tray in self._trays.values()}
        self._visits: dict[int | None, _Visit] = {
            number: _Visit(*rest) for number, *rest in rows("payloads", "number", numbers)
        }

    def arrive(self, truck: str, number: int, task: str, machine_id: str | None, area: str) -> None:
        tray, tonnes = self._tray(truck), None
        earlier = self._visits.get(tray.visit) if tray.visit != number else None
        if task == "Dump":
            tonnes = tray.tonnes or None
        elif earlier and earlier.task == "Load" and not earlier.done:
            # A truck that begins again half loaded takes that load along to the new visit.
            tonnes, earlier.tonnes = earlier.tonnes, None
        if visit := self._visits.get(number):
            visit.task, visit.machine_id, visit.area_id = task, machine_id, area
        else:
            self._visits[number] = _Visit(task, machine_id, area, tonnes)
        tray.visit = number

    def weigh(self, truck: str, _: None, tonnes: int, on_spot: bool) -> None:
        tray = self._tray(truck)
        tray.tonnes = tonnes
        if (visit := self._visits.get(tray.visit)) is None:
            return
        dumping, before = visit.task == "Dump", visit.tonnes
        if dumping and before is not None and tonnes <= 0.1 * before:
            visit.done = 1
        # Off the spot, a weight that falls by more than a tenth means that the truck is tipping.
        if not on_spot and (dumping or (before is not None and tonnes < 0.9 * before)):
            tray.visit = None
        else:
            visit.tonnes = (max(before or 0, tonnes) if dumping else tonnes) or None

    def finish(self, truck: str, number: int) -> None:
        if visit := self._visits.get(number):
            visit.done = 1
            if visit.task == "Dump" and self._tray(truck).visit == number:
                self._trays[truck] = _Tray()

    def store(self, db: Database) -> None:
        trays = [(truck, tray.tonnes, tray.visit) for truck, tray in self._trays.items()]
        insert(db.conn, "REPLACE INTO trays", trays)
        visits = [
            (number, each.task, each.machine_id, each.area_id, each.tonnes, each.done)
            for number, each in self._visits.items()
        ]
        insert(db.conn, "INSERT INTO payloads", visits, _OR_UPDATE)

    def _tray(self, truck: str) -> _Tray:
        return self._trays.get(truck) or self._trays.setdefault(truck, _Tray())


class Haul(NamedTuple):
    """A visit that has ended, and whose payload is known."""

    task: str
    tonnes: int
    vehicle_id: str
    spot_id: str | None
    machine_id: str | None
    area_id: str


def hauls(db: Database, since_ms: int, until_ms: int) -> list[Haul]:
    sql = (
        f"SELECT {', '.join(Haul._fields)} FROM last_miles JOIN payloads USING (number) "
        f"WHERE ended_ms >= ? AND ended_ms < ? AND {TONNES_MOVED} IS NOT NULL"
    )
    return [Haul(*row) for row in db.execute(sql, [since_ms, until_ms])]
