"""Holds the snapshots and read models against a replay, as it passes their positions.

One that is missing or outdated is no fault, since the service makes it again unasked.
"""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from eventstore.commits import NO_HASH
from eventstore.log import Log
from eventstore.replay import See
from eventstore.snapshots import Snapshots
from projections.catalogue import READ_MODELS
from projections.reading import copy_views
from projections.views_file import LAYOUT_VERSION, positions_of, use_as_scratch

_REMEDY = "Stop the service and run `haulspot rebuild`."
_LOST_END = (
    "The log may have been cut short or rewritten: check it with --expect and a hash noted "
    "earlier. A service that starts on this folder treats the log as restored."
)
_HEADER = re.compile(rb"\S+ ([0-9a-f]{64})\n")
_COMMITS_PER_WRITE = 20_000
_STORED_CACHE_KIB = 16_384
"""The integrity check looks each row up in its table's indexes."""


class SnapshotCheck:
    def __init__(self, snapshots: Snapshots, log: Log, after: int = 0) -> None:
        self._snapshots = snapshots
        self._log = log
        self._waiting = {each for each in snapshots.positions() if each > after or not after}
        self._faults: list[str] = []
        self._matching = self._outdated = 0

    @property
    def note(self) -> str:
        outdated = f", {self._outdated} outdated and passed over" if self._outdated else ""
        return f"Snapshots: {self._matching} equal to the replay{outdated}."

    def begin(self, site: Site) -> None:
        """There is nothing to prepare."""

    def seers(self, event_type: type[Event]) -> Iterable[See]:
        """A snapshot is compared whole, so events are of no interest."""
        return ()

    def reached(self, site: Site, head_hash: str) -> float:
        if site.position in self._waiting:
            self._waiting.remove(site.position)
            fault = self._fault(site, head_hash)
            # A running service thins its snapshots.
            if fault and self._snapshots.path(site.position).exists():
                self._faults.append(f"The snapshot at position {site.position} {fault}")
        return min((each for each in self._waiting if each > site.position), default=inf)

    def faults(self, head: int) -> list[str]:
        return self._faults + [
            f"The snapshot at position {position} is beyond the log's end at {head}. {_LOST_END}"
            for position in sorted(self._waiting)
        ]

    def _fault(self, site: Site, head_hash: str) -> str | None:
        header = _HEADER.match(self._snapshots.read(site.position))
        if header is None:
            return f"is damaged. {_REMEDY}"
        if header[1].decode() != head_hash:
            return f"is from another history. {_LOST_END}"
        if not self._snapshots.is_sound(site.position, self._log):
            self._outdated += 1
        elif self._snapshots.load(site.position, self._log) == site:
            self._matching += 1
        else:
            return f"differs from the replay. {_REMEDY}"
        return None


class ViewsCheck:
    """Compares a copy of each stored read model with a new one, built to the same position."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.note = "Read models: none yet; the service builds them when it starts."
        self._fault: str | None = None
        self._awaited: tuple[int, str] | None = None
        self._positions: dict[str, int] = {}
        """Of each read model that is stored in this version."""
        self._models = [make() for make in READ_MODELS]
        self._wrong: list[str] = []
        self._copied, self._next_stop = False, 0
        self._db = Database(scratch / "replayed.db", execute_plugins=False)
        if path.exists():
            with self._noting_damage():
                copy_views(path, scratch / "stored.db")
                self._db.attach("stored", scratch / "stored.db")
                self._copied = True

    def begin(self, site: Site) -> None:
        """Checking the copy is slow, so it waits until now, when the other lanes are at work."""
        if self._copied:
            with self._noting_damage():
                self._read_progress()
        use_as_scratch(self._db)
        for model in self._models:
            model.create(self._db)
        self.reached(site, NO_HASH)

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        for model in self._models if self._awaited else ():
            yield from model.seers(event_type)

    def reached(self, site: Site, head_hash: str) -> float:
        if self._awaited and site.position >= self._next_stop:
            self._compare(site, head_hash, *self._awaited)
        return self._next_stop if self._awaited else inf

    def faults(self, head: int) -> list[str]:
        if self._awaited:
            where = f"at position {self._awaited[0]} are beyond the log's end at {head}"
            self._fail(f"{where}. {_LOST_END}")
        return [self._fault] if self._fault else []

    def close(self) -> None:
        self._db.close()

    def _compare(self, site: Site, head_hash: str, position: int, stored_hash: str) -> None:
        """Write the new read models, and compare those whose stored ones stand here."""
        stops = position, site.position + _COMMITS_PER_WRITE, *self._positions.values()
        self._next_stop = min(stop for stop in stops if stop > site.position)
        for model in self._models:
            model.write(self._db, site)
        if done := [each for each in self._models if self._positions[each.name] == site.position]:
            self._wrong += (name for each in done for name in each.tables if not self._equal(name))
            self._models = [each for each in self._models if each not in done]
        if site.position != position:
            return
        self._awaited = None
        self._wrong += (name for each in self._models for name in each.tables)
        behind = [each.name for each in READ_MODELS if self._positions.get(each.name) != position]
        if stored_hash != head_hash:
            self._fail(f"at position {position} are from another history. {_LOST_END}")
        elif wrong := ", ".join(self._wrong):
            self._fail(f"at position {position} differ from the replay in: {wrong}. {_REMEDY}")
        else:
            self.note = f"Read models: equal to the replay at position {position}."
            self.note += f" Still to be filled up to it: {', '.join(behind)}." if behind else ""

    @contextmanager
    def _noting_damage(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorname", "") == "SQLITE_FULL":
                raise
            self._fail(f"are damaged ({error}). {_REMEDY}")

    def _read_progress(self) -> None:
        run = self._db.execute
        run(f"PRAGMA stored.cache_size = -{_STORED_CACHE_KIB}")
        if run("PRAGMA stored.integrity_check(1)").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("SQLite's integrity check fails")
        if run("SELECT 1 FROM stored.sqlite_master").fetchone() is None:
            return  # The service was stopped as it created them.
        found = run("SELECT version, position, hash FROM stored.progress").fetchone()
        if found is None or not isinstance(found[1], int):
            raise sqlite3.DatabaseError("they have no position")
        if found[0] == LAYOUT_VERSION:
            self._awaited = found[1], found[2]
            self._positions = positions_of(self._db, "stored")
            self._models = [model for model in self._models if model.name in self._positions]
        else:
            self.note = "Read models: outdated; the service rebuilds them when it starts."

    def _equal(self, table: str) -> bool:
        # In the order of their key, SQLite merges the two tables and need not sort either.
        key = "SELECT cid + 1 FROM pragma_table_info(?, 'main') WHERE pk ORDER BY pk"
        order = ", ".join(str(column) for (column,) in self._db.execute(key, [table]))
        ours, theirs = f"FROM main.{table}", f"FROM stored.{table}"
        differences = [
            f"SELECT 1 WHERE (SELECT count(*) {ours}) != (SELECT count(*) {theirs})",
            f"SELECT * {ours} EXCEPT SELECT * {theirs} ORDER BY {order or 1}",
        ]
        if not order:  # With a key our rows are distinct, so as many of theirs can hold no other.
            differences.append(f"SELECT * {theirs} EXCEPT SELECT * {ours}")
        try:
            return not any(self._db.execute(f"{each} LIMIT 1").fetchall() for each in differences)
        except sqlite3.OperationalError as error:
            if getattr(error, "sqlite_errorname", "") != "SQLITE_ERROR":
                raise
            return False  # It is missing, or has other columns.

    def _fail(self, fault: str) -> None:
        self.note, self._fault = "Read models: not sound.", f"The read models {fault}"
