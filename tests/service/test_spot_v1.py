"""Spot V1 over a real WebSocket."""

import json

import pytest

from tests.support.ahs import (
    KINDS,
    SHOVEL,
    T1,
    T2,
    T3,
    equipment,
    message,
    primary,
    spot,
    staging,
    uid,
)
from tests.support.service import ProcessServer, ThreadServer, eventually


def build(server, *places):
    for place in places or (primary(1, 10), spot(5, (10, 1))):
        server.post("/api/places", place)
    return server


def published(server):
    places = (item[kind] for item in server.items("/api/places") for kind in KINDS if kind in item)
    return {place["PlaceId"]: place for place in places}


def test_the_greeting_of_an_empty_site(server):
    hello, own, summary, page = server.connect().greeting
    assert hello["SpotServiceV1"] == {"API": 1}
    assert (own["Protocol"], own["FleetDefinitionV2"]["Equipment"]) == ("ISO23725", [])
    assert (summary.body["ChangeSet"], summary.body["DocumentCount"]) == (0, 1)
    assert page.body == {
        "ChangeSet": 0,
        "DocumentSequence": 1,
        "DocumentCount": 1,
        **{kind: [] for kind in KINDS},
    }


def test_pages_then_deltas_give_exactly_the_services_places(tmp_path):
    with ThreadServer(tmp_path, page_size=2) as server:
        build(server, primary(1, 10), staging(2, [1]), *(spot(n, (10, 1, 2)) for n in (5, 6, 7)))
        ahs = server.connect().fleet(T1)
        summary = ahs.greeting[2].body
        counts = [summary[f"Count{kind}"] for kind in ("Spot", "PrimaryQueue", "StagingQueue")]
        assert counts == [3, 1, 1]
        assert [page.body["DocumentSequence"] for page in ahs.greeting[3:]] == [1, 2, 3]
        ahs.approach(T1, 1, 10)
        ahs.settle()
        server.http.patch("/api/places/6", json={"Heading": 1, "ServiceMaxUtilization": 4})
        server.http.delete("/api/places/7")
        build(server, spot(8, (10, 1, 2)))
        ahs.drain()
        assert ahs.places == published(server) == server.connect().places


def test_an_update_holds_only_what_changed(server):
    ahs = build(server).connect()
    server.http.patch("/api/places/5", json={"PlaceState": "Closed", "Heading": 90})
    (update,) = ahs.drain(deltas=True)
    changed = {"PlaceId": 5, "ChangeSequence": 2, "PlaceState": "Closed", "SpotState": "Available"}
    assert update["PlaceUpdatedV1"] == {"SpotV1": changed}


def test_a_grant_carries_each_place_as_it_stands_after_it(server):
    build(server, primary(1, 10), staging(2, [1]), staging(3, [2]), spot(5, (10, 1, 2, 3)))
    ahs = server.connect().fleet(T1, T2, T3)
    ahs.approach(T1, 1, 10)
    (first,) = ahs.drain()
    assert first.body == {
        "VehicleId": T1,
        "LastMileId": uid(1),
        "QueueIdPrimary": 1,
        "QueueIdStage": [2, 3],
        "SpotId": 5,
    }
    assert first["StagingQueueSpotV1"] == [ahs.places[2], ahs.places[3]]
    assert (first["SpotV1"], first["SpotV1"]["SpotState"]) == (ahs.places[5], "Reserved")
    ahs.approach(T2, 1, 10)
    assert ahs.grants() == [(T2, 1, [0, 0], 0)]
    for queue_id in (1, 2):
        ahs.leave(T1, 1, queue_id)
    (second,) = ahs.drain()
    assert second["StagingQueueSpotV1"]["PlaceId"] == 2
    assert "SpotV1" not in second
    ahs.approach(T1, 1, 10)
    assert ahs.grants() == [(T1, 0, [0, 3], 5)]


def test_place_ids_of_64_bits_survive_everywhere(server):
    queue_id, spot_id = 2**63, 2**64 - 1
    ahs = build(server, primary(queue_id, 10), spot(spot_id, (10, queue_id))).connect().fleet(T1)
    ahs.approach(T1, 1, 10, ToType="Place", PlaceId=spot_id)
    assert ahs.grants() == [(T1, queue_id, None, spot_id)]
    server.restart()
    assert list(published(server)) == [queue_id, spot_id]
    assert server.get(f"/api/trucks/{T1}")["LastMile"]["Holds"] == [queue_id, spot_id]
    types = [event["Type"] for event in server.items("/api/events", place=spot_id)]
    assert types == ["PlaceCreated", "OccupyGranted"]


def test_an_operators_orders_reach_the_truck(server):
    ahs = build(server).connect().fleet(T1)
    ahs.approach(T1, 1, 10)
    ahs.occupy(T1, 1, 5)
    ahs.drain()
    server.post(f"/api/trucks/{T1}/start-task")
    assert ahs.one("TaskStartV1") == {"PlaceId": 5, "VehicleId": T1}
    server.post("/api/trucks/ht001/kickout")
    assert ahs.one("LeavePlaceV1") == {"PlaceId": 5, "VehicleId": T1, "LastMileId": uid(1)}
    server.post(f"/api/trucks/{T1}/dismiss")
    assert ahs.one("VehicleDismissedV1")["ExceptionId"] == 6


def test_the_exception_of_the_specification(server):
    ahs = build(server).connect().fleet(T1)
    ahs.approach(T1, 1, 10)
    ahs.leave(T1, 1, 1)
    ahs.report("LastMileDispatchingExceptionV1", T1, 1, PlaceId=5, ExceptionId=27, Description="x")
    ahs.drain()
    (alert,) = server.items("/api/alerts")
    assert (alert["Kind"], alert["VehicleId"], alert["PlaceId"]) == ("Exception", T1, 5)
    server.post(f"/api/trucks/{T1}/reissue")
    assert ahs.grants() == [(T1, 0, None, 5)]
    assert server.items("/api/alerts") == []


def test_a_task_start_with_nobody_connected_raises_an_alert_and_is_never_sent(server):
    with build(server).connect().fleet(T1) as ahs:
        ahs.approach(T1, 1, 10)
        ahs.occupy(T1, 1, 5)
        ahs.settle()
    server.post(f"/api/trucks/{T1}/start-task")
    assert eventually(lambda: server.items("/api/alerts"))[0]["Kind"] == "TaskStartUndelivered"
    assert server.connect().fleet(T1).grants() == [(T1, 1, None, 5)]


def test_each_truck_is_spoken_to_through_its_own_fleet(server):
    north = build(server).connect().fleet(T1)
    south = server.connect().fleet(T2, ahs=uid(0xB0))
    north.approach(T1, 1, 10)
    assert north.grants() == [(T1, 1, None, 5)]
    south.approach(T2, 1, 10)
    south.leave(T1, 1, 5)
    assert [each.kind for each in south.drain()] == ["OccupyPlaceV1", "MessageRejectedV1"]
    north.leave(T1, 1, 5)
    assert (north.grants(), south.grants()) == ([], [(T2, 1, None, 5)])


def test_a_second_connection_takes_over_and_hands_back_when_it_closes(server):
    old = build(server).connect().fleet(T1)
    with server.connect().fleet(T1) as new:
        new.approach(T1, 1, 10)
        assert (new.grants(), old.grants()) == ([(T1, 1, None, 5)], [])
    assert eventually(old.grants) == [(T1, 1, None, 5)]


def test_messages_after_a_reconnect_count_however_old_their_timestamps(server):
    with build(server).connect().fleet(T1, T2) as ahs:
        ahs.approach(T1, 1, 10)
        ahs.approach(T2, 1, 10)
        ahs.settle()
    ahs = server.connect().fleet(T1, T2)
    assert ahs.grants() == [(T1, 1, None, 5), (T2, 1, None, 0)]
    body = {"VehicleId": T1, "LastMileId": uid(1), "PlaceId": 5}
    ahs.send("LeftPlaceV1", body, Timestamp="1999-01-01T00:00:00Z")
    assert ahs.grants() == [(T2, 1, None, 5)]


def test_assignments_survive_being_killed(tmp_path):
    with ProcessServer(tmp_path / "site") as server:
        ahs = build(server).connect().fleet(T1, T2)
        ahs.approach(T1, 1, 10)
        assert ahs.grants() == [(T1, 1, None, 5)]
        server.kill()
        ahs = server.start().connect().fleet(T1, T2)
        ahs.approach(T2, 1, 10)
        assert ahs.grants() == [(T1, 1, None, 5), (T2, 1, None, 0)]


def test_the_sites_own_equipment_is_announced(server):
    ahs = server.connect()
    body = {"AHSId": uid(7), "Equipment": [equipment(SHOVEL, autonomous=False)]}
    assert server.http.put("/api/equipment", json=body).json() == body
    assert ahs.one("FleetDefinitionV2") == body == server.get("/api/equipment")
    assert server.connect().greeting[1].body == body


def test_a_correlation_id_is_echoed_to_its_own_truck_only(server):
    ahs = build(server).connect().fleet(T1, T2)
    body = {"LastMileId": uid(1), "FromWayId": 10, "ToType": "Place", "PlaceId": 5}
    ahs.send("ApproachingLastMileV1", {"VehicleId": T1, **body}, CorrelationId='a"b')
    ahs.approach(T2, 1, 10)
    ahs.send("LastMileDispatchingQuitV1", {"VehicleId": T1, **body}, CorrelationId="c")
    assert [each.get("CorrelationId") for each in ahs.drain()] == ['a"b', None, None]


def approach(**more):
    body = {"VehicleId": T1, "LastMileId": uid(1), "FromWayId": 10, "ToType": "Place", "PlaceId": 5}
    return json.dumps(message("ApproachingLastMileV1", {**body, **more}))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("{", "line 1"),
        (b"\xff\xfe\xfd", "UTF"),
        (approach(PlaceId=2**64), "PlaceId"),
        (approach(FromWayId=float("nan")), "FromWayId"),
        (approach(LastMileId="x"), "LastMileId"),
        (approach(Extra=json.loads("[" * 33 + "]" * 33)), "32"),
        (approach(Extra="x" * 2**20), "1,048,576"),
        (json.dumps(message("SetDynamicPathIdV1", {"StartPlaceId": 1, "EndPlaceId": 9})), "9"),
        (json.dumps(message("TaskStartV1", {"PlaceId": 5, "VehicleId": T1})), "by the service"),
    ],
    ids=range(9),
)
def test_bad_input_is_refused_by_name_goes_on_record_and_changes_nothing(server, text, named):
    ahs = build(server).connect().fleet(T1)
    before = published(server), server.items("/api/trucks")
    ahs.write(text)
    assert named in ahs.one("MessageRejectedV1")["Detail"]
    assert (published(server), server.items("/api/trucks")) == before
    assert server.items("/api/events")[-1]["Type"] == "InputRefused"
    ahs.write(approach())
    assert ahs.grants() == [(T1, 1, None, 5)]


def test_a_flood_of_bad_input_is_answered_in_full_and_recorded_in_part(server):
    ahs = server.connect()
    for _ in range(400):
        ahs.write("nonsense")
    assert len(ahs.drain()) == 400
    assert 50 <= len(server.items("/api/events", type="InputRefused")) < 100


def test_a_message_of_the_wider_family_is_ignored(server):
    ahs = server.connect().fleet(T1)
    ahs.send("HaulTruckAssignmentRequestV2", {"Load": 3}, T1)
    assert ahs.drain() == []


def test_a_machine_is_added_to_the_sites_own_unless_its_id_or_name_is_in_use(server):
    server.connect().fleet(T1)
    shovel = equipment(SHOVEL, autonomous=False) | {"HID": "EX01"}
    server.http.put("/api/equipment", json={"AHSId": uid(7), "Equipment": [shovel]})
    new = shovel | {"EquipmentId": uid(8), "HID": "EX02"}
    for clash in ({"EquipmentId": SHOVEL}, {"EquipmentId": T1}, {"HID": "ex01"}, {"HID": "HT001"}):
        refused = server.http.post("/api/equipment", json=new | clash)
        assert (refused.status_code, refused.json()["Reason"]) == (409, "MachineExists")
    assert server.http.post("/api/equipment", json=new | {"Width": -1}).status_code == 422
    assert server.http.post("/api/equipment", json=new).status_code == 201
    assert server.get("/api/equipment") == {"AHSId": uid(7), "Equipment": [shovel, new]}
