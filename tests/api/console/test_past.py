"""Playing the past forward, and saving an incident report, in Chromium."""

import re

from playwright.sync_api import expect

from domain.times import iso
from service.clock import now_ms
from tests.support.maps import ORIGIN, pit
from tests.support.service import ThreadServer
from tests.support.shift import HT042, at
from tests.support.transports import new_token

ROADS = "import('./console/state.js').then(({state}) => state.site.roads.map((r) => r.bounds))"
GROUND = "document.querySelector('#map canvas').toDataURL()"


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_a_viewer_plays_the_past_and_saves_a_report_of_it(site, visit):
    token = new_token(site, "inspector", "viewer")
    with ThreadServer(site) as server:
        page = visit(f"{server.url}/#truck={HT042}&at={at('03:08:00')}", failing=True)
        page.get_by_label("Token").fill(token)
        button(page, "Sign in").click()
        status = page.locator("#detail header .status")
        expect(page.locator("#past")).to_contain_text("03:08:00")
        expect(status).to_have_text("No last mile")

        page.get_by_label("Speed of playing").select_option("300")
        button(page, "Play").click()
        expect(page.locator("#past")).to_contain_text("The past, at 300×")  # noqa: RUF001
        expect(page.locator(".timeline li").first).to_contain_text("HT042 reached spot 2")
        expect(page.locator("#mode")).to_have_text("Past")
        page.keyboard.press("p")
        expect(button(page, "Play")).to_be_enabled()
        expect(page).to_have_url(re.compile("at=2025-03-01T0"))

        button(page, "Incident report…").click()
        page.get_by_label("From", exact=True).fill("2025-03-01T03:12:20")
        page.get_by_label("To", exact=True).fill("2025-03-01T03:12:10")
        expect(button(page, "Save")).to_be_disabled()
        page.get_by_label("To", exact=True).fill("2025-03-01T03:12:30")
        with page.expect_download() as download:
            button(page, "Save").click()
    assert download.value.suggested_filename == "incident-HT042-2025-03-01T0312Z.html"
    saved = site / "report.html"
    download.value.save_as(saved)

    # The service is gone. A fetch, or a style that the file's own policy refuses, fails the test.
    report = visit(saved.as_uri())
    expect(report.locator("h1")).to_have_text("Incident report: HT042")
    expect(report.locator("#timeline tbody")).to_have_count(2)
    expect(report.locator("#timeline .Grant")).to_have_css("font-weight", "600")


def test_the_past_has_the_roads_of_its_time_and_plays_on_to_the_present(server, ahs, visit):
    server.http.put("/api/map", json=pit(), params={"message": "First"})
    unplaced = server.get("/api/site")["Position"]
    server.http.put("/api/map/georeference", json=ORIGIN)
    page = visit(server.url, failing=True)
    expect(page.locator("#mode")).to_have_text("Live")
    expect(button(page, "Play")).to_be_disabled()
    first, then = page.evaluate(ROADS), iso(now_ms())
    assert len(first) == 4

    server.http.put("/api/map/georeference", json=ORIGIN | {"RotationDegrees": 90})
    turned = server.get("/api/site")["Position"]

    def go_to(moment, position):
        page.goto(f"{server.url}/#at={moment}")
        expect(page.locator("#past")).to_contain_text(f"position {position}.")
        page.evaluate("new Promise(requestAnimationFrame)")
        return page.evaluate(ROADS), page.evaluate(GROUND)

    roads, painted = go_to(turned, turned)
    assert len(roads) == 4
    assert roads != first
    assert go_to(unplaced, unplaced)[0] == []
    roads, repainted = go_to(then, turned - 1)
    assert roads == first
    assert repainted != painted

    go_to("2999-01-01T00:00:00Z", turned)
    expect(page.locator("#clock")).not_to_contain_text("2999")

    go_to("1990-01-01T00:00:00Z", 0)
    button(page, "Play").click()
    expect(page.locator("#mode")).to_have_text("Live")
    expect(button(page, "Play")).to_be_disabled()
