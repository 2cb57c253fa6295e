"""Snapshots and read models only save time: a bad one never changes an answer."""

import gzip
import os

import pytest

from eventstore.location import Location
from eventstore.replay import keep_snapshots, load_site, mend_snapshots
from eventstore.writer import Writer
from projections.views import Views
from tests.eventstore.history import grow, stage


def snapshot_each_commit(location, writer, commits):
    grow(writer, commits)
    keep_snapshots(writer.log, location.snapshots, every=1)
    return location.snapshots


def test_any_position_loads_the_same_with_snapshots_as_without(location, log, writer):
    grow(writer, 6)
    replayed = [load_site(log, location.snapshots, position) for position in range(7)]
    snapshots = snapshot_each_commit(location, writer, 0)
    snapshots.remove(4)
    assert snapshots.nearest(log, 4).position == 3
    assert [load_site(log, snapshots, position) for position in range(7)] == replayed


def foreign(data, folder):
    elsewhere = Location(folder / "elsewhere")
    elsewhere.folder.mkdir()
    with elsewhere.open_log(writable=True) as log:
        writer = Writer(log, elsewhere.snapshots)
        stage(writer, 99)
        return snapshot_each_commit(elsewhere, writer, 2).path(3).read_bytes()


SPOILERS = {
    "empty": lambda data, _: b"",
    "cut short": lambda data, _: data[:-20],
    "one bit wrong": lambda data, _: data[:150] + bytes([data[150] ^ 1]) + data[151:],
    "outdated": lambda data, _: gzip.compress(b"0" + gzip.decompress(data)),
    "foreign": foreign,
}


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_bad_snapshot_is_passed_over_and_made_again(location, log, writer, fault):
    snapshots = snapshot_each_commit(location, writer, 3)
    path = snapshots.path(3)
    path.write_bytes(SPOILERS[fault](path.read_bytes(), location.folder))
    assert snapshots.nearest(log).position == 2
    assert load_site(log, snapshots) == writer.site
    mend_snapshots(log, snapshots, every=20_000)
    assert snapshots.load(3, log) == writer.site


def test_a_snapshot_from_beyond_the_head_is_removed(location, log, writer):
    snapshots = snapshot_each_commit(location, writer, 2)
    stage(writer, 3)
    snapshots.save(writer.site, writer.head_hash)
    assert load_site(log, snapshots).position == 2
    mend_snapshots(log, snapshots, every=20_000)
    assert snapshots.positions() == [1, 2]


def test_old_snapshots_are_thinned_and_recent_ones_kept(location, writer):
    snapshots = snapshot_each_commit(location, writer, 40)
    assert snapshots.positions() == [9, 18, 27, *range(33, 41)]


def test_only_abandoned_drafts_are_cleared(location, writer):
    snapshots = snapshot_each_commit(location, writer, 1)
    for name in ("draft-old", "draft-new"):
        (snapshots.folder / name).touch()
    os.utime(snapshots.folder / "draft-old", (0, 0))
    snapshots.thin()
    assert [path.name for path in snapshots.folder.glob("draft-*")] == ["draft-new"]


def progress(db):
    return db.execute("SELECT position, hash FROM progress").fetchone()


def test_read_models_that_cannot_be_stored_are_kept_in_memory(location, writer):
    location.views_path.mkdir()
    views = Views(location)
    for position in (2, 4):
        grow(writer, 2)
        assert views.ask(progress) == (position, (position, writer.head_hash))
    views.close()


def test_read_models_follow_a_database_that_was_put_back(location, log, writer, sql):
    grow(writer, 2)
    views = Views(location)
    views.catch_up()
    sql(
        "DROP TRIGGER " + ("append_only ON stored_events" if location.database_url else "no_delete")
    )
    sql("DELETE FROM stored_events")
    writer = Writer(log, location.snapshots)
    stage(writer, 99)
    grow(writer, 1)
    assert views.ask(progress) == (2, (2, writer.head_hash))
    views.close()
