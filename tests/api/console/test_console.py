"""Drawing zones, users' text and ids, and signing in."""

from playwright.sync_api import expect

from tests.api.console.pages import button, find, press, raise_exception, wait_for_mode
from tests.support.ahs import T1, T2, primary, spot, zone
from tests.support.service import eventually
from tests.support.transports import bearer, new_token, revoke

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b> &amp;'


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
