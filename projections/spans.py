"""The stretches of time that the measures are made of. `projections.stats` sums them up."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple

from sqlite_utils import Database

from domain.base import Event
from domain.lastmile import events
from domain.places.events import PlaceCreated, PlaceDeleted
from domain.places.spot import Spot
from domain.site.site import Site
from domain.zones.events import ZoneBecameActive, ZoneCreated, ZoneDeletionBegan
from projections.read_model import See

Kind = Literal["QueueWait", "Spotting", "AtSpot", "Idle", "Exception", "Exists", "Rollout"]

_SPAN = "kind TEXT, subject TEXT, place_id TEXT, start_ms INTEGER"
_SHORT_BITS = 21
"""A span of up to 2**21 ms, 35 minutes, is found from its end alone."""
_LONGEST_BITS = 50
_MARKERS = (
    events.LastMileBegan,
    events.OccupyGranted,
    events.ExceptionReported,
    events.LastMileEnded,
)
_OTHER_MARKERS = (PlaceCreated, PlaceDeleted, ZoneCreated, ZoneBecameActive, ZoneDeletionBegan)

Stretch = tuple[int, int]


class _Step(NamedTuple):
    """The start or end of a span, named by kind, subject and place. A needless one does nothing."""

    action: Literal["begin", "end", "abandon"]
    kind: Kind
    subject: str
    """A truck, a zone, or nothing."""
    place_id: int | None = None
    spot_id: int | None = None
    queue_id: int | None = None


class Spans:
    tables = ("spans", "open_spans", "long_spans")

    def __init__(self) -> None:
        self._steps: list[tuple[int, int, _Step]] = []
        self._open: dict[tuple[str, str, str], int] | None = None

    def create(self, db: Database) -> None:
        # The key's columns come first, or the quick_check of SQLite 3.40 calls the table damaged.
        db.execute(
            f"CREATE TABLE spans (end_ms INTEGER, number INTEGER, {_SPAN}, queue_id TEXT, "
            "PRIMARY KEY (end_ms, number, kind)) WITHOUT ROWID"
        )
        db.execute(
            f"CREATE TABLE open_spans ({_SPAN}, PRIMARY KEY (kind, subject, place_id)) "
            "WITHOUT ROWID"
        )
        # A span that has run across some moment ends within 2**bits ms of it.
        db.execute(f"CREATE TABLE long_spans (bits INTEGER, end_ms INTEGER, {_SPAN})")
        db.execute("CREATE INDEX long_spans_by_end ON long_spans (bits, end_ms)")

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if issubclass(event_type, events.ClaimEvent):
            yield partial(self._see, _steps_of_spot)
        elif issubclass(event_type, _MARKERS):
            yield partial(self._see, _steps_of_last_mile)
        elif issubclass(event_type, _OTHER_MARKERS):
            yield partial(self._see, _other_steps)

    def _see(self, steps_of: Callable[..., Iterator[_Step]], site: Site, event: Event) -> None:
        for step in steps_of(site, event):
            self._steps.append((site.time_ms, site.event_number + 1, step))

    def write(self, db: Database, site: Site) -> None:
        if self._open is None:
            self._open = {tuple(row[:3]): row[3] for row in db.execute("SELECT * FROM open_spans")}
        ended, touched, still_open = [], set(), self._open
        for time_ms, number, (action, kind, subject, place, spot, queue) in self._steps:
            place_id = str(place or "")  # As text, since a PlaceId can exceed SQLite's integers.
            touched.add(key := (kind, subject, place_id))
            if action == "begin":
                still_open.setdefault(key, time_ms)
            elif (start_ms := still_open.pop(key, None)) is not None and action == "end":
                where, queue_id = str(spot or place_id), str(queue or "")
                ended.append((time_ms, number, kind, subject, where, start_ms, queue_id))
        self._steps = []
        run = db.conn.executemany
        run("INSERT INTO spans VALUES (?, ?, ?, ?, ?, ?, ?)", ended)
        long = [
            ((end - start).bit_length(), end, kind, subject, where, start)
            for end, _, kind, subject, where, start, _ in ended
            if end - start >= 1 << _SHORT_BITS and kind in ("AtSpot", "Exists")
        ]
        run("INSERT INTO long_spans VALUES (?, ?, ?, ?, ?, ?)", long)
        run("DELETE FROM open_spans WHERE (kind, subject, place_id) = (?, ?, ?)", touched)
        rows = ((*key, still_open[key]) for key in touched if key in still_open)
        run("INSERT INTO open_spans VALUES (?, ?, ?, ?)", rows)


def stretches(db: Database, kind: str, since_ms: int, until_ms: int) -> dict[str, list[Stretch]]:
    """For each spot, what lies within the period of its `AtSpot` or `Exists` spans, open or not."""
    soon = f":until + {1 << _SHORT_BITS}"
    columns = "SELECT kind, place_id, start_ms"
    sources = [
        f"{columns}, end_ms FROM spans WHERE end_ms > :since AND end_ms <= {soon}",
        f"{columns}, :until FROM open_spans",
        *(
            f"{columns}, end_ms FROM long_spans "
            f"WHERE bits = {bits} AND end_ms > {soon} AND end_ms < :until + {1 << bits}"
            for bits in range(_SHORT_BITS + 1, _LONGEST_BITS + 1)
        ),
    ]
    sql = (
        "SELECT place_id, max(start_ms, :since) AS start, min(end_ms, :until) AS end "
        f"FROM ({' UNION ALL '.join(sources)}) WHERE kind = :kind AND start < end ORDER BY start"
    )
    found: defaultdict[str, list[Stretch]] = defaultdict(list)
    values = {"kind": kind, "since": since_ms, "until": until_ms}
    for place_id, start_ms, end_ms in db.execute(sql, values):
        of_spot = found[place_id]
        # A truck that arrives without a grant can overlap another.
        if of_spot and start_ms < of_spot[-1][1]:
            of_spot[-1] = of_spot[-1][0], max(end_ms, of_spot[-1][1])
        else:
            of_spot.append((start_ms, end_ms))
    return found


def _other_steps(site: Site, event: Event) -> Iterator[_Step]:
    if isinstance(event, PlaceCreated):
        if event.spec.kind == "SpotV1":
            yield _Step("begin", "Exists", "", event.place_id)
    elif isinstance(event, PlaceDeleted):
        yield _Step("end", "Exists", "", event.place_id)
        yield _Step("abandon", "Idle", "", event.place_id)
    elif isinstance(event, ZoneCreated):
        yield _Step("begin", "Rollout", event.zone_id)
    elif isinstance(event, ZoneBecameActive):
        yield _Step("end", "Rollout", event.zone_id)
    elif isinstance(event, ZoneDeletionBegan):
        yield _Step("abandon", "Rollout", event.zone_id)


def _steps_of_last_mile(site: Site, event: events.LastMileEvent) -> Iterator[_Step]:
    truck = event.vehicle_id
    if type(event) is events.LastMileBegan:
        yield _Step("begin", "QueueWait", truck)
    elif type(event) is events.OccupyGranted:
        last_mile = site.last_miles[truck]
        if event.spot_id not in (None, last_mile.spot_id):
            yield _Step("end", "QueueWait", truck, None, event.spot_id, last_mile.queue_id)
            yield _Step("begin", "Spotting", truck, event.spot_id)
    elif type(event) is events.ExceptionReported:
        yield _Step("begin", "Exception", truck, event.place_id)
        yield _Step("end", "Exception", truck, event.place_id)
    elif type(event) is events.LastMileEnded:
        yield _Step("abandon", "QueueWait", truck)


def _steps_of_spot(site: Site, event: events.ClaimEvent) -> Iterator[_Step]:
    truck, spot_id = event.vehicle_id, event.place_id
    if not isinstance(site.places[spot_id], Spot):
        return
    if type(event) is events.PlaceOccupied:
        yield _Step("end", "Spotting", truck, spot_id)
        yield _Step("end", "Idle", "", spot_id)
        yield _Step("begin", "AtSpot", truck, spot_id)
        return
    yield _Step("abandon", "Spotting", truck, spot_id)
    if not isinstance(event, events.PlaceFenced):
        yield _Step("end", "AtSpot", truck, spot_id)
        standing = [claim.vehicle_id for claim in site.places[spot_id].claims if claim.reached]
        if standing == [truck]:
            yield _Step("begin", "Idle", "", spot_id)
