"""The referee has teeth. A witness that edits what the AHS hears makes a wrong service."""

import itertools

from haulspot.simulator.cache import PlaceCache
from haulspot.simulator.clock import Clock
from haulspot.simulator.mine import stable_id
from haulspot.simulator.referee import Referee
from tests.haulspot.simulator.shifts import shift


def test_two_trucks_on_one_spot_are_a_violation():
    referee = Referee(Clock())
    referee.enter("HT001", 7, 0j)
    referee.enter("HT002", 7, 50j)
    assert referee.violations == ["00:00:00 HT002 drove onto spot 7 while HT001 was on it"]


def test_two_trucks_within_a_trucks_length_are_a_violation():
    referee = Referee(Clock())
    referee.enter("HT001", 7, 0j)
    referee.enter("HT002", 8, 10j)
    assert referee.violations == []
    referee.enter("HT003", 9, -9j)
    assert referee.violations == ["00:00:00 HT003 drove onto spot 9, 9.0 m from HT001 on 7"]


def test_one_truck_after_another_is_no_violation():
    referee = Referee(Clock())
    referee.enter("HT001", 7, 0j)
    referee.leave("HT001")
    referee.enter("HT002", 7, 0j)
    assert referee.violations == []


def test_the_cache_follows_deltas_and_reports_what_it_missed():
    seen = []
    cache = PlaceCache(seen.append)
    spot = {"PlaceId": 1, "ChangeSequence": 4, "PlaceState": "Closed"}
    cache.apply("PlaceAllV1", {"DocumentSequence": 1, "SpotV1": [spot]})
    opened = {**spot, "ChangeSequence": 5, "PlaceState": "Open"}
    cache.apply("PlaceUpdatedV1", {"SpotV1": opened})
    assert (cache.places, seen) == ({1: opened}, [])
    cache.apply("PlaceUpdatedV1", {"SpotV1": {"PlaceId": 1, "ChangeSequence": 7}})
    cache.apply("PlaceDeletedV1", [{"PlaceId": 1}])
    cache.check({"CountSpot": 1, "CountPrimaryQueue": 0, "CountStagingQueue": 0})
    cache.apply("PlaceUpdatedV1", {"SpotV1": {"PlaceId": 2, "ChangeSequence": 2}})
    assert seen == [
        "the ChangeSequence of place 1 went from 5 to 7",
        "the summary counts 1 places, but pages and deltas give 0",
        "place 2 was updated but never announced",
    ]


def test_a_service_that_grants_a_taken_spot_is_caught(server):
    spots = {}
    updates = itertools.count()

    def wrong(_, message):
        if (grant := message.get("OccupyPlaceV1")) and grant["QueueIdPrimary"]:
            queue = grant["QueueIdPrimary"]
            if grant["SpotId"]:
                spots[queue] = message["SpotV1"]
            elif queue in spots:
                grant["SpotId"], message["SpotV1"] = spots[queue]["PlaceId"], spots[queue]
        if "PlaceUpdatedV1" in message and next(updates) == 3:
            next(iter(message["PlaceUpdatedV1"].values()))["ChangeSequence"] += 1

    result = shift(server, witness=wrong)
    assert any("drove onto spot" in finding for finding in result.violations)
    assert any("ChangeSequence" in finding for finding in result.violations)
    assert not result.clean


def test_a_service_that_never_lets_a_truck_on_is_caught(server):
    def wrong(_, message):
        if (grant := message.get("OccupyPlaceV1")) and grant["VehicleId"] == stable_id("HT001"):
            grant["SpotId"] = 0

    result = shift(server, trucks=1, witness=wrong)
    (finding,) = result.stuck
    assert finding.startswith("HT001 is stuck at queue")
    assert (result.loads, result.clean) == (0, False)


def test_a_service_that_leaves_an_active_zone_out_of_a_sync_is_caught(server):
    def wrong(_, message):
        if "SyncActiveZonesRequestV1" in message:
            message["SyncActiveZonesRequestV1"]["Zones"].clear()

    assert shift(server, scenario=None, trucks=1).clean
    result = shift(server, scenario=None, trucks=1, witness=wrong)
    assert any("HT001 may operate without zone" in finding for finding in result.violations)
    assert any("granted a place without zone 'Pit ramp'" in each for each in result.violations)
