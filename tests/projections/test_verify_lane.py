"""However the work falls among the lanes, the verdict is that of one lane."""

from contextlib import closing
from copy import deepcopy
from ctypes import c_int64

import pytest

from domain.lastmile.events import OccupyGranted
from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from projections.verify import verify
from projections.verify_lane import Board, Lane
from projections.verify_processes import Lanes
from tests.projections.test_verify import forge, tamperings
from tests.support.ahs import uid
from tests.support.shift import HT017, HT042, Scribe, edit


class Taken:
    """Shows a lane every `count`th block as free."""

    def __init__(self, site, lane, count):
        self.site, self.lane, self.count = site, lane, count

    value = property(lambda s: 0 if s.site.position % s.count == s.lane else 10**9, lambda *_: None)


def in_turn(lanes, log, shares, copies, progress):
    """The lanes one after another, with the commits dealt out among them."""
    shares = [shares[0], *map(deepcopy, shares[1:])]
    boards = [Board(Taken(each.site, n, len(shares)), c_int64()) for n, each in enumerate(shares)]
    return [Lane(each, boards[n], () if n else copies).run(log) for n, each in enumerate(shares)]


@pytest.fixture
def faulty(site):
    """Rules are broken and stay so, and a grant is unsafe."""
    with Scribe(site) as s:
        s.approach("04:00:00", HT017, 3)
    grant = {"place_ids": (1, 2), "spot_id": 2, "chain": (1,), "wait": None, "request_id": None}
    for _ in range(3):
        forge(site, OccupyGranted(vehicle_id=HT017, last_mile_id=uid(3), **grant))
    forge(site, OccupyGranted(vehicle_id=HT042, last_mile_id=uid(1), **grant))
    return Location(site)


def test_lanes_name_the_same_faults_in_the_same_order(faulty, monkeypatch):
    monkeypatch.setattr("projections.verify_lane.BLOCK", 1)
    monkeypatch.setattr(Lanes, "__init__", lambda self, _, count: setattr(self, "count", count))
    monkeypatch.setattr(Lanes, "close", lambda _: None)
    monkeypatch.setattr(Lanes, "run", in_turn)
    path, columns = faulty.events_path, "rowid, originator_id, originator_version, topic, state"
    edit(path, "CREATE TABLE kept AS SELECT rowid AS id, * FROM stored_events")
    undo = "DELETE FROM stored_events", f"INSERT INTO stored_events ({columns}) SELECT * FROM kept"
    with faulty.open_log() as log:
        assert len(verify(faulty, log, jobs=1).faults) > 3
        last = log.notification_id_of(26) + 1
        for n, statements in enumerate(
            [[], *tamperings(last - 3, last), *tamperings(last - 2, last)]
        ):
            edit(path, *undo, *statements)
            assert verify(faulty, log, jobs=2 + n % 2) == verify(faulty, log, jobs=1), statements


def test_processes_give_the_verdict_of_one(faulty, cli):
    two, one = (cli("verify", "--data", faulty.folder, "--jobs", n, status=1).out for n in (2, 1))
    assert two == one
    assert "A grant is unsafe" in one


def test_a_process_that_dies_is_no_pass(site):
    with Location(site).open_log() as log, closing(Lanes(Location(site), 2)) as lanes:
        ((process, _),) = lanes._others
        process.kill()
        process.join()
        with pytest.raises(StoreUnavailable, match="the check is incomplete"):
            lanes.run(log, [None, None], [], None)
