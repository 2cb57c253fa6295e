"""What is past or stale never looks live."""

import re

from playwright.sync_api import expect

from domain.times import iso
from service.clock import now_ms
from tests.api.console.pages import button, press, raise_exception, wait_for_mode
from tests.api.console.relay import Relay
from tests.support.ahs import T1, pose, primary, zone
from tests.support.postgres import shared_cluster
from tests.support.service import ThreadServer

ACCURACIES = {f"{name}Accuracy": 1 for name in ("Latitude", "Longitude", "Elevation", "Heading")}


def report_position(ahs, truck, seconds_ago=0):
    where = {**pose(1), **ACCURACIES, "Heading": 90, "Speed": 12}
    ahs.send("MachinePositionV1", {**where, "Timestamp": iso(now_ms() - seconds_ago * 1000)}, truck)
    ahs.settle()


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
