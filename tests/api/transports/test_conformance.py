"""One suite for every transport and both editions. All that is heard must fit its JSON Schema."""

import json
from contextlib import ExitStack
from functools import cache
from uuid import uuid4

import jsonschema_rs
import pytest

from api.transports.asyncapi import schema_of
from api.transports.broker import read_broker
from domain.backoff import Backoff
from tests.api.transports.driver import QUEUE, SPOT, Driver, gist, lay_out, open_spot
from tests.support.ahs import (
    SHOVEL,
    T1,
    T2,
    T3,
    Received,
    equipment,
    message,
    pose,
    primary,
    uid,
    zone,
)
from tests.support.service import ThreadServer, eventually
from tests.support.transports import MqttAhs, Receiver, RestAhs, alert_kinds

NO_RETRIES = Backoff(3_600_000, 3_600_000)


@cache
def validator(kind):
    return jsonschema_rs.validator_for(schema_of(kind), validate_formats=True)


class Pit:
    def __init__(self, request, stack, folder):
        self.transport, self.edition = request.param
        self._stack, self._prefix, options = stack, uuid4().hex, {}
        if self.transport == "mqtt":
            self._broker = request.getfixturevalue("mosquitto")
            options["broker"] = read_broker(f"{self._broker.url}/{self._prefix}")
        server = ThreadServer(folder, options=options, page_size=1, backoff=NO_RETRIES)
        self.server = stack.enter_context(server)

    def connect(self):
        if self.transport == "websocket":
            ahs = self.server.connect(self.edition)
            self.hang_up = ahs.socket.close
        elif self.transport == "rest":
            ahs = RestAhs(self.server, self._stack.enter_context(Receiver()), self.edition)
            self.hang_up = ahs.close
        else:
            ahs = self._stack.enter_context(MqttAhs(self._broker.port, self._prefix))
            self.hang_up = ahs.hello(self.edition).close
        for received in ahs.greeting:
            validator(received.kind).validate(dict(received))
        read = ahs.read

        def checked():
            document = json.loads(text := read())
            validator(Received(document).kind).validate(document)
            return text

        ahs.read = checked
        return ahs.fleet(T1, T2), Driver(ahs, self.edition)


@pytest.fixture(
    params=[(name, edition) for name in ("websocket", "rest", "mqtt") for edition in (1, 2)],
    ids=lambda each: f"{each[0]}-v{each[1]}",
)
def pit(request, tmp_path):
    with ExitStack() as stack:
        yield Pit(request, stack, tmp_path / "site")


def test_the_greeting_names_the_edition_and_v1_keeps_a_whole_cache(pit):
    lay_out(pit.server)
    ahs, driver = pit.connect()
    cache_messages = ["FleetDefinitionV2", "PlaceSummaryV1", "PlaceAllV1", "PlaceAllV1"]
    expected = cache_messages if pit.edition == 1 else cache_messages[:1]
    assert ahs.greeting[0].body == {"API": pit.edition}
    assert [each.kind for each in ahs.greeting[1:]] == expected

    pit.server.post("/api/places", primary(7, 70))
    pit.server.post("/api/places", primary(8, 80))
    pit.server.http.delete("/api/places/7")
    driver.approach(T1)
    assert driver.heard() == [("Grant", T1, [QUEUE, SPOT])]
    served = [next(iter(each.values())) for each in pit.server.items("/api/places")]
    assert ahs.places == ({p["PlaceId"]: p for p in served} if pit.edition == 1 else {})


def test_a_last_mile_runs_to_its_end_and_repeats_change_nothing(pit):
    server = pit.server
    lay_out(server)
    ahs, driver = pit.connect()
    driver.to_spot(T1)
    driver.approach(T2)
    assert driver.heard() == [("Grant", T2, [QUEUE])]

    position = server.get("/readyz")["Position"]
    driver.approach(T2)
    driver.leave(T1, QUEUE)
    driver.occupy(T1, SPOT)
    assert driver.heard() == [("Grant", T2, [QUEUE])]
    assert server.get("/readyz")["Position"] == position

    for order, kind in (("start-task", "TaskStart"), ("kickout", "LeavePlace")):
        server.post(f"/api/trucks/{T1}/{order}")
        (request,) = ahs.drain()
        assert gist(request) == (kind, T1)
        driver.accept(request)
        ahs.settle()
    driver.leave(T1, SPOT)
    driver.leave(T1, SPOT)
    assert driver.heard() == [("Grant", T2, [QUEUE, SPOT])]
    assert server.get(f"/api/trucks/{T1}")["LastMile"] is None
    assert alert_kinds(server) == []


def test_bad_input_is_refused_and_an_exception_waits_for_a_reissue(pit):
    server = pit.server
    lay_out(server, "Closed")
    ahs, driver = pit.connect()
    for text, reason in (
        ('{"Protocol": ', "BadJson"),
        (json.dumps(message("LeftPlaceV1", {"VehicleId": "HT1"})), "BadField"),
        (json.dumps(message("TaskStartV1", {"PlaceId": 2, "VehicleId": T1})), "WrongDirection"),
        (json.dumps({"Padding": "x" * (1 << 20)}), "TooLarge"),
    ):
        ahs.write(text)
        assert ahs.one("MessageRejectedV1")["Reason"] == reason
    driver.approach(T3)
    assert driver.heard() == [("VehicleDismissed", T3)]

    driver.approach(T1)
    assert driver.heard() == [("Grant", T1, [QUEUE])]
    driver.stuck(T1)
    ahs.settle()
    open_spot(server)
    assert driver.heard() == []
    assert alert_kinds(server) == ["Exception"]
    server.post(f"/api/trucks/{T1}/reissue")
    assert driver.heard() == [("Grant", T1, [QUEUE, SPOT])]


def test_a_zone_is_activated_synced_and_deleted(pit):
    server = pit.server
    ahs, driver = pit.connect()

    def all_answer(stem, status):
        assert driver.heard() == [(stem, T1), (stem, T2)]
        for truck in (T1, T2):
            ahs.send(f"{stem}ResponseV1", {"ZoneId": zone_id, "Status": status}, truck)
        ahs.settle()
        return server.get(f"/api/zones/{zone_id}")["State"]

    zone_id = server.post("/api/zones", zone())["Zone"]["id"]
    assert all_answer("ActivateZone", "Activated") == "Active"
    for number, answer in ((1, {"ResponseId": uid(1)}), (2, {})):
        ahs.send("OutOfSyncV1", {"EventId": uid(number)}, T1)
        sync = ahs.one("SyncActiveZonesRequestV1")
        assert (sync["RequestId"], [z["id"] for z in sync["Zones"]]) == (uid(number), [zone_id])
        assert not server.get(f"/api/trucks/{T1}")["MayOperate"]
        ahs.send("SyncActiveZonesResponseV1", {"Status": "Activated", **answer}, T1)
        ahs.settle()
        assert server.get(f"/api/trucks/{T1}")["MayOperate"]
    server.http.delete(f"/api/zones/{zone_id}")
    assert all_answer("DeactivateZone", "Deactivated") == "Deleted"


def test_a_reconnection_brings_what_is_owed_and_no_task_start(pit):
    server = pit.server
    lay_out(server)
    _, driver = pit.connect()
    driver.to_spot(T1)
    pit.hang_up()
    server.post(f"/api/trucks/{T1}/start-task")
    eventually(lambda: alert_kinds(server) == ["TaskStartUndelivered"])
    server.post(f"/api/trucks/{T1}/kickout")
    server.post("/api/zones", zone())

    _, driver = pit.connect()
    owed = [("ActivateZone", T1), ("Grant", T1, [SPOT]), ("LeavePlace", T1), ("ActivateZone", T2)]
    # A webhook is sent it when it is set, and perhaps again for the fleet's definition.
    heard = driver.heard()
    assert heard[-4:] == owed
    assert all(each in owed for each in heard)


def test_an_all_stop_holds_grants_back_while_the_sites_own_positions_go_through(pit):
    lay_out(pit.server)
    pit.server.http.put("/api/equipment", json={"Equipment": [equipment(SHOVEL, False)]})
    ahs, driver = pit.connect()
    ahs.drain()
    ahs.send("MachineAllStopV1", {"ModeAllStop": "On", "ModeAllStopId": uid(7)})
    driver.approach(T1)
    assert driver.heard() == [("Grant", T1, [])]
    where = {**pose(1), "Heading": 90, "Speed": 0}
    pit.server.http.put(f"/api/equipment/{SHOVEL}/position", json=where)
    ahs.send("MachineAllStopV1", {"ModeAllStop": "Off", "ModeAllStopId": uid(7)})
    assert driver.heard() == [("MachinePosition", SHOVEL), ("Grant", T1, [QUEUE, SPOT])]
