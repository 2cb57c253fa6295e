"""Tallies of whole days, and of blocks of days, so that a long period is a sum of a few.

A block has a row once something has happened in it, and a document once it is well past. Time
that has no document is counted from its rows, so a roll-up only ever saves work.
"""

from collections.abc import Iterator

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from projections.read_model import See
from projections.series import Point, Series
from projections.tallies import Tallies

DAY_MS = 86_400_000
SLOT_MS = 300_000
"""A rolled-up day keeps its series in slots of this length."""

_BLOCKS_MS = tuple(days * DAY_MS for days in (1, 4, 16, 64, 256))
_SETTLED_MS = DAY_MS // 4
"""By then nearly every payload of a day is known, so few days are rolled up twice."""
_FIELDS = ", ".join(Point._fields)

_SCHEMA = (
    "CREATE TABLE rollups (end_ms INTEGER, start_ms INTEGER, document BLOB, "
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
        db.conn.executemany("INSERT OR IGNORE INTO rollups VALUES (?, ?, NULL)", blocks)
        # A clock that was stepped back can add to days that are rolled up.
        settled = min(self._times) - _SETTLED_MS
        run("UPDATE rollups SET document = NULL WHERE end_ms > ? AND document NOT NULL", [settled])
        run("DELETE FROM slots WHERE start_ms >= ?", [settled - settled % DAY_MS])
        self._times.clear()
        due = "SELECT start_ms, end_ms FROM rollups WHERE document IS NULL AND end_ms <= ?"
        due += " ORDER BY end_ms, start_ms DESC"
        for start_ms, end_ms in run(due, [site.time_ms - _SETTLED_MS]).fetchall():
            _roll_up(db, start_ms, end_ms)

    def _see(self, site: Site, event: Event) -> None:
        self._times.add(site.time_ms)


def tallies_of(
    db: Database, since_ms: int, until_ms: int, known_until_ms: int
) -> tuple[Tallies, bool]:
    """A period's tallies from the fewest roll-ups, and whether there was any."""
    tallies, used = Tallies(), False
    for start_ms, end_ms, rolled in _parts(db, since_ms, until_ms, _BLOCKS_MS[-1]):
        if rolled:
            sql = "SELECT document FROM rollups WHERE end_ms = ? AND start_ms = ?"
            tallies.add_rollup(db.execute(sql, [end_ms, start_ms]).fetchone()[0])
        else:
            tallies.count(db, start_ms, end_ms, known_until_ms)
        used |= rolled
    return tallies, used


def fill_series(
    db: Database, series: Series, since_ms: int, until_ms: int, known_until_ms: int
) -> None:
    """Count a period. A slot goes whole to the part of the series in which it begins."""
    for start_ms, end_ms, rolled in _parts(db, since_ms, until_ms, DAY_MS):
        if rolled:
            sql = "SELECT * FROM slots WHERE start_ms >= ? AND start_ms < ?"
            for time_ms, *values in db.execute(sql, [start_ms, end_ms]):
                series.add(time_ms, values)
        else:
            series.count(db, start_ms, end_ms, known_until_ms)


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
    document = tallies_of(db, start_ms, end_ms, end_ms)[0].as_rollup()
    sql = "UPDATE rollups SET document = ? WHERE end_ms = ? AND start_ms = ?"
    db.conn.execute(sql, [document, end_ms, start_ms])
    if end_ms - start_ms == DAY_MS:
        series = Series(start_ms, end_ms, DAY_MS // SLOT_MS)
        series.count(db, start_ms, end_ms, end_ms)
        rows = [(time_ms, *point) for time_ms, point in series.points()]
        db.conn.executemany(f"REPLACE INTO slots VALUES (?{', ?' * len(Point._fields)})", rows)
