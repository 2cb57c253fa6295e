"""The read model of what each visit to a spot loaded or dumped. docs/telemetry.md has the rule."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlite_utils import Database

from domain.base import Event
from domain.fleet.telemetry_events import PayloadReported
from domain.lastmile.events import LastMileEnded, PlaceOccupied
from domain.places.specs import SpotSpec
from domain.site.site import Site
from projections.read_model import See

_TASKS = {"Load": "Load", "DumpCrusher": "Dump", "DumpPaddock": "Dump", "DumpOverEdge": "Dump"}

# `trays` has what each truck carries, and the visit that its next weighing may still belong to.
_OPEN_VISIT = "number = (SELECT visit FROM trays WHERE vehicle_id = :truck)"
_UNFINISHED_LOAD = f"{_OPEN_VISIT} AND number != :number AND task = 'Load' AND NOT done"
_ARRIVE = (
    "INSERT INTO trays (vehicle_id) VALUES (:truck) ON CONFLICT DO NOTHING",
    # A truck that begins again half loaded takes that load along to the new visit.
    "INSERT INTO payloads SELECT :number, :task, :machine, :area, iif(:task = 'Dump', "
    f"nullif(tonnes, 0), (SELECT tonnes FROM payloads WHERE {_UNFINISHED_LOAD})), 0 "
    "FROM trays WHERE vehicle_id = :truck "
    "ON CONFLICT DO UPDATE SET task = :task, machine_id = :machine, area_id = :area",
    f"UPDATE payloads SET tonnes = NULL WHERE :task = 'Load' AND {_UNFINISHED_LOAD}",
    "UPDATE trays SET visit = :number WHERE vehicle_id = :truck",
)
_WEIGH = (
    "INSERT INTO trays (vehicle_id, tonnes) VALUES (:truck, :tonnes) "
    "ON CONFLICT DO UPDATE SET tonnes = :tonnes",
    f"UPDATE payloads SET done = 1 WHERE {_OPEN_VISIT} "
    "AND task = 'Dump' AND :tonnes <= 0.1 * tonnes",
    # Off the spot, a weight that falls by more than a tenth means that the truck is tipping.
    "UPDATE trays SET visit = NULL WHERE vehicle_id = :truck AND NOT :on_spot AND EXISTS "
    "(SELECT 1 FROM payloads WHERE number = visit AND (task = 'Dump' OR :tonnes < 0.9 * tonnes))",
    "UPDATE payloads SET tonnes = nullif(iif(task = 'Dump', max(ifnull(tonnes, 0), :tonnes), "
    f":tonnes), 0) WHERE {_OPEN_VISIT}",
)
_FINISH = (
    "UPDATE payloads SET done = 1 WHERE number = :number",
    "UPDATE trays SET tonnes = NULL, visit = NULL WHERE vehicle_id = :truck AND visit = :number "
    "AND EXISTS (SELECT 1 FROM payloads WHERE number = :number AND task = 'Dump')",
)
TONNES_MOVED = "iif(task = 'Load' OR done, tonnes, NULL)"
"""SQL for a visit's tonnes. What a truck brings to a dump counts only once it has tipped."""


class Payloads:
    """A row for each last mile that reached a spot for loading or dumping."""

    tables = ("payloads", "trays")

    def __init__(self) -> None:
        self._steps: list[tuple[tuple[str, ...], dict[str, object]]] = []

    def create(self, db: Database) -> None:
        columns = {"number": int, "task": str, "machine_id": str, "area_id": str, "tonnes": int}
        db.table("payloads").create({**columns, "done": int}, pk="number")
        db.table("trays").create({"vehicle_id": str, "tonnes": int, "visit": int}, pk="vehicle_id")

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if issubclass(event_type, (PayloadReported, PlaceOccupied, LastMileEnded)):
            yield self.see

    def see(self, site: Site, event: Event) -> None:
        if type(event) is PayloadReported:
            weighing = {"tonnes": event.tonnes, "on_spot": event.spot_id is not None}
            self._steps.append((_WEIGH, {"truck": event.vehicle_id, **weighing}))
        elif type(event) is PlaceOccupied:
            last_mile = site.live(event.vehicle_id, event.last_mile_id)
            spec = site.places[event.place_id].spec
            if last_mile and isinstance(spec, SpotSpec) and spec.action in _TASKS:
                visit = {"truck": event.vehicle_id, "number": last_mile.number}
                where = {"machine": spec.owner_guid, "area": str(spec.owner_way_id)}
                self._steps.append((_ARRIVE, {**visit, **where, "task": _TASKS[spec.action]}))
        elif type(event) is LastMileEnded and event.ending == "Completed":
            number = site.last_miles[event.vehicle_id].number
            self._steps.append((_FINISH, {"truck": event.vehicle_id, "number": number}))

    def write(self, db: Database, site: Site) -> None:
        for statements, values in self._steps:
            for statement in statements:
                db.conn.execute(statement, values)
        self._steps = []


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
