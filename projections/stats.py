"""Waits and use, by place and truck, for a period. docs/audit.md defines each measure."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlite_utils import Database

from domain.times import iso
from eventstore.log import Log
from projections.names import Names
from projections.rollups import DAY_MS, Reader
from projections.series import Series
from projections.tallies import Tallies, Tally

_OF_TRUCKS = ("QueueWait", "Spotting", "AtSpot")
_OF_SPOTS = (*_OF_TRUCKS, "Idle")

_EXACT_UP_TO_MS = 4 * DAY_MS
"""A longer period comes from roll-ups. Even a thousandth of it is longer than their slots."""


class Period(NamedTuple):
    """A time from `since_ms` up to but not including `until_ms`, so that periods add up."""

    since_ms: int | None
    until_ms: int | None
    now_ms: int
    buckets: int


def measure(
    db: Database, log: Log, head: int, period: Period, *, detail: bool = True
) -> dict[str, Any]:
    """The measures of a period. `db` must stand at the position `head` throughout.

    Without `detail` there are no `Places` and `Trucks`, which are most of a big site's answer.
    """
    since_ms, until_ms, known_until_ms = _bounds(log, head, period)
    series, names = Series(since_ms, until_ms, period.buckets), Names(db, head)
    tallies, reader = Tallies(), Reader(db, known_until_ms)
    if until_ms - since_ms > _EXACT_UP_TO_MS:
        approximate = reader.fill_tallies(tallies, since_ms, until_ms)
        reader.fill_series(series, since_ms, until_ms)
    else:
        approximate, use = False, reader.use(since_ms, until_ms)
        tallies.count(db, since_ms, until_ms, use)
        series.count(db, since_ms, until_ms, use)
    site = tallies.of["site", ""]
    return {
        "Since": iso(since_ms),
        "Until": iso(until_ms),
        "Approximate": approximate,
        "Site": {**_with_use(site), "RolloutSeconds": site.durations["Rollout"].summary()},
        **(
            _by_place_and_truck(tallies.among("place"), tallies.among("truck"), names)
            if detail
            else {}
        ),
        "Shovels": _tonnes_by_owner(tallies, "Load", names),
        "Dumps": _tonnes_by_owner(tallies, "Dump", names),
        "Zones": [
            {"ZoneId": key, "Name": names.zone_name(key), "RolloutSeconds": took_ms / 1000}
            for key, took_ms in tallies.rollouts
        ],
        "Series": [
            {
                "Start": iso(start_ms),
                "LastMiles": each.last_miles,
                "QueueWaitSeconds": round(each.waited_ms / each.waits) / 1000
                if each.waits
                else None,
                "SpotUse": _share(each.occupied_ms, each.existed_ms),
                "TonnesLoaded": each.tonnes_loaded,
                "TonnesDumped": each.tonnes_dumped,
            }
            for start_ms, each in series.points()
        ],
    }


def _document(tally: Tally, kinds: Iterable[str]) -> dict[str, Any]:
    return {
        "LastMiles": tally.sums["LastMiles"],
        **{f"{kind}Seconds": tally.durations[kind].summary() for kind in kinds},
        "Exceptions": tally.durations["Exception"].count,
        "TonnesLoaded": tally.sums["Load"],
        "TonnesDumped": tally.sums["Dump"],
    }


def _with_use(tally: Tally) -> dict[str, Any]:
    use = _share(tally.sums["AtSpot"], tally.sums["Exists"])
    return {**_document(tally, _OF_SPOTS), "SpotUse": use}


def _tonnes_by_owner(tallies: Tallies, task: str, names: Names) -> list[dict[str, Any]]:
    """For each machine whose spots were visited, or each area where the spots have none."""
    rows = []
    for owner, tally in tallies.among(task).items():
        area_id = owner.partition("area ")[2]
        rows.append(
            {
                "Name": names.called("area", area_id) if area_id else names.truck(owner),
                "EquipmentId": None if area_id else owner,
                "AreaId": int(area_id) if area_id else None,
                "Loads": tally.sums["Loads"],
                "Tonnes": tally.sums[task],
            }
        )
    return sorted(rows, key=lambda row: str(row["Name"]))


def _by_place_and_truck(
    places: dict[str, Tally], trucks: dict[str, Tally], names: Names
) -> dict[str, Any]:
    return {
        "Places": [
            {
                "PlaceId": int(key),
                "Kind": names.kind_of(int(key)),
                "Name": names.place_name(key),
                **_with_use(places[key]),
            }
            for key in sorted(places, key=int)
        ],
        "Trucks": [
            {"EquipmentId": key, "HID": names.truck(key), **_document(trucks[key], _OF_TRUCKS)}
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


def _share(part_ms: int, whole_ms: int) -> float | None:
    return round(part_ms / whole_ms, 4) if whole_ms else None
