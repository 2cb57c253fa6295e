"""Keeps `views.db` up with the log. Rows and position commit together, so a crash is harmless."""

import logging
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from domain.site.site import Site
from eventstore.log import Log
from eventstore.replay import apply_events, load_site
from eventstore.snapshots import Snapshots
from projections import views_file
from projections.catalogue import FOR_HISTORY, READ_MODELS, Needs
from projections.current import CurrentState
from projections.read_ahead import decoded_batches, unchecked_records
from projections.read_model import Audience, ReadModel
from projections.recent import Recent
from projections.views_file import connect, connect_read_only, is_disk_trouble, remove_views

SHORT_WAIT = 3_000
"""Commits that are replayed in a moment, so that a reader may as well wait for them."""
COMMITS_PER_TRANSACTION = 20_000

_CACHE_KIB = 16_384

logger = logging.getLogger(__name__)


@dataclass
class _Behind:
    """Read models that stand together at an earlier position than the present."""

    position: int
    models: list[ReadModel]
    site: Site | None = None


class Projector:
    """Feeds commits to the read models. It folds a site of its own, to spare the dispatcher.

    `catch_up` moves the front: the present, and every read model that is level with it. `fill`
    brings the others up to the front. After an error from either it is spent: make a new one.
    """

    def __init__(
        self,
        path: Path,
        log: Log,
        snapshots: Snapshots,
        *,
        in_memory: bool = False,
        present_first: bool = False,
    ) -> None:
        """Open the read models. `in_memory` starts from a copy of any file, and never writes.

        With `present_first`, a front that is far behind leaps to the head, by way of a snapshot.
        """
        self.log = log
        self.recent: Recent | None = None
        self._snapshots = snapshots
        self.db, front = self._copy(path) if in_memory else self._open(path)
        try:
            if present_first and (head := log.head()[0]) - front > SHORT_WAIT:
                front = head
            self.site = self._site_at(front)
            self.head_hash = log.hash_at(front)
            self._sort_models()
            if present_first and self.lacks(FOR_HISTORY):
                self.recent = Recent(self.site)
        except BaseException:
            self.close()
            raise

    @property
    def behind(self) -> dict[str, int]:
        """By name, the position of each read model that is not level with the present."""
        outdated = dict.fromkeys((model.name for model in self._outdated), 0)
        return outdated | {m.name: group.position for group in self._behind for m in group.models}

    def lacks(self, needs: Needs) -> dict[str, int]:
        """The part of `behind` that is needed."""
        behind = self.behind
        return {model.name: behind[model.name] for model in needs if model.name in behind}

    def catch_up(self, until: int | None = None) -> None:
        until = self.log.head()[0] if until is None else until
        models = self._front + (self.recent.models if self.recent else [])
        while head_hash := self._show(self.site, models, until):
            self.head_hash = head_hash
            self._write_front()
            if self.recent:
                self.recent.write(self.site)

    def fill(self, commits: int = COMMITS_PER_TRANSACTION) -> None:
        """Take one step towards the present, with those that have the least way to go."""
        if self._outdated:
            self._renew_outdated()
        if self._outdated or not self._behind:
            return
        group = max(self._behind, key=lambda each: each.position)
        site = group.site = group.site or self._site_at(group.position)
        until = min(site.position + commits, self.site.position)
        if not self._show(site, group.models, until) and site.position < until:
            raise sqlite3.DatabaseError("they are from another history")
        with self.db.atomic():
            self._write(group.models, site)
        group.position = site.position
        if group.position == self.site.position:
            self._behind.remove(group)
            self._front += group.models
            if self.recent and not self.lacks(FOR_HISTORY):
                self.recent.db.close()
                self.recent = None

    def close(self) -> None:
        self.db.close()
        if self.recent:
            self.recent.db.close()

    def _site_at(self, position: int) -> Site:
        return load_site(self.log, self._snapshots, position) if position else Site()

    def _show(self, site: Site, models: list[ReadModel], until: int) -> str | None:
        """Show them one transaction's worth of commits. Returns the hash of the last, if any."""
        audience, last_hash = Audience(models), None
        after, until = site.position, min(until, site.position + COMMITS_PER_TRANSACTION)
        for batch in decoded_batches(unchecked_records(self.log, after, until), after):
            for _, record, events in batch:
                apply_events(site, record, events, audience)
            last_hash = batch[-1][0].hash if batch else last_hash
        return last_hash

    def _write(self, models: list[ReadModel], site: Site) -> None:
        for model in models:
            model.write(self.db, site)
        views_file.note_models(self.db, models, site.position)

    def _write_front(self) -> None:
        site = self.site
        with self.db.atomic():
            self._write(self._front, site)
            views_file.note_front(self.db, site.position, self.head_hash or "", site.latest_ms)

    def _sort_models(self) -> None:
        """Sort them by where they stand. The present needs no history, so it is always in front."""
        positions, tables = views_file.positions_of(self.db), set(self.db.table_names())
        self._front: list[ReadModel] = []
        self._outdated: list[ReadModel] = []
        groups: dict[int, _Behind] = {}
        stale_present = None
        for model in (make() for make in READ_MODELS):
            position = positions.get(model.name) if tables.issuperset(model.tables) else None
            if position == self.site.position:
                self._front.append(model)
            elif isinstance(model, CurrentState):
                stale_present = model
            elif position is None or position > self.site.position:
                logger.warning("The read model of %s is outdated, and is rebuilt", model.name)
                self._outdated.append(model)
            else:
                groups.setdefault(position, _Behind(position, [])).models.append(model)
        self._behind = list(groups.values())
        if stale_present:
            stale_present.see_all(self.site)
            self._front.append(stale_present)
            with self.db.atomic():
                self._create_anew(stale_present)
                self._write_front()

    def _renew_outdated(self) -> None:
        models = self._outdated
        with self.db.atomic():
            self.db.conn.executemany(
                "DELETE FROM models WHERE name = ?", [[m.name] for m in models]
            )
            if not views_file.wear_down(self.db, (name for m in models for name in m.tables)):
                return
            for model in models:
                self._create_anew(model)
            self._write(models, Site())
        self._behind.append(_Behind(0, models))
        self._outdated = []

    def _create_anew(self, model: ReadModel) -> None:
        for table in model.tables:
            self.db.execute(f"DROP TABLE IF EXISTS {table}")
        model.create(self.db)

    def _open(self, path: Path) -> tuple[Database, int]:
        if path.exists():
            db = connect(path)
            try:
                return db, self._front_of(db)
            except Exception as error:
                db.close()
                if not isinstance(error, sqlite3.DatabaseError) or is_disk_trouble(error):
                    raise
                logger.warning("Rebuilding the read models: %s", error)
        remove_views(path)
        return self._create(connect(path))

    def _copy(self, path: Path) -> tuple[Database, int]:
        db = connect(":memory:")
        with suppress(sqlite3.DatabaseError), closing(connect_read_only(path)) as file:
            file.conn.backup(db.conn)
            return db, self._front_of(db)
        db.close()
        return self._create(connect(":memory:"))

    def _create(self, db: Database) -> tuple[Database, int]:
        try:
            db.enable_wal()
            db.execute("PRAGMA synchronous = NORMAL")
            with db.atomic():
                views_file.create_layout(db)
                models = [make() for make in READ_MODELS]
                for model in models:
                    model.create(db)
                    model.write(db, Site())
                views_file.note_models(db, models, 0)
            return db, self._front_of(db)
        except BaseException:
            db.close()
            raise

    def _front_of(self, db: Database) -> int:
        """The file is not checked here, since that reads all of it. A query finds any damage."""
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        front = views_file.front_of(db, self.log)
        views_file.positions_of(db)
        return front
