"""The stretches of time that the measures are made of. `projections.stats` sums them up."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter
from typing import Literal

from sqlite_utils import Database

from domain.base import Event
from domain.lastmile import events
from domain.places.events import PlaceCreated, PlaceDeleted
from domain.places.spot import Spot
from domain.site.site import Site
from domain.zones.events import ZoneBecameActive, ZoneCreated, ZoneDeletionBegan
from eventstore.replay import See
from eventstore.sqlite_rows import insert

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
Use = dict[str, dict[str, list[Stretch]]]
"""For `AtSpot` and for `Exists`, and then for each spot, what lies of its spans in some period."""


_Key = tuple[Kind, str, int]
"""What names a span: its kind; a truck, a zone or nothing; and a place or 0."""

_Ending = tuple[int, int, int, int | None]
"""When a span ends, by which event, and at which spot and by which queue it counts."""

_ABANDONED = None


class Spans:
    tables = ("spans", "open_spans", "long_spans")

    def __init__(self) -> None:
        self._steps: list[tuple[_Key, int | _Ending | None]] = []
        """A span begins at a time, ends, or is abandoned. A needless step does nothing."""
        self._open: dict[_Key, int] | None = None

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
            yield self._see_claim
        elif issubclass(event_type, _MARKERS):
            yield self._see_last_mile
        elif issubclass(event_type, _OTHER_MARKERS):
            yield self._see_other

    def write(self, db: Database, site: Site) -> None:
        if self._open is None:
            stored = db.execute("SELECT * FROM open_spans")
            self._open = {(kind, who, int(place or 0)): ms for kind, who, place, ms in stored}
        ended, long, still_open = [], [], self._open
        before: dict[_Key, int | None] = {}
        for key, step in self._steps:
            start = still_open.pop(key, None)
            before.setdefault(key, start)
            if isinstance(step, int):
                still_open[key] = step if start is None else start
            elif step and start is not None:
                (kind, subject, _), (end, number, spot, queue) = key, step
                ended.append((end, number, kind, subject, _text(spot), start, _text(queue)))
                if end - start >= 1 << _SHORT_BITS and kind in ("AtSpot", "Exists"):
                    bits = (end - start).bit_length()
                    long.append((bits, end, kind, subject, _text(spot), start))
        self._steps = []
        insert(db.conn, "INSERT INTO spans", ended)
        insert(db.conn, "INSERT INTO long_spans", long)
        changed = [key for key, start in before.items() if still_open.get(key) != start]
        db.conn.executemany(
            "DELETE FROM open_spans WHERE (kind, subject, place_id) = (?, ?, ?)",
            [(*key[:2], _text(key[2])) for key in changed if key not in still_open],
        )
        rows = [(*key[:2], _text(key[2]), still_open[key]) for key in changed if key in still_open]
        insert(db.conn, "REPLACE INTO open_spans", rows)

    def _see_claim(self, site: Site, event: events.ClaimEvent) -> None:
        spot = site.places[event.place_id]
        if not isinstance(spot, Spot):
            return
        truck, spot_id, step = event.vehicle_id, spot.place_id, self._steps.append
        ending = _ending(site, spot_id)
        if type(event) is events.PlaceOccupied:
            step((("Spotting", truck, spot_id), ending))
            step((("Idle", "", spot_id), ending))
            step((("AtSpot", truck, spot_id), site.time_ms))
            return
        step((("Spotting", truck, spot_id), _ABANDONED))
        if type(event) is not events.PlaceFenced:
            step((("AtSpot", truck, spot_id), ending))
            if [claim.vehicle_id for claim in spot.claims if claim.reached] == [truck]:
                step((("Idle", "", spot_id), site.time_ms))

    def _see_last_mile(self, site: Site, event: events.LastMileEvent) -> None:
        truck, step = event.vehicle_id, self._steps.append
        if type(event) is events.LastMileBegan:
            step((("QueueWait", truck, 0), site.time_ms))
        elif type(event) is events.OccupyGranted:
            last_mile, spot_id = site.last_miles[truck], event.spot_id
            if spot_id is not None and spot_id != last_mile.spot_id:
                step((("QueueWait", truck, 0), _ending(site, spot_id, last_mile.queue_id)))
                step((("Spotting", truck, spot_id), site.time_ms))
        elif type(event) is events.ExceptionReported:
            place_id = event.place_id or 0
            step((("Exception", truck, place_id), site.time_ms))
            step((("Exception", truck, place_id), _ending(site, place_id)))
        elif type(event) is events.LastMileEnded:
            step((("QueueWait", truck, 0), _ABANDONED))

    def _see_other(self, site: Site, event: Event) -> None:
        step = self._steps.append
        if type(event) is PlaceCreated:
            if event.spec.kind == "SpotV1":
                step((("Exists", "", event.place_id), site.time_ms))
        elif type(event) is PlaceDeleted:
            step((("Exists", "", event.place_id), _ending(site, event.place_id)))
            step((("Idle", "", event.place_id), _ABANDONED))
        elif type(event) is ZoneCreated:
            step((("Rollout", event.zone_id, 0), site.time_ms))
        elif type(event) is ZoneBecameActive:
            step((("Rollout", event.zone_id, 0), _ending(site, 0)))
        elif type(event) is ZoneDeletionBegan:
            step((("Rollout", event.zone_id, 0), _ABANDONED))


def use_of_spots(db: Database, since_ms: int, until_ms: int) -> Use:
    """Open spans count too, so the period must not reach into the future."""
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
        "SELECT kind, place_id, max(start_ms, :since) AS start, min(end_ms, :until) AS end "
        f"FROM ({' UNION ALL '.join(sources)}) WHERE kind IN ('AtSpot', 'Exists') AND start < end"
    )
    found: Use = {"AtSpot": defaultdict(list), "Exists": defaultdict(list)}
    rows = db.execute(sql, {"since": since_ms, "until": until_ms})
    for kind, place_id, start_ms, end_ms in sorted(rows, key=itemgetter(2)):
        of_spot = found[kind][place_id]
        # A truck that arrives without a grant can overlap another.
        if of_spot and start_ms < of_spot[-1][1]:
            of_spot[-1] = of_spot[-1][0], max(end_ms, of_spot[-1][1])
        else:
            of_spot.append((start_ms, end_ms))
    return found


def _ending(site: Site, place_id: int, queue_id: int | None = None) -> _Ending:
    return site.time_ms, site.event_number + 1, place_id, queue_id


@lru_cache(maxsize=8192)
def _text(place_id: int | None) -> str:
    """A PlaceId is stored as text, since it can exceed SQLite's integers."""
    return str(place_id or "")
