"""The read model of last miles, live and ended, with the times of each step."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

from sqlite_utils import Database

from domain.base import Event
from domain.lastmile import events
from domain.site.site import Site
from eventstore.replay import See
from eventstore.sqlite_rows import insert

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
    events.OccupyGranted,
    events.PlaceOccupied,
    events.ExceptionReported,
    events.LastMileEnded,
)
_OR_ADD = (
    "ON CONFLICT DO UPDATE SET spot_id = ifnull(excluded.spot_id, spot_id), "
    "granted_ms = ifnull(excluded.granted_ms, granted_ms), "
    "spotted_ms = ifnull(excluded.spotted_ms, iif(excluded.spot_id IS NULL, spotted_ms, NULL)), "
    "ended_ms = excluded.ended_ms, ending = excluded.ending, "
    "exceptions = exceptions + excluded.exceptions"
)


@dataclass(slots=True)
class _News:
    """What has happened to a last mile since the last write. It is added to any stored row."""

    number: int
    vehicle_id: str | None = None
    last_mile_id: str | None = None
    edition: int | None = None
    queue_id: str | None = None
    began_ms: int | None = None
    spot_id: str | None = None
    granted_ms: int | None = None
    spotted_ms: int | None = None
    ended_ms: int | None = None
    ending: str | None = None
    exceptions: int = 0


class LastMiles:
    """A row for each last mile. `granted_ms` and `spotted_ms` are about its last spot."""

    tables = ("last_miles",)

    def __init__(self) -> None:
        self._news: dict[int, _News] = {}

    def create(self, db: Database) -> None:
        table = db.table("last_miles").create(_COLUMNS, pk="number")
        table.create_index(["vehicle_id"])
        table.create_index(["ended_ms"])

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if event_type is events.LastMileBegan:
            yield self._see_start
        elif event_type in _STEPS:
            yield self._see_step

    def write(self, db: Database, site: Site) -> None:
        rows = list(map(attrgetter(*_COLUMNS), self._news.values()))
        insert(db.conn, "INSERT INTO last_miles", rows, _OR_ADD)
        self._news = {}

    def _see_start(self, site: Site, event: events.LastMileBegan) -> None:
        number, queue_id = site.event_number + 1, event.queue_id
        self._news[number] = _News(
            number,
            event.vehicle_id,
            event.last_mile_id,
            event.edition,
            None if queue_id is None else str(queue_id),
            site.time_ms,
        )

    def _see_step(self, site: Site, event: events.LastMileEvent) -> None:
        if (last_mile := site.live(event.vehicle_id, event.last_mile_id)) is None:
            return
        number = last_mile.number
        news = self._news.get(number) or self._news.setdefault(number, _News(number))
        if type(event) is events.PlaceOccupied:
            if event.place_id == last_mile.spot_id:
                news.spotted_ms = site.time_ms
        elif type(event) is events.OccupyGranted:
            if event.spot_id not in (None, last_mile.spot_id):
                news.spot_id, news.granted_ms = str(event.spot_id), site.time_ms
                news.spotted_ms = None
        elif type(event) is events.LastMileEnded:
            news.ended_ms, news.ending = site.time_ms, event.ending
        else:
            news.exceptions += 1
