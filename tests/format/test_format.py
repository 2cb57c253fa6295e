"""Data stored by any release opens, whole, in this one."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from domain.site.evolve import EVENT_TYPES
from eventstore.backup import back_up, restore
from eventstore.location import Location
from eventstore.log import FORMAT
from eventstore.writer import Writer
from projections.rebuild import discard_derived
from tests.eventstore.history import stage
from tests.format.record import HERE, answers, shapes
from tests.support.postgres import shared_cluster
from tests.support.service import ThreadServer, haulspot

every_format = pytest.mark.parametrize("number", range(1, FORMAT + 1))


def fixture(number, name):
    return json.loads((HERE / str(number) / f"{name}.json").read_text())


def copy_of(number, tmp_path):
    shutil.copy(HERE / str(number) / "events.db", tmp_path)
    return tmp_path


def within(now, then):
    """`now`, less the keys that a later release has added."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: within(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(within, now, then))
    return now


@every_format
def test_a_stored_log_opens_to_the_same_state(number, tmp_path):
    recorded = fixture(number, "answers")
    verified = haulspot("verify", "--data", copy_of(number, tmp_path))
    assert verified.returncode == 0, verified.stdout + verified.stderr
    with ThreadServer(tmp_path, clearance_m=12) as server:
        said = answers(server, recorded["Positions"])
    assert within(said, recorded["Answers"]) == recorded["Answers"]


@every_format
@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_log_keeps_its_format_through_copies_until_it_is_written_to(number, database, tmp_path):
    def format_of_backup(log, name):
        back_up(log, location.snapshots, tmp_path / name)
        with closing(sqlite3.connect(tmp_path / name)) as db:
            return int(db.execute("SELECT value FROM meta WHERE key = 'format'").fetchone()[0])

    url = shared_cluster().new_site() if database == "postgres" else None
    location = Location(tmp_path / "site", url)
    restore(HERE / str(number) / "events.db", location, discard_derived)
    with location.open_log(writable=True) as log:
        assert log.lead()
        writer = Writer(log, location.snapshots)
        writer.persist()
        assert int(log.meta()["format"]) == format_of_backup(log, "before.db") == number
        stage(writer, 777)
        writer.persist()
        assert int(log.meta()["format"]) == format_of_backup(log, "after.db") == FORMAT


def test_the_current_fixture_holds_every_event_type(tmp_path):
    with closing(sqlite3.connect(copy_of(FORMAT, tmp_path) / "events.db")) as db:
        stored = {topic for (topic,) in db.execute("SELECT topic FROM stored_events")}
    assert stored == {*shapes(), "Commit.v1"}


@every_format
def test_an_events_shape_changes_only_with_a_new_version_and_an_upcaster(number):
    today = shapes()
    for topic, shape in fixture(number, "shapes").items():
        name, _, version = topic.partition(".v")
        event_type = EVENT_TYPES[name]
        if topic in today:
            assert today[topic] == shape, f"{name} has changed; raise its schema_version"
        for step in range(int(version), event_type.schema_version):
            assert hasattr(event_type, f"upcast_v{step}_v{step + 1}"), f"{name} lacks an upcaster"


@pytest.mark.parametrize("command", [("serve", "--port", 0), ("verify",), ("history",)])
def test_a_newer_format_is_refused_in_words(command, tmp_path):
    with closing(sqlite3.connect(copy_of(FORMAT, tmp_path) / "events.db")) as db, db:
        db.execute("UPDATE meta SET value = ? WHERE key = 'format'", (FORMAT + 1,))
    refused = haulspot(*command, "--data", tmp_path, timeout=60)
    assert refused.returncode == 1
    assert f"has format {FORMAT + 1}" in refused.stderr
    assert "Traceback" not in refused.stderr
