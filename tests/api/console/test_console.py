"""The console in Chromium, against a real service. One module, so that they share one browser."""

import re

from playwright.sync_api import expect

from domain.times import iso
from eventstore.location import Location
from eventstore.writer import RESTORED_AT
from service.clock import now_ms
from tests.api.console.relay import Relay
from tests.support.ahs import T1, T2, T3, pose, primary, spot, zone
from tests.support.postgres import shared_cluster
from tests.support.service import ThreadServer, eventually
from tests.support.transports import bearer, new_token, revoke

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b> &amp;'
ACCURACIES = {f"{name}Accuracy": 1 for name in ("Latitude", "Longitude", "Elevation", "Heading")}


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def find(page, text):
    press(page, "/")
    page.keyboard.type(text)
    press(page, "Enter", "Escape")


def wait_for_mode(page, word):
    expect(page.locator("#mode")).to_have_text(word)
    return page


def raise_exception(ahs, text="Rock on the road"):
    ahs.report("LastMileDispatchingExceptionV1", T1, 1, PlaceId=2, ExceptionId=1, Description=text)
    ahs.drain()


def report_position(ahs, truck, seconds_ago=0):
    where = {**pose(1), **ACCURACIES, "Heading": 90, "Speed": 12}
    ahs.send("MachinePositionV1", {**where, "Timestamp": iso(now_ms() - seconds_ago * 1000)}, truck)
    ahs.settle()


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
    button(detail, "Lift fence…").click()
    button(question, "Lift fence").click()
    expect(failures.last).to_contain_text("HT001 may not have been told that it has lost place 2")
    button(detail, "Force…").click()
    button(question, "Force").click()
    expect(detail).not_to_contain_text("Fenced")
    server.connect().fleet(T1, T2)
    find(page, "Queue 1")
    expect(detail).to_contain_text("Fenced, told")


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
    clear("Deadlock", ["Dismiss…"], "Dismiss")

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


def test_a_drawn_zone_rolls_out_truck_by_truck_and_turns_active(server, ahs, visit):
    page = wait_for_mode(visit(server.url), "Live")
    button(page, "Draw zone").click()
    frame = page.locator("#map").bounding_box()
    x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
    for right, down in ((30, -50), (130, -50), (130, 50), (30, 50)):
        page.mouse.click(x + right, y + down)
    expect(page.locator("#zone-shape")).to_have_text("4 corners, around 1 place, 1 in use.")
    page.get_by_label("Name").fill("Blast 14")
    page.get_by_role("checkbox", name="Exclusion").check()
    button(page, "Send to trucks").click()

    detail = page.locator("#detail")
    expect(detail.locator("header")).to_contain_text("Pending 0/2")
    zone_id = server.items("/api/zones")[0]["Zone"]["id"]
    assert [each["ExcludedBy"] for each in server.items("/api/places")] == [[], [zone_id]]
    ahs.send("ActivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Activated"}, T1)
    expect(detail).to_contain_text("Activated by 1 of 2 trucks")
    expect(detail.locator(".pairs")).to_contain_text("HT002RequestedIt has not answered.")
    ahs.send("ActivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Activated"}, T2)
    expect(detail.locator("header .status")).to_have_text("Active")

    # The second update changes this zone's heir through events that name only other zones.
    heir = zone_id
    for name in ("Blast 15", "Blast 16"):
        heir = server.http.put(f"/api/zones/{heir}", json=zone(name)).json()["Zone"]["id"]
        expect(detail.locator(".facts")).to_contain_text(f"Replaced by{name}")


def test_the_keyboard_alone_draws_a_zone_and_a_bad_one_is_explained(server, ahs, visit):
    page = wait_for_mode(visit(server.url, failing=True), "Live")
    page.evaluate(
        "addEventListener('keydown', () => (self.shown = !document.forms['zone-form'].hidden))"
    )
    press(page, "z")
    assert page.evaluate("shown")
    press(page, "Enter", "ArrowRight", "Enter", "ArrowDown", "ArrowLeft", "Enter")
    press(page, "ArrowRight", "Enter", "d", "W", "e", "t", "Tab", "Tab", "Space")
    expect(page.get_by_label("Limit", exact=True)).to_be_enabled()
    press(page, "Tab", "3", "6", "Enter")
    expect(page.locator("#zone-fault")).to_contain_text("cross")
    press(page, "Escape", "m", "Backspace", "d", "Enter")
    expect(page.locator("#detail")).to_contain_text("Max 36 km/h")
    (made,) = server.items("/api/zones")
    limit = {"speedLimit": {"type": "absolute", "value": 10}}
    assert made["Zone"]["properties"] == {"name": "Wet", "policies": limit}
    assert [point[2] for point in made["Zone"]["geometry"]["coordinates"][0]] == [500] * 4


def test_the_past_is_marked_and_takes_no_orders(server, ahs, visit):
    raise_exception(ahs)
    then = server.get("/api/site")["Position"]
    server.post(f"/api/trucks/{T1}/dismiss?force=true")  # One commit, so one step back.
    page = wait_for_mode(visit(f"{server.url}/#truck={T1}"), "Live")
    status = page.locator("#detail header .status")
    expect(status).to_have_text("No last mile")

    button(page, "One step back").click()
    expect(page.locator("#past")).to_contain_text(f"position {then}.")
    wait_for_mode(page, "Past")
    expect(status).to_have_text("Exception")
    expect(page.locator(".timeline li").first).to_contain_text(re.compile("exception", re.I))
    expect(button(page.locator(".alert"), "Reissue")).to_be_disabled()
    expect(page.locator("button.action:enabled")).to_have_count(0)
    expect(page).to_have_url(f"{server.url}/#truck={T1}&at={then}")

    press(page, "t", "Home")
    expect(page.locator("#tabs")).to_have_text("Trucks 0Places 0Zones 0")
    press(page, "End")
    wait_for_mode(page, "Live")
    expect(status).to_have_text("No last mile")
    expect(button(page, "Draw zone")).to_be_enabled()


def test_a_lost_connection_shows_and_what_was_missed_arrives(server, ahs, visit):
    page = wait_for_mode(visit(server.url, failing=True), "Live")
    server.stop()
    wait_for_mode(page, "Not live")
    expect(page.locator("#trouble")).to_contain_text("Connection lost")
    expect(page.locator("#alert-list")).to_have_text("Not known.")
    expect(button(page, "Draw zone")).to_be_disabled()
    with ThreadServer(server.folder) as elsewhere:
        elsewhere.post("/api/zones", zone())
    server.start()
    wait_for_mode(page, "Live")
    expect(page.locator("#tabs")).to_contain_text("Zones 1")


def test_an_old_position_and_a_frozen_connection_never_look_live(server, ahs, visit):
    report_position(ahs, T1, seconds_ago=300)
    with Relay(server.port) as relay:
        page = visit(f"{relay.url}/#truck={T1}", failing=True, clock=True)
        facts = page.locator("#detail .facts")
        expect(facts).to_contain_text("5 min old")
        expect(page.locator("#figures")).to_contain_text("Old positions1")
        report_position(ahs, T1)
        expect(facts).to_contain_text("Live, 12 km/h")
        relay.flowing.clear()
        page.clock.fast_forward(4600)
        expect(page.locator("#trouble")).to_contain_text("The service has gone silent.")
        expect(facts).not_to_contain_text("Live")
        relay.flowing.set()
        wait_for_mode(page, "Live")


def test_a_node_that_is_not_dispatching_never_looks_live(tmp_path, visit):
    site = shared_cluster().new_site()
    with (
        ThreadServer(tmp_path / "a", database_url=site) as leader,
        ThreadServer(tmp_path / "b", database_url=site) as follower,
    ):
        leader.post("/api/places", primary(1, way=10))
        page = wait_for_mode(visit(follower.url, failing=True), "Not live")
        expect(page.locator("#trouble")).to_contain_text("Not dispatching")
        expect(page.locator("#tabs")).to_contain_text("Places 1")
        expect(button(page, "Draw zone")).to_be_disabled()


def test_markup_in_a_name_or_an_exception_is_plain_text(server, ahs, visit):
    raise_exception(ahs, MARKUP)
    server.post("/api/zones", zone(MARKUP))
    page = wait_for_mode(visit(server.url), "Live")
    expect(page.locator(".alert")).to_contain_text(MARKUP)
    expect(page.locator(".timeline li.alarm")).to_contain_text(MARKUP)
    find(page, "bold")
    expect(page.locator("#search")).to_have_value("bold")
    expect(page.locator(".row b")).to_have_text([MARKUP])
    expect(page.locator("#detail h2")).to_have_text(MARKUP)
    button(page, "Delete…").click()
    expect(page.get_by_role("dialog")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(1)


def test_a_64_bit_id_stays_exact_and_an_import_arrives_whole(server, visit):
    big, neighbour = 2**64 - 3, 2**64 - 2
    page = wait_for_mode(visit(server.url), "Live")
    expect(page.locator("#map-note")).to_contain_text("Nothing is on the ground yet")
    spots = [
        spot(each, (10, 1))["SpotV1"] for each in (*range(10**5 + 2, 10**5 + 802), big, neighbour)
    ]
    header = "PlaceId,Type,Latitude,Longitude,Elevation,Heading,PlaceIO,Origin,PlaceState,"
    header += "Action,OwnerWayId,LinkWayId,LinkQueuePrimary"
    server.post("/api/places", primary(1, way=10))
    rows = [
        f"{s['PlaceId']},Spot,{s['Latitude']},{s['Longitude']},500,90,BackIn,Rear,Open,Park,9,10,1"
        for s in spots
    ]
    answer = server.http.post("/api/places/import", content="\n".join([header, *rows]))
    assert answer.status_code == 201, answer.text
    expect(page.locator("#tabs")).to_contain_text("Places 803")
    find(page, str(big))
    button(page.locator("#detail"), "Close").click()
    expect(page.locator("#detail header")).to_contain_text(f"Spot {big}Closed")
    assert [each["SpotV1"]["PlaceId"] for each in server.items("/api/places", state="Closed")] == [
        big
    ]


def test_a_token_signs_in_and_only_an_operator_has_buttons(server, ahs, visit):
    raise_exception(ahs)
    tokens = {
        role: new_token(server.folder, f"our {role}", role) for role in ("viewer", "operator")
    }
    eventually(lambda: server.http.get("/api/site", headers=bearer(tokens["operator"])).is_success)
    page = visit(f"{server.url}/#truck={T1}", failing=True)

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        press(page, "Enter")

    sign_in("wrong")
    expect(page.get_by_role("dialog")).to_contain_text("That token is unknown")
    sign_in(tokens["viewer"])
    expect(page.locator("#user")).to_contain_text("our viewer, viewer")
    expect(page.locator(".alert")).to_contain_text("Rock on the road")
    expect(page.locator("#detail")).to_contain_text("Queue 1 → Spot 2")
    expect(page.locator("button.action")).to_have_count(0)
    button(page, "Sign out").click()
    sign_in(tokens["operator"])
    expect(page.locator(".alert button.action:enabled")).to_have_text(["Reissue", "Dismiss…"])
    revoke(server.folder, "our operator")
    expect(page.get_by_label("Token")).to_be_visible()
    expect(page.locator(".alert")).to_have_count(0)
