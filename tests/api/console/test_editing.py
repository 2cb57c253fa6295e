"""Laying out a site in the console: files, places, paddocks and the outlines of zones."""

import json
import random
import re
from itertools import combinations
from time import time
from typing import get_args

import pytest
from playwright.sync_api import expect
from pyproj import Transformer

from domain.places.outline import Pose, Size, clash, offset_m
from domain.places.specs import Origin
from tests.api.console.pages import button, find, press, wait_for_mode
from tests.support.ahs import SHOVEL, T1, T2, T3, equipment, pose, spot, zone

MARKUP = '<img src=x onerror="document.title=1"> &amp;'
AREA = 2**64 - 5
WAY = 2**63 + 1
ROADS = f"""\
wayId,name,oneway,WKT
600,Main road,no,"LINESTRING Z (778800 7413750 520, 778800 7413950 520)"
{WAY},Ramp,yes,"LINESTRING Z (778800 7413850 520, 779000 7413850 520)"
"""
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  document.getElementById("map").dispatchEvent(event);
}"""
CLASHES = """async (cases) => {
  const { clash } = await import("./console/edit/outline.js");
  return JSON.parse(cases).map((each) => clash(...each));
}"""


def middle(page, right=0, down=0):
    frame = page.locator("#map").bounding_box()
    return frame["x"] + frame["width"] / 2 + right, frame["y"] + frame["height"] / 2 + down


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def painted(page):
    """Waits until the map has been aimed at a new draft."""
    expect(page.locator("#draft-report")).not_to_be_empty()
    page.evaluate("new Promise(requestAnimationFrame)")


def spot_of(server, place_id):
    return server.get(f"/api/places/{place_id}")["SpotV1"]


def pose_of(wire):
    return Pose(wire["Latitude"], wire["Longitude"], wire["Heading"], wire["Origin"])


def test_an_empty_site_is_laid_out_and_worked_from_the_console_alone(server, visit):
    page = wait_for_mode(visit(server.url, failing=True), "Live")
    draft, question = page.locator("#draft"), page.get_by_role("dialog")
    detail, step = page.locator("#detail"), page.locator("#first-steps [aria-current]")
    expect(step).to_contain_text("Import the roads")

    page.evaluate(DROP, ["roads.csv", ROADS])
    expect(page.locator("#dry-run")).to_contain_text("--crs")
    expect(button(draft, "Apply")).to_be_disabled()
    draft.get_by_label("Coordinate system").fill("EPSG:28350")
    expect(page.locator("#dry-run")).to_contain_text("Roads2 new")
    assert server.get("/api/site")["MapRevision"] == 0
    button(draft, "Apply").click()
    with page.expect_response("**/api/map.geojson*") as roads:
        button(question, "Apply").click()
    roads.value.body()
    expect(step).to_contain_text("Add spots")
    button(page, "Whole site").click()

    def save_new(name):
        draft.get_by_label("Name").fill(name)
        draft.get_by_label("Open it to trucks").check()
        button(draft, "Save").click()
        button(question, "Save").click()
        expect(detail.locator("h2")).to_contain_text(name)
        return next(each for each in server.items("/api/places") if each["Name"] == name)

    button(page, "Add place").click()
    draft.get_by_label("Type").select_option("Primary queue")
    page.mouse.click(*middle(page, 60, 3))
    expect(draft.get_by_label("Way number")).to_have_value(str(WAY))
    expect(draft).to_contain_text("This replaces it")
    queue = save_new("Ramp queue")["PrimaryQueueSpotV1"]
    assert queue["Elevation"] == pytest.approx(520, abs=0.05)

    dozer = equipment(SHOVEL, autonomous=False) | {"HID": "DZ01", "Type": "Dozer"}
    ahs = server.connect().fleet(T1, T2, T3, dozer)
    expect(page.locator("#tabs")).to_contain_text("Trucks 4")
    button(page, "Add place").click()
    page.mouse.click(*middle(page, 120, -80))
    owner = draft.get_by_label("Machine")
    owner.select_option("DZ01")
    for name, outcome in (("dz01", "already a machine called DZ01"), ("EX01", "EX01 is added")):
        button(draft, "New machine…").click()
        question.get_by_label("Name").fill(name)
        question.get_by_label("Length").fill("20")
        question.get_by_label("Width").fill("10.5")
        button(question, "Add").click()
        expect(page.locator("#toasts")).to_contain_text(outcome)
    (shovel,) = server.get("/api/equipment")["Equipment"]
    assert [shovel[key] for key in ("HID", "Type", "Width")] == ["EX01", "Shovel", 10.5]
    expect(owner).to_have_value(shovel["EquipmentId"])
    assert ahs.one("FleetDefinitionV2")["Equipment"] == [shovel]
    draft.get_by_label("Area number").fill(str(AREA))
    button(draft, "Save").click()
    expect(page.locator("#draft-fault")).to_contain_text("Link a queue")
    page.mouse.click(*middle(page, 60, 3))
    first = save_new(MARKUP)["SpotV1"]
    chain = {"LinkWayId": WAY, "LinkQueuePrimary": queue["PlaceId"], "LinkQueueStage": []}
    assert (first["OwnerWayId"], first["ServiceChain"]) == (AREA, [chain])

    press(page, "s")
    page.mouse.click(*middle(page, 125, -80))
    expect(draft).to_contain_text(f"It clashes with Spot {first['PlaceId']}")
    drag(page, middle(page, 125, -80), middle(page, 120, 80))
    expect(draft).to_contain_text("No truck is affected.")
    second = save_new("South")["SpotV1"]
    assert (second["ServiceChain"], second["OwnerGUID"]) == ([chain], shovel["EquipmentId"])
    expect(page.locator("#first-steps")).to_be_hidden()

    ahs.approach(T1, 1, WAY, ToType="Area", AreaId=AREA)
    assert ahs.grants() == [(T1, queue["PlaceId"], None, first["PlaceId"])]
    find(page, f"Spot {first['PlaceId']}")
    expect(detail.locator(".pairs")).to_have_text("HT001Granted")

    button(page, "Zoom out").click(click_count=3)  # So that Edit centres the spot, at 3 px a metre.
    button(detail, "Edit").click()
    painted(page)
    drag(page, middle(page), middle(page, 60, 0))
    drag(page, middle(page, 60, -63), middle(page, 160, 0))
    expect(draft).to_contain_text("It moves 20.0 m.")
    button(draft, "Save").click()
    expect(question).to_contain_text("HT001 is on its way to it, and is sent the new position.")
    assert spot_of(server, first["PlaceId"])["Longitude"] == first["Longitude"]
    with page.expect_request(lambda request: request.method == "PATCH") as sent:
        button(question, "Save").click()
    expect(draft).to_be_hidden()
    moved = spot_of(server, first["PlaceId"])
    assert sent.value.headers["if-match"] == f'"{moved["ChangeSequence"] - 1}"'
    assert sent.value.post_data_json.keys() == {"Latitude", "Longitude", "Heading"}
    assert offset_m(pose_of(first), pose_of(moved)) == pytest.approx((20, 0), abs=0.1)
    assert moved["Heading"] == 90
    (grant,) = ahs.drain()
    assert (grant.kind, grant.truck) == ("OccupyPlaceV1", T1)
    assert pose_of(grant["SpotV1"]) == pose_of(moved)

    ahs.leave(T1, 1, queue["PlaceId"])
    ahs.occupy(T1, 1, first["PlaceId"])
    ahs.approach(T2, 2, WAY)
    ahs.approach(T3, 3, WAY)
    ahs.occupy(T3, 3, queue["PlaceId"])
    find(page, "Ramp queue")
    expect(detail.locator(".pairs")).to_have_text("HT002GrantedHT003Arrived")
    alerts = page.locator(".alert:not(.cleared)")
    button(alerts.filter(has_text="Out of order"), "Reorder line…").click()
    button(question, "Move HT003 forward").click()
    button(question, "Save order").click()
    expect(alerts.filter(has_text="Out of order")).to_have_count(0)
    line = server.get(f"/api/places/{queue['PlaceId']}")["Line"]
    assert [claim["VehicleId"] for claim in line] == [T3, T2]

    page.set_viewport_size({"width": 800, "height": 1100})
    page.goto(f"{server.url}/#machine=EX01")
    side = page.get_by_role("article", name=MARKUP)
    expect(side).to_contain_text("HT001On the spot")
    ahs.drain()
    for label, said in (("Start task", "Told to start"), ("Kick out", "Told to leave")):
        button(side, f"{label}…").tap()
        button(question, label).tap()
        expect(side).to_contain_text(said)
    told = [each.kind for each in ahs.drain() if each.truck == T1]
    assert told == ["TaskStartV1", "LeavePlaceV1"]
    assert page.title() != "1"


def test_a_queue_is_placed_by_touch_on_a_map_in_eastings_and_northings(server, visit):
    assert server.http.put("/api/map/georeference", json={"Epsg": 28350}).is_success
    assert server.http.post("/api/import?crs=EPSG:28350", content=ROADS).is_success
    page = visit(server.url)
    page.set_viewport_size({"width": 800, "height": 1100})
    draft = page.locator("#draft")
    expect(page.locator("#first-steps [aria-current]")).to_contain_text("Add spots")
    assert len({each.bounding_box()["y"] for each in page.locator("#map-tools button").all()}) == 1
    screen = page.context.new_cdp_session(page)

    def swipe(start, end):
        """The finger rests before it lifts, since the next tap would only stop a fling."""
        for kind, points, ago in (("Start", [start], 2), ("Move", [end], 1), ("End", [], 0)):
            touches = [{"x": x, "y": y} for x, y in points]
            event = {"type": f"touch{kind}", "touchPoints": touches, "timestamp": time() - ago}
            screen.send("Input.dispatchTouchEvent", event)

    def at(right, down):
        """From the middle of the site, which lies above that of the map to clear its buttons."""
        return middle(page, right, down - 22)

    # The roads span 200 m each way, so the middle of the site is half way along the ramp.
    button(page, "Whole site").tap()
    button(page, "Add place").tap()
    draft.get_by_label("Type").select_option("Primary queue")
    painted(page)
    page.touchscreen.tap(*at(0, 100))
    expect(draft).to_contain_text("No truck is affected.")
    swipe(at(0, 115), at(0, 15))
    swipe(at(15, -46), at(-90, 0))
    expect(draft.get_by_label("Heading")).to_have_value("270")
    expect(draft.get_by_label("Way number")).to_have_value(str(WAY))
    button(draft, "Save").tap()
    expect(draft).to_be_hidden()
    (queue,) = (each["PrimaryQueueSpotV1"] for each in server.items("/api/places"))
    on_grid = Transformer.from_crs(4326, 28350).transform(queue["Latitude"], queue["Longitude"])
    assert on_grid == pytest.approx((778900, 7413850), abs=2)
    expect(page.locator("#detail h2")).to_have_text(f"Queue {queue['PlaceId']}")

    button(page, "Add place").tap()
    painted(page)
    page.touchscreen.tap(*at(100, 100))
    page.touchscreen.tap(*at(0, 0))
    expect(draft).to_contain_text(f"No truck comes through Queue {queue['PlaceId']} until you open")
    draft.get_by_label("Area number").fill("900")
    button(draft, "Save").tap()
    expect(page.locator("#first-steps [aria-current]")).to_contain_text("Open them")


def test_a_draft_outlives_refusals_and_changes_made_by_others(server, ahs, visit):
    server.post("/api/places", spot(3, (10, 1), PlaceState="Closed") | {"Name": "Spare"})
    server.http.patch("/api/places/2", json={"Name": "Beside 3"})
    page = wait_for_mode(visit(server.url, failing=True), "Live")
    draft, question = page.locator("#draft"), page.get_by_role("dialog")
    fault, detail = page.locator("#draft-fault"), page.locator("#detail")

    answered = []

    def overtaken(method, change):
        """The change is made after the console has sent its next write, and before that arrives."""

        def forward(route):
            if route.request.method == method and change:
                assert server.http.patch("/api/places/3", json=change).is_success
                change.clear()
            answer = route.fetch()
            answered.append(answer.status)
            route.fulfill(response=answer)

        page.route(re.compile("/api/places/3"), forward)

    find(page, "Spot 3")
    expect(detail.locator("h2")).to_have_text("Spot 3 “Spare”")
    press(page, "e")
    draft.get_by_label("Heading").fill("45")
    overtaken("PATCH", {"Elevation": 510})
    button(draft, "Save").click()
    expect(fault).to_contain_text("Nothing was saved")
    expect(draft).to_contain_text("Someone else has changed its elevation to 510")
    assert spot_of(server, 3)["Heading"] == 90
    overtaken("PATCH", {"ServiceCount": 4})
    button(draft, "Save").click()
    button(question, "Save").click()
    expect(draft).to_be_hidden()
    assert [spot_of(server, 3)[key] for key in ("Heading", "Elevation")] == [45, 510]
    expect(detail).to_contain_text("45°")

    button(detail, "Open…").click()
    expect(question).to_contain_text("HT002 may be sent there at once.")
    overtaken("PATCH", {"Heading": 50})
    button(question, "Open").click()
    expect(page.locator(".toast.failed")).to_contain_text("Nothing was saved")
    assert spot_of(server, 3)["PlaceState"] == "Closed"
    expect(detail).to_contain_text("50°")
    button(detail, "Reset count…").click()
    overtaken("POST", {"Elevation": 511})
    with page.expect_response(lambda answer: answer.url.endswith("/reset") and answer.ok):
        button(question, "Reset count").click()
    assert (answered[-2:], spot_of(server, 3)["ServiceCount"]) == ([412, 200], 0)

    ahs.drain()
    find(page, "Spot 2")
    expect(detail.locator("h2")).to_have_text("Spot 2 “Beside 3”")
    button(detail, "Delete…").click()
    expect(question).to_contain_text("HT001 is on its way to it, and keeps it until it has left.")
    button(question, "Delete").click()
    expect(detail).to_contain_text("Pending delete")

    survey = f"PlaceId,Latitude,Longitude,Heading\n1,-23.0001,{pose(1)['Longitude']},90"
    with page.expect_file_chooser() as chooser:
        press(page, "i")
    chooser.value.set_files({"name": "a.csv", "mimeType": "text/csv", "buffer": survey.encode()})
    draft.get_by_label("Defaults").fill("Capacity=3\nLinkWayId=10")
    draft.get_by_label("Change what differs").check()
    expect(draft).to_contain_text("changed, moves 11.12 m, held by HT001, HT002")
    button(draft, "Apply").click()
    server.http.patch("/api/places/1", json={"Heading": 80})
    button(question, "Apply").click()
    expect(fault).to_contain_text("Nothing was saved")
    expect(draft).to_contain_text("Heading 80 to 90")
    assert server.get("/api/places/1")["PrimaryQueueSpotV1"]["Latitude"] == -23


def test_a_paddock_is_one_commit_and_a_zone_is_reshaped_by_keyboard(server, ahs, visit):
    old = server.post("/api/zones", zone(around=4, permit=AREA))["Zone"]
    page = wait_for_mode(visit(f"{server.url}/#zone={old['id']}"), "Live")
    draft, question = page.locator("#draft"), page.get_by_role("dialog")
    button(page, "Add paddock").click()
    for corner in ((-160, -130), (90, -130), (90, 60), (-160, 60)):
        page.mouse.click(*middle(page, *corner))
    draft.get_by_label("Area number").fill("901")
    draft.get_by_label("Link a queue").select_option("Queue 1")
    expect(draft).to_contain_text("left out, as other places are in the way")
    before = server.get("/api/site")["Position"]
    button(draft, "Create spots").click()
    button(question, "Create").click()
    expect(draft).to_be_hidden()
    assert server.get("/api/site")["Position"] == before + 1
    made = [each["SpotV1"] for each in server.items("/api/places", area=901)]
    assert len(made) > 10
    kinds = {(each["Action"], each["ServiceMaxUtilization"], each["PlaceState"]) for each in made}
    assert kinds == {("DumpPaddock", 1, "Closed")}
    assert made[0]["Latitude"] < made[-1]["Latitude"]
    poses, size = map(pose_of, [*made, spot_of(server, 2)]), Size(15, 9)
    assert not any(clash(a, size, b, size, 10) for a, b in combinations(poses, 2))

    press(page, "e")
    painted(page)
    press(page, "ArrowRight", "ArrowRight", "ArrowRight", "Enter")
    expect(draft).to_contain_text("5 corners.")
    theirs = server.http.put(f"/api/zones/{old['id']}", json=zone("Theirs", 2, permit=AREA)).json()
    press(page, "d", "Enter")
    expect(question).to_contain_text("Someone else has replaced it with Theirs (Exclusion).")
    expect(question).to_contain_text("It no longer excludes Spot 2")
    expect(question).to_contain_text("It goes to HT001, HT002.")
    button(question, "Reshape").click()
    expect(page.locator("#detail .facts")).to_contain_text("Replaces")
    new = server.items("/api/zones")[2]["Zone"]
    (ring,), (was,) = new["geometry"]["coordinates"], old["geometry"]["coordinates"]
    assert [point for point in ring if point in was] == was
    assert (len(ring), new["properties"]) == (6, theirs["Zone"]["properties"])

    button(page.locator("#detail"), "Delete…").click()
    expect(question).to_contain_text("It is taken from HT001, HT002.")
    with page.expect_response(lambda answer: answer.request.method == "DELETE") as deleted:
        button(question, "Delete").click()
    assert (deleted.value.ok, "if-match" in deleted.value.request.headers) == (True, True)


def test_the_console_finds_the_same_clashes_as_the_service(server, visit):
    chance = random.Random(7)

    def near(latitude, longitude):
        north, east = (chance.uniform(-0.00012, 0.00012) for _ in range(2))
        position = latitude + north, (longitude + east + 180) % 360 - 180
        return Pose(*position, chance.randrange(360), chance.choice(get_args(Origin)))

    def as_wire(at):
        return {key.capitalize(): value for key, value in at._asdict().items()}

    sizes = (Size(15, 9), Size(24, 4), Size(12, 0), Size())
    cases = [
        (near(*centre), near(*centre), chance.choice(sizes), chance.choice((0, 4, 10)))
        for centre in ((-23, 119), (67, -50), (-17, 180)) * 500
    ]
    expected = [clash(a, size, b, size, clearance) for a, b, size, clearance in cases]
    asked = [[as_wire(a), as_wire(b), size._asdict(), least] for a, b, size, least in cases]
    assert visit(server.url).evaluate(CLASHES, json.dumps(asked)) == expected
    assert 300 < sum(expected) < 1200
