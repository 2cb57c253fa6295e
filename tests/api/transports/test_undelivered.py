"""Nothing is lost in silence: it is sent again, or its own fleet has an alert and a metric."""

import json
import math
import sqlite3
from contextlib import ExitStack, closing
from uuid import uuid4

import pytest
from websockets.exceptions import ConnectionClosed

from api.transports.broker import read_broker
from domain.backoff import Backoff
from tests.api.transports.driver import QUEUE, SPOT, Driver, gist, lay_out
from tests.api.transports.test_bulk import NEW_SPOT, approach_both, check_grants_come_first
from tests.api.transports.test_bulk import import_places as import_600_places
from tests.support.ahs import AHS, KINDS, T1, T2, T3, primary, uid, zone
from tests.support.broker import Mosquitto
from tests.support.service import ThreadServer, eventually
from tests.support.transports import MqttAhs, RestAhs, metric, read_greeting

OTHER = uid(0xB0)
QUICK = Backoff(20, 20)
USERS = {"haulspot": "one", AHS: "two", OTHER: "three"}


@pytest.fixture
def pit(tmp_path):
    """Starts a site with a spot, on that broker. Returns it, and a way to connect an AHS."""
    with ExitStack() as stack:

        def start(broker, login="", **settings):
            prefix = "haulspot" if login else uuid4().hex
            url = f"{broker.url.replace('//', f'//{login}')}/{prefix}"
            options = {"broker": read_broker(url)}
            server = ThreadServer(tmp_path, options=options, reconnect=QUICK, **settings)
            lay_out(stack.enter_context(server))

            def connect(ahs_id=AHS):
                user = (ahs_id, USERS[ahs_id]) if login else None
                return stack.enter_context(MqttAhs(broker.port, prefix, ahs_id, login=user))

            return server, connect

        start.broker = lambda *args, **settings: stack.enter_context(Mosquitto(*args, **settings))
        yield start


def alerts(server):
    return [(each["Kind"], each["AHSId"]) for each in server.items("/api/alerts")]


def undelivered(server, reason, fleet=AHS):
    return metric(server, "messages_undelivered_total", fleet=fleet, reason=reason)


def next_order(ahs):
    while not (received := ahs.hear()).truck:
        pass
    return gist(received)


def round_zone(name, vertices, east=0):
    turns = (2 * math.pi * n / vertices for n in range(vertices))
    ring = [[119.02 + east + math.cos(a) / 100, -23 + math.sin(a) / 100, 0] for a in turns]
    return {**zone(name), "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}}


def activate(server, ahs, feature):
    created = server.post("/api/zones", feature)
    zone_id = ahs.one("ActivateZoneRequestV1")["Zone"]["id"]
    ahs.send("ActivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Activated"}, T1)
    ahs.settle()
    return created


def test_over_mqtt_an_import_comes_as_pages_and_holds_up_no_grant(pit, mosquitto):
    server, connect = pit(mosquitto)
    ahs = connect().hello().fleet(T1, T2)
    import_600_places(server)
    approach_both(server, ahs)
    check_grants_come_first(server, ahs)


def test_over_mqtt_pages_that_nobody_asked_for_come_only_in_a_greeting(pit, mosquitto):
    server, connect = pit(mosquitto)
    ahs = connect().hello().fleet(T1)
    import_600_places(server)
    kinds = [each.kind for each in read_greeting(ahs).greeting]
    assert kinds == ["SpotServiceV1", "FleetDefinitionV2", "PlaceSummaryV1", *["PlaceAllV1"] * 2]
    assert ahs.fleet(T1).drain(deltas=True) == []
    assert len(ahs.places) == 602


def test_the_brokers_log_limit_names_the_fleet_that_spent_it(pit, mosquitto):
    server, connect = pit(mosquitto, log_mib_per_hour=0.05)
    quiet, loud = connect().hello().fleet(T1), connect(OTHER).hello().fleet(T2, ahs=OTHER)
    Driver(quiet).approach(T1)
    for last_mile in range(100, 200):
        loud.approach(T2, last_mile, 12345)
    (alert,) = eventually(lambda: server.items("/api/alerts", kind="LogLimit"))
    assert alert["Text"].endswith(f"The largest share came from mqtt:{OTHER}.")


def test_over_mqtt_a_run_of_small_changes_is_gathered_into_pages(pit, mosquitto):
    server, connect = pit(mosquitto)
    ahs = connect().hello().fleet(T1)
    for start in range(1000, 1600, 60):
        queues = [primary(n, n)[KINDS[1]] for n in range(start, start + 60)]
        server.post("/api/places/import", {KINDS[1]: queues})
        assert server.http.delete(f"/api/places/{start}").is_success
    assert len(ahs.drain(deltas=True)) < 400
    assert ahs.places.keys() == {QUEUE, SPOT} | {n for n in range(1000, 1600) if (n - 1000) % 60}


def test_over_mqtt_zone_requests_go_out_as_fast_as_they_are_answered(pit, mosquitto):
    server, connect = pit(mosquitto)
    ahs = connect().hello().fleet(*(uid(0x1000 + n) for n in range(150)), T1)
    zone_id = server.post("/api/zones", zone())["Zone"]["id"]
    Driver(ahs).approach(T1)
    asked = []
    while (order := next_order(ahs))[0] != "Grant":
        asked.append(order[1])
    assert len(asked) < 100
    assert asked[-1] == T1
    for number in range(151):
        truck = asked[number] if number < len(asked) else next_order(ahs)[1]
        ahs.send("ActivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Activated"}, truck)
    ahs.settle()
    assert server.get(f"/api/zones/{zone_id}")["State"] == "Active"


def test_over_mqtt_what_has_no_answer_is_repeated_as_it_stands_until_it_is_acted_on(pit, mosquitto):
    server, connect = pit(mosquitto, backoff=QUICK)
    ahs = connect().hello().fleet(T1, T2)
    driver = Driver(ahs)

    def repeated(count):
        ahs.drain()
        return [next_order(ahs) for _ in range(count)]

    driver.approach(T1)
    assert repeated(2) == [("Grant", T1, [QUEUE, SPOT])] * 2
    driver.leave(T1, QUEUE)
    assert repeated(2) == [("Grant", T1, [SPOT])] * 2

    # Another truck's repeats mark the time in which there is none for this one.
    driver.occupy(T1, SPOT)
    driver.approach(T2)
    assert repeated(3) == [("Grant", T2, [QUEUE])] * 3
    driver.stuck(T2)
    server.post(f"/api/trucks/{T1}/start-task")
    server.post(f"/api/trucks/{T1}/kickout")
    assert repeated(3) == [("LeavePlace", T1)] * 3
    server.post(f"/api/trucks/{T1}/dismiss")
    assert repeated(3) == [("VehicleDismissed", T1)] * 3


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_pages_are_cut_to_the_brokers_limit(pit, limit):
    server, connect = pit(pit.broker(**{limit: 128 * 1024}))
    import_600_places(server)
    ahs = connect().await_status("Online")
    ahs.send("SpotServiceV1", {"API": 1})
    # A limit that the broker does not announce is found by trying.
    while len(ahs.places) < 602 or NEW_SPOT not in ahs.places:
        ahs.hear()
    eventually(lambda: alerts(server) == [])
    assert ahs.statuses.empty()


def test_a_sync_beyond_the_brokers_limit_is_warned_of_held_back_and_alerted(pit):
    server, connect = pit(pit.broker(max_packet_size=50_000))
    ahs = connect().hello().fleet(T1)
    assert activate(server, ahs, round_zone("Small", 600))["Warnings"] == []
    file = json.dumps({"type": "FeatureCollection", "features": [round_zone("Large", 700, 0.025)]})
    planned = server.http.post("/api/import?dry_run=true", content=file).json()
    created = activate(server, ahs, round_zone("Large", 700, 0.025))
    for document in (planned, created):
        assert "the MQTT broker takes 50,000" in document["Warnings"][-1]
        assert document["Warnings"][-1].endswith("the largest is Large")

    other = connect(OTHER).hello().fleet(ahs=OTHER)
    ahs.send("OutOfSyncV1", {"EventId": uid(1)}, T1)
    assert eventually(lambda: alerts(server)) == [("MessageTooLarge", AHS)]
    assert "SyncActiveZonesRequestV1 for HT001, of 5" in server.items("/api/alerts")[0]["Text"]
    assert undelivered(server, "TooLarge") == 1
    assert (ahs.drain(), other.drain(), ahs.statuses.empty()) == ([], [], True)

    server.http.delete(f"/api/zones/{created['Zone']['id']}")
    server.post(f"/api/trucks/{T1}/resync")
    assert ("SyncActiveZones", T1) in Driver(ahs).heard()
    eventually(lambda: alerts(server) == [])


def test_what_could_not_be_stored_stays_at_the_broker(pit, mosquitto):
    server, connect = pit(mosquitto)
    ahs = connect().hello().fleet(T1)
    with closing(sqlite3.connect(server.folder / "events.db", isolation_level=None)) as database:
        database.execute(
            "CREATE TRIGGER no_room BEFORE INSERT ON stored_events "
            "BEGIN SELECT RAISE(ABORT, 'no room'); END"
        )
        Driver(ahs).approach(T1)
        ahs.await_status("Offline")
        database.execute("DROP TRIGGER no_room")
    assert next_order(ahs) == ("Grant", T1, [QUEUE, SPOT])


def acl(*more):
    own = ["pattern write haulspot/%u/in", "pattern read haulspot/status", *more]
    return "\n".join([*own, "user haulspot", "topic readwrite haulspot/#"])


def test_a_broker_that_refuses_one_fleets_topic_raises_its_alert_alone(pit):
    rules = acl("pattern read haulspot/%u/out") + f"\ntopic deny haulspot/{AHS}/out"
    server, connect = pit(pit.broker(USERS, rules), "haulspot:one@")
    other = connect(OTHER).hello().fleet(T3, ahs=OTHER)
    connect().await_status("Online").send("SpotServiceV1", {"API": 1})
    assert eventually(lambda: alerts(server)) == [("Undelivered", AHS)]
    assert f"haulspot/{AHS}/out (not authorized)" in server.items("/api/alerts")[0]["Text"]
    assert undelivered(server, "Refused", fleet="") >= 1
    Driver(other).to_spot(T3)
    assert alerts(server) == [("Undelivered", AHS)]


@pytest.mark.parametrize("edition", [1, 2])
def test_an_ahs_that_may_not_read_its_topic_is_noticed_by_its_silence(pit, edition):
    server, connect = pit(pit.broker(USERS, acl()), "haulspot:one@", backoff=QUICK)
    ahs = connect().await_status("Online")
    ahs.settle = lambda: None
    ahs.send("SpotServiceV1", {"API": edition})
    Driver(ahs.fleet(T1), edition).approach(T1)
    assert eventually(lambda: alerts(server)) == [("Undelivered", AHS)]
    assert undelivered(server, "Unanswered") >= 1
    Driver(ahs, edition).occupy(T1, QUEUE)
    eventually(lambda: alerts(server) == [])


def test_one_fleets_absence_is_its_own_and_its_return_brings_what_it_missed(pit, mosquitto):
    server, connect = pit(mosquitto)
    ahs, other = connect().hello().fleet(T1), connect(OTHER).hello().fleet(T3, ahs=OTHER)
    Driver(other).to_spot(T3)
    ahs.client.unsubscribe(f"{ahs.base}/out")
    for _ in range(10):
        for _ in range(10):
            Driver(ahs).approach(T1)
        server.post(f"/api/trucks/{T3}/start-task")
    assert Driver(other).heard() == [("TaskStart", T3)] * 10
    assert eventually(lambda: alerts(server)) == [("Undelivered", AHS)]
    assert undelivered(server, "NoSubscriber") >= 1
    assert undelivered(server, "NoSubscriber", OTHER) is None

    ahs.client.subscribe(f"{ahs.base}/out", 1)
    Driver(ahs).approach(T1)
    while "SpotServiceV1" not in json.loads(ahs.read()):
        pass
    assert [ahs.hear() for _ in range(3)][-1].kind == "PlaceAllV1"
    assert ahs.places[QUEUE]["CapacityUsed"] == 1
    assert next_order(ahs) == ("Grant", T1, [QUEUE])
    eventually(lambda: alerts(server) == [])


@pytest.mark.parametrize(
    ("status", "kind", "reason"),
    [
        (422, "Undelivered", "Refused"),
        (413, "MessageTooLarge", "TooLarge"),
        (503, "Undelivered", "WebhookDown"),
    ],
)
def test_what_a_webhook_does_not_take_has_an_alert_until_it_does(
    tmp_path, receiver, status, kind, reason
):
    with ThreadServer(tmp_path, reconnect=Backoff(1, 20)) as server:
        lay_out(server)
        ahs = RestAhs(server, receiver, 2).fleet(T1)
        receiver.answer = lambda received: status if received.truck or status == 503 else 202
        Driver(ahs, 2).approach(T1)
        assert eventually(lambda: alerts(server)) == [(kind, AHS)]
        assert f"answered {status}" in server.items("/api/alerts")[0]["Text"]
        assert undelivered(server, reason) == 1
        receiver.answer = lambda _: 202
        if status == 503:
            read_greeting(ahs)
        Driver(ahs, 2).approach(T1)
        assert next_order(ahs) == ("Grant", T1, [QUEUE, SPOT])
        eventually(lambda: alerts(server) == [])


def test_an_alert_outlasts_a_restart_and_clears_when_a_message_gets_through(tmp_path, receiver):
    with ThreadServer(tmp_path, reconnect=Backoff(1, 20)) as server:
        lay_out(server)
        ahs = RestAhs(server, receiver, 2).fleet(T1)
        receiver.answer = lambda _: 503
        Driver(ahs, 2).approach(T1)
        eventually(lambda: alerts(server))
        assert alerts(server.restart()) == [("Undelivered", AHS)]
        receiver.answer = lambda _: 202
        eventually(lambda: alerts(server) == [])


def test_a_sync_over_1_mib_is_warned_of_and_a_socket_that_it_closes_has_an_alert(tmp_path):
    with ThreadServer(tmp_path) as server:
        ahs = server.connect(2, max_size=1 << 20).fleet(T1)
        zones = [round_zone(f"Blast {n}", 9000, n / 10) for n in range(3)]
        warnings = [activate(server, ahs, each)["Warnings"] for each in zones]
        assert warnings[:2] == [[], []]
        assert "more than 1,048,576" in warnings[2][0]
        ahs.send("OutOfSyncV1", {"EventId": uid(1)}, T1)
        with pytest.raises(ConnectionClosed):
            ahs.hear()
        assert eventually(lambda: alerts(server)) == [("MessageTooLarge", AHS)]
        server.post(f"/api/trucks/{T1}/resync")
        assert eventually(lambda: undelivered(server, "NoConnection"))
