"""What happened in a period, by place and truck, in a form that can be added up and stored."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from math import ceil
from typing import Any

from pydantic_core import from_json, to_json
from sqlite_utils import Database

from projections.payloads import hauls
from projections.spans import Use

_BITS_KEPT = 6
"""The middle of the durations that share this many leading bits is within 1/64 of each."""


@dataclass
class Durations:
    counts: Counter[int] = field(default_factory=Counter)
    """By milliseconds. Those that come from a roll-up are rounded."""
    total_ms: int = 0
    max_ms: int = 0

    @property
    def count(self) -> int:
        return sum(self.counts.values())

    def note(self, took_ms: list[int]) -> None:
        self.counts.update(took_ms)
        self.total_ms, self.max_ms = self.total_ms + sum(took_ms), max(self.max_ms, *took_ms)

    def add(self, counts: list[tuple[int, int]], total_ms: int, max_ms: int) -> None:
        self.counts.update(dict(counts))
        self.total_ms, self.max_ms = self.total_ms + total_ms, max(self.max_ms, max_ms)

    def rounded(self) -> tuple[list[tuple[int, int]], int, int]:
        counts: dict[int, int] = {}
        for took_ms, count in self.counts.items():
            cut = took_ms.bit_length() - _BITS_KEPT
            middle = (took_ms >> cut << cut) + (1 << cut - 1) if cut > 0 else took_ms
            counts[middle] = counts.get(middle, 0) + count
        return sorted(counts.items()), self.total_ms, self.max_ms

    def summary(self) -> dict[str, Any]:
        if not (count := self.count):
            return {"Count": 0, "Mean": None, "Median": None, "P95": None, "Max": None}
        low, high, p95 = self._ranked((count + 1) // 2, count // 2 + 1, ceil(count * 95 / 100))
        return {
            "Count": count,
            "Mean": round(self.total_ms / count) / 1000,
            "Median": round((low + high) / 2) / 1000,
            "P95": p95 / 1000,
            "Max": self.max_ms / 1000,
        }

    def _ranked(self, *ranks: int) -> list[int]:
        found: list[int] = []
        passed = 0
        for took_ms in sorted(self.counts):
            passed += self.counts[took_ms]
            while len(found) < len(ranks) and ranks[len(found)] <= passed:
                found.append(min(took_ms, self.max_ms))
        return found


@dataclass
class Tally:
    durations: defaultdict[str, Durations] = field(default_factory=lambda: defaultdict(Durations))
    sums: Counter[str] = field(default_factory=Counter)
    """`LastMiles`; tonnes of `Load` and `Dump`; `Loads`; milliseconds `AtSpot` and of `Exists`."""


class Tallies:
    """A tally for the `site`, each `place` and `truck`, and each owner of a `Load` or `Dump`."""

    def __init__(self) -> None:
        self.of: defaultdict[tuple[str, str], Tally] = defaultdict(Tally)
        self.rollouts: list[tuple[str, int]] = []
        """Each zone that became active, with the milliseconds that it took."""

    def among(self, group: str) -> dict[str, Tally]:
        return {key: tally for (each, key), tally in self.of.items() if each == group}

    def count(self, db: Database, since_ms: int, until_ms: int, use: Use) -> None:
        """Add a period from its rows."""
        of, period, site = self.of, [since_ms, until_ms], self.of["site", ""]
        self._count_durations(db, period)

        sql = "SELECT vehicle_id, spot_id, queue_id, count(*) FROM last_miles"
        sql += " WHERE ended_ms >= ? AND ended_ms < ? AND ending = 'Completed' GROUP BY 1, 2, 3"
        for truck, spot, queue, count in db.execute(sql, period):
            for tally in (site, of["truck", truck], *(of["place", p] for p in (spot, queue) if p)):
                tally.sums["LastMiles"] += count

        for haul in hauls(db, since_ms, until_ms):
            owner = of[haul.task, haul.machine_id or f"area {haul.area_id}"]
            owner.sums["Loads"] += 1
            spots = [of["place", haul.spot_id]] if haul.spot_id else []
            for tally in (site, owner, of["truck", haul.vehicle_id], *spots):
                tally.sums[haul.task] += haul.tonnes

        for kind, of_spots in use.items():
            for spot, found in of_spots.items():
                covered_ms = sum([end - start for start, end in found])
                for tally in (site, of["place", spot]):
                    tally.sums[kind] += covered_ms

    def _count_durations(self, db: Database, period: list[int]) -> None:
        sql = "SELECT kind, subject, place_id, queue_id, max(end_ms - start_ms, 0) FROM spans"
        sql += " WHERE end_ms >= ? AND end_ms < ? AND kind != 'Exists' ORDER BY end_ms, number"
        alike: defaultdict[tuple[str, str, str, str], list[int]] = defaultdict(list)
        for row in db.execute(sql, period):
            if row[0] == "Rollout":
                self.rollouts.append((row[1], row[4]))
            alike[row[:4]].append(row[4])
        durations: defaultdict[tuple[str, str, str], list[int]] = defaultdict(list)
        for (kind, subject, place, queue), took_ms in alike.items():
            durations["site", "", kind] += took_ms
            for group, key in (("truck", subject), ("place", place), ("place", queue)):
                if key and kind != "Rollout":
                    durations[group, key, kind] += took_ms
        for (group, key, kind), took_ms in durations.items():
            self.of[group, key].durations[kind].note(took_ms)

    def as_rollup(self) -> bytes:
        def stored(tally: Tally) -> list[dict[str, Any]]:
            durations = {kind: each.rounded() for kind, each in sorted(tally.durations.items())}
            return [dict(sorted(tally.sums.items())), durations]

        return to_json([self.rollouts, [[*key, *stored(self.of[key])] for key in sorted(self.of)]])

    def add_rollup(self, rollup: bytes) -> None:
        rollouts, tallies = from_json(rollup)
        self.rollouts += rollouts
        for group, key, sums, durations in tallies:
            tally = self.of[group, key]
            tally.sums.update(sums)
            for kind, stored in durations.items():
                tally.durations[kind].add(*stored)
