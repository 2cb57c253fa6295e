"""A fenced place is freed only once its truck's haulage system is known to have been told."""

import threading
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from websockets.frames import Opcode

from api.transports.broker import read_broker
from domain.backoff import Backoff
from service import releases
from tests.api.console.relay import Relay
from tests.api.transports.driver import GRANTS, QUEUE, SPOT, WAY, Driver, lay_out
from tests.support.ahs import AHS, T1, T2, T3, Ahs, equipment, primary, spot
from tests.support.service import ThreadServer, eventually
from tests.support.transports import MqttAhs, RestAhs, alert_kinds, metric

OTHER_SPOT, OTHER_QUEUE, OTHER_WAY = 3, 4, 20
RELEASE, DISMISS = f"/api/places/{SPOT}/release", f"/api/trucks/{T1}/dismiss"
both_editions = pytest.mark.parametrize("edition", [1, 2])


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """Sets how long an order waits for proof. It is long unless set, for a slow machine's sake."""

    def set_to(seconds):
        monkeypatch.setattr(releases, "TOLD_WITHIN_S", seconds)

    set_to(30)
    return set_to


@pytest.fixture
def server(tmp_path):
    with ThreadServer(tmp_path / "site", reconnect=Backoff(5, 20)) as running:
        yield running


@pytest.fixture
def relay(server):
    with Relay(server.port) as running:
        yield running


def on_its_way(server, ahs, edition=1):
    """T1 has been granted the queue and the first of two spots."""
    lay_out(server)
    server.post("/api/places", spot(OTHER_SPOT, (WAY, QUEUE)))
    driver = Driver(ahs.fleet(T1, T2), edition)
    driver.approach(T1)
    assert driver.heard() == [("Grant", T1, [QUEUE, SPOT])]
    return driver


def divert(server):
    server.post(f"/api/trucks/{T1}/reissue", {"ToType": "Place", "PlaceId": OTHER_SPOT})


def told(server):
    (claim,) = server.get(f"/api/places/{SPOT}")["Line"]
    assert claim["Fenced"]
    return claim["Told"]


def refused(server, path):
    return server.post(path, expect=[409])["Reason"]


def test_a_connected_ahs_is_told_at_once(server):
    on_its_way(server, server.connect())
    divert(server)
    assert server.post(RELEASE)["Line"] == []
    assert alert_kinds(server) == []


def test_no_ping_follows_a_grant_to_a_truck_without_a_fence(server):
    ahs = server.connect()
    pongs = hold_pongs(ahs)
    on_its_way(server, ahs)
    assert pongs == []
    divert(server)
    ahs.settle()
    assert len(pongs) == 1


def test_a_spot_that_an_absent_truck_may_drive_to_goes_to_no_other(server):
    on_its_way(server, server.connect()).ahs.socket.close()
    server.post("/api/places", primary(OTHER_QUEUE, OTHER_WAY))
    chains = spot(SPOT, (WAY, QUEUE), (OTHER_WAY, OTHER_QUEUE))["SpotV1"]["ServiceChain"]
    assert server.http.patch(f"/api/places/{SPOT}", json={"ServiceChain": chains}).is_success
    divert(server)
    assert (refused(server, RELEASE), told(server)) == ("NotTold", False)

    other = server.connect().fleet(T3, ahs=str(uuid4()))
    other.approach(T3, 1, OTHER_WAY, ToType="Place", PlaceId=SPOT)
    assert other.grants() == [(T3, OTHER_QUEUE, None, 0)]
    server.post(f"{RELEASE}?force=true")
    assert other.grants() == [(T3, OTHER_QUEUE, None, SPOT)]


@pytest.mark.parametrize("restart", [False, True])
def test_what_is_sent_again_after_a_reconnect_tells_it(server, restart):
    on_its_way(server, server.connect()).ahs.socket.close()
    divert(server)
    ahs = (server.restart() if restart else server).connect()
    assert refused(server, RELEASE) == "NotTold"
    ahs.fleet(T1, T2)
    assert server.post(RELEASE)["Line"] == []


def test_writing_to_a_frozen_connection_tells_nobody(server, relay, patience):
    with Ahs(relay.url) as ahs:
        on_its_way(server, ahs)
        relay.flowing.clear()
        divert(server)
        patience(0.2)
        assert refused(server, RELEASE) == "NotTold"
        relay.flowing.set()
        eventually(lambda: told(server))
        assert server.post(RELEASE)["Line"] == []


def hold_pongs(ahs):
    """The client answers no ping from now on. Returns their payloads, as they come."""
    held, send_frame = [], ahs.socket.protocol.send_frame

    def unless_new_pong(frame):
        if frame.opcode is Opcode.PONG and bytes(frame.data) not in held:
            held.append(bytes(frame.data))
        else:
            send_frame(frame)

    ahs.socket.protocol.send_frame = unless_new_pong
    return held


def test_a_pong_proves_nothing_that_was_sent_after_its_ping(server, patience):
    ahs = on_its_way(server, server.connect()).ahs
    pongs = hold_pongs(ahs)
    divert(server)
    server.post(f"/api/places/{OTHER_SPOT}/withdraw")
    ahs.settle()
    ahs.socket.pong(b"unasked!")
    ahs.settle()
    assert not told(server)
    ahs.socket.pong(pongs[0])
    ahs.settle()
    assert told(server)
    patience(0.05)
    assert refused(server, f"/api/places/{OTHER_SPOT}/release") == "NotTold"


def test_one_pong_answers_every_ping_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr("haulspot.server._PING_EVERY_S", 0.05)
    with ThreadServer(tmp_path / "site") as server:
        ahs = on_its_way(server, server.connect()).ahs
        pongs = hold_pongs(ahs)
        eventually(lambda: pongs)
        divert(server)
        server.post(f"/api/places/{OTHER_SPOT}/withdraw")
        ahs.settle()
        _, _, latest = pongs
        ahs.socket.pong(latest)
        eventually(lambda: told(server))
        eventually(lambda: len(pongs) == 4)  # The keepalive goes on only once it is answered.


def test_in_v2_only_the_trucks_own_answer_tells_it(server, patience):
    driver = on_its_way(server, server.connect(2), 2)
    driver.occupy(T1, SPOT)
    driver.ahs.settle()
    divert(server)
    (request,) = driver.ahs.drain()
    patience(0.2)
    assert refused(server, RELEASE) == "NotTold"
    patience(30)
    driver.accept(request)
    assert server.post(RELEASE)["Line"] == []


@pytest.mark.parametrize("order", ["release", "dismiss"])
def test_an_arrival_that_crosses_the_order_keeps_its_fence(server, relay, order, monkeypatch):
    waiting, wait = [], releases._wait_until_told
    monkeypatch.setattr(releases, "_wait_until_told", lambda *a: waiting.append(a) or wait(*a))
    with Ahs(relay.url) as ahs, ThreadPoolExecutor() as pool:
        driver = on_its_way(server, ahs)
        relay.flowing.clear()
        driver.occupy(T1, SPOT)
        if order == "release":
            divert(server)
        answer = pool.submit(server.http.post, RELEASE if order == "release" else DISMISS)
        eventually(lambda: waiting)
        relay.flowing.set()
        key, right = ("Reason", "FenceChanged") if order == "release" else ("Fences", [SPOT])
        assert answer.result().json()[key] == right
        assert told(server)


@both_editions
def test_a_dismissal_frees_the_places_before_it_is_answered(server, edition):
    driver = on_its_way(server, server.connect(edition), edition)
    truck = server.post(DISMISS)
    assert (truck["LastMile"], truck["Fences"]) == (None, [])
    read = server.get(f"/api/trucks/{T1}")
    del read["Connected"], read["Telemetry"]  # Only a read adds what is in memory.
    assert truck == read
    assert driver.heard() == [("VehicleDismissed", T1)]
    assert alert_kinds(server) == []
    lifts = server.items("/api/events", type="FenceLifted")
    assert [each["Cause"]["Type"] for each in lifts] == [f"POST {DISMISS}"] * 2


@both_editions
def test_an_absent_truck_is_dismissed_but_keeps_its_places_until_it_is_told(server, edition):
    on_its_way(server, server.connect(edition), edition).ahs.socket.close()
    assert server.post(DISMISS)["Fences"] == [QUEUE, SPOT]
    assert refused(server, DISMISS) == "NotTold"
    server.connect(edition).fleet(T1, T2)
    assert eventually(lambda: told(server))
    assert server.post(DISMISS)["Fences"] == []


def test_late_proof_of_a_dismissal_frees_nothing_and_neither_does_a_replay(server, relay, patience):
    with Ahs(relay.url) as ahs:
        on_its_way(server, ahs)
        relay.flowing.clear()
        patience(0.2)
        first = server.http.post(DISMISS, headers={"Idempotency-Key": "k"})
        assert first.json()["Fences"] == [QUEUE, SPOT]
        relay.flowing.set()
        eventually(lambda: told(server))
        again = server.http.post(DISMISS, headers={"Idempotency-Key": "k"})
        assert (again.text, again.headers["Idempotent-Replayed"]) == (first.text, "true")
        assert server.get(f"/api/trucks/{T1}")["Fences"] == [QUEUE, SPOT]


def test_a_dismissal_repeated_during_its_wait_or_after_a_restart_gets_one_answer(server, relay):
    def dismiss():
        response = server.http.post(DISMISS, headers={"Idempotency-Key": "k"})
        return response.json(), response.headers["Haulspot-Position"]

    with Ahs(relay.url) as ahs, ThreadPoolExecutor() as pool:
        on_its_way(server, ahs)
        relay.flowing.clear()
        answers = [pool.submit(dismiss) for _ in range(3)]
        eventually(lambda: server.get(f"/api/trucks/{T1}")["Fences"])
        relay.flowing.set()
        first, *others = [each.result() for each in answers]
    assert first[0]["Fences"] == []
    server.restart()
    assert [*others, dismiss()] == [first] * 3


def test_force_frees_a_dismissed_trucks_places_without_proof(server, relay):
    with Ahs(relay.url) as ahs:
        on_its_way(server, ahs)
        relay.flowing.clear()
        assert server.post(f"{DISMISS}?force=perhaps", expect=[422])["Reason"] == "BadField"
        assert server.post(f"{DISMISS}?force=true")["Fences"] == []
        relay.flowing.set()


def test_a_task_start_written_to_a_connection_that_then_breaks_raises_an_alert(server):
    with Relay(server.port) as relay:
        ahs = Ahs(relay.url)
        on_its_way(server, ahs).occupy(T1, SPOT)
        ahs.settle()
        pongs = hold_pongs(ahs)
        server.post(f"/api/trucks/{T1}/start-task")
        eventually(lambda: pongs)
    assert eventually(lambda: alert_kinds(server)) == ["TaskStartUndelivered"]


def test_a_task_start_that_has_arrived_raises_no_alert_when_the_connection_ends(server):
    driver = on_its_way(server, server.connect())
    driver.occupy(T1, SPOT)
    driver.ahs.settle()
    server.post(f"/api/trucks/{T1}/start-task")
    assert driver.heard() == [("TaskStart", T1)]
    driver.ahs.socket.close()
    eventually(lambda: not metric(server, "connections", transport="WebSocket"))
    server.connect().settle()
    assert alert_kinds(server) == []


def test_a_webhook_is_told_by_its_2xx(server, receiver):
    on_its_way(server, RestAhs(server, receiver))
    divert(server)
    assert server.post(RELEASE)["Line"] == []
    assert server.post(DISMISS)["Fences"] == []


@pytest.mark.parametrize("status", [400, 500])
def test_a_webhook_that_takes_all_but_the_grant_is_not_told(server, receiver, status, patience):
    ahs = on_its_way(server, RestAhs(server, receiver)).ahs
    receiver.answer = lambda received: status if received.kind in GRANTS else 202
    divert(server)
    eventually(lambda: len(receiver.tried(GRANTS[0])) > 1)
    patience(0.2)
    assert refused(server, RELEASE) == "NotTold"
    receiver.answer = lambda received: 202
    ahs.send("FleetDefinitionV2", {"AHSId": AHS, "Equipment": [equipment(T1), equipment(T2)]})
    assert eventually(lambda: told(server))


def test_a_grant_that_a_webhook_drops_counts_only_through_what_replaces_it(server, receiver):
    ahs = on_its_way(server, RestAhs(server, receiver)).ahs
    gate = threading.Event()

    def answer(received):
        gate.wait(20)
        return 400 if received.kind == "VehicleDismissedV1" else 202

    receiver.answer = answer
    server.post("/api/places", primary(OTHER_QUEUE, OTHER_WAY))  # Its delta holds up the rest.
    divert(server)
    with ThreadPoolExecutor() as pool:
        dismissal = pool.submit(server.post, DISMISS)
        eventually(lambda: not server.get(f"/api/trucks/{T1}")["LastMile"])
        gate.set()
        assert ahs.drain() == []
        assert not told(server)
        receiver.answer = lambda received: 202
        ahs.fleet(T1, T2)
        assert dismissal.result()["Fences"] == []


@both_editions
def test_a_brokers_acknowledgement_tells_nobody(tmp_path, mosquitto, edition):
    prefix = uuid4().hex
    options = {"broker": read_broker(f"{mosquitto.url}/{prefix}")}
    with (
        ThreadServer(tmp_path / "site", options=options) as server,
        MqttAhs(mosquitto.port, prefix) as ahs,
    ):
        driver = on_its_way(server, ahs.hello(edition), edition)
        assert server.post(DISMISS)["Fences"] == [QUEUE, SPOT]
        assert driver.heard() == [("VehicleDismissed", T1)]
        assert refused(server, RELEASE) == "NotTold"
        assert server.post(f"{RELEASE}?force=true")["Line"] == []
