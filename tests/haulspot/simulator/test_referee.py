"""The referee has teeth. A witness that edits what the AHS hears makes a wrong service."""

import itertools

import pytest

from haulspot.simulator.cache import PlaceCache
from haulspot.simulator.clock import Clock
from haulspot.simulator.editions import Stop
from haulspot.simulator.geometry import polygon, square
from haulspot.simulator.mine import stable_id
from haulspot.simulator.referee import Referee
from tests.haulspot.simulator.shifts import shift


def spot(key, point, direction=1, origin="Front"):
    return Stop(key, key, point, direction, is_spot=True, origin=origin)


def judged(*trucks):
    """Each truck is the spot that it is on, and the one that it is free to drive to."""
    referee = Referee(Clock())
    for number, (on, bound_for) in enumerate(trucks, 1):
        referee.see(f"HT00{number}", on, bound_for)
        referee.judge_spots(f"HT00{number}")
    return referee.violations


def test_two_trucks_on_or_bound_for_one_spot_are_a_violation():
    assert judged((spot(7, 0j), None), (None, spot(7, 50j))) == [
        "00:00:00 two trucks on one piece of ground: "
        "HT001 is on spot 7 and HT002 is free to drive to spot 7"
    ]
    assert judged((None, spot(7, 0j)), (None, spot(7, 0j)))
    assert judged((spot(7, 0j), None), (spot(7, 0j), None))


@pytest.mark.parametrize(
    ("other", "touches"),
    [
        pytest.param(spot(8, 6.1j), False, id="side by side"),
        pytest.param(spot(8, 9.6), False, id="nose to tail"),
        pytest.param(spot(8, 9.4 + 5.9j), True, id="corner to corner, 11 m apart"),
        pytest.param(spot(8, 1, direction=-1), False, id="nose to nose"),
        pytest.param(spot(8, -18, direction=-1), True, id="tail to tail"),
        pytest.param(spot(8, -18, origin="Rear"), True, id="measured from the other end"),
    ],
)
def test_neighbouring_spots_are_judged_by_the_trucks_outlines(other, touches):
    assert bool(judged((spot(7, 0j), None), (other, None))) == touches


def test_one_truck_after_another_is_no_violation():
    referee = Referee(Clock())
    referee.see("HT001", spot(7, 0j), spot(7, 0j))
    referee.see("HT001", None, None)
    referee.see("HT002", spot(7, 0j), None)
    referee.judge_spots("HT002")
    assert referee.violations == []


def test_a_truck_sent_into_an_exclusion_is_a_violation():
    referee = Referee(Clock())
    referee.exclusions["Blast"] = polygon(square(0j, 20))
    referee.judge_sending("HT001", [spot(7, 11j), spot(8, 9j)])
    assert referee.violations == ["00:00:00 HT001 was sent to spot 8, inside the exclusion 'Blast'"]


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
    assert any("one piece of ground" in finding for finding in result.world.referee.violations)
    assert any("ChangeSequence" in finding for finding in result.world.referee.violations)
    assert not result.clean


def test_a_service_that_overfills_a_queue_is_caught(server):
    def overstate(what, record):
        if what == "written" and (queue := record["Answer"].get("PrimaryQueueSpotV1")):
            server.http.patch(f"/api/places/{queue['PlaceId']}", json={"Capacity": 9})

    result = shift(server, trucks=16, witness=overstate)
    assert any(
        "has room for 4, but lets in" in finding for finding in result.world.referee.violations
    )


def test_a_service_that_never_lets_a_truck_on_is_caught(server):
    def wrong(_, message):
        if (grant := message.get("OccupyPlaceV1")) and grant["VehicleId"] == stable_id("HT001"):
            grant["SpotId"] = 0

    result = shift(server, trucks=1, witness=wrong)
    (finding,) = result.stuck
    assert finding.startswith("HT001 is stuck at queue")
    assert (result.world.loads, result.clean) == (0, False)


def test_a_service_that_leaves_an_active_zone_out_of_a_sync_is_caught(server):
    def wrong(_, message):
        if "SyncActiveZonesRequestV1" in message:
            message["SyncActiveZonesRequestV1"]["Zones"].clear()

    assert shift(server, scenario=None, trucks=1).clean
    result = shift(server, scenario=None, trucks=1, witness=wrong)
    assert any(
        "HT001 may operate without zone" in finding for finding in result.world.referee.violations
    )
    assert any(
        "granted a place without zone 'Pit ramp'" in each
        for each in result.world.referee.violations
    )
