"""Every remedy is a button, and what trucks and haulage systems report is in sight."""

import json
from typing import get_args

from playwright.sync_api import expect

from api.transports.broker import read_broker
from domain.alerts.alert import Alert, AlertKind
from domain.places.uuids import place_uuid
from domain.times import iso
from projections import past, projector, views
from projections.alerts import alert_row
from service.clock import now_ms
from tests.api.console.pages import button, find, raise_exception, wait_for_mode
from tests.support.ahs import AHS, T1, T2, T3, equipment, primary, spot, uid, zone
from tests.support.broker import Mosquitto
from tests.support.maps import build
from tests.support.service import ThreadServer
from tests.support.shift import remove_views
from tests.support.transports import MqttAhs

VERBS = {
    "reissue": "Reissue",
    "dismiss": "Dismiss",
    "release": "Lift fence",
    "line": "Reorder",
    "reset": "Reset count",
    "resync": "Resync",
    "excuse": "Excuse",
    "start-task": "Start task",
    "kickout": "Kick out",
    "delete-zone": "Delete",
    "delete-place": "Delete queue",
    "retire-fleet": "Retire fleet",
    "georeference": "Georeference",
    "save-map": "Save map",
    "confirm": "Confirm site",
    "acknowledge": "Acknowledge",
}


def follow(page, kind, label):
    """Press an alert's button, and return the question that it opens."""
    button(page.locator(".alert:not(.cleared)", has_text=kind), label).click()
    return page.get_by_role("dialog")


def wait_until_cleared(page, kind):
    expect(page.locator(".alert:not(.cleared)", has_text=kind)).to_have_count(0)


def test_every_kind_of_alert_has_a_button_for_each_of_its_remedies(server, ahs, visit):
    zone_id = server.post("/api/zones", zone())["Zone"]["id"]

    def document(number, kind):
        about = {
            "Deadlock": (T1, 1, None, f"{T1} {T2}"),
            "MessageTooLarge": (None, None, None, f"{AHS} TooLarge"),
        }.get(kind, (T1, 1, zone_id, AHS))
        return json.loads(alert_row(Alert(number, kind, f"<{kind}>", 0, *about))["document"])

    # No site has every kind open at once, so this one answer is made here.
    alerts = [document(*each) for each in enumerate(get_args(AlertKind), 1)]
    page = visit("about:blank")
    page.route("**/api/alerts?*", lambda route: route.fulfill(json={"Items": alerts, "Next": None}))
    page.goto(server.url)
    page.get_by_role("button", name=" more").click()
    expect(page.locator(".alert")).to_have_count(len(alerts))
    offered = page.locator(".alert").evaluate_all(
        "cards => Object.fromEntries(cards.map(card => [card.querySelector('p').textContent,"
        " [...card.querySelectorAll('.action:enabled')].map(each => each.textContent)]))"
    )
    for alert in alerts:
        labels = offered[alert["Text"]]
        for remedy in alert["Remedies"]:
            assert any(each.startswith(VERBS[remedy]) for each in labels), (alert["Kind"], remedy)

    for verb, noun, name, path in (
        ("Resync", "Truck", "HT002", f"{T2}/resync"),
        ("Delete", "Zone", "Blast", zone_id),
    ):
        question = follow(page, "<MessageTooLarge>", f"{verb} a {noun.lower()}…")
        question.get_by_role("combobox").select_option(label=name)
        with page.expect_response(f"**/{path}") as answer:
            button(question, verb).click()
            if verb == "Delete":
                expect(question).to_contain_text("Delete the zone Blast?")
                button(question, verb).click()
        assert answer.value.ok
    expect(page.locator(".alert", has_text="<UnsupportedPolicy>")).to_contain_text("Pending delete")


def test_a_line_that_is_out_of_order_is_put_right(server, ahs, visit):
    page = wait_for_mode(visit(server.url), "Live")
    ahs.occupy(T2, 2, 1)
    question = follow(page, "Out of order", "Reorder line…")
    expect(question.locator("li b")).to_have_text(["1. HT001", "2. HT002"])
    ahs.fleet(T1, T2, T3).approach(T3, 3, 10)
    expect(button(question, "Save order")).to_be_disabled()
    button(question, "Cancel").click()

    follow(page, "Out of order", "Reorder line…")
    button(question, "Move HT002 forward").press("Enter")
    expect(question.locator("li b")).to_have_text(["1. HT002", "2. HT001", "3. HT003"])
    with page.expect_request("**/line") as sent:
        button(question, "Save order").click()
    assert sent.value.headers["if-match"]
    wait_until_cleared(page, "Out of order")
    assert [claim["VehicleId"] for claim in server.get("/api/places/1")["Line"]] == [T2, T1, T3]

    # The spot was HT001's, so it stays fenced until somebody has seen that it is clear.
    ahs.drain()
    fence = page.locator(".alert:not(.cleared)", has_text="HT001 may be at")
    expect(fence.first).to_contain_text("HT001 has been told")
    expect(button(page, "Force…")).to_have_count(0)
    button(follow(page, "HT001 may be at", "Lift fence…"), "Lift fence").click()
    wait_until_cleared(page, "HT001 may be at")
    assert ahs.grants() == [(T2, 1, None, 2)]


def test_a_rejected_order_and_a_missed_deadline_have_their_remedies(server, visit):
    for place in (primary(1, way=10), spot(2, (10, 1))):
        server.post("/api/places", place)
    ahs = server.connect(2).fleet(T1, T2)
    page = wait_for_mode(visit(server.url), "Live")

    def say(kind, **body):
        ahs.send(kind, {"LastMileId": uid(1), **body}, T1, Version=2)

    say("ApproachingLastMileV2", FromWayId=10, ToType="Place", PlaceId=place_uuid(2))
    say("OccupyingPlaceV2", PlaceId=place_uuid(2))
    ahs.settle()
    for route, kind, label in (
        ("start-task", "TaskStart", "Start task"),
        ("kickout", "LeavePlace", "Kick out"),
    ):
        server.post(f"/api/trucks/{T1}/{route}")
        request = next(each for each in ahs.drain() if each.kind == f"{kind}RequestV1")
        say(f"{kind}ResponseV1", RequestId=request.body["RequestId"], Response="Rejected")
        button(follow(page, "Request rejected", f"{label}…"), label).click()
        wait_until_cleared(page, "Request rejected")
        assert request.kind in [each.kind for each in ahs.drain()]

    zone_id = server.post("/api/zones", zone(activationDeadline=iso(now_ms())))["Zone"]["id"]
    ahs.send("ActivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Activated"}, T1)
    page.goto(f"{server.url}/#zone={zone_id}")
    expect(page.locator("#detail")).to_contain_text("Activated by 1 of 2")
    question = follow(page, "Deadline missed", "Excuse a truck…")
    expect(question.get_by_role("option")).to_have_text(["Choose…", "HT002"])
    question.get_by_role("combobox").select_option(label="HT002")
    button(question, "Excuse").click()
    expect(question).to_contain_text("Excuse HT002 from zones?")
    button(question, "Excuse").click()
    wait_until_cleared(page, "Deadline missed")
    assert server.get(f"/api/zones/{zone_id}")["State"] == "Active"


def test_a_fence_over_mqtt_is_lifted_only_by_force(tmp_path, visit):
    with (
        Mosquitto() as broker,
        ThreadServer(tmp_path, options={"broker": read_broker(broker.url)}) as server,
        MqttAhs(broker.port) as ahs,
    ):
        for place in (primary(1, way=10), spot(2, (10, 1)) | {"Name": "Crusher"}):
            server.post("/api/places", place)
        ahs.hello().fleet(T1).approach(T1, 1, 10)
        ahs.settle()
        server.post("/api/places/2/withdraw")
        page = wait_for_mode(visit(f"{server.url}/#truck={T1}", failing=True), "Live")
        expect(page.locator("#fleets")).to_have_text("AHS 00000000Connected, MQTT")
        expect(page.locator(".alert .told")).to_contain_text("MQTT gives no proof of delivery")

        button(follow(page, "Fence", "Lift fence…"), "Lift fence").click()
        expect(page.locator(".toast.failed")).to_contain_text("it has lost place 2 “Crusher”, and")
        expect(page.locator(".toast.failed")).to_contain_text("has stopped and press Force")
        question = follow(page, "Fence", "Force…")
        question.get_by_label("I know that HT001 has stopped").check()
        button(question, "Force").click()
        wait_until_cleared(page, "Fence")
        assert server.get("/api/places/2")["Line"] == []
        page.close()


def test_the_alerts_about_the_map_are_cleared_from_their_buttons(server, visit):
    def road(**way):
        return build({"a": (0, 0), "b": (300, 0)}, [("a", "b", way)])

    def save(document):
        server.http.put("/api/map?message=Survey", json=document).raise_for_status()

    save(road(way=30))
    page = wait_for_mode(visit(server.url, failing=True), "Live")
    question = follow(page, "Queues waiting", "Georeference…")
    question.get_by_role("combobox").select_option(label="Metres from a known point")
    question.get_by_label("Latitude").fill("-23")
    question.get_by_label("Longitude").fill("119")
    button(question, "Georeference").click()
    wait_until_cleared(page, "Queues waiting")

    save(road())
    follow(page, "Way removed", "Save map…")
    file = {"name": "pit.json", "mimeType": "", "buffer": json.dumps(road(way=30)).encode()}
    question.get_by_label("Map document").set_input_files(file)
    question.get_by_label("What changed").fill("Way 30 & its end")
    button(question, "Save map").click()
    wait_until_cleared(page, "Way removed")
    assert server.items("/api/map/revisions")[-1]["Message"] == "Way 30 & its end"

    save(road())
    button(follow(page, "Way removed", "Delete queue…"), "Delete queue").click()
    wait_until_cleared(page, "Way removed")
    assert server.items("/api/places") == []


def test_links_stops_modes_faults_and_payloads_are_shown(server, ahs, visit):
    page = wait_for_mode(visit(f"{server.url}/#truck={T1}"), "Live")
    fleets, facts = page.locator("#fleets"), page.locator("#detail .facts")
    expect(fleets).to_contain_text("Connected, WebSocket")
    ahs.send("MachineAllStopV1", {"ModeAllStop": "On", "ModeAllStopId": uid(0xE0)})
    follow(page, "All-stop", "Acknowledge")
    wait_until_cleared(page, "All-stop")
    expect(page.locator("#all-stop")).to_contain_text("All-stop. The trucks of AHS 00000000")
    expect(page.locator("#figures")).to_contain_text("Stopped or manual2")
    ahs.send("MachineAllStopV1", {"ModeAllStop": "Off", "ModeAllStopId": uid(0xE0)})
    expect(page.locator("#all-stop")).to_be_hidden()
    raise_exception(ahs, "Rock\u202e")
    expect(page.locator(".alarm p").first).to_contain_text("Rock\\u202e")
    server.post(f"/api/trucks/{T1}/reissue")

    ahs.leave(T1, 1, 1)
    ahs.occupy(T1, 1, 2)
    ahs.send("HaulTruckPayloadV1", {"PayloadWeight": 231}, T1)
    ahs.leave(T1, 1, 2)
    ahs.send("HaulTruckProductionStateV2", {"AutonomyMode": "RemoteControl"}, T1)
    ahs.send("MachineDiagnosticV2", [{"ComponentId": 3, "FaultCode": 41}], T1)
    ahs.settle()
    page.get_by_label("Time shown").select_option("900")
    for text in ("ModeRemote control", "FaultsComponent 3, code 41", "Payload231 t"):
        expect(facts).to_contain_text(text)
    expect(page.locator("#charts")).to_contain_text("231 t loaded")
    expect(page.locator("#charts figure").last.locator("rect")).to_have_count(1)

    ahs.socket.close()
    expect(fleets).to_contain_text("Not connected, heard")
    server.connect().fleet(equipment(T1), ahs=uid(0xA1))
    expect(page.locator(".alert header", has_text="Fleet refused")).to_contain_text("AHS 00000000")
    page.set_viewport_size({"width": 800, "height": 1100})
    expect(page.locator("#figures").get_by_text("With faults")).to_be_in_viewport(ratio=1)
    button(follow(page, "Fleet refused", "Retire fleet…"), "Retire fleet").click()
    expect(fleets).to_be_hidden()
    find(page, "Spot 2")
    expect(page.locator("#detail")).to_contain_text("HT002 may not have been told: it is in no")

    page.set_viewport_size({"width": 600, "height": 700})
    expect(page.locator(".alert:not(.cleared)").first).to_be_in_viewport()


def test_a_rebuild_shows_its_progress_and_then_the_history(site, visit, monkeypatch):
    for module in (projector, views, past):
        monkeypatch.setattr(module, "SHORT_WAIT", 2)
    monkeypatch.setattr(views, "_COMMITS_PER_FILL", 0)
    remove_views(site)
    with ThreadServer(site, silence_s=1e12, away_s=1e12) as server:
        page = wait_for_mode(visit(server.url, failing=True), "Live")
        expect(page.locator("#filling")).to_have_text("Reading the history: 0%")
        expect(page.locator("#filling")).to_be_in_viewport(ratio=1)
        expect(page.locator("#detail")).to_contain_text("once the history has been read")
        monkeypatch.undo()
        expect(page.locator("#filling")).to_be_hidden()
        expect(page.locator(".timeline")).to_contain_text("HT042")
        page.close()
