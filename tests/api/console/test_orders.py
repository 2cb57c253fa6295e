"""An operator's orders, from alerts and panels."""

from playwright.sync_api import expect

from eventstore.location import Location
from eventstore.writer import RESTORED_AT
from tests.api.console.pages import button, find, press, raise_exception, wait_for_mode
from tests.support.ahs import T1, T2, T3, primary, spot
from tests.support.service import ThreadServer


def test_one_click_clears_an_exception_and_no_alert_shifts_under_the_pointer(server, ahs, visit):
    page = wait_for_mode(visit(server.url), "Live")
    raise_exception(ahs)
    alert = page.locator(".alert")
    expect(alert).to_contain_text("Rock on the road")
    with page.expect_request("**/reissue") as sent:
        button(alert, "Reissue").click()
    assert sent.value.headers["idempotency-key"]
    expect(alert).to_contain_text("Cleared")
    assert ahs.grants() == [(T1, 1, None, 2)]
    page.mouse.move(640, 300)
    expect(page.locator("#alert-list")).to_have_text("No alerts.")
    find(page, "ht002")
    expect(page.locator("#detail .why")).to_have_text("Waiting because another truck holds spot 2.")
    expect(page.locator(".timeline")).to_contain_text("HT002 was granted queue 1")
    expect(page.locator("#charts")).to_contain_text("0 completed")
    server.http.patch("/api/places/2", json={"Name": "Left $& side"}).raise_for_status()
    expect(page.locator("#detail .why")).to_contain_text("holds spot 2 “Left $& side”.")


def test_a_truck_is_reissued_to_an_area_whose_number_has_64_bits(server, ahs, visit):
    area = 2**64 - 5
    server.post("/api/places", spot(3, (10, 1), OwnerGUID=None, OwnerWayId=area, Action="Park"))
    page = wait_for_mode(visit(f"{server.url}/#truck={T1}"), "Live")
    button(page, "Reissue to…").click()
    page.get_by_label("Destination").select_option(label=f"Area {area} (Park)")
    button(page.get_by_role("dialog"), "Reissue").click()
    expect(page.locator("#detail .facts")).to_contain_text("Queue 1 → Spot 3")
    assert server.get(f"/api/trucks/{T1}")["LastMile"]["AreaId"] == area


def test_freeing_a_place_is_asked_about_and_is_off_once_things_change(server, ahs, visit):
    page = wait_for_mode(visit(f"{server.url}/#truck={T1}"), "Live")
    detail, question = page.locator("#detail"), page.get_by_role("dialog")
    button(detail, "Dismiss…").click()
    expect(question).to_contain_text("frees Queue 1, Spot 2 for other trucks")
    ahs.leave(T1, 1, 1)
    ahs.occupy(T1, 1, 2)
    expect(button(question, "Dismiss")).to_be_disabled()
    press(page, "Escape")

    button(detail, "Kick out…").click()
    press(page, "Enter")
    expect(question).to_be_hidden()
    assert ahs.drain() == []
    button(detail, "Kick out…").click()
    button(question, "Kick out").click()
    expect(detail).to_contain_text("Kicked out")
    assert ahs.one("LeavePlaceV1")["VehicleId"] == T1

    ahs.approach(T1, 3, 10)
    button(page.locator("#alerts"), "Lift fence…").click()
    expect(question).to_contain_text("a driverless truck may be sent into it")
    ahs.drain()
    button(question, "Lift fence").click()
    expect(page.locator(".alert.warning")).to_have_count(0)
    assert ahs.grants() == [(T2, 1, None, 2)]


def test_a_truck_that_has_not_been_told_keeps_its_fence_until_it_is_forced(server, ahs, visit):
    ahs.socket.close()
    page = wait_for_mode(visit(f"{server.url}/#truck={T1}", failing=True), "Live")
    detail, question = page.locator("#detail"), page.get_by_role("dialog")
    failures = page.locator(".toast.failed")
    button(detail, "Dismiss…").click()
    button(question, "Dismiss").click()
    expect(failures).to_contain_text("It keeps a fence on Queue 1, Spot 2.")
    find(page, "Spot 2")
    expect(detail).to_contain_text("Fenced, not told")
    expect(detail).to_contain_text("HT001 may not have been told: its AHS is not connected.")
    button(detail, "Lift fence…").click()
    button(question, "Lift fence").click()
    expect(failures.last).to_contain_text("HT001 may not have been told that it has lost place 2")
    button(detail, "Force…").click()
    button(question, "Force").click()
    question.get_by_label("I know that HT001 has stopped").check()
    button(question, "Force").click()
    expect(detail).not_to_contain_text("Fenced")
    server.connect().fleet(T1, T2)
    find(page, "Queue 1")
    expect(detail).to_contain_text("Fenced, told")
    expect(button(page, "Force…")).to_have_count(0)


def test_each_button_on_an_alert_clears_it(server, visit):
    once = spot(4, (10, 1), ServiceMaxUtilization=1)
    for place in (primary(1, 10), spot(2, (10, 1)), spot(3, (10, 1)), once):
        server.post("/api/places", place)
    ahs = server.connect().fleet(T1, T2)
    page = wait_for_mode(visit(server.url), "Live")

    def clear(kind, offered, label):
        alert = page.locator(".alert:not(.cleared)", has_text=kind)
        expect(alert.locator("button.action")).to_have_text(offered)
        button(alert, f"{label}…").click()
        button(page.get_by_role("dialog"), label).click()
        expect(alert).to_have_count(0)

    ahs.approach(T1, 1, 10, ToType="Place", PlaceId=4)
    ahs.leave(T1, 1, 4)
    clear("May be exhausted", ["Reset count…", "Acknowledge"], "Reset count")

    for truck, place_id in ((T1, 2), (T2, 3)):
        ahs.approach(truck, 2, 10, ToType="Place", PlaceId=place_id)
        ahs.leave(truck, 2, 1)
        ahs.occupy(truck, 2, place_id)
    ahs.settle()
    for truck, place_id in ((T1, 3), (T2, 2)):
        server.post(f"/api/trucks/{truck}/reissue", {"ToType": "Place", "PlaceId": place_id})
    offered = ["Reissue HT001 to…", "Reissue HT002 to…", "Reorder line…"]
    clear("Deadlock", [*offered, "Dismiss HT001…", "Dismiss HT002…"], "Dismiss HT001")

    server.post(f"/api/trucks/{T2}/reissue", {"ToType": "Place", "PlaceId": 3})
    ahs.leave(T2, 2, 3)
    clear("May have finished", ["Dismiss…"], "Dismiss")


def test_every_other_button_gives_its_order(tmp_path, visit):
    with Location(tmp_path).open_log(writable=True) as log:
        log.set_meta(RESTORED_AT, "0")
    with ThreadServer(tmp_path) as server:
        for place in (primary(1, way=10), spot(2, (10, 1)), primary(3, 30), spot(4, (30, 3))):
            server.post("/api/places", place)
        server.http.patch("/api/places/2", json={"ServiceCount": 7}).raise_for_status()
        page = visit(f"{server.url}/#place=2", failing=True)
        alerts, detail = page.locator("#alerts"), page.locator("#detail")

        def order(within, label, path):
            with page.expect_response(lambda r: r.url.endswith(path)) as answer:
                button(within, label).click()
                if label.endswith("…"):
                    button(page.get_by_role("dialog"), label[:-1]).click()
            return answer.value.status

        assert order(alerts, "Confirm site…", "/site/confirm") == 200
        ahs = server.connect().fleet(T1, T2, T3)
        ahs.approach(T1, 1, 10)
        ahs.leave(T1, 1, 1)
        ahs.occupy(T1, 1, 2)
        ahs.send("OutOfSyncV1", {}, T2)
        ahs.approach(T2, 2, 30)
        ahs.approach(T3, 3, 30)
        ahs.drain()
        expect(detail.locator(".pairs")).to_contain_text("HT001Arrived")

        page.route("**/reset", lambda route: route.fulfill(status=503), times=1)
        assert order(detail, "Reset count…", "/places/2/reset") == 503
        assert order(detail, "Reset count…", "/places/2/reset") == 200
        expect(detail.locator(".facts")).to_contain_text("Uses0")
        assert order(detail, "Start task…", f"{T1}/start-task") == 200
        assert ahs.one("TaskStartV1") == {"PlaceId": 2, "VehicleId": T1}
        assert order(detail, "Close", "/places/2") == 200
        expect(detail.locator("header .status")).to_have_text("Pending closed")
        assert order(detail, "Open…", "/places/2") == 200
        expect(detail.locator("header .status")).to_have_text("Full")
        expect(page.locator(".toast.failed")).to_contain_text("Reset count: The service answered")

        blocked = alerts.locator(".alarm", has_text="Entrance blocked")
        expect(blocked.locator("button.action")).to_have_text(["Resync", "Dismiss…"])
        assert order(blocked, "Resync", f"{T2}/resync") == 200
        rejection = {"ResponseId": ahs.one("SyncActiveZonesRequestV1")["RequestId"]}
        ahs.send("SyncActiveZonesResponseV1", {**rejection, "Status": "Rejected"}, T2)
        ahs.occupy(T1, 99, 2)
        assert order(alerts, "Excuse…", f"{T2}/excuse") == 200
        assert server.get(f"/api/trucks/{T2}")["Excused"]
        (unknown,) = server.items("/api/alerts", kind="UnknownLastMile")
        assert order(alerts, "Acknowledge", f"/alerts/{unknown['AlertId']}") == 204
        page.close()


def test_a_close_is_never_dropped_in_silence_behind_an_unanswered_open(server, visit):
    server.post("/api/places", primary(1, way=10, PlaceState="Closed"))
    page = visit(f"{server.url}/#place=1")
    page.route("**/api/places/1", lambda route: route.fetch())
    button(page, "Open…").click()
    button(page.get_by_role("dialog"), "Open").click()
    button(page, "Close").click()
    expect(page.locator(".toast.failed")).to_contain_text("Close: not sent, as Open has had no")
