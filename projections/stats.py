"""Waits and use, by place and truck, for a period. docs/audit.md defines each measure."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from math import ceil
from statistics import fmean, median
from typing import Any, NamedTuple

from sqlite_utils import Database

from domain.times import iso
from eventstore.log import Log
from projections.names import Names
from projections.payloads import hauls, tonnes_by_owner

_OF_TRUCKS = ("QueueWait", "Spotting", "AtSpot")
_OF_SPOTS = (*_OF_TRUCKS, "Idle")

Stretch = tuple[int, int]


class Period(NamedTuple):
    """A time from `since_ms` up to but not including `until_ms`, so that periods add up."""

    since_ms: int | None
    until_ms: int | None
    now_ms: int
    buckets: int


@dataclass
class _Tally:
    durations: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    last_miles: int = 0
    tonnes: Counter[str] = field(default_factory=Counter)
    occupied_ms: int = 0
    existed_ms: int = 0

    def document(self, kinds: Iterable[str]) -> dict[str, Any]:
        return {
            "LastMiles": self.last_miles,
            **{f"{kind}Seconds": _summary(self.durations[kind]) for kind in kinds},
            "Exceptions": len(self.durations["Exception"]),
            "TonnesLoaded": self.tonnes["Load"],
            "TonnesDumped": self.tonnes["Dump"],
        }

    def with_use(self) -> dict[str, Any]:
        return {**self.document(_OF_SPOTS), "SpotUse": _share(self.occupied_ms, self.existed_ms)}


class _Buckets:
    """Equal parts of a period, to the millisecond."""

    def __init__(self, since_ms: int, until_ms: int, wanted: int) -> None:
        self._since_ms, self._length_ms = since_ms, until_ms - since_ms
        self.count = min(wanted, self._length_ms)
        self.edges = [
            since_ms + -(-index * self._length_ms // (self.count or 1))
            for index in range(self.count + 1)
        ]

    def of(self, time_ms: int) -> int:
        return (time_ms - self._since_ms) * self.count // self._length_ms

    def covered_ms(self, stretches: Iterable[Stretch]) -> list[int]:
        """How much of the stretches falls in each bucket, in one step for each stretch."""
        part, running = [0] * (self.count + 1), [0] * (self.count + 1)
        for stretch in stretches:
            for time_ms, sign in zip(stretch, (1, -1), strict=True):
                index = self.of(time_ms)
                running[index] += sign
                part[index] -= sign * (time_ms - self.edges[index])
        widths = (end - start for start, end in zip(self.edges, self.edges[1:], strict=False))
        whole = zip(accumulate(running), widths, part, strict=False)
        return [spanning * width + rest for spanning, width, rest in whole]


def measure(
    db: Database, log: Log, head: int, period: Period, *, detail: bool = True
) -> dict[str, Any]:
    """The measures of a period. `db` must stand at the position `head` throughout.

    Without `detail` there are no `Places` and `Trucks`, which are most of a big site's answer.
    """
    since_ms, until_ms, known_until_ms = _bounds(log, head, period)
    buckets = _Buckets(since_ms, until_ms, period.buckets)
    site, names = _Tally(), Names(db, head)
    places: defaultdict[str, _Tally] = defaultdict(_Tally)
    trucks: defaultdict[str, _Tally] = defaultdict(_Tally)
    waits: defaultdict[int, list[int]] = defaultdict(list)
    completed: Counter[int] = Counter()
    zones = []

    sql = "SELECT kind, subject, place_id, queue_id, start_ms, end_ms FROM spans"
    sql += " WHERE end_ms >= ? AND end_ms < ? AND kind != 'Exists' ORDER BY end_ms, number"
    for kind, subject, place, queue, start_ms, end_ms in db.execute(sql, [since_ms, until_ms]):
        took_ms = max(end_ms - start_ms, 0)  # The clock may have been stepped back meanwhile.
        site.durations[kind].append(took_ms)
        if kind == "Rollout":
            name = names.zone_name(subject)
            zones.append({"ZoneId": subject, "Name": name, "RolloutSeconds": took_ms / 1000})
            continue
        for tallies, key in ((trucks, subject), (places, place), (places, queue)):
            if key:
                tallies[key].durations[kind].append(took_ms)
        if kind == "QueueWait":
            waits[buckets.of(end_ms)].append(took_ms)

    sql = "SELECT vehicle_id, spot_id, queue_id, ended_ms FROM last_miles"
    sql += " WHERE ended_ms >= ? AND ended_ms < ? AND ending = 'Completed'"
    for truck, spot, queue, ended_ms in db.execute(sql, [since_ms, until_ms]):
        completed[buckets.of(ended_ms)] += 1
        for tally in (site, trucks[truck], *(places[key] for key in (spot, queue) if key)):
            tally.last_miles += 1

    hauled = hauls(db, since_ms, until_ms)
    for haul in hauled:
        for tally in (
            site,
            trucks[haul.vehicle_id],
            *([places[haul.spot_id]] if haul.spot_id else ()),
        ):
            tally.tonnes[haul.task] += haul.tonnes

    occupied = _stretches(db, "AtSpot", since_ms, known_until_ms)
    existed = _stretches(db, "Exists", since_ms, known_until_ms)
    for key in existed:
        for tally in (site, places[key]):
            tally.occupied_ms += sum(end - start for start, end in occupied[key])
            tally.existed_ms += sum(end - start for start, end in existed[key])
    use = [
        buckets.covered_ms(stretch for of_spot in each.values() for stretch in of_spot)
        for each in (occupied, existed)
    ]
    return {
        "Since": iso(since_ms),
        "Until": iso(until_ms),
        "Site": {**site.with_use(), "RolloutSeconds": _summary(site.durations["Rollout"])},
        **(_by_place_and_truck(places, trucks, names) if detail else {}),
        "Shovels": tonnes_by_owner(hauled, "Load", names),
        "Dumps": tonnes_by_owner(hauled, "Dump", names),
        "Zones": zones,
        "Series": [
            {
                "Start": iso(buckets.edges[index]),
                "LastMiles": completed[index],
                "QueueWaitSeconds": _summary(waits[index])["Mean"],
                "SpotUse": _share(use[0][index], use[1][index]),
            }
            for index in range(buckets.count)
        ],
    }


def _by_place_and_truck(
    places: dict[str, _Tally], trucks: dict[str, _Tally], names: Names
) -> dict[str, Any]:
    return {
        "Places": [
            {
                "PlaceId": int(key),
                "Kind": names.kind_of(int(key)),
                "Name": names.place_name(key),
                **places[key].with_use(),
            }
            for key in sorted(places, key=int)
        ],
        "Trucks": [
            {"EquipmentId": key, "HID": names.truck(key), **trucks[key].document(_OF_TRUCKS)}
            for key in sorted(trucks, key=names.truck)
        ],
    }


def _bounds(log: Log, head: int, period: Period) -> tuple[int, int, int]:
    """The period's ends, and how much of it has happened."""
    since_ms, until_ms, now_ms, _ = period
    first_ms, last_ms = (
        commit.record().time_ms if head and (commit := log.commit(position)) else now_ms
        for position in (1, head)
    )
    present_ms = max(now_ms, last_ms) + 1
    if until_ms is None:
        until_ms = last_ms + 1 if since_ms is None else max(since_ms, present_ms)
    if since_ms is None:
        since_ms = min(first_ms, until_ms)
    return since_ms, until_ms, min(until_ms, present_ms)


def _stretches(
    db: Database, kind: str, since_ms: int, until_ms: int
) -> defaultdict[str, list[Stretch]]:
    """For each spot, what lies within the period of its spans, open ones included."""
    sql = (
        "SELECT place_id, max(start_ms, :since) AS start, min(end_ms, :until) AS end FROM ("
        "SELECT kind, place_id, start_ms, end_ms FROM spans WHERE end_ms > :since UNION ALL "
        "SELECT kind, place_id, start_ms, :until FROM open_spans"
        ") WHERE kind = :kind AND start < end ORDER BY start"
    )
    found: defaultdict[str, list[Stretch]] = defaultdict(list)
    rows: Iterator[Any] = db.execute(sql, {"kind": kind, "since": since_ms, "until": until_ms})
    for place_id, start_ms, end_ms in rows:
        stretches = found[place_id]
        # A truck that arrives without a grant can overlap another.
        if stretches and start_ms < stretches[-1][1]:
            stretches[-1] = stretches[-1][0], max(end_ms, stretches[-1][1])
        else:
            stretches.append((start_ms, end_ms))
    return found


def _summary(durations_ms: list[int]) -> dict[str, Any]:
    if not durations_ms:
        return {"Count": 0, "Mean": None, "Median": None, "P95": None, "Max": None}
    ordered = sorted(durations_ms)
    return {
        "Count": len(ordered),
        "Mean": round(fmean(ordered)) / 1000,
        "Median": round(median(ordered)) / 1000,
        "P95": ordered[ceil(len(ordered) * 95 / 100) - 1] / 1000,
        "Max": ordered[-1] / 1000,
    }


def _share(part_ms: int, whole_ms: int) -> float | None:
    return round(part_ms / whole_ms, 4) if whole_ms else None
