"""Writes docs/transcripts.md, by holding each conversation with a running service."""

import json
import re
from itertools import count
from tempfile import TemporaryDirectory

from domain.backoff import Backoff
from domain.places.uuids import place_uuid
from tests.support.ahs import equipment, message, primary, spot, zone
from tests.support.service import ThreadServer

INTRODUCTION = """\
# Transcripts

Three whole conversations with a running service, over a WebSocket. `→` is sent by the haulage
system (AHS) and `←` by Haulspot. No message is left out. Times, and the ids that Haulspot makes up,
are replaced by fixed ones. `make docs` writes this page, and a test fails while it is stale.

In each, way 10 leads through primary queue 1 to spot 2, which belongs to the machine EX01.
"""

FLEET = "0b1d6c1e-5c0a-4a57-9d42-0000000000a0"
EX01 = "0b1d6c1e-5c0a-4a57-9d42-0000000000e1"
HT001, HT002 = (f"0b1d6c1e-5c0a-4a57-9d42-00000000000{n}" for n in (1, 2))
TRIP_1, TRIP_2, EVENT, ZONE_1, ZONE_2 = (
    f"5e7f0a52-1b7c-4f0e-8a11-0000000000{n}" for n in ("01", "02", "e1", "b1", "b2")
)

_WIDTH = 100
_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_MADE_UP = re.compile(r'(?<="RequestId": ")(?!5e7f0a52)[\w-]+')
_WORD = re.compile(r'(?:"(?:\\.|[^"\\])*"|[^\s"])+(?:(?<=:) (?:"(?:\\.|[^"\\])*"|[^\s"])+)*')


class Transcript:
    """One conversation, written down as it is held."""

    def __init__(self, server, title, edition, trucks):
        self._server = server
        self._lines = [f"\n## {title}"]
        self._in_block = False
        self._ids, self._numbers = {}, count(1)
        machine = equipment(EX01, False) | {"HID": "EX01", "Type": "Shovel", "Model": "9000"}
        server.http.put("/api/equipment", json={"Equipment": [machine]}).raise_for_status()
        server.post("/api/places", primary(1, 10))
        server.post("/api/places", spot(2, (10, 1), OwnerGUID=EX01, **_BACK_IN))
        self._ahs = server.connect(edition)
        self.tell(f"The AHS connects to `/ws/v{edition}`, is greeted, and lists its fleet.")
        for each in self._ahs.greeting:
            self._write("←", each)
        self.send("FleetDefinitionV2", {"AHSId": FLEET, "Equipment": [*map(equipment, trucks)]})

    def tell(self, words):
        wrapped = _wrapped(re.findall(r"(?:`[^`]*`|\S)+", words), "", "")
        self._lines += ["```"] * self._in_block + ["", *wrapped]
        self._in_block = False

    def send(self, kind, body, truck=None, **envelope):
        """Returns the body of the first reply."""
        sent = message(kind, body, truck, **envelope)
        self._write("→", sent)
        self._ahs.write(json.dumps(sent))
        return self._listen()

    def order(self, words, method, path, body=None):
        self.tell(f"{words} (`{method} {path}`).")
        self._server.http.request(method, path, json=body).raise_for_status()
        return self._listen()

    def text(self):
        assert self._server.items("/api/alerts") == []
        return "\n".join([*self._lines, "```\n"])

    def _listen(self):
        heard = self._ahs.drain(deltas=True)
        for each in heard:
            self._write("←", each)
        assert "MessageRejectedV1" not in [each.kind for each in heard]
        return heard[0].body if heard else None

    def _write(self, arrow, document):
        text = _TIME.sub("2026-03-01T03:12:00.000Z", json.dumps(document))
        text = _MADE_UP.sub(lambda found: self._fixed(found[0]), text)
        self._lines += ["", "```text"] * (not self._in_block)
        header, body = re.split(r' (?="\w+V\d": )', text, maxsplit=1)
        self._lines += _wrapped(_WORD.findall(header), f"{arrow} ", "   ")
        self._lines += _wrapped(_WORD.findall(body), "   ", "     ")
        self._in_block = True

    def _fixed(self, made_up):
        if made_up not in self._ids:
            self._ids[made_up] = f"9c4e2f10-7d3b-4c6a-b5e8-{next(self._numbers):012d}"
        return self._ids[made_up]


_BACK_IN = {"PlaceIO": "BackIn", "Origin": "Load"}
_TO_EX01 = {"FromWayId": 10, "ToType": "Equipment", "EquipmentId": EX01}


def _wrapped(words, first, indent):
    lines = [first + words[0]]
    for word in words[1:]:
        if len(lines[-1]) + len(word) < _WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(indent + word)
    return lines


def spot_v1(server):
    talk = Transcript(server, "Spot V1: two trucks at a shovel", 1, (HT001, HT002))

    def report(kind, truck, **body):
        trip = TRIP_1 if truck == HT001 else TRIP_2
        talk.send(kind, {"VehicleId": truck, "LastMileId": trip, **body})

    talk.tell("HT001 approaches, and is granted the queue and the spot.")
    report("ApproachingLastMileV1", HT001, **_TO_EX01)
    talk.tell("HT002 is granted only the queue.")
    report("ApproachingLastMileV1", HT002, **_TO_EX01)
    talk.tell("HT001 drives through the queue and backs in. HT002 draws up at the queue's front.")
    report("OccupyingPlaceV1", HT001, PlaceId=1)
    report("LeftPlaceV1", HT001, PlaceId=1)
    report("OccupyingPlaceV1", HT001, PlaceId=2)
    report("OccupyingPlaceV1", HT002, PlaceId=1)
    talk.order("The shovel's operator kicks HT001 out", "POST", "/api/trucks/HT001/kickout")
    talk.tell("Leaving the spot ends HT001's last mile, and the spot goes to HT002.")
    report("LeftPlaceV1", HT001, PlaceId=2)
    talk.tell("HT002 is sent elsewhere. It drives clear, and then quits.")
    report("LastMileDispatchingQuitV1", HT002)
    return talk.text()


def spot_v2(server):
    talk = Transcript(server, "Spot V2: an exception, then a task", 2, (HT001,))
    queue_id, spot_id = place_uuid(1), place_uuid(2)

    def report(kind, **body):
        return talk.send(kind, {"LastMileId": TRIP_1, **body}, HT001, Version=2)

    def accept(kind, request):
        report(f"{kind}ResponseV1", RequestId=request["RequestId"], Response="Accepted")

    talk.tell("HT001 approaches, accepts its grant, and drives through the queue.")
    accept("OccupyPlace", report("ApproachingLastMileV2", **_TO_EX01))
    report("OccupyingPlaceV2", PlaceId=queue_id)
    report("LeftPlaceV2", PlaceId=queue_id)
    talk.tell("It meets an obstacle. It keeps the spot, and an operator gets an alert.")
    report("LastMileDispatchingExceptionV2", PlaceId=spot_id, Reason="Obstacle", Detail="A rock")
    order = "Once the way is clear, the operator reissues it"
    accept("OccupyPlace", talk.order(order, "POST", "/api/trucks/HT001/reissue"))
    report("OccupyingPlaceV2", PlaceId=spot_id)
    order = "Where a site has agreed on it, as at a crusher, the truck waits for a task start"
    accept("TaskStart", talk.order(order, "POST", "/api/trucks/HT001/start-task"))
    report("TaskCompleteV1", PlaceId=spot_id)
    accept("LeavePlace", talk.order("It is kicked out", "POST", "/api/trucks/HT001/kickout"))
    report("LeftPlaceV2", PlaceId=spot_id)
    return talk.text()


def zones(server):
    talk = Transcript(server, "Zones: a rollout, a sync, an update and a deletion", 2, (HT001,))

    def answer(zone_id, status):
        kind = "Deactivate" if status == "Deactivated" else "Activate"
        talk.send(f"{kind}ZoneResponseV1", {"ZoneId": zone_id, "Status": status}, HT001)

    def drawn(zone_id, policies):
        feature = zone("North bench", around=20, policies=policies)
        ring = [[round(n, 4) for n in point] for point in feature["geometry"]["coordinates"][0]]
        return {**feature, "id": zone_id, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    talk.order("An operator draws an exclusion", "POST", "/api/zones", drawn(ZONE_1, None))
    talk.tell("HT001 cannot obey it at once. When it does, the zone becomes `Active`.")
    answer(ZONE_1, "Pending")
    answer(ZONE_1, "Activated")
    talk.tell("HT001 restarts. It may not operate until it has activated the zones of a sync.")
    talk.send("OutOfSyncV1", {"EventId": EVENT}, HT001)
    talk.send("SyncActiveZonesResponseV1", {"ResponseId": EVENT, "Status": "Activated"}, HT001)
    slow = drawn(ZONE_2, {"speedLimit": {"type": "absolute", "value": 5}})
    talk.order("The exclusion becomes a speed limit", "PUT", f"/api/zones/{ZONE_1}", slow)
    talk.tell("Only once it has the new zone is HT001 told to drop the old one.")
    answer(ZONE_2, "Activated")
    answer(ZONE_1, "Deactivated")
    talk.order("The operator deletes the zone", "DELETE", f"/api/zones/{ZONE_2}")
    answer(ZONE_2, "Deactivated")
    assert {each["State"] for each in server.items("/api/zones")} <= {"Deleted"}
    return talk.text()


def page():
    parts = [INTRODUCTION]
    for conversation in (spot_v1, spot_v2, zones):
        no_retries = Backoff(600_000, 600_000)
        with TemporaryDirectory() as folder, ThreadServer(folder, backoff=no_retries) as server:
            parts.append(conversation(server))
    return "".join(parts)


if __name__ == "__main__":
    print(page(), end="")
