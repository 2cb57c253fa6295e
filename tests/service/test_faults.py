"""A bug costs the command that met it, and nothing else."""

import asyncio
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from domain.errors import Conflict, Refusal
from eventstore.location import Location
from eventstore.replay import load_site
from eventstore.writer import Writer
from service.dispatcher import Dispatcher
from service.links import Hub
from tests.eventstore.history import CAUSE, create, grow
from tests.support.ahs import primary
from tests.support.service import eventually


@pytest.fixture
def dispatcher(tmp_path):
    location = Location(tmp_path)
    with location.open_log(writable=True) as log:
        made = Dispatcher(Hub(), 500)
        made.take_charge(Writer(log, location.snapshots))
        yield made
        if made.trouble is None:
            assert load_site(log, location.snapshots) == made.site
            assert log.head() == (made.position, made.writer.head_hash)


def in_one_batch(dispatcher, *steps):
    """Each step's outcome: None, or the reason for which it was refused."""

    async def run():
        turns = asyncio.gather(*map(dispatcher.run, steps), return_exceptions=True)
        return await asyncio.wait_for(turns, 30)

    return [each.reason if isinstance(each, Refusal) else None for each in asyncio.run(run())]


def creating(dispatcher, place_id, **options):
    return partial(dispatcher.apply, create(place_id), CAUSE, **options)


def fail(*_):
    raise KeyError("a bug")


def refuse(*_):
    raise Conflict("TooLate", "Refused after the site had changed.")


def half_way(dispatcher, sent):
    creating(dispatcher, 2, before_commit=fail)()


def refused_half_way(dispatcher, sent):
    creating(dispatcher, 2, before_commit=refuse)()


def after_staging(dispatcher, sent):
    creating(dispatcher, 2)()
    dispatcher.after_commit(partial(sent.append, 2))
    fail()


def swallowed(dispatcher, sent):
    try:
        refused_half_way(dispatcher, sent)
    except Refusal:
        creating(dispatcher, 4)()


@pytest.mark.parametrize("bug", [half_way, refused_half_way, after_staging, swallowed, fail])
def test_a_bug_in_one_command_loses_only_that_command(dispatcher, bug):
    sent = []
    steps = creating(dispatcher, 1), partial(bug, dispatcher, sent), creating(dispatcher, 3)
    assert in_one_batch(dispatcher, *steps) == [None, "InternalFault", None]
    assert (list(dispatcher.site.places), dispatcher.position, sent) == ([1, 3], 2, [])


def test_a_bug_that_touched_nothing_costs_no_reload(dispatcher):
    site = dispatcher.site
    assert in_one_batch(dispatcher, fail) == ["InternalFault"]
    assert dispatcher.site is site


def test_a_bug_in_one_sending_loses_no_other(dispatcher):
    dispatcher.on_batch = fail
    steps = creating(dispatcher, 1), partial(dispatcher.after_commit, fail), creating(dispatcher, 2)
    assert in_one_batch(dispatcher, *steps) == [None, None, None]
    assert in_one_batch(dispatcher, creating(dispatcher, 3)) == [None]


def test_nothing_is_sent_when_the_commit_collides_with_another_writers(dispatcher):
    sent = []
    grow(dispatcher.writer.reloaded(), 1)
    steps = creating(dispatcher, 1), partial(dispatcher.after_commit, partial(sent.append, 1))
    assert in_one_batch(dispatcher, *steps) == ["StoreUnavailable"] * 2
    assert (sent, dispatcher.position) == ([], 0)


def test_a_fault_that_keeps_returning_has_the_log_loaded_ever_less_often(server, caplog):
    caplog.set_level("INFO", "service.service")
    with closing(sqlite3.connect(server.folder / "events.db")) as db:
        db.execute(
            "CREATE TRIGGER faulty BEFORE INSERT ON stored_events "
            "BEGIN SELECT RAISE(ABORT, 'a bad sector'); END"
        )

    def three_loads():
        server.post("/api/places", primary(1, 5), expect=[503])
        loads = [each.created for each in caplog.records if "Dispatching from" in each.msg]
        return len(loads) >= 3 and loads

    first, _, third, *_ = eventually(three_loads)
    assert third - first > 1.2, "rests of 0.5 s and 1 s lie between them"
