import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from eventstore.location import Location
from tests.support.ahs import primary, uid
from tests.support.postgres import shared_cluster
from tests.support.service import ThreadServer
from tests.support.shift import HT017, HT042, edit, scribble


def head(ran):
    return next(line for line in ran.out.splitlines() if line.startswith("Head hash"))


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def backup(site, cli, tmp_path):
    cli("backup", tmp_path / "backup.db", "--data", site)
    return tmp_path / "backup.db"


def test_a_backup_under_load_is_a_whole_prefix_of_the_log(server, cli, tmp_path):
    done = Event()

    def load():
        number = 1
        while not done.is_set():
            server.post("/api/places", primary(number := number + 1, number))

    server.post("/api/places", primary(1, 1))
    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(load)
        try:
            copied = head(cli("backup", tmp_path / "backup.db", "--data", server.folder))
            cli("verify", "--data", server.folder, "--expect", copied.split()[-1])
        finally:
            done.set()
        loading.result()
    assert head(cli("restore", tmp_path / "backup.db", "--data", tmp_path / "new")) == copied
    assert head(cli("verify", "--data", tmp_path / "new")) == copied
    assert names_in(tmp_path) == ["backup.db", "new", "site"]


def test_tokens_are_restored_with_the_site(site, cli, tmp_path):
    token = cli("token", "create", "--data", site, "--role", "viewer", "--name", "audit").out
    cli("backup", tmp_path / "backup.db", "--data", site)
    cli("restore", tmp_path / "backup.db", "--data", tmp_path / "new")
    with ThreadServer(tmp_path / "new") as server:
        assert server.http.get("/api/site").status_code == 401
        server.http.headers["Authorization"] = f"Bearer {token.strip()}"
        assert server.get("/api/site")["Places"] == 2


def test_a_restore_removes_the_copy_that_a_killed_one_left(backup, cli, tmp_path):
    abandoned = tmp_path / "new" / ".haulspot-restore-4v4z5bja" / "source"
    abandoned.mkdir(parents=True)
    shutil.copy(backup, abandoned / "events.db")
    cli("restore", backup, "--data", tmp_path / "new")
    assert not list((tmp_path / "new").glob(".*"))


def test_neither_command_overwrites(site, backup, cli):
    before = backup.read_bytes(), (site / "events.db").read_bytes()
    assert "never overwritten" in cli("backup", backup, "--data", site, status=1).err
    assert "never overwritten" in cli("restore", backup, "--data", site, status=1).err
    assert (backup.read_bytes(), (site / "events.db").read_bytes()) == before


def test_a_stray_write_ahead_log_counts_as_a_site(site, backup, cli):
    (site / "events.db").rename(site / "events.db-wal")
    assert "events.db-wal already exists" in cli("restore", backup, "--data", site, status=1).err


def test_a_restore_clears_what_was_derived_from_a_lost_log(site, backup, cli):
    (site / "events.db").unlink()
    scribble(site / "views.db")
    cli("restore", backup, "--data", site)
    cli("verify", "--data", site)


def test_a_damaged_log_or_a_missing_folder_leaves_no_backup(site, cli, tmp_path):
    assert "Cannot write" in cli("backup", tmp_path / "no" / "b.db", "--data", site, status=1).err
    edit(site / "events.db", "DELETE FROM stored_events WHERE topic = 'PlaceLeft.v1'")
    assert "position 13" in cli("backup", tmp_path / "b.db", "--data", site, status=1).err
    assert names_in(tmp_path) == ["site"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: edit(path, "UPDATE stored_events SET topic = 'x' WHERE rowid = 30"),
        lambda path: edit(path, "DELETE FROM stored_events WHERE rowid > 2"),
        lambda path: edit(path, "UPDATE meta SET value = '99' WHERE key = 'format'"),
        lambda path: os.truncate(path, path.stat().st_size // 2),
        lambda path: path.write_text("not a database"),
        lambda path: path.write_text(""),
    ],
)
def test_a_bad_backup_restores_nothing(backup, cli, tmp_path, spoil):
    spoil(backup)
    ran = cli("restore", backup, "--data", tmp_path / "new", status=1)
    assert f"{backup} is not a usable backup" in ran.err
    assert names_in(tmp_path / "new") == ["lock"]


def connect(server):
    """Reconnect, leave the spot and approach anew, and answer the syncs. Returns all heard."""
    ahs = server.connect().fleet(HT017, HT042)
    heard = ahs.drain()
    syncs = [each for each in heard if each.kind == "SyncActiveZonesRequestV1"]
    assert {each.truck for each in syncs} == {HT017, HT042}
    for sync in syncs:
        answer = {"ResponseId": sync.body["RequestId"], "Status": "Activated"}
        ahs.send("SyncActiveZonesResponseV1", answer, sync.truck)
    ahs.approach(HT017, 5, 10)
    return ahs, heard + ahs.drain()


def granted(heard):
    bodies = (each.body for each in heard if each.kind == "OccupyPlaceV1")
    return {b["VehicleId"] for b in bodies if b["QueueIdPrimary"] or b["SpotId"]}


def test_a_restored_site_resyncs_and_grants_nothing_until_it_is_confirmed(backup, cli, tmp_path):
    cli("restore", backup, "--data", tmp_path / "new")
    with ThreadServer(tmp_path / "new") as server:
        server.restart()
        ahs, heard = connect(server)
        assert granted(heard) == set()
        assert server.get("/api/trucks/HT017")["LastMile"]["LastMileId"] == uid(5)
        server.post("/api/site/confirm")
        assert granted(ahs.drain()) == {HT017, HT042}
        server.restart()
        assert server.get("/api/site")["Confirmed"]
        assert len(server.items("/api/events", type="SiteRestored")) == 1
    cli("backup", tmp_path / "second.db", "--data", tmp_path / "new")
    cli("restore", tmp_path / "second.db", "--data", tmp_path / "third")
    with ThreadServer(tmp_path / "third") as server:
        assert granted(connect(server)[1]) == set()
        assert len(server.items("/api/events", type="SiteRestored")) == 2


def test_a_backup_put_in_place_by_hand_is_not_trusted_either(backup, tmp_path):
    (tmp_path / "new").mkdir()
    shutil.copy(backup, Location(tmp_path / "new").events_path)
    with ThreadServer(tmp_path / "new") as server:
        assert not server.get("/api/site")["Confirmed"]


def test_a_site_moves_to_postgresql_and_back_unchanged(site, backup, cli, tmp_path):
    url = shared_cluster().new_site()
    there = ("--data", tmp_path / "node", "--database", url)
    noted = head(cli("restore", backup, *there))
    assert "already holds a site" in cli("restore", backup, *there, status=1).err
    for command in ("history", "state", "report"):
        assert cli(command, *there).out == cli(command, "--data", site).out
    cli("rebuild", *there)
    assert head(cli("verify", *there)) == head(cli("verify", "--data", site)) == noted
    assert head(cli("backup", tmp_path / "back.db", *there)) == noted
    with ThreadServer(tmp_path / "node", database_url=url) as server:
        assert not server.get("/api/site")["Confirmed"]
        elsewhere = ("--data", tmp_path / "other", "--database", url)
        assert "A service is using" in cli("restore", backup, *elsewhere, status=1).err


def test_an_empty_file_is_named_as_such(tmp_path, cli):
    (tmp_path / "empty.db").touch()
    refused = cli("restore", tmp_path / "empty.db", "--data", tmp_path / "new", status=1)
    assert "It is empty" in refused.err
