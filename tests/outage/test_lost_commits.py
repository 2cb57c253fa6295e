"""A log that has gone backwards is treated as a restore, by whatever evidence a node has."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from eventstore.location import Location
from eventstore.replay import keep_snapshots
from eventstore.writer import Writer
from service.witness import Witness
from tests.eventstore.history import stage
from tests.outage.watching import open_shovel, readiness
from tests.support.ahs import T1, T2, primary
from tests.support.postgres import execute, shared_cluster
from tests.support.service import ThreadServer, eventually
from tests.support.shift import edit

_FROM = (
    "(SELECT {0} FROM stored_events WHERE originator_id = 'commits' AND originator_version = {1})"
)


def cut(node, position, url=None):
    """Put the log back to a position, in place."""
    column = "notification_id" if url else "rowid"
    delete = f"DELETE FROM stored_events WHERE {column} >= {_FROM.format(column, position + 1)}"
    if url:
        trigger = "ALTER TABLE stored_events {} TRIGGER append_only"
        execute(url, f"{trigger.format('DISABLE')}; {delete}; {trigger.format('ENABLE ALWAYS')}")
    else:
        with closing(sqlite3.connect(node.folder / "events.db")) as db:
            db.executescript(f"DROP TRIGGER IF EXISTS no_delete; {delete}")


def grant_a_spot(node):
    """Returns the position before the grant."""
    ahs = open_shovel(node)
    ahs.settle()
    before = node.get("/api/site")["Position"]
    ahs.approach(T1, 1, way=5)
    assert ahs.grants() == [(T1, 1, None, 2)]
    node.post("/api/places", primary(9, 9))
    assert node.get("/api/site")["Position"] == before + 2
    return before


def alarms(node):
    return [each["Text"] for each in node.items("/api/alerts", kind="SiteUnconfirmed")]


def restores(node):
    return len(node.items("/api/events", type="SiteRestored"))


def spots_granted_to_another(node):
    ahs = node.connect().fleet(T1, T2)
    for each in ahs.drain():
        if each.kind == "SyncActiveZonesRequestV1":
            answer = {"ResponseId": each.body["RequestId"], "Status": "Activated"}
            ahs.send("SyncActiveZonesResponseV1", answer, each.truck)
    ahs.approach(T2, 2, way=5)
    return ahs, [spot_id for *_, spot_id in ahs.grants() if spot_id]


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    """A stopped site whose log has lost a grant, and whose folder has every kind of evidence."""
    with ThreadServer(tmp_path_factory.mktemp("lost") / "site") as node:
        before = grant_a_spot(node)
    location = Location(node.folder)
    with location.open_log() as log:
        keep_snapshots(log, location.snapshots, 1)
    cut(node, before)
    return node.folder


@pytest.fixture
def lost(stopped, tmp_path):
    return shutil.copytree(stopped, tmp_path / "site")


def keep_only(folder, evidence):
    for name in {"last-commit", "views.db", "snapshots"} - {evidence}:
        for path in folder.glob(f"{name}*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_log_put_back_under_its_leader_grants_nothing_until_confirmed(database, tmp_path, cli):
    url = shared_cluster().new_site() if database == "postgres" else None
    with ThreadServer(tmp_path / "site", database_url=url) as node:
        before = grant_a_spot(node)
        node.get("/api/places", at=before + 2)
        cut(node, before, url)
        node.http.patch("/api/places/1", json={"Heading": 9})  # It must leave no gap in the log.
        (text,) = eventually(lambda: alarms(node))
        assert f"had seen position {before + 2}" in text
        assert f"ended at position {before}, at least 2 short" in text
        assert "lost: spot 2 to HT001." in text
        ahs, spots = spots_granted_to_another(node)
        assert (spots, node.get("/api/site")["Confirmed"]) == ([], False)
        assert len(node.items("/api/places", at=before + 2)) == 2
        node.post("/api/site/confirm")
        assert ahs.grants() == [(T2, 1, None, 2)]
        node.restart()
        assert (alarms(node), restores(node)) == ([], 1)
    (kept,) = node.folder.glob("lost/*/views.db")
    with closing(sqlite3.connect(kept)) as db:
        assert db.execute("SELECT position FROM progress").fetchall() == [(before + 2,)]
    cli("verify", "--data", node.folder, *(("--database", url) if url else ()))


@pytest.mark.parametrize("evidence", ["last-commit", "views.db", "snapshots"])
@pytest.mark.parametrize("forked", [False, True])
def test_any_one_piece_of_evidence_is_enough_at_a_start(lost, evidence, forked):
    keep_only(lost, evidence)
    if forked:
        location = Location(lost)
        with location.open_log(writable=True) as log:
            writer = Writer(log, location.snapshots)
            for place_id in (21, 22, 23):
                stage(writer, place_id, at_ms=writer.site.time_ms)
            writer.persist()
    with ThreadServer(lost) as node:
        (text,) = alarms(node)
        assert ("another commit there" in text) == forked


def test_read_models_of_an_older_release_are_evidence_too(lost):
    keep_only(lost, "views.db")
    with closing(sqlite3.connect(lost / "views.db")) as db:
        db.executescript("UPDATE progress SET version = 1; ALTER TABLE progress DROP latest_ms")
    with ThreadServer(lost) as node:
        assert ", of 20" in alarms(node)[0]


def test_a_rebuild_keeps_the_evidence(lost, cli):
    (lost / "last-commit").unlink()
    cli("rebuild", "--data", lost)
    assert len([*lost.glob("lost/*/views.db"), *lost.glob("lost/*/*.json.gz")]) == 3
    with ThreadServer(lost) as node:
        assert alarms(node)


def test_a_loss_outlives_a_crash_before_it_is_recorded_and_the_loss_of_its_report(lost):
    witness = Witness(Location(lost))
    assert witness.look()
    witness.close()
    keep_only(lost, None)
    edit(lost / "events.db", "DELETE FROM meta WHERE key LIKE 'lost:%'")
    with ThreadServer(lost) as node:
        assert alarms(node)


def test_a_log_file_that_is_replaced_takes_no_more_commits(server, tmp_path):
    server.post("/api/places", primary(1, 1))
    shutil.copy(server.folder / "events.db", tmp_path / "copy.db")
    (tmp_path / "copy.db").replace(server.folder / "events.db")
    server.post("/api/places", primary(2, 2), expect=[503])
    eventually(lambda: "was replaced" in server.http.get("/readyz").text)


def test_a_follower_reports_a_loss_and_a_node_that_was_away_repeats_no_alarm(tmp_path):
    url = shared_cluster().new_site()
    with ThreadServer(tmp_path / "old", database_url=url) as old:
        before = grant_a_spot(old)
        with ThreadServer(tmp_path / "follower", database_url=url) as follower:
            assert follower.get("/api/site")["Position"] == before + 2
        old.post("/api/places", primary(8, 8))
    cut(old, before, url)
    with ThreadServer(tmp_path / "new", database_url=url) as new:
        assert new.get("/api/site")["Confirmed"]
        with follower:
            assert str(follower.folder) in eventually(lambda: alarms(new))[0]
            assert (readiness(follower), spots_granted_to_another(new)[1]) == ("NotLeader", [])
        new.post("/api/site/confirm")
        with old:
            new.stop()
            eventually(lambda: readiness(old) == "Ready")
            assert (alarms(old), restores(old)) == ([], 1)
            # A second loss, which leaves the first one's confirmation standing.
            head = old.get("/api/site")["Position"]
            old.post("/api/places", primary(7, 7))
            cut(old, head, url)
            eventually(lambda: alarms(old))
            assert restores(old) == 2


def test_a_deliberate_restore_over_newer_read_models_is_confirmed_once(site, cli, tmp_path):
    cli("backup", tmp_path / "backup.db", "--data", site)
    with ThreadServer(site) as node:
        node.post("/api/places", primary(90, 90))
        node.get("/api/site")
    for path in site.glob("events.db*"):
        path.unlink()
    cli("restore", tmp_path / "backup.db", "--data", site)
    with node:
        assert ["lost commits" in text for text in alarms(node)] == [False, True]
        node.post("/api/site/confirm")
        node.restart()
        assert (alarms(node), restores(node)) == ([], 1)
