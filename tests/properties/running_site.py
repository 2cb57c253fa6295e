"""The service's core on real SQLite files, without sockets, checking itself at every command."""

import asyncio
import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp

from pydantic_core import to_jsonable_python
from sqlite_utils import Database

from domain.decide import decide
from domain.errors import Refusal
from domain.invariants import violations, violations_by
from domain.site.commands import TakeCharge
from domain.site.evolve import begin_commit, evolve
from domain.site.site import Site
from eventstore.location import Location
from eventstore.writer import Writer
from formats.wire.cache import PlaceCache
from formats.wire.descriptions import attributes
from formats.wire.outbound import Envelope, Notices
from projections.current import CurrentState
from projections.projector import Projector
from projections.verify import verify
from projections.verify_events import contradictions
from tests.properties.causes import cause_of
from tests.properties.lifecycles import states_of, unlisted_changes


def contents(db, tables):
    return {table: sorted(db.execute(f"SELECT * FROM {table}").fetchall()) for table in tables}


def tables_of(site):
    db, current = Database(memory=True), CurrentState()
    current.create(db)
    current.see_all(site)
    current.write(db, site)
    return db


class RunningSite:
    def __init__(self, listener):
        """`listener` takes every message that is sent, and keeps a cache of the places."""
        self.location = Location(Path(mkdtemp(prefix="haulspot-")))
        self.log = self.location.open_log(writable=True)
        self.listener = listener
        self.now_ms = 1_800_000_000_000
        self.replayed = Site()
        self.projector = None
        self._start()

    @property
    def site(self):
        return self.writer.site

    def do(self, command):
        """The decision, or None if the command was refused."""
        with suppress(Refusal):
            return self.decide(command)
        return None

    def decide(self, command):
        self.now_ms += 1
        try:
            decision = decide(self.site, command, self.now_ms)
        except Refusal:
            assert self.site == self.replayed, "a refusal changed the site"
            raise
        self.writer.stage(decision, cause_of(command))
        self.writer.persist()
        self._check(decision)
        self.cache.update(decision.changes)
        envelope = Envelope(self.now_ms)
        deltas = self.cache.deltas(decision.changes, envelope)
        created, changed = ([delta.message for delta in each] for each in deltas)
        notices = (self.notices.render(notice, envelope) for notice in decision.notices)
        for message in (*created, *filter(None, notices), *changed):
            self.listener.take(message)
        assert self.listener.places == self._published()
        return decision

    def snapshot(self):
        self.location.snapshots.save(self.site, self.writer.head_hash)

    def restart(self):
        self._start()
        assert self.site == self.replayed, "a restart changed the site"
        self.do(TakeCharge(self.site.clearance_m, self.site.silence_s))

    def views(self):
        self.projector.catch_up()
        return self.projector.db

    def verify(self):
        """As the command does, and so with the audit of messages."""
        verdict = verify(self.location, self.log)
        assert verdict.faults == []
        assert "unreadable" not in verdict.notes[0]

    def close(self):
        self.projector.close()
        self.log.close()
        shutil.rmtree(self.location.folder)

    def _start(self):
        self.writer = Writer(self.log, self.location.snapshots)
        self.cache, self.notices = PlaceCache(self.site, page_size=4), Notices(self.site)
        if self.projector:
            self.projector.close()
        self.projector = Projector(self.location.views_path, self.log, self.location.snapshots)

        async def download():
            async for page in self.cache.download(Envelope(self.now_ms)).pages:
                self.listener.take(page)

        asyncio.run(download())

    def _check(self, decision):
        if decision.events:
            commit = self.log.commit(self.site.position)
            begin_commit(self.replayed, commit.position, commit.record().time_ms)
            states = states_of(self.replayed)
            for event in commit.events():
                assert list(violations_by(self.replayed, event)) == []
                assert contradictions(self.replayed, event) == []
                evolve(self.replayed, event)
                before, states = states, states_of(self.replayed)
                assert list(unlisted_changes(before, states)) == [], event
        assert self.replayed == self.site
        assert list(violations(self.site)) == []

    def _published(self):
        return {
            key: to_jsonable_python(
                attributes(key, place.created_ms, place.change_sequence, place.status())
            )
            for key, place in self.site.places.items()
        }
