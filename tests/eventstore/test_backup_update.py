import shutil
import subprocess
import sys

import pytest

from domain.site.site import Site
from eventstore import backup as copies
from eventstore.commits import NO_HASH, Cause, seal
from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from eventstore.replay import replay
from tests.eventstore.test_backup import backup, head, names_in  # noqa: F401
from tests.projections.test_verify import cut
from tests.support.ahs import primary
from tests.support.postgres import shared_cluster
from tests.support.shift import HT042, Scribe, edit

# ruff: noqa: F811  (the fixture is imported)


def go_on(site, clock="04:00:00"):
    with Scribe(site) as s:
        s.leave(clock, HT042, 2)
        s.places(clock, primary(7, 70))


def restored(cli, backup, folder):
    """The head of a restored site, which is sound."""
    ran = cli("restore", backup, "--data", folder)
    assert head(cli("verify", "--data", folder)) == head(ran)
    return ran


def test_an_update_adds_the_new_commits_and_tokens(site, backup, cli, tmp_path):
    go_on(site)
    cli("token", "create", "--data", site, "--role", "viewer", "--name", "audit")
    ran = cli("backup", backup, "--data", site, "--update")
    assert "Added 2 commits" in ran.out
    assert "Added 0 commits" in cli("backup", backup, "--data", site, "--update").out
    assert names_in(tmp_path) == ["backup.db", "site"]
    after = restored(cli, backup, tmp_path / "new")
    assert head(after) == head(ran) == head(cli("verify", "--data", site))
    assert "(audit, viewer)" in after.out
    with Scribe(tmp_path / "new") as s:
        assert s.writer.just_restored


def test_an_update_keeps_a_revocation_that_the_log_has_lost(site, backup, cli, tmp_path):
    cli("token", "create", "--data", site, "--role", "viewer", "--name", "audit")
    with Location(site).open_log() as log:
        (key,) = (key for key in log.meta() if key.startswith("token:"))
    shutil.copytree(site, tmp_path / "earlier")
    cli("token", "revoke", key.removeprefix("token:"), "--data", site)
    for folder in (site, tmp_path / "earlier"):
        cli("backup", backup, "--data", folder, "--update")
    assert "No token is in force" in restored(cli, backup, tmp_path / "new").out


def test_an_update_reads_nothing_before_the_backup_s_head(site, backup, cli, tmp_path):
    go_on(site)
    edit(site / "events.db", "DELETE FROM stored_events WHERE rowid = 30")
    cli("backup", tmp_path / "whole.db", "--data", site, status=1)
    cli("backup", backup, "--data", site, "--update")
    restored(cli, backup, tmp_path / "new")


def another_site(site):
    shutil.rmtree(site)
    with Scribe(site) as s:
        s.places("03:00:00", primary(1, 10))


def another_history(site):
    cut(site, 21)
    go_on(site)


def damaged_since(site):
    go_on(site)
    last = "(SELECT max(rowid) FROM stored_events)"
    edit(site / "events.db", f"UPDATE stored_events SET topic = 'x' WHERE rowid = {last}")


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (another_site, "is of another site"),
        (another_history, "another history: it and this log part after position 20"),
        (lambda site: cut(site, 20), "reaches position 21, and this log ends at 19"),
        (damaged_since, "damaged at position 23"),
    ],
)
def test_a_log_that_does_not_follow_on_leaves_the_backup_alone(site, backup, cli, change, why):
    before = backup.read_bytes()
    change(site)
    assert why in cli("backup", backup, "--data", site, "--update", status=1).err
    assert backup.read_bytes() == before
    assert names_in(backup.parent) == ["backup.db", "site"]


def test_a_restored_site_is_not_taken_for_a_backup(site, backup, cli, tmp_path):
    cli("restore", backup, "--data", tmp_path / "restored")
    log = tmp_path / "restored" / "events.db"
    before = log.read_bytes()
    go_on(site)
    assert "a site's own log" in cli("backup", log, "--data", site, "--update", status=1).err
    assert log.read_bytes() == before


def test_only_a_backup_is_updated(site, cli, tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("not a database, " * 20)
    for path, why in [
        (site / "events.db", "a site's own log"),
        (site / "views.db", "not a Haulspot backup"),
        (tmp_path / "empty", "not a Haulspot backup"),
        (tmp_path / "text", "not a database"),
    ]:
        before = path.read_bytes()
        assert why in cli("backup", path, "--data", site, "--update", status=1).err
        assert path.read_bytes() == before
    missing = cli("backup", tmp_path / "typo", "--data", site, "--update", status=1)
    assert "without --update" in missing.err


KILLED_UPDATES = """
import os, shutil, signal, sqlite3, sys
from itertools import count
from pathlib import Path
from eventstore.backup_update import update_backup
from eventstore.location import Location

site, backup = Location(Path(sys.argv[1])), Path(sys.argv[2])
connect = sqlite3.connect

def update(copy, statements):
    def step(_):
        if next(done) == statements:
            os.kill(os.getpid(), signal.SIGKILL)

    def watched(database, **options):
        db = connect(database, **options)
        if copy.name in str(database):
            db.execute("PRAGMA cache_size = 1")
            db.set_trace_callback(step)
        return db

    done, sqlite3.connect = count(), watched
    with site.open_log() as log:
        update_backup(log, site.snapshots, copy)

with site.open_log() as log:  # Warms what each child would otherwise work out again.
    site.snapshots.is_sound(14, log)
for statements in count(0, 5):
    copy = Path(shutil.copy(backup, backup.with_name(f"killed-{statements}.db")))
    if not os.fork():
        update(copy, statements)
        os._exit(0)
    if (status := os.wait()[1]) != signal.SIGKILL:
        sys.exit(status)
"""


def test_an_update_killed_at_any_point_leaves_the_old_backup_or_the_new(site, backup, tmp_path):
    go_on(site)
    subprocess.run([sys.executable, "-c", KILLED_UPDATES, site, backup], check=True)
    reached = []
    for killed in tmp_path.glob("killed-*.db"):
        location = Location(tmp_path / f"from-{killed.stem}")
        reached.append(copies.restore(killed, location, lambda _: None).position)
    assert set(reached) == {21, 23}
    assert min(reached.count(21), reached.count(23)) > 2


@pytest.mark.parametrize("has_its_own", [True, False])
def test_a_restored_site_starts_from_the_backup_s_snapshot(site, cli, tmp_path, has_its_own):
    if not has_its_own:
        shutil.rmtree(site / "snapshots")
    position = 14 if has_its_own else 21
    cli("backup", tmp_path / "b.db", "--data", site)
    assert (
        f"snapshot at position {position}" in restored(cli, tmp_path / "b.db", tmp_path / "a").out
    )
    location = Location(tmp_path / "a")
    with location.open_log() as log:
        assert location.snapshots.nearest(log) == replay(Site(), log, position)


@pytest.mark.parametrize("change", ["DROP TABLE snapshot", "UPDATE snapshot SET content = x'00'"])
def test_a_backup_without_a_usable_snapshot_restores_and_gains_one(
    site, backup, cli, tmp_path, change
):
    edit(backup, change)
    assert "has no snapshot" in restored(cli, backup, tmp_path / "a").out
    shutil.rmtree(site / "snapshots")
    go_on(site)
    cli("backup", backup, "--data", site, "--update")
    assert "snapshot at position 23" in restored(cli, backup, tmp_path / "b").out


def test_a_backup_is_updated_from_postgresql(site, backup, cli, tmp_path):
    go_on(site)
    there = ("--data", tmp_path / "node", "--database", shared_cluster().new_site())
    cli("backup", tmp_path / "later.db", "--data", site)
    noted = head(cli("restore", tmp_path / "later.db", *there))
    assert head(cli("backup", backup, *there, "--update")) == noted
    assert head(restored(cli, backup, tmp_path / "new")) == noted


def test_postgresql_stores_rows_as_they_come_and_keeps_none_if_they_stop(tmp_path):
    def rows():
        for position in range(1, 9):
            yield from seal(position, 0, Cause("a", "HTTP", "?", "x" * 600_000), [], 1, NO_HASH)[0]
        assert log.rows_from(0, 1) == ([], 0)
        assert log._select("SELECT pg_total_relation_size('stored_events')") > empty
        raise StoreUnavailable("The backup's disk has gone.")

    with Location(tmp_path, shared_cluster().new_site()).open_log(writable=True) as log:
        empty = log._select("SELECT pg_total_relation_size('stored_events')")
        with pytest.raises(StoreUnavailable, match="has gone"):
            log.append(rows())
        assert log.head() == (0, NO_HASH)
