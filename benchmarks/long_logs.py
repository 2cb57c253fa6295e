"""Two sites with the same mine, one with ten times the history of the other.

The mine works in rounds of four hours, each like the last. The first few are decided by the rules.
After those, only the numbers in a round's commits move on, each by its own step, so the rest are
printed from a pattern, which is several times quicker. It must first predict a decided round.
"""

import os
import random
import re
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.mine import report_text, truck_id
from domain.base import Command, Event
from domain.decide import decide
from domain.fleet.commands import DefineFleet, Equipment
from domain.lastmile import commands as reports
from domain.lastmile.events import OccupyGranted
from domain.places.commands import CreatePlaces
from domain.site.site import Site
from eventstore.commits import COMMIT_STREAM, NO_HASH, Cause, Commit, Row, seal
from eventstore.location import Location
from formats.wire.bodies import read_new_place
from projections.rebuild import rebuild
from service.settings import DEFAULTS
from tests.support.ahs import AHS, equipment, primary, spot

TRUCKS, AREAS = 200, 40
ROUND_MS = 4 * 3_600_000
LONG = int(os.environ.get("BENCH_EVENTS", 10_000_000))
"""Events in the longer log. `BENCH_EVENTS=300000 make bench` scales it down."""

_LOADS_A_ROUND = 8
_SETTLING_ROUNDS = 1
_NUMBER = re.compile(rb"(\d+)")
_HASH_AND_END = len(NO_HASH) + len('"}')
_KEPT: list[TemporaryDirectory[str]] = []


class Logs(NamedTuple):
    """Stopped sites, with snapshots and read models. Their sizes are to the next whole round."""

    short: Path
    long: Path
    history: "History"
    """`history.extend(folder, events)` adds commits to a site that nothing else has written to."""


@cache
def long_logs() -> Logs:
    """Built once a run, and shared: leave them as you found them, or take a `copy_of` one."""
    _KEPT.append(TemporaryDirectory(prefix=".bench-", dir="."))
    short, long = (Path(_KEPT[-1].name).resolve() / name for name in ("short", "long"))
    history = History(LONG)
    history.extend(short, LONG // 10)
    copy_of(short, long)
    history.extend(long, LONG - LONG // 10)
    for location in map(Location, (short, long)):
        with location.open_log() as log:
            rebuild(location, log, log.head()[0], DEFAULTS.snapshot_every, lambda _: None)
    return Logs(short, long, history)


def copy_of(site: Path, copy: Path) -> Path:
    return shutil.copytree(site, copy)


class History:
    """The mine's commits, round by round. With `events` of them, it ends a while before now."""

    def __init__(self, events: int) -> None:
        rounds = events // (TRUCKS * _LOADS_A_ROUND * 10) + 12
        mine = _Mine((int(time.time() * 1000) // ROUND_MS - rounds) * ROUND_MS)
        self._decided = [mine.work(number) for number in range(_SETTLING_ROUNDS + 3)]
        one, two, three = self._decided[_SETTLING_ROUNDS:]
        self._pattern = [_Pattern(*pair) for pair in zip(one, two, strict=True)]
        assert [each.row(2) for each in self._pattern] == three, "The rounds are not alike."

    def extend(self, folder: Path, events: int) -> None:
        """Add whole rounds to a log, or begin one, until it has this many more events."""
        location = Location(folder)
        location.make_folder()
        with location.open_log(writable=True) as log:
            head, head_hash = log.head()
        number = next(n for n in count() if self._first_position(n) > head)
        assert self._first_position(number) == head + 1, "Something else has written to the log."
        with closing(sqlite3.connect(location.events_path)) as db:
            ((trigger,),) = db.execute("SELECT sql FROM sqlite_master WHERE name = 'no_replace'")
            db.executescript(
                "DROP TRIGGER no_replace; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; "
                "PRAGMA cache_size = -200000"
            )
            while events > 0:
                rows: list[Row] = []
                for commit in self._commits(number):
                    head_hash = commit.rightful_hash(head_hash)
                    state = b'%b%b"}' % (commit.head[3][:-_HASH_AND_END], head_hash.encode())
                    rows += (*commit.head[:3], state), *commit.rows
                    events -= len(commit.rows)
                db.executemany("INSERT INTO stored_events VALUES (?, ?, ?, ?)", rows)
                number += 1
            db.executescript(f"{trigger}; PRAGMA journal_mode = WAL")

    def _first_position(self, number: int) -> int:
        if number < len(self._decided):
            return self._decided[number][0][1]
        return self._pattern[0].row(number - _SETTLING_ROUNDS)[1]

    def _commits(self, number: int) -> list[Commit]:
        decided, later = number < len(self._decided), number - _SETTLING_ROUNDS
        commits: list[Commit] = []
        for row in self._decided[number] if decided else [p.row(later) for p in self._pattern]:
            if row[0] == COMMIT_STREAM:
                commits.append(Commit(row, []))
            else:
                commits[-1].rows.append(row)
        return commits


class _Pattern:
    """A row, as it will be any number of rounds later."""

    def __init__(self, row: Row, next_row: Row) -> None:
        self._stream, self._version, self._topic, state = row
        self._step = next_row[1] - row[1]
        self._text, self._numbers = b"", []
        for piece, following in zip(_NUMBER.split(state), _NUMBER.split(next_row[3]), strict=True):
            if piece == following:
                self._text += piece.replace(b"%", b"%%")
            else:
                self._text += b"%d"
                self._numbers.append((int(piece), int(following) - int(piece)))

    def row(self, later: int) -> Row:
        state = self._text % tuple([first + later * step for first, step in self._numbers])
        return self._stream, self._version + later * self._step, self._topic, state


class _Mine:
    """Trucks that take a load about every half hour, five to an area with two spots."""

    def __init__(self, start_ms: int) -> None:
        self._site, self._start_ms = Site(), start_ms
        self._rows: list[Row] = []
        listed = ({**equipment(truck_id(n)), "HID": f"HT{n}"} for n in range(TRUCKS))
        fleet = DefineFleet(AHS, tuple(map(Equipment.model_validate, listed)))
        places = [primary(area, area, 5) for area in range(1, AREAS + 1)]
        for n in range(2 * AREAS):
            area = 1 + n % AREAS
            places.append(spot(1000 + n, (area, area), OwnerGUID=None, OwnerWayId=area))
        self._do(start_ms, fleet, Cause("ahs", "WebSocket", "FleetDefinitionV2"))
        survey = CreatePlaces(tuple(map(read_new_place, places)))
        self._do(start_ms, survey, Cause("operator", "HTTP", "POST /api/places/import"))

    def work(self, number: int) -> list[Row]:
        """Decide a round. Its rows have no hashes yet."""
        # In two like halves, since a half can leave an area's spots in the other order.
        for half in (2 * number, 2 * number + 1):
            self._work_half(half)
        rows, self._rows = self._rows, []
        return rows

    def _work_half(self, number: int) -> None:
        began_ms = self._start_ms + number * ROUND_MS // 2
        self._granted: dict[str, int] = {}
        trips = {truck_id(n): self._trips(number, n) for n in range(TRUCKS)}
        due = sorted((began_ms + next(steps) * 1000, truck) for truck, steps in trips.items())
        while due:
            self._now_ms, truck = heappop(due)
            assert self._now_ms < began_ms + ROUND_MS // 2
            if (pause_s := next(trips[truck], None)) is not None:
                heappush(due, (self._now_ms + pause_s * 1000, truck))

    def _trips(self, half: int, number: int) -> Iterator[int]:
        """One truck's reports in half a round. It yields the seconds that pass between them."""
        truck, area, chance = truck_id(number), 1 + number % AREAS, random.Random(number)
        for load in range(_LOADS_A_ROUND // 2):
            yield chance.randint(1100, 1400) if load else chance.randint(1, 1200)
            trip = f"{10**7 + half}-000{load}-4000-8000-{number:012d}"
            to = reports.Destination(to_type="Area", id=area)
            rest = f'"FromWayId":{area},"ToType":"Area","AreaId":{area}'
            self._say("ApproachingLastMileV1", reports.Approach(truck, trip, 1, area, to), rest)
            yield chance.randint(15, 40)
            self._at("OccupyingPlaceV1", reports.ReportOccupying(truck, trip, 1, area))
            while truck not in self._granted:
                yield 5
            spot_id = self._granted.pop(truck)
            self._at("LeftPlaceV1", reports.ReportLeft(truck, trip, 1, area))
            yield chance.randint(20, 50)
            self._at("OccupyingPlaceV1", reports.ReportOccupying(truck, trip, 1, spot_id))
            yield chance.randint(120, 240)
            self._at("LeftPlaceV1", reports.ReportLeft(truck, trip, 1, spot_id))

    def _at(self, kind: str, report: reports.ReportOccupying | reports.ReportLeft) -> None:
        self._say(kind, report, f'"PlaceId":{report.place_id}')

    def _say(self, kind: str, report: reports.Report, rest: str) -> None:
        text = report_text(kind, report.vehicle_id, report.last_mile_id, rest)
        for event in self._do(self._now_ms, report, Cause("ahs", "WebSocket", kind, text)):
            if isinstance(event, OccupyGranted) and event.spot_id:
                self._granted[event.vehicle_id] = event.spot_id

    def _do(self, now_ms: int, command: Command, cause: Cause) -> list[Event]:
        site = self._site
        events = decide(site, command, now_ms).events
        first = site.event_number - len(events) + 1
        (record, *rows), digest = seal(site.position, now_ms, cause, events, first, NO_HASH)
        unhashed = record.state.replace(digest.encode(), NO_HASH.encode())
        self._rows += (*record[:3], unhashed), *rows
        return events
