"""Spot V2 over a real WebSocket, beside V1."""

import pytest

from domain.backoff import Backoff
from domain.places.uuids import place_uuid
from tests.support.ahs import SHOVEL, T1, T2, equipment, pose, primary, spot, staging, uid
from tests.support.service import ThreadServer

SPOT = place_uuid(5)


def build(server):
    tolerance = {"Tolerance": {"Linear": 0.5, "Angular": 15}}
    for place in (primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2), **tolerance)):
        created = server.post("/api/places", place)
    assert created["PlaceUuid"] == SPOT
    return server


@pytest.fixture
def ahs(server):
    return build(server).connect(2).fleet(T1)


def say(ahs, kind, **body):
    ahs.send(kind, {"LastMileId": uid(1), **body}, T1, Version=2)


def approach(ahs, way=10, place=SPOT):
    say(ahs, "ApproachingLastMileV2", FromWayId=way, ToType="Place", PlaceId=place)


def test_a_whole_last_mile(server, ahs):
    assert ahs.greeting[0]["SpotServiceV1"] == {"API": 2}
    approach(ahs)
    (request,) = ahs.drain(deltas=True)
    assert (request["Version"], request["EquipmentId"]) == (2, T1)
    queues = request.body["Queues"]
    assert [(q["PlaceId"], q["Sequence"]) for q in queues] == [(place_uuid(n), n) for n in (1, 2)]
    assert request.body["Spot"] == {
        "PlaceId": SPOT,
        "Pose": {**pose(5), "Heading": 90},
        "Tolerance": {"Linear": 0.5, "Angular": 15},
        "PlaceIO": "PullThrough",
        "Origin": "Front",
        "Task": "Load",
    }
    say(ahs, "OccupyingPlaceV2", PlaceId=SPOT)
    ahs.settle()
    for order, kind in (("start-task", "TaskStart"), ("kickout", "LeavePlace")):
        server.post(f"/api/trucks/{T1}/{order}")
        body = ahs.one(f"{kind}RequestV1")
        assert body["PlaceId"] == SPOT
        say(ahs, f"{kind}ResponseV1", RequestId=body["RequestId"], Response="Accepted")
    say(ahs, "TaskCompleteV1", PlaceId=SPOT)
    say(ahs, "LeftPlaceV2", PlaceId=SPOT)
    assert ahs.drain() == []
    (last_mile,) = server.items("/api/last-miles", vehicle="HT001")
    assert (last_mile["Edition"], last_mile["SpotId"], last_mile["Ending"]) == (2, 5, "Completed")


def test_a_truck_inside_is_granted_the_spot_alone(ahs):
    approach(ahs, way=None)
    body = ahs.one("OccupyPlaceRequestV1")
    assert (body["Queues"], body["Spot"]["PlaceId"]) == ([], SPOT)


@pytest.mark.parametrize("extra", [{}, {"GatewayId": 7, "Priority": 1}])
def test_a_truck_inside_may_leave_out_its_way(ahs, extra):
    say(ahs, "ApproachingLastMileV2", ToType="Place", PlaceId=SPOT, **extra)
    assert ahs.one("OccupyPlaceRequestV1")["Queues"] == []


def test_a_misspelt_way_does_not_skip_the_queue(ahs):
    for key in ("FromWayID", "fromWayId", "from_way_id", "FormWayId", "FromWay", "WayId"):
        say(ahs, "ApproachingLastMileV2", ToType="Place", PlaceId=SPOT, **{key: 10})
        assert key in ahs.one("MessageRejectedV1")["Detail"]


def test_a_task_start_may_be_answered_with_a_status(server, ahs):
    approach(ahs)
    say(ahs, "OccupyingPlaceV2", PlaceId=SPOT)
    ahs.drain()
    server.post(f"/api/trucks/{T1}/start-task")
    request_id = ahs.one("TaskStartRequestV1")["RequestId"]
    say(ahs, "TaskStartResponseV1", RequestId=request_id, Status="Rejected")
    assert ahs.drain() == []
    assert [each["Kind"] for each in server.items("/api/alerts")] == ["RequestRejected"]


def test_a_refusal_names_the_truck_the_message_and_the_last_mile(ahs):
    approach(ahs)
    ahs.drain()
    for place_id in (uid(99), "not a UUID"):
        say(ahs, "LeftPlaceV2", PlaceId=place_id)
        (refusal,) = ahs.drain()
        assert (refusal["Version"], refusal["EquipmentId"]) == (2, T1)
        named = [refusal.body[key] for key in ("MessageType", "VehicleId", "LastMileId")]
        assert named == ["LeftPlaceV2", T1, uid(1)]
    for unreadable in ("{", "[]", '{"EquipmentId": "\\"", "LeftPlaceV2": 1}'):
        ahs.write(unreadable)
        (refusal,) = ahs.drain()
        assert (refusal["Version"], "EquipmentId" in refusal) == (2, False)


def test_the_sites_own_fleet_is_sent_at_connection_and_on_change(server, ahs):
    assert ahs.greeting[1]["FleetDefinitionV2"]["Equipment"] == []
    machines = [equipment(SHOVEL, autonomous=False)]
    server.http.put("/api/equipment", json={"Equipment": machines}).raise_for_status()
    assert ahs.one("FleetDefinitionV2")["Equipment"] == machines
    assert server.connect(2).greeting[1]["FleetDefinitionV2"]["Equipment"] == machines


def test_a_uuid_that_names_no_spot_is_dismissed(ahs):
    approach(ahs, place=uid(5))
    assert ahs.one("VehicleDismissedV2") == {"LastMileId": uid(1)}


def test_both_editions_share_a_spot(server, ahs):
    older = server.connect(1).fleet(T2, ahs=uid(0xB0))
    older.approach(T2, 1, 10)
    older.settle()
    approach(ahs)
    assert ahs.one("OccupyPlaceRequestV1")["Spot"] is None
    older.leave(T2, 1, 5)
    older.settle()
    assert ahs.one("OccupyPlaceRequestV1")["Spot"]["PlaceId"] == SPOT


def test_a_last_mile_is_answered_in_the_edition_that_it_began_in(server, ahs):
    approach(ahs)
    first = ahs.one("OccupyPlaceRequestV1")
    assert server.restart().connect(1).fleet(T1).one("OccupyPlaceRequestV1") == first


def test_either_socket_takes_the_edition_that_the_ahs_names(server):
    ahs = build(server).connect(2)
    ahs.send("SpotServiceV1", {"API": 1})
    kinds = ["SpotServiceV1", "FleetDefinitionV2", "PlaceSummaryV1", "PlaceAllV1"]
    assert [each.kind for each in ahs.drain()] == kinds
    ahs.send("SpotServiceV1", {"API": 2})
    hello, own = ahs.drain()
    assert (hello.body, own.kind) == ({"API": 2}, "FleetDefinitionV2")
    server.http.delete("/api/places/5")
    assert ahs.drain(deltas=True) == []


def test_a_request_is_retried_under_its_id_until_it_is_answered(tmp_path):
    with ThreadServer(tmp_path, backoff=Backoff(20, 40)) as server:
        ahs = build(server).connect(2).fleet(T1)
        approach(ahs)
        first, again = ahs.hear(), ahs.hear()
        assert first.body == again.body
        answer = {"RequestId": first.body["RequestId"], "Response": "Rejected", "Detail": "No room"}
        say(ahs, "OccupyPlaceResponseV1", **answer)
        ahs.drain()
        assert "No room" in server.items("/api/alerts")[0]["Text"]
        assert ahs.drain() == []
