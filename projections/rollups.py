"""Tallies of whole days, and of blocks of days, so that a long period is a sum of a few.

A block has a row once something has happened in it, and a document once it is well past. Time
that has no document is counted from its rows, so a roll-up only ever saves work.

One more block is `running`: it reaches from the second day to the last that is rolled up, so that
the whole history is a sum of as few parts after a year as after a week.
"""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from eventstore.replay import See
from eventstore.sqlite_rows import insert
from projections.series import Point, Series
from projections.spans import Use, use_of_spots
from projections.tallies import Tallies

DAY_MS = 86_400_000
SLOT_MS = 300_000
"""A rolled-up day keeps its series in slots of this length."""

_BLOCKS_MS = tuple(days * DAY_MS for days in (1, 4, 16, 64, 256))
_SETTLED_MS = DAY_MS // 4
"""By then nearly every payload of a day is known, so few days are rolled up twice."""
_FIELDS = ", ".join(Point._fields)

_SCHEMA = (
    "CREATE TABLE rollups (end_ms INTEGER, start_ms INTEGER, running INTEGER, document BLOB, "
    "PRIMARY KEY (end_ms, start_ms))",
    "CREATE INDEX rollups_due ON rollups (end_ms) WHERE document IS NULL",
    f"CREATE TABLE slots (start_ms INTEGER PRIMARY KEY, {_FIELDS})",
    # A weighing can still change a visit that ended long ago.
    "CREATE TRIGGER late_payload AFTER UPDATE ON payloads "
    "WHEN old.tonnes IS NOT new.tonnes OR old.done != new.done BEGIN "
    "UPDATE rollups SET document = NULL WHERE document IS NOT NULL "
    "AND end_ms > (SELECT ended_ms FROM last_miles WHERE number = new.number) "
    "AND start_ms <= (SELECT ended_ms FROM last_miles WHERE number = new.number); END",
)


class Rollups:
    """It is written after the tables that it sums up."""

    tables = ("rollups", "slots")

    def __init__(self) -> None:
        self._times: set[int] = set()

    def create(self, db: Database) -> None:
        for statement in _SCHEMA:
            db.conn.execute(statement)

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        yield self._see

    def write(self, db: Database, site: Site) -> None:
        if not self._times:
            return
        run, days = db.conn.execute, {time_ms - time_ms % DAY_MS for time_ms in self._times}
        blocks = [(day - day % n + n, day - day % n) for day in days for n in _BLOCKS_MS]
        db.conn.executemany("INSERT OR IGNORE INTO rollups VALUES (?, ?, 0, NULL)", blocks)
        # A clock that was stepped back can add to days that are rolled up.
        settled = min(self._times) - _SETTLED_MS
        undo = "UPDATE rollups SET document = NULL WHERE end_ms > ? AND document NOT NULL"
        undone = run(undo, [settled]).rowcount
        undone += run("DELETE FROM rollups WHERE running AND document IS NULL").rowcount
        run("DELETE FROM slots WHERE start_ms >= ?", [settled - settled % DAY_MS])
        self._times.clear()
        sql = "SELECT start_ms, end_ms FROM rollups WHERE document IS NULL AND end_ms <= ?"
        sql += " ORDER BY end_ms, start_ms DESC"
        due = run(sql, [site.time_ms - _SETTLED_MS]).fetchall()
        for start_ms, end_ms in due:
            _roll_up(db, start_ms, end_ms)
        if due or undone:
            _renew_running(db)

    def _see(self, site: Site, event: Event) -> None:
        self._times.add(site.time_ms)


class Reader:
    """Reads periods from the fewest roll-ups. Only time up to `known_until_ms` has happened."""

    def __init__(self, db: Database, known_until_ms: int) -> None:
        self._db, self._known_until_ms = db, known_until_ms
        self._uses: dict[tuple[int, int], Use] = {}

    def use(self, since_ms: int, until_ms: int) -> Use:
        """It is kept, since the tallies and the series both need it."""
        key = since_ms, min(until_ms, self._known_until_ms)
        if key not in self._uses:
            self._uses[key] = use_of_spots(self._db, *key)
        return self._uses[key]

    def fill_tallies(self, tallies: Tallies, since_ms: int, until_ms: int) -> bool:
        """Count a period, and say whether any roll-up was used."""
        db, used = self._db, False
        for start_ms, end_ms, rolled in _parts(db, since_ms, until_ms, until_ms - since_ms):
            if rolled:
                sql = "SELECT document FROM rollups WHERE end_ms = ? AND start_ms = ?"
                tallies.add_rollup(db.execute(sql, [end_ms, start_ms]).fetchone()[0])
            else:
                tallies.count(db, start_ms, end_ms, self.use(start_ms, end_ms))
            used |= rolled
        return used

    def fill_series(self, series: Series, since_ms: int, until_ms: int) -> None:
        for rolled, run in groupby(_parts(self._db, since_ms, until_ms, DAY_MS), itemgetter(2)):
            days = list(run)
            start_ms, end_ms = days[0][0], days[-1][1]
            if rolled:
                series.add_slots(self._db, start_ms, end_ms)
            else:
                series.count(self._db, start_ms, end_ms, self.use(start_ms, end_ms))


def _parts(
    db: Database, since_ms: int, until_ms: int, longest_ms: int
) -> Iterator[tuple[int, int, bool]]:
    """The period in consecutive parts, each with whether it is rolled up."""
    sql = "SELECT start_ms, end_ms FROM rollups WHERE typeof(document) = 'blob' AND end_ms <= ?"
    sql += " AND start_ms >= ? AND end_ms - start_ms <= ? ORDER BY start_ms, end_ms DESC"
    for start_ms, end_ms in db.execute(sql, [until_ms, since_ms, longest_ms]).fetchall():
        if start_ms > since_ms:
            yield since_ms, start_ms, False
        if start_ms >= since_ms:
            yield start_ms, end_ms, True
            since_ms = end_ms
    if since_ms < until_ms:
        yield since_ms, until_ms, False


def _roll_up(db: Database, start_ms: int, end_ms: int) -> None:
    reader, tallies = Reader(db, end_ms), Tallies()
    reader.fill_tallies(tallies, start_ms, end_ms)
    sql = "UPDATE rollups SET document = ? WHERE end_ms = ? AND start_ms = ?"
    db.conn.execute(sql, [tallies.as_rollup(), end_ms, start_ms])
    if end_ms - start_ms == DAY_MS:
        series = Series(start_ms, end_ms, DAY_MS // SLOT_MS)
        series.count(db, start_ms, end_ms, reader.use(start_ms, end_ms))
        insert(
            db.conn, "REPLACE INTO slots", [(time_ms, *point) for time_ms, point in series.points()]
        )


def _renew_running(db: Database) -> None:
    """It is made from the one before, if that still stands. A usual block may do in its place."""
    run = db.conn.execute
    sql = "SELECT min(end_ms), max(end_ms) FROM rollups WHERE end_ms - start_ms = ?"
    start_ms, end_ms = run(f"{sql} AND typeof(document) = 'blob'", [DAY_MS]).fetchone()
    new = "INSERT OR IGNORE INTO rollups VALUES (?, ?, 1, NULL)"
    if start_ms != end_ms and run(new, [end_ms, start_ms]).rowcount:
        _roll_up(db, start_ms, end_ms)
    old = "DELETE FROM rollups WHERE running AND (start_ms, end_ms) IS NOT (?, ?)"
    run(old, [start_ms, end_ms])
