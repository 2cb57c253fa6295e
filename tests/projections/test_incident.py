"""The incident report, read as a browser would parse it."""

import json
import re
from hashlib import sha256
from html.parser import HTMLParser

import pytest

from domain.fleet.commands import DefineFleet
from domain.site.commands import NoteClockStep, NoteLosses, TakeCharge
from domain.site.events import Loss
from domain.times import iso
from eventstore.location import Location
from projections.incident import page, reading
from projections.incident.report import Incidents, Question
from service import reads
from service.clock import now_ms
from tests.support.ahs import AHS, T1, T2, T3, message, pose, primary, spot, uid, zone
from tests.support.maps import ORIGIN, pit
from tests.support.service import ThreadServer, eventually
from tests.support.shift import HT017, HT042, Scribe, at, edit, machine, remove_views
from tests.support.transports import bearer, new_token

MARKUP = '</pre></svg><script>alert(1)</script><img src="x">{{ 7*7 }}&amp;'
ROUTE = "/api/incident-report"


class Page(HTMLParser):
    """The text of each section by its id, with `top` for what comes before them."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self._texts, self._in = set(), [], {"top": []}, "top"
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs
        if tag == "section":
            self._in = dict(attrs)["id"]

    def handle_data(self, data):
        self._texts.setdefault(self._in, []).append(data)

    def __getitem__(self, section):
        return " ".join(" ".join(self._texts[section]).split())


def report(cli, site, *about, since="03:00:00", until="03:20:00", status=0):
    period = "--since", at(since), "--until", at(until)
    ran = cli("report", "--data", site, *about, *period, status=status)
    return ran.err if status else Page(ran.out)


def test_a_trucks_report_has_its_period_and_a_hash_that_verify_accepts(cli, site):
    remove_views(site)
    made = report(cli, site, "--vehicle", "ht042", since="03:09:10", until="03:12:20")
    assert "Every commit from position 16 to 19 of the log. The timeline has 4" in made["top"]
    assert "At the start HT042 held queue 1, and had not reported arriving." in made["top"]
    assert re.search(
        r"03:09:10.000 16 Report HT042 reached queue 1\. 03:12:00.000 17 Report HT017 left spot 2\."
        r".* Grant HT042 was granted queue 1 and spot 2\..* 18 .* exception 27 at spot 2",
        made["timeline"],
    )
    assert "approached" not in made["timeline"]
    assert "reissued" not in made["timeline"]
    assert json.dumps({"LeftPlaceV1": {"VehicleId": HT017, "PlaceId": 2}}) in made["messages"]
    assert "Active at the start Activated at the start" in made["zones"]
    assert "Blast" not in made["zones"]
    assert "03:12:20.000 Still at the end" in made["alerts"]
    (digest,) = re.findall(r"verify --data DIR --expect (\w+)", made["hash"])
    assert "that of position 19." in cli("verify", "--data", site, "--expect", digest).out


def test_a_zone_that_came_and_went_stood(cli, site):
    zones = report(cli, site, "--vehicle", HT042)["zones"]
    assert "Pending from 03:02:00.000 Being deleted from 03:03:00.000 Deleted at 03:03:02" in zones
    assert "Unconfirmed from 03:02:00.000 Activated from 03:02:01.000 Deactivated" in zones


def test_the_command_writes_a_file_or_says_what_is_wrong(cli, site, tmp_path):
    file = tmp_path / "spot.html"
    said = cli("report", "--data", site, "--place", 2, "--output", file).out
    assert said.startswith("Spot 2, from 2025-03-01T03:00:00.000Z to ")
    assert "HT042 held spot 2, and had reported arriving." in Page(file.read_text())["top"]
    for about, words in [
        (("--vehicle", "HT999"), "No truck has"),
        (("--vehicle", uid(999)), "No fleet has ever listed"),
        (("--place", 99), "never had a place"),
        (("--place", 2, "--vehicle", "HT042"), "either --vehicle or --place"),
        (("--output", file), "either --vehicle or --place"),
        (("--place", 2, "--format", "json"), "always HTML"),
        (("--place", 2, "--since", "2999-01-01"), "yet to come"),
    ]:
        assert words in cli("report", "--data", site, *about, status=1).err


def test_no_part_passes_for_the_whole(cli, site, served, monkeypatch):
    unfinished = served.http.get(ROUTE, params={"place": 2, "until": "2999-01-01"})
    assert "was not over" in Page(unfinished.text)["top"]
    quiet = report(cli, site, "--place", 2, since="04:00:00", until="05:00:00")
    assert "no commit in this period. The log ended at 2025-03-01 03:12:40.000." in quiet["top"]

    monkeypatch.setattr(page, "MOST_ZONES", 1)
    monkeypatch.setattr(page, "MOST_CHARACTERS", 10)
    cut = report(cli, site, "--place", 2)
    assert "Cut. 2 zones stood. These are 1 of them" in cut["zones"]
    assert '{"LeftPlac Cut. This report has the first 10 of its 84 characters.' in cut["messages"]

    monkeypatch.setattr(reads, "MOST_COMMITS_SERVED", 3)
    refused = served.http.get(ROUTE, params={"place": 2})
    assert (refused.status_code, refused.json()["Reason"]) == (422, "PeriodTooLong")
    assert f"End it before {at('03:01:00.000')}" in refused.json()["detail"]
    monkeypatch.setattr(reading, "MOST_STEPS", 2)
    about = "--vehicle", "HT042"
    assert at("03:12:00.000") in report(cli, site, *about, since="03:08:00", status=1)
    report(cli, site, *about, since="03:08:00", until="03:11:59.999")


def test_it_is_not_dated_before_its_last_commit(site):
    asked_ms = 1_740_798_000_000  # 03:00, with the whole shift yet to be written.
    made = Incidents(Location(site)).report(Question(None, 2, None, None, asked_ms))
    assert "Made 2025-03-01 03:12:40.000" in Page(made.html.decode())["top"]


def test_an_edited_commit_is_not_reported_as_fact(cli, site):
    forged = "CAST(replace(CAST(state AS TEXT), 'A rock', 'A sock') AS BLOB)"
    edit(site / "events.db", f"UPDATE stored_events SET state = {forged}")
    assert "does not match its hash" in report(cli, site, "--vehicle", "HT042", status=1)


def test_a_restore_a_loss_or_a_clock_set_back_is_declared(cli, site):
    with Scribe(site) as scribe:
        scribe.do("04:00:00", TakeCharge(10, 1800, restored=True))
    assert "restored from a backup" in report(cli, site, "--place", 2)["top"]
    assert "may lack" not in report(cli, site, "--place", 2, until="03:02:00")["top"]
    with Scribe(site) as scribe:
        back = scribe.writer.site.time_ms - 600_000
        scribe.do("03:50:00", NoteClockStep(back, -600_000, measured=True))
    twice = report(cli, site, "--place", 2, since="03:55:00", until="03:56:00")["top"]
    assert f"from {at('03:50:00.000')} to {at('04:00:00.000')} came twice" in twice
    with Scribe(site) as scribe:
        loss = Loss(mark="m", position=9, time_ms=None, node="n", text="Some are gone.", spots={})
        scribe.do("05:00:00", NoteLosses((loss,)))
    assert "lost after this period" in report(cli, site, "--place", 2, until="03:02:00")["top"]
    assert "lost in this period" in report(cli, site, "--place", 2, until="06:00:00")["top"]


def test_a_name_means_the_truck_that_had_it_then(cli, site):
    with Scribe(site) as scribe:
        swapped = machine(HT017, HID="HT042"), machine(HT042, HID="HT017")
        scribe.do("04:00:00", DefineFleet(AHS, swapped))
    assert f"EquipmentId {HT042}" in report(cli, site, "--vehicle", "HT042")["top"]


@pytest.fixture
def incident(server):
    """Spot 2 is moved under HT001, which has a fault and then an exception. HT003 is elsewhere."""
    server.http.put("/api/map/georeference", json=ORIGIN)
    server.http.put("/api/map", json=pit(), params={"message": MARKUP})
    for place in (primary(1, way=10), spot(2, (10, 1)) | {"Name": MARKUP}):
        server.post("/api/places", place)
    ahs = server.connect().fleet(T1, T2, T3)
    ahs.approach(T1, 1, 10)
    for truck, code in (T1, 41), (T3, 43):
        ahs.send("VehicleDiagnosticV2", [{"ComponentId": 7, "FaultCode": code}], truck)
    ahs.settle()
    server.post("/api/zones", zone(MARKUP, around=1, policies={"roughRoad": {}}))
    assert server.http.patch("/api/places/2", json=pose(3)).status_code == 200
    body = {"VehicleId": T1, "LastMileId": uid(1), "ExceptionId": 1}
    words = {"Description": f"{MARKUP}\u202e", "Padding": "x" * 5000}
    sent = json.dumps(message("LastMileDispatchingExceptionV1", body | words), ensure_ascii=False)
    ahs.write(sent)
    ahs.settle()
    return sent.encode()


def test_a_places_report_stands_alone_and_keeps_text_as_text(server, incident):
    answer = server.http.get(ROUTE, params={"place": 2})
    assert answer.headers["Content-Security-Policy"].startswith(
        "default-src 'none'; style-src 'sha"
    )
    made = Page(answer.text)
    assert "svg" in made.tags
    assert not made.tags & {"script", "img", "link", "iframe", "object"}
    assert all(value[0] == "#" for name, value in made.attributes if name in ("href", "src"))
    for section in "top", "map", "timeline", "zones":
        assert MARKUP in made[section]
    assert f"reported exception 1, with faults 7:41 standing: {MARKUP}\\u202e" in made["timeline"]
    assert re.search("HT001 Fault 7:41 .* Still at the end", made["faults"])
    assert "7:43" not in answer.text
    assert "as moved at" in made["map"]
    assert "Roads are those of map revision 1" in made["map"]
    assert re.search(r'class="road" stroke-width="[\d.]+" d="M', answer.text)
    whole = f"{len(incident)} bytes with SHA-256 {sha256(incident).hexdigest()}"
    assert made["messages"].count("Cut.") == 2
    assert "Cut. The log did not keep its text." in made["messages"]  # The map.
    assert whole in made["messages"].rpartition("Cut.")[2]


def test_it_says_who_was_in_the_way_and_which_places_were_freed_by_force(server):
    long_name = {"Name": "Crusher bay on the north side of the pit"}
    for place in (primary(1, way=10), spot(2, (10, 1)) | long_name):
        server.post("/api/places", place)
    slow = {"speedLimit": {"type": "absolute", "value": 5}}
    server.post("/api/zones", zone(policies=slow))
    server.http.delete(f"/api/zones/{server.items('/api/zones')[0]['Zone']['id']}")
    ahs = server.connect().fleet(T1, T2, T3)
    for number, truck in enumerate((T1, T2, T3), 1):
        ahs.approach(truck, number, 10)
    ahs.settle()

    def about(truck):
        return Page(server.http.get(ROUTE, params={"vehicle": truck}).text)

    waiting = about(T2)
    assert re.search(r"another truck holds Crusher .*\. HT001 held Crusher", waiting["top"])
    assert "Crusher bay on t…he pit (spot 2)" in waiting["map"]
    assert "speedLimit 5 m/s (18 km/h)" in waiting["zones"]

    server.post(f"/api/trucks/{T3}/dismiss")
    eventually(
        lambda: server.http.post(f"/api/trucks/{T3}/dismiss").json().get("Reason") == "NoLastMile"
    )
    ahs.socket.close()
    eventually(lambda: not server.items("/api/fleets")[0]["Connected"])
    server.post(f"/api/trucks/{T2}/dismiss?force=true")
    server.post("/api/places/2/withdraw")
    server.post("/api/places/2/release?force=true")
    timelines = [about(truck)["timeline"] for truck in (T1, T2, T3)]
    assert all(re.search("was lifted|was freed", each) for each in timelines)
    assert [each.count("not known to have been told") for each in timelines] == [1, 1, 0]
    assert "Forced The fence for HT001 on Crusher" in timelines[0]


def test_the_roads_lie_where_they_lay_in_the_period(server, incident):
    def roads(**period):
        text = server.http.get(ROUTE, params={"place": 2, **period}).text
        return re.findall(r'<path class="(?:former-)?road"[^>]* d="([^"]*)"', text)[:2]

    then, (first, none) = server.get("/api/site")["Time"], roads()
    assert first
    assert not none
    since = iso(eventually(lambda: iso(now := now_ms()) > then and now))
    eventually(lambda: iso(now_ms()) > since)
    server.http.put("/api/map/georeference", json=ORIGIN | {"RotationDegrees": 10})
    assert roads(until=then) == [first, ""]
    turned, former = roads(since=since)
    assert len({turned, former, ""}) == 3


def test_it_takes_a_viewer_or_an_operator(site):
    tokens = {role: new_token(site, role, role) for role in ("viewer", "ahs")}
    with ThreadServer(site) as server:

        def status(headers, **about):
            return server.http.get(ROUTE, params=about, headers=headers).status_code

        assert status({}, place=2) == 401
        assert status(bearer(tokens["ahs"]), place=2) == 403
        assert status(bearer(tokens["viewer"]), place=2) == 200
        assert status(bearer(tokens["viewer"])) == 422
