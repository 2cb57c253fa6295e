"""The whole site's measures in equal parts of a period."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from sqlite_utils import Database

from projections.payloads import TONNES_MOVED
from projections.spans import Stretch, stretches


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
        self._sums = [[0] * len(Point._fields) for _ in range(count)]

    def points(self) -> list[tuple[int, Point]]:
        """Each part, with its start."""
        return [(start, Point(*sums)) for start, sums in zip(self._edges, self._sums, strict=False)]

    def add(self, time_ms: int, values: Iterable[int]) -> None:
        """Add the fields of a `Point` to the part that holds this time."""
        sums = self._sums[self._index(time_ms)]
        for field, value in enumerate(values):
            sums[field] += value

    def count(self, db: Database, since_ms: int, until_ms: int, known_until_ms: int) -> None:
        """Add a period from its rows. Only its part up to `known_until_ms` has happened."""
        sql = (
            "SELECT ended_ms, 0, 0, 0, 0, 0, iif(task = 'Load', tonnes, 0), "
            "iif(task = 'Dump', tonnes, 0) FROM last_miles JOIN payloads USING (number) "
            f"WHERE ended_ms >= :since AND ended_ms < :until AND {TONNES_MOVED} IS NOT NULL "
            "UNION ALL SELECT ended_ms, 1, 0, 0, 0, 0, 0, 0 FROM last_miles "
            "WHERE ended_ms >= :since AND ended_ms < :until AND ending = 'Completed' UNION ALL "
            "SELECT end_ms, 0, 1, max(end_ms - start_ms, 0), 0, 0, 0, 0 FROM spans "
            "WHERE end_ms >= :since AND end_ms < :until AND kind = 'QueueWait'"
        )
        for time_ms, *values in db.execute(sql, {"since": since_ms, "until": until_ms}):
            self.add(time_ms, values)
        for kind, name in (("AtSpot", "occupied_ms"), ("Exists", "existed_ms")):
            found = stretches(db, kind, since_ms, min(until_ms, known_until_ms)).values()
            covered = self._covered_ms(stretch for of_spot in found for stretch in of_spot)
            for sums, covered_ms in zip(self._sums, covered, strict=True):
                sums[Point._fields.index(name)] += covered_ms

    def _index(self, time_ms: int) -> int:
        return (time_ms - self._since_ms) * self._count // self._length_ms

    def _covered_ms(self, found: Iterable[Stretch]) -> list[int]:
        """How much of the stretches falls in each part, in one step for each stretch."""
        part, running = [0] * (self._count + 1), [0] * (self._count + 1)
        for start_ms, end_ms in found:
            for time_ms, sign in ((start_ms, 1), (end_ms, -1)):
                index = self._index(time_ms)
                running[index] += sign
                part[index] -= sign * (time_ms - self._edges[index])
        widths = (end - start for start, end in zip(self._edges, self._edges[1:], strict=False))
        whole = zip(accumulate(running), widths, part, strict=False)
        return [spanning * width + rest for spanning, width, rest in whole]
