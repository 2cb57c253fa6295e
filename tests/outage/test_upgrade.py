"""The manual's steps for an upgrade, from the first release as the repository's history has it."""

import shutil
import subprocess

import pytest

from eventstore.location import Location
from tests.support import service
from tests.support.ahs import primary
from tests.support.postgres import need_postgres, shared_cluster
from tests.support.service import ROOT, ProcessServer, ThreadServer, eventually
from tests.support.shift import edit

FIRST_RELEASE = "fd8bc64"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    command = ["git", "-C", ROOT, "archive", FIRST_RELEASE]
    archive = shutil.which("git") and subprocess.run(command, capture_output=True, check=False)
    if not archive or archive.returncode:
        pytest.skip(f"the commit {FIRST_RELEASE} is not in this checkout's history")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


@pytest.fixture
def old(release, monkeypatch):
    """Makes servers of that release, since `python -m` prefers its working folder."""
    monkeypatch.setattr(service, "ROOT", release)
    return ProcessServer


def prepare(cli, folder, *database):
    """Also leaves a mark in the read models, which a rebuild would lose."""
    assert "Prepared up to position" in cli("prepare", "--data", folder, *database).out
    edit(folder / "prepared" / "views.db", "CREATE TABLE IF NOT EXISTS witness (x)")


def check(node, cli, places, *database):
    assert len(node.items("/api/places")) == places
    assert len(node.items("/api/events", type="PlaceCreated")) == places
    assert node.get("/api/site")["Confirmed"]
    assert b"witness" in (node.folder / "views.db").read_bytes()
    assert not (node.folder / "prepared").exists()
    assert "Read models: equal" in cli("verify", "--data", node.folder, *database).out


def test_one_node(old, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("haulspot.cli.prepare.DEFAULTS", type("Often", (), {"snapshot_every": 1}))
    location = Location(tmp_path / "site")
    with old(location.folder) as node, location.open_log() as log:
        for place_id in (1, 2):
            node.post("/api/places", primary(place_id, place_id))
            prepare(cli, location.folder)
        node.post("/api/places", primary(3, 3))
        assert (len(node.items("/api/places")), log.meta()["format"]) == (3, "1")
    with ThreadServer(location.folder) as node, location.open_log() as log:
        assert location.snapshots.nearest(log).position >= 2
        check(node, cli, 3)


def test_two_nodes(old, tmp_path, cli):
    need_postgres()
    url = shared_cluster().new_site()
    one, two, database = tmp_path / "one", tmp_path / "two", ("--database", url)
    with old(one, *database) as leader:
        leader.post("/api/places", primary(1, 1))
        with old(two, *database):
            for folder in (one, two):
                prepare(cli, folder, *database)
        with ThreadServer(two, database_url=url) as standby:
            leader.post("/api/places", primary(2, 2))
            assert standby.http.get("/readyz").status_code == 503
            leader.stop()
            eventually(lambda: standby.http.get("/readyz").status_code == 200)
            standby.post("/api/places", primary(3, 3))
            with ThreadServer(one, database_url=url) as former:
                for node in (standby, former):
                    check(node, cli, 3, *database)


def test_what_another_release_prepared_is_left_alone(site, cli):
    prepare(cli, site)
    (site / "prepared" / "made-for").write_text("state: 0")
    with ThreadServer(site) as node:
        assert node.items("/api/events")
    assert (site / "prepared" / "views.db").exists()
