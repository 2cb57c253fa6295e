import csv
import io
import json

import pytest

from domain.fleet.commands import DefineFleet
from domain.lastmile.commands import ReportException
from domain.site.commands import RecordRefusal
from eventstore.codec import DECODERS
from projections.history import BOOKKEEPING
from projections.history_index import BLOCK
from tests.support.ahs import AHS, primary, spot, uid
from tests.support.service import ThreadServer
from tests.support.shift import BLAST, HT017, HT042, Scribe, at, machine, project

BIGGEST_ID = 2**64 - 1


def lines(ran):
    return [json.loads(line) for line in ran.out.splitlines()]


def test_a_grant_says_what_set_it_off_and_what_the_truck_knew(served):
    period = {"since": at("03:12:00"), "until": at("03:12:00")}
    (grant,) = served.items("/api/events", vehicle="ht042", **period)
    assert grant["Sentence"] == "HT042 was granted queue 1 and spot 2."
    assert grant["Trigger"] == "HT017 left spot 2."
    assert json.loads(grant["Cause"]["Text"])["LeftPlaceV1"]["VehicleId"] == HT017
    assert grant["Context"] == {
        "Destination": "EX01",
        "SecondsSinceApproach": 192,
        "NewPlaceIds": [2],
        "WaitedBecause": "another truck holds spot 2",
        "ZonesActive": {"Count": 1, "Names": ["Ramp"]},
        "ZonesNotYetActive": {"Count": 0, "Names": []},
    }


@pytest.mark.parametrize(
    ("filters", "matches"),
    [
        ({}, lambda e: True),
        ({"bookkeeping": False}, lambda e: e["Type"] not in BOOKKEEPING),
        ({"vehicle": HT042}, lambda e: HT042 in json.dumps(e["Data"])),
        ({"zone": BLAST}, lambda e: e["Data"].get("ZoneId") == BLAST),
        ({"last_mile": uid(2)}, lambda e: e["Data"].get("LastMileId") == uid(2)),
        (
            {"type": "PlaceLeft,ZoneCreated"},
            lambda e: e["Type"] in ("PlaceLeft", "ZoneCreated"),
        ),
        (
            {"place": 2, "vehicle": "HT017", "type": "PlaceLeft"},
            lambda e: e["Sentence"] == "HT017 left spot 2.",
        ),
        (
            {"since": at("03:05:00"), "until": at("03:09:10")},
            lambda e: at("03:05:00.000") <= e["Time"] <= at("03:09:10.000"),
        ),
    ],
)
def test_pages_in_either_order_hold_each_matching_event_once(served, filters, matches):
    expected = list(filter(matches, served.items("/api/events")))
    assert expected
    assert served.items("/api/events", limit=7, **filters) == expected
    assert served.items("/api/events", limit=4, order="desc", **filters) == expected[::-1]


def test_the_command_prints_the_documents_of_the_route(served, cli):
    ran = cli("history", "--data", served.folder, "--format", "jsonl", "--since", "2025-03-01")
    assert lines(ran) == served.items("/api/events")
    assert ran.err == "From 2025-03-01T00:00:00.000Z to the end of the log. Times are UTC.\n"


def test_the_table_leaves_out_bookkeeping_unless_asked(site, cli):
    assert "Change set" not in cli("history", "--data", site).out
    assert "Change set" in cli("history", "--data", site, "--type", "PlacesPublished").out
    everything = cli("history", "--data", site, "--all").out
    assert "Change set" in everything
    assert '{"LeftPlaceV1"' in everything


def test_a_zone_can_be_asked_for_by_name(site, cli):
    by_name = cli("history", "--data", site, "--zone", "blast").out
    assert by_name == cli("history", "--data", site, "--zone", BLAST).out
    assert 'Zone "Blast" was deleted.' in by_name


def test_a_truck_is_called_what_it_was_called_then(site, cli):
    with Scribe(site) as s:
        s.do("04:00:00", DefineFleet(AHS, (machine(HT017), machine(HT042, HID="HT900"))))
        s.leave("04:01:00", HT042, 2)
    ran = cli("history", "--data", site, "--vehicle", "HT042", "--type", "PlaceLeft")
    assert "HT042 left queue 1." in ran.out
    assert "HT900 left spot 2." in ran.out


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--vehicle", "HT999", "No truck"),
        ("--vehicle", "\udcff", "No truck"),
        ("--zone", "Nowhere", "No zone"),
        ("--place", "two", "must be a PlaceId"),
        ("--type", "Granted", "is not one of"),
        ("--since", "01/03/2025", "day or the month"),
    ],
)
def test_a_bad_filter_is_refused_before_anything_is_printed(site, cli, option, value, cause):
    ran = cli("history", "--data", site, option, value, "--format", "csv", status=1)
    assert (ran.out, cause in ran.err) == ("", True)


def test_text_from_outside_stays_text_in_a_terminal_and_a_spreadsheet(site, cli):
    hostile = "=1+1\x1b[2J\n03:00 forged\u202e\0"
    with Scribe(site) as s:
        s.do("04:00:00", DefineFleet(AHS, (machine(HT017), machine(HT042, HID="@SUM(A1)"))))
        s.do("04:00:01", ReportException(HT042, uid(1), 1, None, "1", hostile), "-2", hostile, "+x")
        s.places("04:00:02", primary(BIGGEST_ID, 11))
    table = cli("history", "--data", site, "--all").out
    assert all(line.isprintable() for line in table.split("\n"))
    assert "\\x1b[2J\\n03:00 forged\\u202e" in table
    rows = list(csv.DictReader(io.StringIO(cli("history", "--data", site, "--format", "csv").out)))
    cells = [cell for row in rows for cell in row.values()]
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]
    assert "'+x" in cells
    assert rows[-2]["PlaceId"] == f"'{BIGGEST_ID}"
    assert json.loads(rows[-2]["Data"])["PlaceId"] == BIGGEST_ID


def test_a_long_cause_is_not_repeated_and_unrelated_events_are_not_decoded(site, cli, monkeypatch):
    survey = "x" * 100_000
    with Scribe(site) as s:
        s.places("04:00:00", *(spot(n, (10, 1)) for n in range(1000, 1400)), text=survey)
    project(site)
    exported = lines(cli("history", "--data", site, "--since", at("04:00"), "--format", "jsonl"))
    assert [e["Cause"]["Text"] for e in exported if not e["Abridged"]] == [survey]
    with ThreadServer(site, silence_s=1e12, away_s=1e12) as server:
        page = server.http.get("/api/events", params={"since": at("04:00")})
        assert len(page.content) < 2 * len(survey)
        decoded, decode = [], DECODERS["PlaceCreated.v1"]
        monkeypatch.setitem(
            DECODERS, "PlaceCreated.v1", lambda row: decoded.append(row) or decode(row)
        )
        (created,) = server.items("/api/events", place=1234, full=True)
        assert created["Cause"]["Text"] == survey
        assert len(decoded) < 5


def test_a_history_longer_than_one_block_of_the_index_has_no_gap(site):
    with Scribe(site) as s:
        for number in range(BLOCK):
            s.do("04:00:00", RecordRefusal("Test", str(number), HT042, 0))
    with ThreadServer(site) as server:
        for order, step in (("asc", 1), ("desc", -1)):
            found = server.items("/api/events", vehicle="HT042", type="InputRefused", order=order)
            assert [int(each["Data"]["Detail"]) for each in found] == list(range(BLOCK))[::step]
