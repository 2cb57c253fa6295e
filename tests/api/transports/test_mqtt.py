import json
import re
import socket
from uuid import uuid4

import pytest
from paho.mqtt import client as paho

from api.transports.broker import read_broker
from domain.backoff import Backoff
from domain.errors import Malformed
from eventstore.location import Location
from tests.api.transports.driver import QUEUE, SPOT, Driver, gist, lay_out, open_spot
from tests.support.ahs import AHS, T1, T2, T3, Received, equipment, message, uid
from tests.support.broker import Mosquitto
from tests.support.service import ROOT, ProcessServer, ThreadServer, eventually
from tests.support.transports import (
    MqttAhs,
    alert_kinds,
    certificate,
    metric,
    read_greeting,
)

OTHER = uid(0xB0)


def serving(folder, url, **more):
    options = {"broker": read_broker(url)}
    return ThreadServer(folder, options=options, reconnect=Backoff(20, 50), **more)


@pytest.fixture
def prefix():
    return f"pit/{uuid4().hex}"


@pytest.fixture
def server(tmp_path, mosquitto, prefix):
    with serving(tmp_path / "site", f"{mosquitto.url}/{prefix}") as running:
        yield running


@pytest.fixture
def ahs(server, mosquitto, prefix):
    with MqttAhs(mosquitto.port, prefix) as client:
        yield client.hello().fleet(T1, T2)


def test_a_topic_speaks_only_for_its_own_fleet(server, ahs, mosquitto, prefix):
    lay_out(server)
    with MqttAhs(mosquitto.port, prefix, OTHER) as other:
        other.hello().fleet(T3, ahs=AHS)
        assert other.one("MessageRejectedV1")["Reason"] == "NotYourFleet"
        other.fleet(T3, ahs=OTHER).approach(T1, 1, 10)
        assert other.one("MessageRejectedV1")["Reason"] == "NotYourVehicle"
        Driver(ahs).approach(T1)
        assert Driver(ahs).heard() == [("Grant", T1, [QUEUE, SPOT])]
        assert other.drain() == []
    assert server.items("/api/events", type="OccupyGranted")[0]["Actor"] == f"mqtt:{AHS}"


def test_a_fleet_counts_as_connected_only_once_it_has_spoken(server, ahs):
    def connection():
        (fleet,) = server.items("/api/fleets")
        return fleet["Connected"], fleet["Transport"]

    assert connection() == (True, "MQTT")
    server.restart()
    read_greeting(ahs)
    assert connection() == (False, None)
    ahs.settle()
    eventually(lambda: connection() == (True, "MQTT"))
    ahs.publish("status", "Offline")
    eventually(lambda: connection() == (False, "MQTT"))


def test_retained_messages_are_ignored(tmp_path, mosquitto, prefix):
    fleet = json.dumps(message("FleetDefinitionV2", {"AHSId": AHS, "Equipment": [equipment(T1)]}))
    with MqttAhs(mosquitto.port, prefix) as ahs:
        ahs.publish("in", fleet, retain=True)
        with serving(tmp_path / "site", f"{mosquitto.url}/{prefix}") as server:
            ahs.hello().publish("in", fleet, retain=True)
            assert ahs.drain() == []
            assert server.items("/api/fleets") == []


def test_what_is_said_while_the_service_is_away_is_decided_before_any_resend(
    server, mosquitto, prefix
):
    lay_out(server)
    with MqttAhs(mosquitto.port, prefix) as ahs:
        driver = Driver(ahs.hello(2).fleet(T1, T2), 2)
        driver.approach(T1)
        driver.approach(T2)
        assert len(driver.heard()) == 2
        eventually(lambda: _edition(server) == "2")
        server.stop()
        ahs.await_status("Offline")
        driver.stuck(T1)
        ahs.publish("status", "Online")  # Once this is through, so is the exception.
        server.start()
        assert read_greeting(ahs).greeting[0].body == {"API": 2}
        assert gist(ahs.hear()) == ("Grant", T2, [QUEUE])
        assert driver.heard() == []
        assert alert_kinds(server) == ["Exception"]


def _edition(server):
    with Location(server.folder).open_log() as log:
        return log.meta().get(f"mqtt:{AHS}")


def test_a_broker_restart_replays_nothing_stale_and_loses_nothing_owed(tmp_path):
    with Mosquitto() as broker, serving(tmp_path / "site", broker.url) as server:
        lay_out(server)
        with MqttAhs(broker.port) as ahs:
            driver = Driver(ahs.hello().fleet(T1, T2))
            driver.to_spot(T1)
            driver.approach(T2)
            ahs.settle()
            broker.kill()
        eventually(lambda: metric(server, "mqtt_connected") == 0)
        server.post(f"/api/trucks/{T1}/start-task")
        assert eventually(lambda: alert_kinds(server)) == ["TaskStartUndelivered"]
        server.post(f"/api/trucks/{T2}/reissue")
        server.post(f"/api/trucks/{T1}/dismiss?force=true")

        with MqttAhs(broker.start().port) as ahs:
            ahs.await_status("Online").send("SpotServiceV1", {"API": 1}, CorrelationId="hello")
            heard = []
            while (received := Received(json.loads(ahs.read()))).get("CorrelationId") != "hello":
                heard.append(received)
            heard += ahs.fleet(T1, T2).drain()
        orders = [gist(each) for each in heard if each.truck]
        owed = [("VehicleDismissed", T1), ("Grant", T2, [QUEUE, SPOT])]
        assert orders[-2:] == owed
        assert all(each in owed for each in orders)


def test_an_ahs_that_vanishes_is_noticed_by_its_will(server, ahs):
    assert metric(server, "connections", transport="MQTT") == 1
    ahs.client.socket().shutdown(socket.SHUT_RDWR)
    eventually(lambda: metric(server, "connections", transport="MQTT") == 0)


def test_a_task_start_with_no_subscriber_raises_an_alert(server, ahs):
    lay_out(server)
    Driver(ahs).to_spot(T1)
    ahs.client.unsubscribe(f"{ahs.base}/out")
    ahs.publish("status", "Online")
    server.post(f"/api/trucks/{T1}/start-task")
    assert eventually(lambda: alert_kinds(server)) == ["TaskStartUndelivered"]


def test_the_broker_is_told_to_drop_an_order_that_waits(server, ahs, mosquitto):
    lay_out(server, "Closed")
    expiries = {}

    def note(client, userdata, received):
        kind = Received(json.loads(received.payload)).kind
        expiries[kind] = getattr(received.properties, "MessageExpiryInterval", None)

    watcher = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
    watcher.on_message, watcher.on_subscribe = note, lambda *_: expiries.update(ready=True)
    watcher.connect("127.0.0.1", mosquitto.port)
    watcher.subscribe(f"{ahs.base}/out", 1)
    watcher.loop_start()
    eventually(lambda: expiries)
    open_spot(server)
    Driver(ahs).to_spot(T1)
    server.post(f"/api/trucks/{T1}/start-task")
    eventually(lambda: "TaskStartV1" in expiries)
    watcher.disconnect()
    assert expiries["PlaceUpdatedV1"] is None
    assert 0 < expiries["OccupyPlaceV1"] <= 5
    assert 0 < expiries["TaskStartV1"] <= 2


def test_serve_logs_in_over_tls_under_the_documented_acl_and_leaves_a_will(tmp_path):
    acl = re.search(r"```acl\n(.*?)```", (ROOT / "docs/transports.md").read_text(), re.DOTALL)[1]
    files = certificate(tmp_path)
    users = {"haulspot": "SECRET/1", AHS: "two", OTHER: "three"}
    with Mosquitto(users, acl, files) as broker:
        url = f"mqtts://haulspot:SECRET%2F1@127.0.0.1:{broker.port}"
        arguments = "--mqtt", url, "--mqtt-ca", files[0], "--log-level", "debug"
        with (
            ProcessServer(tmp_path / "site", *arguments) as server,
            MqttAhs(broker.port, login=(AHS, "two"), ca=files[0]) as ahs,
            MqttAhs(broker.port, login=(OTHER, "three"), ca=files[0]) as impostor,
        ):
            ahs.hello()
            impostor.publish("in", "not JSON")
            assert ahs.fleet(T1).drain() == []
            assert impostor.inbox.empty()
            server.kill()
            ahs.await_status("Offline")
    log = server.log_path.read_text()
    assert "Connected to the MQTT broker" in [json.loads(s)["message"] for s in log.splitlines()]
    assert "SECRET" not in log


@pytest.mark.parametrize(
    "url",
    ["http://u:SECRET@host", "mqtt://u:SECRET@", "mqtt://u:SECRET/x@host", "mqtt://host/a/+/b"],
)
def test_a_bad_broker_address_is_refused_without_being_quoted(url):
    with pytest.raises(Malformed, match="--mqtt must be") as refusal:
        read_broker(url)
    assert "SECRET" not in refusal.value.detail
