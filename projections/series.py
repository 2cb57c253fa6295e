"""The whole site's measures in equal parts of a period."""

from collections.abc import Iterable
from itertools import accumulate, chain
from operator import add
from typing import NamedTuple

from sqlite_utils import Database

from projections.payloads import TONNES_MOVED
from projections.spans import Stretch, Use


def _by_part(time: str, sums: str, rows: str) -> str:
    """SQL for sums over the rows of a period, led by the index of their part as `_index` has it."""
    return (
        f"SELECT ({time} - :first) * :count / :length, {sums} FROM {rows} "
        f"AND {time} >= :since AND {time} < :until GROUP BY 1"
    )


_COUNTS = {
    ("last_miles",): _by_part("ended_ms", "count(*)", "last_miles WHERE ending = 'Completed'"),
    ("waits", "waited_ms"): _by_part(
        "end_ms", "count(*), sum(max(end_ms - start_ms, 0))", "spans WHERE kind = 'QueueWait'"
    ),
    ("tonnes_loaded", "tonnes_dumped"): _by_part(
        "ended_ms",
        "sum(iif(task = 'Load', tonnes, 0)), sum(iif(task = 'Dump', tonnes, 0))",
        f"last_miles JOIN payloads USING (number) WHERE {TONNES_MOVED} IS NOT NULL",
    ),
}


class Point(NamedTuple):
    last_miles: int
    waits: int
    waited_ms: int
    occupied_ms: int
    existed_ms: int
    tonnes_loaded: int
    tonnes_dumped: int


class Series:
    """The parts are equal to the millisecond."""

    def __init__(self, since_ms: int, until_ms: int, wanted: int) -> None:
        self._since_ms, self._length_ms = since_ms, until_ms - since_ms
        self._count = count = min(wanted, self._length_ms)
        self._edges = [since_ms + -(-n * self._length_ms // (count or 1)) for n in range(count + 1)]
        self._sums = {name: [0] * count for name in Point._fields}

    def points(self) -> list[tuple[int, Point]]:
        """Each part, with its start."""
        return list(zip(self._edges, map(Point, *self._sums.values()), strict=False))

    def add_slots(self, db: Database, since_ms: int, until_ms: int) -> None:
        """Add a period from the table `slots`. Each goes whole to the part in which it begins."""
        sums = ", ".join(f"ifnull(sum({name}), 0)" for name in Point._fields)
        sql = f"SELECT {sums} FROM slots WHERE start_ms >= ? AND start_ms < ?"
        for index in range(self._index(since_ms), self._index(until_ms - 1) + 1):
            part = max(since_ms, self._edges[index]), min(until_ms, self._edges[index + 1])
            for name, value in zip(Point._fields, db.execute(sql, part).fetchone(), strict=True):
                self._sums[name][index] += value

    def count(self, db: Database, since_ms: int, until_ms: int, use: Use) -> None:
        """Add a period from its rows."""
        sums = self._sums
        values = {"since": since_ms, "until": until_ms, "count": self._count}
        values |= {"first": self._since_ms, "length": self._length_ms}
        for names, sql in _COUNTS.items():
            for index, *found in db.execute(sql, values):
                for name, value in zip(names, found, strict=True):
                    sums[name][index] += value
        for kind, name in (("AtSpot", "occupied_ms"), ("Exists", "existed_ms")):
            covered = self._covered_ms(chain.from_iterable(use[kind].values()))
            sums[name] = list(map(add, sums[name], covered))

    def _index(self, time_ms: int) -> int:
        return (time_ms - self._since_ms) * self._count // self._length_ms

    def _covered_ms(self, found: Iterable[Stretch]) -> list[int]:
        """How much of the stretches falls in each part, in one step for each stretch."""
        part, running = [0] * (self._count + 1), [0] * (self._count + 1)
        since_ms, count, length_ms = self._since_ms, self._count, self._length_ms
        edges = self._edges
        for start_ms, end_ms in found:
            first = (start_ms - since_ms) * count // length_ms
            last = (end_ms - since_ms) * count // length_ms
            running[first] += 1
            running[last] -= 1
            part[first] -= start_ms - edges[first]
            part[last] += end_ms - edges[last]
        widths = (end - start for start, end in zip(self._edges, self._edges[1:], strict=False))
        whole = zip(accumulate(running), widths, part, strict=False)
        return [spanning * width + rest for spanning, width, rest in whole]
