"""The commands, and a starting service, with the folder in every condition."""

import gzip
import json
import os
import shutil
import subprocess
import sys

import pytest

from eventstore.location import Location
from tests.support.ahs import primary
from tests.support.service import ROOT, ProcessServer, ThreadServer, eventually
from tests.support.shift import HT042, Scribe, at, edit, project, remove_views, scribble

LISTS = ("Places", "Trucks", "Zones", "Alerts", "Fleets")


def scribble_on_table(folder):
    """Damage that shows only once a query has begun to print."""
    data = bytearray((folder / "views.db").read_bytes())
    page = data.rindex(b"ZonesActive") // 4096 * 4096
    data[page : page + 4096] = b"\xa5" * 4096
    (folder / "views.db").write_bytes(data)


def stale(folder):
    earlier = shutil.copytree(folder, folder.with_name("earlier"))
    remove_views(earlier)
    first = "SELECT min(rowid) - 1 FROM stored_events WHERE topic = 'ZoneDeletionBegan.v1'"
    edit(earlier / "events.db", f"DELETE FROM stored_events WHERE rowid >= ({first})")
    project(earlier)
    shutil.copy(earlier / "views.db", folder)


def foreign(folder):
    with Scribe(folder.with_name("other")) as s:
        s.places("01:00:00", primary(9, 9))
    project(s.location.folder)
    shutil.copy(s.location.views_path, folder)


SPOILT_VIEWS = [
    remove_views,
    stale,
    foreign,
    scribble_on_table,
    lambda folder: scribble(folder / "views.db", 0),
    lambda folder: edit(
        folder / "views.db", "UPDATE progress SET version = 0", "DELETE FROM zones"
    ),
    lambda folder: edit(folder / "views.db", "DROP TABLE names"),
    lambda folder: edit(
        folder / "views.db",
        "UPDATE models SET version = 0 WHERE name IN ('the present', 'deleted zones', 'measures')",
        "UPDATE deleted_zones SET document = '{}'",
    ),
]


def answers(cli, folder):
    return [cli(command, "--data", folder).out for command in ("history", "state", "report")]


def contents(folder):
    """SQLite's readers may leave it an empty write-ahead log and an index to that."""
    files = (p for p in folder.rglob("*") if p.is_file() and not p.name.endswith("-shm"))
    return {path: data for path in files if (data := path.read_bytes())}


@pytest.mark.parametrize("moment", ["0", "9", at("03:12"), "now"])
def test_state_has_the_documents_of_the_routes(served, cli, moment):
    state = json.loads(cli("state", "--data", served.folder, "--at", moment).out)
    summary = served.get("/api/site", at=moment)
    lists = {key: served.items(f"/api/{key.lower()}", at=moment) for key in LISTS}
    lists["Zones"] = served.items(
        "/api/zones", at=moment, state=["Pending", "Active", "PendingDelete", "Deleted"]
    )
    assert state == {**summary, **lists, "Equipment": served.get("/api/equipment", at=moment)}


def test_state_says_how_it_read_a_time_and_refuses_a_position_to_come(site, cli):
    said = cli("state", "--data", site, "--at", "1 March 2025 11:12 +08:00").err
    assert said == f"At {at('03:12:00.000')} (UTC) the site stood at position 17.\n"
    assert "past the last" in cli("state", "--data", site, "--at", "999", status=1).err


@pytest.mark.parametrize("spoil", SPOILT_VIEWS)
def test_the_commands_do_without_sound_read_models_and_change_nothing(site, cli, spoil):
    expected = answers(cli, site)
    spoil(site)
    before = contents(site)
    assert answers(cli, site) == expected
    assert contents(site) == before


@pytest.mark.parametrize("spoil", [each for each in SPOILT_VIEWS if each is not foreign])
def test_a_starting_service_rebuilds_its_read_models_unasked(served, site, cli, spoil):
    """Those of another history are rebuilt too, but show lost commits: see tests/outage."""
    spoil(site)
    with ThreadServer(site, silence_s=1e12, away_s=1e12) as server:
        assert server.items("/api/trucks") == served.items("/api/trucks")
        assert server.items("/api/events", vehicle=HT042) == served.items(
            "/api/events", vehicle=HT042
        )
    assert "Read models: equal" in cli("verify", "--data", site).out


def test_a_starting_service_keeps_sound_read_models(site):
    edit(site / "views.db", "CREATE TABLE witness (x)")
    with ThreadServer(site) as server:
        server.get("/api/site")
    assert b"witness" in (site / "views.db").read_bytes()


def test_a_starting_service_makes_its_snapshots_again_unasked(site, cli):
    snapshots = Location(site).snapshots
    scribble(snapshots.path(14), 40)
    snapshots.path(5).write_bytes(gzip.compress(b"0-older " + b"0" * 64 + b"\n{}"))
    snapshots.path(999).write_bytes(b"")
    with ThreadServer(site, snapshot_every=10) as server, Location(site).open_log() as log:
        assert server.get("/api/site", at="14")["LastMiles"] == 1
        eventually(lambda: 14 < snapshots.positions()[-1] < 999)
        assert snapshots.positions()[:2] == [5, 14]
        assert all(snapshots.load(each, log) for each in snapshots.positions())
    cli("verify", "--data", site)


def read_only(folder, *arguments):
    """In a process that, even as root, may not write to the folder."""
    plain = []
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root writes anywhere, and setpriv is not installed")
        plain = ["setpriv", "--bounding-set=-dac_override"]
    command = [*plain, sys.executable, "-m", "haulspot", *arguments, "--data", folder]
    for path in (*folder.rglob("*"), folder):
        path.chmod(0o555)
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=ROOT)
    finally:
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o755)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_commands_read_what_a_killed_service_left_even_on_a_read_only_copy(site, cli):
    with ProcessServer(site) as server:
        server.post("/api/places", primary(7, 7))
        assert "Queue 7 was created" in cli("history", "--data", site, "--place", 7).out
        server.kill()
    whole = shutil.copytree(site, site.with_name("whole"))
    part = shutil.copytree(site, site.with_name("part"), ignore=shutil.ignore_patterns("*-shm"))
    assert "Queue 7 was created" in read_only(whole, "history")
    verdict = cli("verify", "--data", site).out
    assert read_only(part, "verify") == verdict
    assert not list(part.glob("*-shm"))
