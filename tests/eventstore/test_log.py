"""What the log promises, on SQLite and on PostgreSQL alike."""

import json
from dataclasses import replace

import pytest
from eventsourcing.persistence import StoredEvent

from domain.base import Event
from domain.site.evolve import EVENT_TYPES
from eventstore.codec import DECODERS
from eventstore.commits import NO_HASH, seal
from eventstore.errors import NewerFormat, NoLog, StoreError, StoreUnavailable
from eventstore.log import FORMAT
from eventstore.replay import load_site
from eventstore.writer import Writer
from tests.eventstore.history import CAUSE, START_MS, grow, stage

OLD_ROW = StoredEvent("commits", 1, "Commit.v1", b"{}")


def positions(log, *bounds):
    return [commit.position for commit in log.commits(*bounds)]


def test_a_new_log_is_empty(log):
    assert (log.head(), log.hash_at(0), log.hash_at(1)) == ((0, NO_HASH), NO_HASH, None)
    assert (positions(log), log.position_at(START_MS)) == ([], 0)


def test_what_is_appended_is_read_back_chained_and_word_for_word(location, writer):
    grow(writer, 3)
    with location.open_log() as reader:
        previous = NO_HASH
        for commit in reader.commits():
            assert commit.record().cause == CAUSE
            assert commit.hash == commit.rightful_hash(previous) == reader.hash_at(commit.position)
            previous = commit.hash
        assert reader.head() == (3, writer.head_hash) == (3, previous)
        assert load_site(reader, location.snapshots) == writer.site


def test_nothing_staged_is_stored_before_it_is_persisted(log, writer):
    stage(writer, 1)
    assert log.head()[0] == 0


def test_a_large_append_is_stored_byte_for_byte_and_in_order(log, writer):
    states = [bytes(range(256)) * (n % 9) for n in range(2000)]
    rows = [(f"place/{n % 7}", 2000 - n, "Filler.v1", state) for n, state in enumerate(states)]
    log.append([StoredEvent(*row) for row in rows])
    assert log.rows_from(0, 5000)[0] == rows


@pytest.mark.parametrize(("count", "size"), [(4, 10), (4, 600_000), (1500, 1000)])
def test_an_append_that_fails_at_its_last_row_stores_none(log, writer, sql, count, size):
    grow(writer, 1)
    before = sql("SELECT count(*) FROM stored_events")
    rows = [StoredEvent("site", 100 + n, "Filler.v1", b"x" * size) for n in range(count)]
    with pytest.raises(StoreUnavailable):
        log.append([*rows, OLD_ROW])
    assert sql("SELECT count(*) FROM stored_events") == before


def test_a_second_writer_collides_even_on_other_aggregates(location, log, writer):
    with location.open_log(writable=True) as other_log:
        other = Writer(other_log, location.snapshots)
        grow(writer, 1)
        log.resign()
        stage(other, 77)
        with pytest.raises(StoreUnavailable):
            other.persist()
    assert log.head() == (1, writer.head_hash)


@pytest.mark.parametrize(
    ("on_sqlite", "on_postgres"),
    [
        ("UPDATE stored_events SET topic = 'x'", None),
        ("DELETE FROM stored_events WHERE originator_version = 2", None),
        ("DELETE FROM stored_events", "TRUNCATE stored_events"),
        (
            "INSERT OR REPLACE INTO stored_events VALUES ('commits', 1, 'x', 'x')",
            "INSERT INTO stored_events VALUES ('commits', 1, 'x', 'x') "
            "ON CONFLICT (originator_id, originator_version) DO UPDATE SET topic = 'x'",
        ),
        (
            "REPLACE INTO stored_events (rowid, originator_id) VALUES (1, 'x')",
            "SET session_replication_role = replica; DELETE FROM stored_events",
        ),
    ],
)
def test_the_database_itself_refuses_changes(location, log, writer, sql, on_sqlite, on_postgres):
    grow(writer, 2)
    before = list(log.commits())
    with pytest.raises(Exception, match="the log is append-only"):
        sql((location.database_url and on_postgres) or on_sqlite)
    assert list(log.commits()) == before


def test_commits_are_whole_across_pages_and_skipped_ids(log, writer):
    grow(writer, 20)
    with pytest.raises(StoreUnavailable):
        log.append([replace(OLD_ROW, originator_id="site", originator_version=999), OLD_ROW])
    assert log.lead()
    stage(writer, *range(1000, 1100))
    grow(writer, 20)
    assert all(len(each.rows) == each.record().event_count for each in log.commits())
    assert len(log.commit(21).rows) >= 100
    for after in range(43):
        assert positions(log, after) == list(range(after + 1, 42))
        assert positions(log, after, 22) == list(range(after + 1, 23))
    assert log.commit(42) is None


def test_a_time_gives_the_last_position_at_or_before_it(log, writer):
    for place_id, offset_ms in enumerate([10, 20, 20, 30], 1):
        stage(writer, place_id, at_ms=START_MS + offset_ms)
    writer.persist()
    found = [log.position_at(START_MS + offset_ms) for offset_ms in (9, 10, 19, 20, 29, 30, 99)]
    assert found == [0, 1, 1, 3, 3, 4, 4]


def test_commit_times_never_run_backwards_even_across_a_restart(log, writer):
    stage(writer, 1, at_ms=START_MS)
    stage(writer, 2, at_ms=START_MS - 5000)
    writer.persist()
    writer = writer.reloaded()
    stage(writer, 3, at_ms=START_MS - 9000)
    writer.persist()
    assert [commit.record().time_ms for commit in log.commits()] == [START_MS] * 3


def test_meta_is_written_by_a_process_that_does_not_lead(location, log):
    assert log.lead()
    with location.open_log(writable=True) as other:
        other.set_meta("note", "first")
        other.set_meta("note", "it's “second” %s")
    log.check_writable()
    assert log.meta() == {"format": str(FORMAT), "note": "it's “second” %s"}
    assert log.still_leads()


def test_a_log_opened_for_reading_takes_no_write(location, log):
    with location.open_log() as reader:
        with pytest.raises(StoreError):
            reader.append([OLD_ROW])
        with pytest.raises(StoreError):
            reader.set_meta("note", "x")
    assert (log.head()[0], log.meta()) == (0, {"format": str(FORMAT)})


def test_reading_creates_no_log(location):
    for _ in range(2):
        with pytest.raises(NoLog, match="There is no log"):
            location.open_log()


@pytest.mark.parametrize("writable", [False, True])
def test_a_newer_format_is_refused(location, log, writable):
    log.set_meta("format", str(FORMAT + 1))
    with pytest.raises(NewerFormat, match=f"format {FORMAT + 1}"):
        location.open_log(writable=writable)


@pytest.mark.parametrize("table", ["stored_events", "meta"])
def test_another_programs_tables_are_left_alone(location, sql, table):
    sql(f"CREATE TABLE {table} (theirs text)")
    with pytest.raises(StoreError, match="not a Haulspot log"):
        location.open_log(writable=True)
    sql(f"DROP TABLE {table}")
    with location.open_log(writable=True) as log:
        assert log.head()[0] == 0


@pytest.fixture
def weighed():
    class Weighed(Event):
        schema_version = 3
        tonnes: float
        scale: str

        @staticmethod
        def upcast_v1_v2(data):
            data["Tonnes"] = data.pop("Kilograms") / 1000

        @staticmethod
        def upcast_v2_v3(data):
            data["Scale"] = "unknown"

    EVENT_TYPES["Weighed"] = Weighed
    yield Weighed
    del EVENT_TYPES["Weighed"]
    DECODERS.clear()


def store_as(log, event, topic, data):
    (record, row), _ = seal(1, START_MS, CAUSE, [event], 1, NO_HASH)
    log.append([record, row._replace(topic=topic, state=json.dumps(data).encode())])


def test_an_old_event_is_upcast_step_by_step(log, weighed):
    today = weighed(tonnes=1.5, scale="unknown")
    store_as(log, today, "Weighed.v1", {"Kilograms": 1500})
    assert log.commit(1).events() == [today]


@pytest.mark.parametrize("topic", ["Weighed.v4", "Teleported.v1"])
def test_an_event_from_a_later_version_is_refused(log, weighed, topic):
    store_as(log, weighed(tonnes=1, scale="a"), topic, {})
    with pytest.raises(NewerFormat, match=topic):
        log.commit(1).events()
