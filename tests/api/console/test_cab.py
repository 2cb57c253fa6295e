"""A machine's own screen, worked by touch."""

import pytest
from playwright.sync_api import expect

from tests.api.console.pages import button, raise_exception, wait_for_mode
from tests.support.ahs import SHOVEL, T1, T2, T3, equipment, pose, primary, spot, uid
from tests.support.service import eventually
from tests.support.transports import bearer, new_token

OTHER = uid(0x51)
SECOND_TAP_ANSWERS = """(opener) => {
  opener.click();
  const yes = document.querySelector("#question [value=yes]");
  const { x, y, width, height } = yes.getBoundingClientRect();
  return document.elementFromPoint(x + width / 2, y + height / 2) === yes;
}"""


def test_a_shovel_works_its_spots_by_touch_with_its_own_token(server, ahs, visit):
    machines = [equipment(SHOVEL) | {"HID": "EX01"}, equipment(OTHER) | {"HID": "<b>EX02"}]
    server.http.put("/api/equipment", json={"Equipment": machines}).raise_for_status()
    server.post("/api/places", spot(3, (10, 1), PlaceState="Closed") | {"Name": "W" * 256})
    for place in (primary(7, 70), spot(8, (70, 7), OwnerGUID=OTHER, OwnerWayId=901)):
        server.post("/api/places", place)
    ahs.socket.close()
    cab = new_token(server.folder, "cab", "machine", machine=SHOVEL)
    north = bearer(new_token(server.folder, "north", "ahs"))
    server.http.headers.update(bearer(new_token(server.folder, "control", "operator")))
    eventually(lambda: server.get("/api/whoami")["Name"])
    ahs = server.connect(additional_headers=north).fleet(T1, T2, T3)
    ahs.approach(T3, 3, 70, ToType="Equipment", EquipmentId=OTHER)
    ahs.report("LastMileDispatchingExceptionV1", T3, 3, PlaceId=8, ExceptionId=1, Description="Mud")

    page = visit(server.url, failing=True)
    page.set_viewport_size({"width": 800, "height": 1100})
    page.get_by_label("Token").fill(cab)
    button(page, "Sign in").tap()
    expect(page.locator("#cab h2")).to_have_text("EX01")
    left, right = (page.get_by_role("article", name=f"Spot {n}") for n in (2, 3))
    question, waiting = page.get_by_role("dialog"), page.get_by_label("Waiting trucks")
    expect(page.locator("#cab article")).to_have_count(2)
    expect(left).to_contain_text("HT001Coming")
    expect(waiting).to_contain_text("NextHT002")
    expect(button(left, "Kick out…")).to_be_disabled()
    expect(page.locator("#alert-list")).to_have_text("No alerts.")
    box = button(left, "Set spot…").bounding_box()
    assert box["height"] >= 64
    expect(button(right, "Open side…")).to_be_in_viewport(ratio=1)

    def tap_plan(east_m, north_m):
        """From the middle of the plan, which is 80 m across."""
        side = question.get_by_role("img").bounding_box()["width"]
        at = {"x": side * (40 + east_m) / 80, "y": side * (40 - north_m) / 80}
        question.get_by_role("img").tap(position=at)

    # The plan follows the outline as far as spot 8, which is 307 m east and held by HT003.
    button(left, "Set spot…").tap()
    for _ in range(9):
        tap_plan(34, 0)
    expect(question).to_contain_text("It clashes with Spot 8")
    button(question, "Set spot").tap()
    expect(question.locator(".caution")).to_contain_text("another truck's ground at spot 8")
    expect(question).to_contain_text("It clashes with Spot 8")
    button(question, "Cancel").tap()

    # The truck faces east.
    ahs.drain()
    button(left, "Set spot…").tap()
    expect(question).to_contain_text("HT001 is on its way to it, and is sent the new position.")
    tap_plan(0, 10)
    for label in ("Left", "Left", "Turn right"):
        button(question, label).tap()
    with page.expect_response("**/api/places/2") as answer:
        button(question, "Set spot").tap()
    assert (answer.value.status, bool(answer.value.request.headers["if-match"])) == (200, True)
    moved = server.get("/api/places/2")["SpotV1"]
    north_m = (moved["Latitude"] - pose(2)["Latitude"]) * 111_320
    assert (north_m, moved["Heading"]) == (pytest.approx(12, abs=0.5), 95)
    assert moved["Longitude"] == pytest.approx(pose(2)["Longitude"], abs=5e-6)
    assert ahs.grants() == [(T1, 1, None, 2)]

    raise_exception(ahs)
    expect(page.locator(".alert")).to_contain_text("Rock on the road")
    expect(page.locator(".alert")).to_be_in_viewport(ratio=1)
    expect(page.locator(".alert button")).to_have_count(0)
    assert button(left, "Set spot…").bounding_box() == box
    server.post(f"/api/trucks/{T1}/reissue")
    ahs.leave(T1, 1, 1)
    ahs.occupy(T1, 1, 2)
    ahs.drain()
    button(left, "Start task…").tap()
    button(question, "Start task").tap()
    expect(left).to_contain_text("HT001Told to start")
    assert ahs.one("TaskStartV1")["VehicleId"] == T1
    button(left, "Close side").tap()
    expect(left).to_contain_text("Pending closed")
    assert button(left, "Kick out…").evaluate(SECOND_TAP_ANSWERS) is False
    button(question, "Kick out").tap()
    expect(left).to_contain_text("HT001Told to leave")
    assert ahs.one("LeavePlaceV1")["VehicleId"] == T1
    ahs.leave(T1, 1, 2)
    expect(left).to_contain_text("No truck will be sent")

    button(right, "Open side…").tap()
    expect(question).to_contain_text("HT002 may be sent there at once.")
    button(question, "Open side").tap()
    expect(right).to_contain_text("HT002Coming")
    expect(waiting).to_have_text("No truck is waiting.")
    button(right, "Close side").tap()
    button(right, "Withdraw…").tap()
    expect(question).to_contain_text("to stop: HT002.")
    button(question, "Withdraw").tap()
    expect(right).to_contain_text("HT002May be here: fenced")

    page.goto(f"{server.url}/#machine=EX09")
    expect(page.locator("#cab h2")).to_have_text("No machine is called EX09.")
    page.get_by_role("link", name="<b>EX02").tap()
    expect(page.locator("#cab h2")).to_have_text("<b>EX02")
    expect(wait_for_mode(page, "Live").locator(".alert")).to_contain_text("Mud")
    expect(page.locator("#cab button")).to_have_count(0)
    page.get_by_role("link", name="Back to EX01").tap()
    expect(page.locator("#cab h2")).to_have_text("EX01")

    button(page, "Sign out").tap()
    page.get_by_label("Token").fill(new_token(server.folder, "new", "machine", machine=uid(0x52)))
    button(page, "Sign in").tap()
    page.get_by_role("link", name="Back to").tap()
    expect(page.locator("#cab")).to_contain_text("has no spot yetAsk the control room")


def test_a_spot_leads_to_its_machines_screen_and_back(server, ahs, visit):
    ahs.socket.close()
    page = visit(f"{server.url}/#place=2")
    page.get_by_role("link", name="screen").click()
    expect(button(page.locator("#cab"), "Close side")).to_be_enabled()
    expect(page.locator("#cab")).to_contain_text("Coming when last heard. Its AHS is not connected")
    page.get_by_role("link", name="Whole site").click()
    expect(page.locator("#tabs")).to_contain_text("Places 2")
