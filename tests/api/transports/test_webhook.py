import json
import threading

import pytest

from api.transports.webhook_target import read_target
from domain.backoff import Backoff
from domain.errors import Malformed
from tests.api.transports.driver import GRANTS, QUEUE, SPOT, Driver, gist, lay_out, open_spot
from tests.support.ahs import AHS, T1, T2, message, uid, zone
from tests.support.service import ThreadServer, eventually
from tests.support.transports import (
    Receiver,
    RestAhs,
    alert_kinds,
    certificate,
    metric,
    read_greeting,
)

PATH = f"/api/fleets/{AHS}/webhook"


@pytest.fixture
def server(tmp_path):
    with ThreadServer(tmp_path / "site", reconnect=Backoff(5, 20)) as running:
        yield running


def connect(server, receiver, edition=1, state="Open"):
    lay_out(server, state)
    return Driver(RestAhs(server, receiver, edition).fleet(T1, T2), edition)


def fail_first_grant_after(receiver, driver, meanwhile):
    """T1 approaches, and the POST of its grant fails once `meanwhile` has happened."""
    release = threading.Event()

    def answer(received):
        if received.kind in GRANTS and not release.is_set():
            release.wait(20)
            return 500
        return 202

    receiver.answer = answer
    driver.approach(T1)
    eventually(lambda: any(map(receiver.tried, GRANTS)))
    meanwhile()
    release.set()
    return driver.heard()


def test_a_failed_post_is_retried_and_nothing_overtakes_it(server, receiver):
    driver = connect(server, receiver)
    heard = fail_first_grant_after(receiver, driver, lambda: driver.approach(T2))
    assert heard == [("Grant", T1, [QUEUE, SPOT]), ("Grant", T2, [QUEUE])]
    first, retry, _ = receiver.tried("OccupyPlaceV1")
    assert retry == first


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("event", ["newer grant", "exception", "end", "left the queue"])
def test_a_retry_carries_only_the_current_grant(server, receiver, edition, event):
    driver = connect(server, receiver, edition, "Closed" if event == "newer grant" else "Open")
    meanwhile, expected = {
        "newer grant": (lambda: open_spot(server), [("Grant", T1, [QUEUE, SPOT])]),
        "exception": (lambda: driver.stuck(T1), []),
        "end": (lambda: driver.quit(T1), []),
        "left the queue": (lambda: driver.leave(T1, QUEUE), [("Grant", T1, [SPOT])]),
    }[event]
    assert fail_first_grant_after(receiver, driver, meanwhile) == expected


def test_repeats_and_answered_zone_requests_do_not_pile_up_behind_a_failure(server, receiver):
    driver = connect(server, receiver)

    def meanwhile():
        for _ in range(5):
            driver.approach(T1)
        zone_id = server.post("/api/zones", zone())["Zone"]["id"]
        driver.ahs.send("ActivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Activated"}, T1)

    heard = fail_first_grant_after(receiver, driver, meanwhile)
    assert heard == [("Grant", T1, [QUEUE, SPOT]), ("ActivateZone", T2)]


def test_after_an_outage_it_is_greeted_and_sent_what_is_owed_once(server, receiver):
    driver = connect(server, receiver, state="Closed")
    receiver.answer = lambda _: 503
    driver.approach(T1)
    eventually(lambda: len(receiver.tried("SpotServiceV1")) > 2)
    assert len(receiver.tried("OccupyPlaceV1")) == 6
    assert server.get(PATH)["Fault"] == "it answered 503"
    assert metric(server, "webhook_up", fleet=AHS) == 0
    for _ in range(20):
        driver.approach(T1)
    open_spot(server)

    receiver.answer = lambda _: 202
    read_greeting(driver.ahs)
    assert driver.heard() == [("Grant", T1, [QUEUE, SPOT])]
    assert driver.ahs.places[SPOT]["SpotState"] == "Reserved"
    assert server.get(PATH)["Fault"] is None


def test_a_task_start_is_tried_once_and_its_failure_raises_an_alert(server, receiver):
    driver = connect(server, receiver)
    driver.to_spot(T1)
    receiver.answer = lambda received: 500 if received.kind == "TaskStartV1" else 202
    server.post(f"/api/trucks/{T1}/start-task")
    assert driver.heard() == []
    assert len(receiver.tried("TaskStartV1")) == 1
    assert alert_kinds(server) == ["TaskStartUndelivered"]


def test_a_task_start_behind_a_failure_is_not_sent_late(server, receiver):
    driver = connect(server, receiver)
    driver.to_spot(T1)
    receiver.attempts.clear()
    heard = fail_first_grant_after(
        receiver, driver, lambda: server.post(f"/api/trucks/{T1}/start-task")
    )
    assert heard == [("Grant", T1, [SPOT])]
    assert alert_kinds(server) == ["TaskStartUndelivered"]


def test_a_202_is_not_the_trucks_answer(tmp_path, receiver):
    with ThreadServer(tmp_path / "site", backoff=Backoff(30, 30)) as server:
        driver = connect(server, receiver, 2)
        driver.approach(T1)
        first, second = driver.ahs.hear(), driver.ahs.hear()
        assert first.body == second.body
        assert server.items("/api/events", type="RequestAnswered") == []
        driver.accept(first)
        assert len(server.items("/api/events", type="RequestAnswered")) == 1


def test_a_message_refused_for_good_holds_up_no_other(server, receiver):
    driver = connect(server, receiver)
    receiver.answer = lambda received: (
        422 if received.get("OccupyPlaceV1", {}).get("SpotId") else 202
    )
    driver.approach(T1)
    driver.approach(T2)
    assert driver.heard() == [("Grant", T2, [QUEUE])]
    assert metric(server, "webhook_posts_total", outcome="refused") == 1


def test_it_holds_after_a_restart_and_keeps_its_secrets(server, receiver, caplog):
    caplog.set_level("INFO", "api")
    lay_out(server)
    ahs = RestAhs(server, receiver, 2, Url=f"{receiver.url}?key=SECRET1", Token="SECRET2")
    Driver(ahs.fleet(T1), 2).approach(T1)
    ahs.drain()
    refused = server.http.put(PATH, json={"Url": "ftp://me:SECRET3@127.0.0.1", "Token": "SECRET4"})
    broken = server.http.put(PATH, content='{"Token": "SECRET5" "Url"')
    assert (refused.status_code, broken.status_code) == (422, 422)

    server.restart()
    assert read_greeting(ahs).greeting[0].body == {"API": 2}
    assert gist(ahs.hear()) == ("Grant", T1, [QUEUE, SPOT])
    path, headers, _ = receiver.attempts[-1]
    assert (path, headers["Authorization"]) == ("/hook?key=SECRET1", "Bearer SECRET2")
    assert server.get(PATH) == {"Url": receiver.url, "API": 2, "Running": True, "Fault": None}
    history = json.dumps(server.items("/api/events"))
    assert receiver.url in history
    shown = history, refused.text, broken.text, server.http.get("/metrics").text, caplog.text
    assert not any("SECRET" in text for text in shown)

    ahs.close()
    assert server.restart().http.get(PATH).status_code == 404
    assert server.http.delete(PATH).status_code == 404


def test_neither_a_redirect_nor_the_environments_proxy_is_followed(server, receiver, monkeypatch):
    with Receiver() as proxy:
        for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, proxy.url.removesuffix("/hook"))
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        receiver.answer = lambda _: 307
        server.http.put(PATH, json={"Url": receiver.url.replace("//", "//ahs:p%40ss@")})
        eventually(lambda: len(receiver.attempts) > 2)
        assert {path for path, _, _ in receiver.attempts} == {"/hook"}
        assert receiver.attempts[0][1]["Authorization"] == "Basic YWhzOnBAc3M="
        assert proxy.attempts == []


def test_an_https_webhook_must_have_a_trusted_certificate(server, tmp_path, monkeypatch):
    files = certificate(tmp_path)
    with Receiver(files) as receiver:
        server.http.put(PATH, json={"Url": receiver.url})
        assert eventually(lambda: server.get(PATH)["Fault"]) == "its certificate is not trusted"
        monkeypatch.setenv("SSL_CERT_FILE", str(files[0]))
        assert RestAhs(server, receiver, 2).greeting[0].body == {"API": 2}


def test_a_websocket_goes_before_the_webhook_and_hands_back_to_it(server, receiver):
    lay_out(server)
    socket = server.connect().fleet(T1)
    hooked = RestAhs(server, receiver)
    Driver(hooked).approach(T1)
    assert Driver(socket).heard() == [("Grant", T1, [QUEUE, SPOT])]
    assert receiver.tried("OccupyPlaceV1") == []
    socket.socket.close()
    eventually(lambda: receiver.tried("OccupyPlaceV1"))


def test_a_question_with_no_way_back_gets_a_problem_document(server):
    ahs = server.connect().fleet(T1, ahs=uid(7))
    ahs.socket.close()
    eventually(lambda: metric(server, "connections", transport="WebSocket") == 0)
    question = message("PlaceCommandV1", {"Method": "GET", "Scope": "/"})
    response = server.http.post("/api/messages", json=question)
    assert (response.status_code, response.json()["Reason"]) == (409, "NoWayBack")


def test_a_misspelt_key_is_not_blamed_on_the_address():
    with pytest.raises(Malformed, match="a JSON object with Url"):
        read_target(b'{"url": "https://ahs.example/"}', None)


@pytest.mark.parametrize(
    "url",
    [
        "file:///etc/hosts",
        "http://",
        "http://ahs.example:99999/",
        "http://ahs.example/a b",
        "http://[::1/",
        "http://169.254.1.1/",
        "http://2851995905/",
        "http://[::ffff:169.254.1.1]/",
        "http://[fe80::1]/",
        "http://0.0.0.0/",
    ],
)
def test_an_address_that_is_no_http_server_is_refused_by_its_form(url):
    with pytest.raises(Malformed, match="Url: must"):
        read_target(json.dumps({"Url": url}).encode(), None)


def test_a_webhook_that_goes_while_nothing_is_sent_is_found_out(tmp_path, receiver):
    quick = {"away_s": 0.3, "backoff": Backoff(40, 60_000), "reconnect": Backoff(5, 20)}
    with ThreadServer(tmp_path / "site", **quick) as server:
        driver = connect(server, receiver)
        driver.approach(T1)
        eventually(lambda: receiver.tried("OccupyPlaceV1"))
        (fleet,) = server.items("/api/fleets")
        assert (fleet["Connected"], fleet["Transport"]) == (True, "REST")
        receiver.answer = lambda received: 503 if received.kind != "PlaceUpdatedV1" else 202
        eventually(lambda: "AhsAway" in alert_kinds(server))
        receiver.answer = lambda received: 202
        eventually(lambda: alert_kinds(server) == [])
