"""`haulspot conform` as a vendor meets it."""

import asyncio
import json
import re
import shutil
import threading
from pathlib import Path
from xml.etree import ElementTree

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from haulspot.conformance.judge.findings import Terms
from haulspot.conformance.judge.rules import RULES
from haulspot.conformance.kit import Options, run_kit
from haulspot.conformance.report import junit, terminal_lines
from haulspot.conformance.scenarios.catalogue import SCENARIOS, choose
from tests.support.ahs import AHS, T1, equipment, message, primary, spot, uid
from tests.support.service import ROOT

HOSTILE = "\x1b[2J]]><x>&\ud800\n"


def outcomes(text):
    rows = re.findall(r"^([a-z-]+) +(passed|FAILED|not exercised) ", text, re.MULTILINE)
    return dict(rows)


def report(kind, trip, **fields):
    return message(kind, {"VehicleId": T1, "LastMileId": uid(trip), **fields})


def approach(trip, way):
    return report("ApproachingLastMileV1", trip, FromWayId=way, ToType="Area", AreaId=way * 10)


def test_a_run_on_the_vendors_own_places_gives_a_table_junit_and_a_transcript(cli, tmp_path):
    survey, xml, lines = (tmp_path / name for name in ("places.json", "out.xml", "out.jsonl"))
    layout = json.loads(cli("conform", "--layout", "--origin", "60.5,-179.9999").out)
    assert layout["PlaceAllV1"]["PrimaryQueueSpotV1"][0]["Latitude"] == 60.5
    del layout["PlaceAllV1"]["SpotV1"][1:]
    survey.write_text(json.dumps(layout))
    chosen = "--scenario", "last-mile-*,diversion", "--scenario", "quit*", "--skip", "quit*"
    files = "--places", survey, "--junit", xml, "--transcript", lines
    out = cli("conform", "--simulate", 2, *chosen, *files).out
    assert re.search(r"Point the AHS at ws://127.0.0.1:\d+/ws/v1", out)
    assert re.search(r"primary queue 1 .* 60.5000000 +-179.9999000 .* way 10", out)
    assert "> Send a truck along way 10 to area 100 or spot 11." in out
    assert re.search(r"diversion +skipped +it needs a second Load spot", out)
    table = outcomes(out)
    assert list(table) == list(RULES)
    assert (table["in-order"], table["stops-when-revoked"]) == ("passed", "not exercised")
    rules, scenarios = ElementTree.parse(xml).getroot()
    skipped = [case.get("name") for case in rules if case.find("skipped") is not None]
    assert skipped == [name for name, outcome in table.items() if outcome == "not exercised"]
    assert (rules.get("skipped"), scenarios.get("tests")) == (str(len(skipped)), "3")
    account = rules.find("testcase[@name='in-order']/system-out").text
    assert "github.com/open-autonomy/spot/blob/main/specification/V2/class_Place.md" in account
    cited = json.loads(lines.read_text().splitlines()[int(re.search(r"#(\d+),", account)[1]) - 1])
    assert (cited["From"], cited["Type"]) == ("AHS", "OccupyingPlaceV2")


def drive_at_once(url):
    """An AHS in real time, whose truck takes no time, and which begins its next trip unasked."""
    for path, headers, status in [
        ("/ws/v1", {}, 401),
        ("/api/places", {"Authorization": "Bearer secret"}, 404),
        ("/ws/v1", {"Authorization": "Bearer secret", "Origin": "http://elsewhere.example"}, 403),
    ]:
        with pytest.raises(InvalidStatus, match=str(status)):
            connect(url + path, additional_headers=headers, proxy=None)
    headers = {"Authorization": "Bearer secret"}
    with connect(f"{url}/ws/v1", additional_headers=headers, proxy=None) as socket:

        def send(*messages):
            for each in messages:
                socket.send(json.dumps(each))

        def through(trip, *places):
            kinds = "OccupyingPlaceV1", "LeftPlaceV1"
            return [report(kind, trip, PlaceId=place) for place in places for kind in kinds]

        truck = {**equipment(T1), "HID": HOSTILE.replace("\ud800", "")}
        send(message("FleetDefinitionV2", {"AHSId": AHS, "Equipment": [truck]}), approach(1, 10))
        send({HOSTILE: 1})
        for heard in map(json.loads, socket):
            spot_id = heard.get("OccupyPlaceV1", {}).get("SpotId")
            if spot_id == 11:
                send(*through(1, 1), report("OccupyingPlaceV1", 1, PlaceId=11))
            elif spot_id == 21:
                send(*through(2, 2, 3, 21))
            elif "LeavePlaceV1" in heard:
                send(report("LeftPlaceV1", 1, PlaceId=11), approach(2, 20))


def test_an_ahs_in_real_time_needs_the_token_and_its_text_stays_text():
    threads, said = [], []

    def say(line):
        said.append(line)
        if found := re.search(r"ws://[\d.:]+", line):
            threads.append(threading.Thread(target=drive_at_once, args=[found[0]]))
            threads[0].start()

    terms = Terms(grace_s=0.05, patience_s=20, sizes=((1, 1),))
    options = Options(scenarios=choose(["last-mile-v1"], ()), terms=terms, port=0, token="secret")
    run = asyncio.run(run_kit(options, say))
    threads[0].join()
    assert run.played == [("last-mile-v1", "played", "")]
    assert any(line.startswith("  ! Haulspot refused a message") for line in said)
    lines = list(terminal_lines(run, verbose=True))
    table = outcomes("\n".join(lines))
    assert [name for name in table if table[name] == "FAILED"] == ["well-formed", "true-size"]
    assert table["reports-leaving"] == "passed"
    assert all(line.isprintable() for line in lines)
    failure = ElementTree.fromstring(junit(run)).find(".//testcase[@name='true-size']/failure")
    assert failure.get("message").startswith(r"\x1b[2J]]><x>&\n is declared as 15 m by 9 m")


def test_a_log_is_judged_as_far_as_it_can_be(cli, server):
    assert "0 passed" in cli("conform", "--data", server.folder, status=3).out
    for place in (primary(1, 10), spot(11, (10, 1), OwnerWayId=100)):
        server.post("/api/places", place)
    ahs = server.connect()

    def send(*messages):
        for each in messages:
            ahs.write(json.dumps(each))
        ahs.drain()

    # The log keeps only a part of a long message.
    fleet = [equipment(T1), *(equipment(uid(0x200 + n)) for n in range(40))]
    send(message("FleetDefinitionV2", {"AHSId": AHS, "Equipment": fleet}))
    send(approach(1, 10), *(report(k, 1, PlaceId=1) for k in ("OccupyingPlaceV1", "LeftPlaceV1")))
    send(report("OccupyingPlaceV1", 1, PlaceId=11, Padding="x" * 5000))
    table = outcomes(cli("conform", "--data", server.folder, "--size", "15x9").out)
    assert [table[name] for name in ("in-order", "true-size", "fleet-first")] == [
        *("passed", "passed", "not exercised")
    ]
    send(report("LeftPlaceV1", 1, PlaceId=11))
    out = cli("conform", "--data", server.folder, "--fleet", AHS.upper(), status=1).out
    assert [name for name, outcome in outcomes(out).items() if outcome == "FAILED"] == [
        "waits-for-kick-out"
    ]
    assert re.search(r'without a kick-out\.\n +position \d+, 20.*Z, AHS: .*"OccupyingPlaceV1"', out)
    assert re.search(r"cannot show:\s+fleet-first,\s+stops-when-revoked", out)
    assert AHS in cli("conform", "--data", server.folder, "--fleet", "x", status=2).err


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--scenario", "revokation"], "did you mean revocation?"),
        (["--skip", "*"], "leave no scenario"),
        (["--origin", "119.2,-23.1"], "--origin takes a latitude"),
        (["--size", "big"], "--size takes"),
        (["--grace", "nan"], "above 0"),
        (["--grace", "100"], "--watch must be longer"),
        (["--places", "absent.csv"], "absent.csv: can't be read"),
        (["--junit", "absent/out.xml"], "Cannot write absent/out.xml"),
        (["--data", "absent"], "absent"),
        (["--data", "site", "--scenario", "sync"], "--scenario cannot be used with --data"),
        (["--fleet", AHS], "--fleet needs --data"),
    ],
)
def test_a_mistake_is_named_and_exits_with_2(cli, tmp_path, monkeypatch, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    assert complaint in cli("conform", *arguments, status=2).err
    assert list(Path().iterdir()) == []


def test_a_log_of_the_first_release_is_judged(cli, tmp_path):
    shutil.copy(ROOT / "tests/format/1/events.db", tmp_path)
    out = cli("conform", "--data", tmp_path, status=1).out
    assert outcomes(out)["only-granted-places"] == "passed"
    assert re.search(r"position 22, .* AHS: nonsense", out)


def test_the_list_has_every_scenario_and_rule(cli):
    names = re.findall(r"^([a-z0-9-]+)  ", cli("conform", "--list").out, re.MULTILINE)
    assert names == [*SCENARIOS, *RULES]


def test_every_assumption_has_a_scenario_and_a_rule():
    section = (ROOT / "docs/safety.md").read_text().split("## What it assumes of ")[1]
    numbers = set(map(int, re.findall(r"^(\d+)\. ", section, re.MULTILINE)))
    assert {n for each in SCENARIOS.values() for n in each.assumptions} == numbers
    assert {rule.assumption for rule in RULES.values()} - {None} == numbers


def test_the_manual_has_the_codes_scenarios_and_rules():
    text = (ROOT / "docs/conformance.md").read_text()
    rows = re.findall(r"^\| `([a-z][a-z0-9-]+)` \| (.*) \|$", text, re.MULTILINE)
    scenarios = [
        (s.name, f"{s.text} | {', '.join(map(str, s.assumptions))}") for s in SCENARIOS.values()
    ]
    rules = [
        (r.name, f"{r.text} | {pages_of(r)} | {r.assumption or ''} | {r.in_log}")
        for r in RULES.values()
    ]
    assert rows == scenarios + rules


def pages_of(rule):
    return ", ".join(re.sub(r"specification/|diagram/|\.md", "", page) for page in rule.pages)
