import gzip
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from domain.lastmile.events import OccupyGranted, OccupyWithheld
from domain.places.events import PlacesPublished
from domain.site.events import SiteConfirmed
from eventstore.commits import Cause, seal
from eventstore.location import Location
from projections.catalogue import READ_MODELS
from projections.verify import verify
from tests.support.ahs import primary, spot, uid
from tests.support.shift import HT017, HT042, Scribe, edit, project, remove_views, scribble

SHIFT_ENDS = 21
STRAY_ROW = "INSERT INTO history VALUES (1, 0, '1')"


def head_hash(ran):
    return re.search(r"Head hash at position \d+: (\w{64})", ran.out)[1]


def only_the_log(folder):
    remove_views(folder)
    shutil.rmtree(folder / "snapshots")


def cut(folder, position):
    first = f"SELECT rowid FROM stored_events WHERE originator_version = {position}"
    first += " AND originator_id = 'commits'"
    edit(folder / "events.db", f"DELETE FROM stored_events WHERE rowid >= ({first})")


def forge(folder, event, *, earlier_ms=0, skip=0):
    """Append a commit whose hash is right."""
    with Scribe(folder) as s:
        site, cause = s.writer.site, Cause("someone", "HTTP", "?")
        number, time_ms = site.event_number + 1 + skip, site.time_ms - earlier_ms
        rows, _ = seal(site.position + 1, time_ms, cause, [event], number, s.writer.head_hash)
        s.writer.log.append(rows)


def test_read_models_agree_after_a_commit_that_only_publishes(site, cli):
    """The first start after an upgrade can make one, if `Next` was chosen by other rules."""
    project(site)
    with Scribe(site) as s:
        change_set = s.writer.site.change_set + 1
    published = PlacesPublished(change_set=change_set, place_ids=(), next_place_ids=())
    forge(site, published, earlier_ms=-3 * 86_400_000)
    project(site)
    assert "Read models: equal to the replay" in cli("verify", "--data", site).out


def test_a_sound_site_passes_with_its_snapshot_and_read_models(site, cli):
    out = cli("verify", "--data", site).out
    assert "Snapshots: 1 equal to the replay." in out
    assert f"Read models: equal to the replay at position {SHIFT_ENDS}." in out


def tamperings(rowid, last):
    for change in (
        "originator_id = originator_id || 'x'",
        "originator_id = NULL",
        "originator_version = originator_version + 1000",
        "originator_version = -originator_version",
        "originator_version = 'x'",
        "topic = topic || '1'",
        "topic = NULL",
        "state = CAST(state || ' ' AS BLOB)",
        "state = replace(state, '\"Hash\"', '\"hash\"') || substr(' ', instr(state, 'Hash\"') + 1)",
        "state = CAST(replace(state, '\":', '\":1') AS BLOB)",
        "state = NULL",
    ):
        yield [f"UPDATE stored_events SET {change} WHERE rowid = {rowid}"]
    yield [f"DELETE FROM stored_events WHERE rowid = {rowid}"]
    for other in {rowid + 1, last} - {rowid, last + 1}:
        moves = ((rowid, -1), (other, rowid), (-1, other))
        yield [f"UPDATE stored_events SET rowid = {to} WHERE rowid = {at}" for at, to in moves]


def test_editing_removing_or_swapping_any_row_fails_at_its_position(tmp_path):
    with Scribe(tmp_path) as s:
        s.places("03:00:00", primary(1, 10))
        s.places("03:00:01", spot(2, (10, 1)))
        s.places("03:00:02", primary(3, 11))
    location = Location(tmp_path)
    edit(location.events_path, "CREATE TABLE kept AS SELECT rowid AS id, * FROM stored_events")
    with closing(sqlite3.connect(location.events_path)) as db:
        streams = db.execute("SELECT id, originator_id FROM kept ORDER BY id").fetchall()
    undo = (
        "DELETE FROM stored_events",
        "INSERT INTO stored_events (rowid, originator_id, originator_version, topic, state) "
        "SELECT * FROM kept",
    )
    position = 0
    with location.open_log() as log:
        for rowid, stream in streams:
            position += stream == "commits"
            # Without its record, a commit's events run into the commit before.
            blamed = (position, position - 1) if stream == "commits" else (position,)
            for statements in tamperings(rowid, len(streams)):
                edit(location.events_path, *undo, *statements)
                faults = verify(location, log).faults
                assert len(faults) == 1, statements
                fault = faults[0]
                assert int(re.search(r"position (\d+)", fault)[1]) in blamed, (statements, fault)
        edit(location.events_path, *undo)
        assert (verify(location, log).faults, position) == ([], 3)


def test_an_edited_last_record_is_reported_in_words(site, cli):
    last = f"originator_id = 'commits' AND originator_version = {SHIFT_ENDS}"
    edit(
        site / "events.db",
        f"UPDATE stored_events SET state = replace(state, 'ahs', 'me') WHERE {last}",
    )
    assert f"damaged at position {SHIFT_ENDS}" in cli("verify", "--data", site, status=1).out


def test_a_damaged_file_is_reported_in_words(site, cli):
    scribble(site / "events.db", 5 * 4096)
    assert "malformed" in cli("verify", "--data", site, status=1).err


def test_an_expected_hash_is_found_in_a_log_that_has_grown(site, cli):
    noted = head_hash(cli("verify", "--data", site))
    with Scribe(site) as s:
        s.leave("04:00:00", HT042, 2)
    ran = cli("verify", "--data", site, "--expect", noted.upper())
    assert f"that of position {SHIFT_ENDS}." in ran.out
    assert head_hash(ran) != noted
    assert "64 hex digits" in cli("verify", "--data", site, "--expect", "", status=2).err


@pytest.mark.parametrize("rewritten", [False, True])
def test_a_log_cut_short_or_rewritten_is_shown_by_what_was_kept_beside_it(site, cli, rewritten):
    noted = head_hash(cli("verify", "--data", site))
    cut(site, SHIFT_ENDS)
    if rewritten:
        with Scribe(site) as s:
            s.occupy("03:12:41", HT042, 2)
    assert "cut short or rewritten" in cli("verify", "--data", site, status=1).out
    only_the_log(site)
    cli("verify", "--data", site)
    assert "No commit has" in cli("verify", "--data", site, "--expect", noted, status=1).out


@pytest.mark.parametrize(
    ("how", "fault"), [({"earlier_ms": 1}, "time is earlier"), ({"skip": 1}, "stands where")]
)
def test_a_right_hash_does_not_excuse_a_wrong_time_or_number(site, cli, how, fault):
    forge(site, SiteConfirmed(), **how)
    assert fault in cli("verify", "--data", site, status=1).out


def test_a_grant_against_the_rules_is_named_with_its_position(site, cli):
    with Scribe(site) as s:
        s.approach("04:00:00", HT017, 3)
    grant = {"place_ids": (1, 2), "spot_id": 2, "chain": (1,), "wait": None, "request_id": None}
    forge(site, OccupyGranted(vehicle_id=HT017, last_mile_id=uid(3), **grant))
    out = cli("verify", "--data", site, status=1).out
    assert f"broken at position {SHIFT_ENDS + 2}: HT017 is granted place 2, whose ground" in out


@pytest.mark.parametrize(
    ("kind", "fields", "fault"),
    [
        (OccupyGranted, {"place_ids": (1,), "spot_id": 2}, "(OccupyGranted) has a SpotId that is"),
        (OccupyWithheld, {}, "(OccupyWithheld) has no places, although"),
    ],
)
def test_an_event_that_is_not_what_the_truck_was_sent_is_a_fault(site, cli, kind, fields, fault):
    with Scribe(site) as s:
        s.approach("04:00:00", HT017, 3)
    grant = {"chain": (1,), "wait": None, "request_id": None, **fields}
    forge(site, kind(vehicle_id=HT017, last_mile_id=uid(3), **grant))
    out = cli("verify", "--data", site, status=1).out
    assert re.search(rf"broken at position {SHIFT_ENDS + 2}: Event \d+ {re.escape(fault)}", out)


def test_a_lost_or_stray_row_in_any_read_model_is_a_fault_that_rebuild_mends(site, cli):
    tables = [table for each in READ_MODELS for table in each.tables]
    with closing(sqlite3.connect(site / "views.db")) as db, db:
        for table in tables:
            if not db.execute(f"DELETE FROM {table}").rowcount:  # An empty one gains a row.
                columns = db.execute(f"PRAGMA table_info({table})").fetchall()
                db.execute(f"INSERT INTO {table} VALUES ({', '.join('1' * len(columns))})")
    fault = cli("verify", "--data", site, status=1).out.splitlines()[-1]
    assert all(word in fault for word in (*tables, "haulspot rebuild"))
    assert "100%" in cli("rebuild", "--data", site).err
    assert "Read models: equal" in cli("verify", "--data", site).out


def rewrite_snapshot(folder, old, new):
    (path,) = (folder / "snapshots").iterdir()
    path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()).replace(old, new, 1)))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda f: scribble(f / "views.db"), "read models are damaged"),
        (lambda f: scribble(f / "views.db", 0), "read models are damaged"),
        (lambda f: edit(f / "views.db", "DROP TABLE spans"), "differ from the replay in: spans"),
        (lambda f: edit(f / "views.db", STRAY_ROW), "differ from the replay in: history"),
        (lambda f: edit(f / "views.db", "UPDATE grants SET held = 9"), "replay in: grants"),
        (lambda f: scribble(*(f / "snapshots").iterdir(), 40), "position 14 is damaged"),
        (lambda f: rewrite_snapshot(f, b"HT042", b"HT043"), "position 14 differs"),
    ],
)
def test_a_wrong_or_damaged_copy_is_a_fault_that_rebuild_mends(site, cli, spoil, fault):
    spoil(site)
    out = cli("verify", "--data", site, status=1).out
    assert fault in out
    assert "haulspot rebuild" in out
    cli("rebuild", "--data", site)
    cli("verify", "--data", site)


def test_an_outdated_copy_is_no_fault(site, cli):
    rewrite_snapshot(site, b"-", b"0-")
    edit(site / "views.db", "UPDATE progress SET version = 0", "DROP TABLE spans")
    assert cli("verify", "--data", site).out.count("outdated") == 2


def test_rebuild_refuses_while_a_service_uses_the_folder(served, cli):
    assert "already using" in cli("rebuild", "--data", served.folder, status=1).err


def test_a_rebuild_that_fails_leaves_the_old_read_models(site, cli):
    before = (site / "views.db").read_bytes()
    edit(site / "events.db", "DELETE FROM stored_events WHERE topic = 'PlaceLeft.v1'")
    assert "damaged at position 13" in cli("rebuild", "--data", site, status=1).err
    assert (site / "views.db").read_bytes() == before
    assert not list(site.glob(".haulspot*"))


@pytest.mark.parametrize("command", ["verify", "rebuild", "history", "state", "report"])
def test_a_mistyped_folder_is_named_and_not_created(tmp_path, cli, command):
    assert "There is no log at" in cli(command, "--data", tmp_path / "typo", status=1).err
    assert not (tmp_path / "typo").exists()
