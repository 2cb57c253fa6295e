"""The audit of messages, and the rules by which each commit is judged.

The logs in `first_release/` were written by release fd8bc64: see `record.py` there.
"""

import gzip
import json
import re
import shutil
from pathlib import Path

import pytest

from domain.lastmile.events import OccupyGranted, OccupyWithheld
from domain.places.events import PlaceChanged, PlaceCreated
from domain.places.uuids import place_uuid
from domain.site.events import InputRefused
from eventstore.commits import NO_HASH, Cause, seal
from eventstore.location import Location
from formats.wire.bodies import read_new_place
from formats.wire.inbound import read_message
from projections.verify_messages import MessageAudit
from projections.verify_reports import read_report
from tests.support.ahs import T1, T2, T3, message, pose, primary, spot, uid
from tests.support.service import ThreadServer

HERE = Path(__file__).parent


def unpacked(story, folder):
    packed = (HERE / "first_release" / f"{story}.db.gz").read_bytes()
    (folder / "events.db").write_bytes(gzip.decompress(packed))
    return folder


def commits_of(folder):
    with Location(folder).open_log() as log:
        records = ((commit.record(), commit.events()) for commit in log.commits())
        return [(record.time_ms, record.cause, events) for record, events in records]


def sealed_today(commits, folder):
    """A log of these commits, each marked as decided by today's rules."""
    folder.mkdir()
    number, head_hash = 1, NO_HASH
    with Location(folder).open_log(writable=True) as log:
        for position, (time_ms, cause, events) in enumerate(commits, 1):
            rows, head_hash = seal(position, time_ms, cause, events, number, head_hash)
            log.append(rows)
            number += len(events)
    return folder


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        (
            "diverted_and_back",
            [
                "12: HT002 is granted spot 10, but HT001 was granted it at position 10",
                "13: HT003 is granted spot 11, but HT001 was granted it at position 9",
            ],
        ),
        ("repeated_arrival", ["HT002 is granted spot 10, but HT001 reported standing on it"]),
        ("one_name_for_two", ["HT003 is granted spot 11, but HT001 reported standing on it"]),
    ],
)
def test_a_spot_that_the_first_release_gave_to_two_trucks_is_reported(
    story, expected, tmp_path, cli
):
    ran = cli("verify", "--data", unpacked(story, tmp_path), status=1)
    found = re.findall(r"FAULT: (.*)", ran.out)
    assert len(found) == len(expected)
    for fault, words in zip(found, expected, strict=True):
        assert fault.startswith("A grant is unsafe at position")
        assert words in fault


def test_a_commit_is_judged_by_the_rules_in_force_when_it_was_made(tmp_path, cli):
    cli("verify", "--data", unpacked("nose_to_tail", tmp_path))
    ran = cli("verify", "--data", sealed_today(commits_of(tmp_path), tmp_path / "now"), status=1)
    assert "HT002 is granted place 11, whose ground another truck holds" in ran.out


def test_what_the_first_rules_allowed_is_no_fault_once_the_service_has_gone_on(tmp_path, cli):
    with ThreadServer(unpacked("nose_to_tail", tmp_path)) as server:
        ahs = server.connect().fleet(T1, T2, T3)
        ahs.approach(T3, 1, 1)
        ahs.leave(T1, 1, 10)
        assert (T3, 1, None, 10) not in ahs.grants()
        ahs.leave(T2, 1, 1)
        ahs.occupy(T2, 1, 11)
        ahs.leave(T2, 1, 11)
        assert ahs.grants() == [(T3, 1, None, 10)]
    assert "unreadable" not in cli("verify", "--data", tmp_path).out


def test_a_format_1_log_verifies_after_the_service_has_continued_it(tmp_path, cli):
    shutil.copy(HERE.parent / "format" / "1" / "events.db", tmp_path)
    assert "Messages: 5 grants of a spot audited." in cli("verify", "--data", tmp_path).out
    with ThreadServer(tmp_path) as server:
        server.post("/api/places", primary(700, 700))
        server.post("/api/places", spot(701, (700, 700)))
        server.post("/api/site/confirm", expect=(200, 409))
        truck = uid(0x177)
        ahs = server.connect().fleet(truck, ahs=uid(0xA7))
        for zone in server.items("/api/zones"):
            answer = {"ZoneId": zone["Zone"]["id"], "Status": "Activated"}
            ahs.send("ActivateZoneResponseV1", answer, truck)
        ahs.approach(truck, 1, 700, ToType="Place", PlaceId=701)
        assert ahs.drain()[-1].body["SpotId"] == 701
    with Location(tmp_path).open_log() as log:
        assert {commit.record().rules for commit in log.commits()} == {1, 2}
    cli("verify", "--data", tmp_path)


def test_a_refused_report_or_order_clears_nothing(tmp_path, cli):
    *before, unsafe = commits_of(unpacked("repeated_arrival", tmp_path))
    left = message("LeftPlaceV1", {"VehicleId": T1, "LastMileId": uid(1), "PlaceId": 10})
    refusal = InputRefused(reason="No", detail="", vehicle_id=T1, unrecorded=0)
    refused = [
        (unsafe[0], Cause("someone", "HTTP", kind, text), [refusal])
        for kind, text in (("LeftPlaceV1", json.dumps(left)), ("POST /api/places/10/release", ""))
    ]
    folder = sealed_today([*before, *refused, unsafe], tmp_path / "now")
    assert "HT001 reported standing on it" in cli("verify", "--data", folder, status=1).out


def test_forced_orders_and_repeats_with_receipts_raise_no_alarm(server, cli):
    for place in (primary(1, 1), spot(10, (1, 1))):
        server.post("/api/places", place)
    ahs = server.connect().fleet(T1, T2, T3)
    for truck in (T1, T2, T3):
        ahs.approach(truck, 1, 1)
    ahs.occupy(T1, 1, 10)
    ahs.settle()
    ahs.socket.close()
    server.post("/api/trucks/ht001/dismiss?force=true")
    repeat = message("OccupyingPlaceV1", {"VehicleId": T1, "LastMileId": uid(1), "PlaceId": 10})
    server.http.post("/api/messages", json=repeat, headers={"Idempotency-Key": "1"})
    server.post("/api/places/10/withdraw")
    server.post(f"/api/places/{place_uuid(10)}/release?force=true")
    server.post("/api/trucks/HT002/dismiss?force=true")
    server.http.patch("/api/places/10", json={"PlaceState": "Open"})
    assert server.get("/api/places/10")["Line"][0]["VehicleId"] == T3
    server.stop()
    assert "3 grants of a spot audited." in cli("verify", "--data", server.folder).out


@pytest.mark.parametrize("ending", ["}", ",}"])
def test_a_report_is_read_however_the_service_took_it_spelt(ending):
    truck, body = uid(0xABC), {"LastMileId": uid(0xA).upper(), "PlaceId": place_uuid(10).upper()}
    text = json.dumps(message("LeftPlaceV2", body, truck.upper()))[:-1] + ending
    assert read_message(text).equipment_id == truck
    assert read_report("LeftPlaceV2", text) == (truck, uid(0xA), 10, None)


@pytest.mark.parametrize("clearance_m", [10, 150])
def test_the_clearance_is_kept_wherever_the_spots_lie(clearance_m):
    for ground in range(20, 60):
        for metres, count in ((0.9 * clearance_m, 1), (1.1 * clearance_m, 0)):
            story = Story("grant 1")
            story.clearance_m = clearance_m
            story.move(10, ground)
            story.move(11, ground + metres / 51.18)
            assert story.grant(10) == []
            assert len(story.grant(11, truck=T2)) == count


class Story:
    """The messages of truck T1, with queue 1 before spots 10 and 11, and spot 12 beside 10.

    A step is a word and its places. `new` begins another last mile, and `old` sends the next
    report under the one before.
    """

    clearance_m = 10

    def __init__(self, steps):
        self.audit, self.position, self.trip, self.late = MessageAudit(), 0, 1, 0
        self.commit(*(self.place(PlaceCreated, *each) for each in ((10, 10), (11, 11), (12, 10.1))))
        for word, *places in map(str.split, steps.split(",")):
            assert not getattr(self, word)(*map(int, places))

    def commit(self, *events, kind="Tick", text=None):
        self.position += 1
        return self.audit.faults_in(self.position, kind, text, events, self.clearance_m)

    def place(self, kind, place_id, ground):
        spec = read_new_place(spot(place_id, (1, 1), **pose(ground))).spec
        more = {"place_state": "Open", "service_count": 0, "changed": ()}
        return kind(place_id=place_id, spec=spec, **more)

    def grant(self, *places, truck=T1):
        self.request_id = uid(0x900 + self.position)
        fields = {"vehicle_id": truck, "last_mile_id": uid(self.trip), "chain": (), "wait": None}
        kind = OccupyGranted if places else OccupyWithheld
        event = kind(place_ids=places, spot_id=None, request_id=self.request_id, **fields)
        return self.commit(event)

    def say(self, kind, **body):
        body["LastMileId"], self.late = uid(self.trip - self.late), 0
        in_v2 = kind.endswith(("V2", "ResponseV1", "CompleteV1"))
        sent = message(kind, body, T1) if in_v2 else message(kind, {"VehicleId": T1, **body})
        self.commit(kind=kind, text=json.dumps(sent))

    def at(self, place):
        self.say("OccupyingPlaceV1", PlaceId=place)

    def done(self, place):
        self.say("TaskCompleteV1", PlaceId=place_uuid(place))

    def left(self, place):
        self.say("LeftPlaceV2", PlaceId=place_uuid(place))

    def accept(self):
        self.say("OccupyPlaceResponseV1", RequestId=self.request_id, Response="Accepted")

    def accept_earlier(self):
        self.say("OccupyPlaceResponseV1", RequestId=uid(0x901), Response="Accepted")

    def reject(self):
        self.say("OccupyPlaceResponseV1", RequestId=self.request_id, Response="Rejected")

    def quit(self, edition):
        self.say(f"LastMileDispatchingQuitV{edition}")

    def new(self):
        self.trip += 1
        self.say("ApproachingLastMileV1", FromWayId=1, ToType="Place", PlaceId=10)

    def old(self):
        self.late = 1

    def move(self, place, ground):
        self.commit(self.place(PlaceChanged, place, ground))

    def release(self, place, *truck):
        query = "".join(f"&vehicle={uid(0x100 + each)}" for each in truck)
        self.commit(kind=f"POST /api/places/{place_uuid(place).upper()}/release?force=true{query}")

    def dismiss(self, truck):
        self.commit(kind=f"POST /api/trucks/{uid(0x100 + truck)}/dismiss?force=true")


@pytest.mark.parametrize(
    "steps",
    [
        "grant 1 10, at 10, left 10",
        "grant 1 10, left 10",
        "grant 1 10, at 10, left 10, at 10",
        "grant 1 10, grant, grant 1 10, at 10, left 10",
        "grant 1 10, at 10, grant 11, at 11",
        "grant 1 10, at 10, grant 11, left 11",
        "grant 1 10, grant 1, accept",
        "grant 1 10, at 10, quit 1",
        "grant 1 10, at 1, quit 2",
        "grant 10, quit 2",
        "grant 1 10, at 10, quit 2, left 10",
        "grant 1 10, new",
        "grant 1 10, at 10, new, grant 1, at 1",
        "grant 1 10, grant 1 11, grant 1 10, left 1, new, grant 1, left 10",
        "grant 1 10, at 10, grant, release 10",
        "grant 1 10, at 10, grant, release 10 1, at 10",
        "grant 1 10, at 10, dismiss 1",
        "grant 1 10, left 10, old, at 10, release 10",
        "grant 1 11, move 11 10",
    ],
)
def test_a_spot_is_clear_after(steps):
    story = Story(steps)
    assert story.grant(1, 10, truck=T2) == []
    assert "unreadable" not in story.audit.note


@pytest.mark.parametrize(
    "steps",
    [
        "grant 1 10",
        "grant 1 12",
        "at 10",
        "done 12",
        "grant 1 10, grant",
        "grant 1 10, grant 1 11, at 1, left 1",
        "grant 1 10, grant 1 11, grant 1 10, at 10, left 10",
        "grant 1 10, grant 1 11, grant 1 10, grant 1 11, at 11",
        "grant 1 10, grant, grant 1 10, left 10",
        "grant 1 10, grant, left 10, grant 1 10, at 10, left 10",
        "grant 1 10, at 10, grant 11, grant, left 11",
        "grant 1 10, at 10, grant 1, at 1",
        "grant 1 10, accept",
        "grant 1 10, grant 1, accept_earlier",
        "grant 1 10, grant 1, reject",
        "grant 1 10, grant 1, at 10, accept",
        "grant 1 10, left 1, quit 2",
        "grant 10, accept, quit 2",
        "grant 10, grant 10, quit 2",
        "grant 10, at 10, quit 2",
        "grant 1 10, left 1, new",
        "grant 1 10, left 10, new, grant 1 10, old, left 10",
        "grant 1, new, grant 1 10, old, quit 1",
        "grant 1 10, release 10",
        "grant 1 10, grant, release 11",
        "grant 1 10, grant, release 10 3",
        "grant 1 10, dismiss 3",
        "grant 1 10, dismiss 1, at 10",
        "grant 1 12, move 12 20, grant 1 12",
        "grant 1 11, move 11 10, grant 1 11",
    ],
)
def test_a_spot_is_not_clear_after(steps):
    (fault,) = Story(steps).grant(1, 10, truck=T2)
    assert fault.startswith(f"{T2} is granted spot 10, but {T1} ")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("LeftPlaceV1", None),
        ("LeftPlaceV1", json.dumps(message("OutOfSyncV1", {}, T1))),
        ("POST /api/places/ten/release", None),
    ],
)
def test_a_cause_that_cannot_be_read_is_counted_and_raises_no_alarm(kind, text):
    story = Story("grant 1 10")
    about_it = InputRefused(reason="", detail="", vehicle_id=T1, unrecorded=0)
    story.commit(about_it, kind=kind, text=text)
    assert story.grant(1, 10, truck=T2) == []
    assert story.audit.note == "Messages: 2 grants of a spot audited, 1 message unreadable."
