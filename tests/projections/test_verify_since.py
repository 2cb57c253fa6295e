import shutil

import pytest

from eventstore.chain import position_of
from eventstore.commits import NewRow
from eventstore.location import Location
from projections.verify import verify
from projections.verify_checkpoints import Checkpoints
from tests.projections.test_verify import SHIFT_ENDS, cut, head_hash, rewrite_snapshot
from tests.projections.test_verify_messages import unpacked
from tests.support.shift import HT017, HT042, Scribe, edit


@pytest.fixture
def check(cli, tmp_path):
    def run(folder, *more, status=0):
        return cli(
            "verify", "--data", folder, "--checkpoints", tmp_path / "kept", *more, status=status
        )

    return run


def go_on(site):
    with Scribe(site) as s:
        s.leave("04:00:00", HT042, 2)
        s.approach("04:01:00", HT017, 3)
        s.snapshot()


def test_only_what_is_new_is_checked_and_it_says_so(site, check):
    noted = head_hash(check(site))
    go_on(site)
    edit(site / "events.db", "DELETE FROM stored_events WHERE rowid = 30")
    ran = check(site, "--since", noted)
    assert "Replayed 2 commits" in ran.out
    assert f"own checkpoint at position {SHIFT_ENDS}." in ran.out
    assert "Messages: 1 grant of a spot audited" in ran.out
    assert "Snapshots: 1 equal" in ran.out
    assert f"Not checked: the commits and snapshots up to position {SHIFT_ENDS}" in ran.out
    assert "Replayed 0 commits" in check(site, "--since", head_hash(ran)).out
    check(site, status=1)


@pytest.mark.parametrize("story", ["diverted_and_back", "repeated_arrival", "one_name_for_two"])
def test_going_on_from_any_head_finds_what_a_whole_verify_finds_after_it(story, tmp_path):
    """Each of these faults shows only with what the audit of messages knew before."""
    kept, whole = Checkpoints(tmp_path / "kept"), Location(unpacked(story, tmp_path))
    with whole.open_log() as log:
        expected, since = verify(whole, log), None
        (growing := Location(tmp_path / "growing")).make_folder()
        found = []
        with growing.open_log(writable=True) as copy:
            for commit in log.commits():
                copy.append(NewRow(*row) for row in (commit.head, *commit.rows))
                verdict = verify(growing, copy, since=since, checkpoints=kept)
                since = verdict.head_hash
                found += verdict.faults
    assert found == expected.faults != []
    assert kept.load(since).faults == len(found)


@pytest.mark.parametrize("position", [SHIFT_ENDS, SHIFT_ENDS + 1, SHIFT_ENDS + 2])
def test_an_edit_from_the_head_onwards_is_found(site, check, position):
    noted = head_hash(check(site))
    go_on(site)
    record = f"originator_id = 'commits' AND originator_version = {position}"
    change = "state = CAST(replace(state, 'ahs', 'me') AS BLOB)"
    edit(site / "events.db", f"UPDATE stored_events SET {change} WHERE {record}")
    assert f"damaged at position {position}" in check(site, "--since", noted, status=1).out


def test_a_snapshot_is_no_evidence_while_there_is_a_checkpoint(site, check):
    noted = head_hash(check(site))
    rewrite_snapshot(site, b'"clearance_m":10.0', b'"clearance_m":1.0')
    go_on(site)
    assert "position 23 differs" in check(site, "--since", noted, status=1).out


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_text("x")])
def test_without_a_checkpoint_all_is_checked_and_one_is_left(site, check, tmp_path, spoil):
    noted = head_hash(check(site))
    spoil(*(tmp_path / "kept").iterdir())
    rewrite_snapshot(site, b'"clearance_m":10.0', b'"clearance_m":1.0')
    ran = check(site, "--since", noted, status=1)
    assert f"no checkpoint for position {SHIFT_ENDS}, so the whole log was checked" in ran.out
    assert "differs from the replay" in ran.out
    assert "Replayed 0 commits" in check(site, "--since", noted).out


@pytest.mark.parametrize("has_checkpoint", [True, False])
def test_a_head_that_the_log_has_lost_is_a_fault(site, check, tmp_path, has_checkpoint):
    noted = head_hash(check(site))
    if not has_checkpoint:
        shutil.rmtree(tmp_path / "kept")
    cut(site, SHIFT_ENDS)
    go_on(site)
    assert (
        check(site, "--since", noted, status=1).out.splitlines()[-1].startswith("FAULT: No commit")
    )


def test_an_expected_hash_may_lie_on_either_side(site, check, monkeypatch):
    monkeypatch.setattr("eventstore.chain._SEARCH_STEP", 4)
    noted = head_hash(check(site))
    go_on(site)
    with Location(site).open_log() as log:
        assert [position_of(log, log.hash_at(at), 23) for at in range(24)] == list(range(24))
        for position in (3, 23):
            ran = check(site, "--since", noted, "--expect", log.hash_at(position))
            assert f"that of position {position}." in ran.out
    check(site, "--since", noted, "--expect", "1" * 64, status=1)


def test_a_folder_that_cannot_keep_checkpoints_is_named_and_is_no_fault(site, check, tmp_path):
    (tmp_path / "kept").touch()
    assert f"No checkpoint for --since can be kept in {tmp_path / 'kept'}" in check(site).out
