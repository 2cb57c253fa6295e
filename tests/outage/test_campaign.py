"""A short run of the campaign, proof that its judges notice a fault, and the manual's table."""

import re
import sqlite3
from contextlib import closing
from random import Random
from types import SimpleNamespace

import pytest

from eventstore.location import Location
from tests.outage.blows import BLOWS
from tests.outage.campaign import table, work_shift
from tests.outage.ledger import Ledger
from tests.outage.pit import Pit, Truck
from tests.outage.servers import TOPOLOGIES
from tests.outage.watching import open_shovel
from tests.support.ahs import T1, T2, Received, message
from tests.support.service import ROOT


@pytest.mark.parametrize(
    ("topology", "blows"),
    [("sqlite", ["kill"]), ("async", ["step-clock", "promote", "restart-broker"])],
)
def test_a_short_shift_is_sound(tmp_path, topology, blows):
    report = work_shift(tmp_path, topology, 2, blows)
    assert report.fault is None
    kinds = ("HTTP writes", "truck reports", "grants", "orders", "place updates")
    assert all(report.checked[kind] for kind in kinds), report.checked
    assert re.search(rf"\| All +\| +\| +{len(blows)} \|", table(report.outcomes))


def test_the_pit_notices_a_spot_that_is_granted_under_a_truck():
    pit, link = Pit(Random(1), {}), SimpleNamespace(edition=1, say=lambda _: None)
    pit.trucks = first, second = Truck(pit, link, T1), Truck(pit, link, T2)

    def grant(truck, queue_id, spot_id):
        body = {"LastMileId": truck.last_mile_id, "QueueIdPrimary": queue_id, "SpotId": spot_id}
        truck.hear(Received(message("OccupyPlaceV1", body)))

    pit.call_in()
    first.move()
    second.move()
    grant(first, 1, 10)
    first.move()
    first.move()
    grant(first, 0, 0)
    grant(second, 1, 11)
    assert (first.at, pit.faults) == (10, [])
    grant(second, 1, 10)
    assert [fault.partition(":")[0] for fault in pit.faults] == ["Trucks share place 10"]


@pytest.mark.parametrize("read_before", [False, True])
def test_the_ledger_notices_a_grant_that_the_log_has_lost(server, read_before):
    ahs, location, ledger = open_shovel(server), Location(server.folder), Ledger()
    ahs.approach(T1, 1, way=5)
    (grant,) = ahs.drain()
    server.stop()
    ledger.witness("received", grant)

    def lost():
        with location.open_log() as log:
            ledger.check(log)
        return [(claim[0], claim[-1]) for claim in ledger.lost]

    if read_before:
        assert lost() == []
    with closing(sqlite3.connect(location.events_path)) as db:
        db.executescript(
            "DROP TRIGGER no_delete; DELETE FROM stored_events WHERE rowid >= "
            "(SELECT max(rowid) FROM stored_events WHERE originator_id = 'commits' AND rowid < "
            "(SELECT rowid FROM stored_events WHERE topic LIKE 'OccupyGranted%'))"
        )
    assert lost() == [("grants", 1), ("grants", 2)]
    assert bool(ledger.lost_commits) == read_before


def test_the_manual_says_what_the_campaign_lets_each_topology_lose():
    page = (ROOT / "docs/deployment.md").read_text()
    section = page.split("## What each topology can lose")[1].split("\n## ")[0]
    rows = [line.split(" | ") for line in section.splitlines() if line.startswith("| ")][1:]
    stated = []
    for topologies, _, lost, _, blows in rows:
        wanted = topologies.removeprefix("| ").removeprefix("Any")
        named = [key for key, name in TOPOLOGIES.items() if name.startswith(wanted)]
        dealt = [(blow, each) for blow in re.findall(r"`(.+?)`", blows) for each in named]
        assert dealt, f"the campaign does not test {topologies}"
        stated += [(*pair, lost != "None") for pair in dealt]
    asserted = [
        (blow.name, each, blow.may_lose(each))
        for blow in BLOWS.values()
        for each in blow.topologies
    ]
    assert sorted(stated) == sorted(asserted)
