"""Records the fixture of the current format: `python -m tests.format.record`.

A fixture is a small log with every event type in it, what the routes said of that log, and the
shape of each event. It is recorded once for each format and never changed.
"""

import json
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from domain.backoff import Backoff
from domain.decide import decide
from domain.places.uuids import place_uuid
from domain.site.commands import NoteClockStep
from domain.site.evolve import EVENT_TYPES
from eventstore.codec import topic_of
from eventstore.evidence import LastCommit, Sighting
from eventstore.location import Location
from eventstore.log import FORMAT
from eventstore.writer import Writer
from service.dispatcher import own_cause
from tests.formats.files.grids import control_csv, control_points
from tests.support.ahs import SHOVEL, T1, T2, T3, equipment, primary, spot, staging, uid, zone
from tests.support.maps import ORIGIN, build
from tests.support.service import ThreadServer, eventually, haulspot

HERE = Path(__file__).parent
_WORDING = {"Sentence", "Why", "WhyNot", "Remedies", "dateGenerated"}


def shapes():
    """Each stored topic's JSON Schema, less its prose."""

    def bare(node, in_properties=False):
        if isinstance(node, dict):
            prose = () if in_properties else ("title", "description")
            return {k: bare(v, k == "properties") for k, v in node.items() if k not in prose}
        return [bare(each) for each in node] if isinstance(node, list) else node

    return {topic_of(kind): bare(kind.model_json_schema()) for kind in EVENT_TYPES.values()}


def answers(server, positions):
    """What the routes say, less wording, which a later release may improve."""

    def facts(node):
        if isinstance(node, dict):
            return {key: facts(value) for key, value in node.items() if key not in _WORDING}
        return [facts(each) for each in node] if isinstance(node, list) else node

    found = {"map": server.get("/api/map"), "last-miles": server.items("/api/last-miles")}
    for at in positions:
        for name in ("places", "trucks", "zones", "alerts", "fleets"):
            found[f"{name}@{at}"] = server.items(f"/api/{name}", at=at)
        for name in ("site", "equipment"):
            found[f"{name}@{at}"] = server.get(f"/api/{name}", at=at)
    return facts(found)


def _places(server):
    server.http.put("/api/equipment", json={"Equipment": [equipment(SHOVEL, autonomous=False)]})
    tolerance = {"Tolerance": {"Linear": 0.5, "Angular": 10}}
    for place in (primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2), **tolerance)):
        server.post("/api/places", place)
    server.post("/api/places", spot(2**64 - 1, (10, 1), PlaceState="Closed"))
    server.post("/api/places", primary(9, 90))
    server.http.delete("/api/places/9", headers={"Idempotency-Key": "once"})
    server.http.patch("/api/places/5", json={"Heading": 45, "ServiceCount": 3, "Name": "Bay"})
    server.http.patch(f"/api/places/{2**64 - 1}", json={"PlaceState": "Open"})
    ramp = {"wayId": "30", "name": "Ramp"}
    document = build({"a": (0, 0), "b": (300, 0)}, [("a", "b", {"metadata": ramp})])
    server.http.put("/api/map?message=First", json={**document, "padding": "-" * 140_000})
    server.http.put("/api/map?message=Second", json=document)
    server.http.put("/api/map/georeference", json=ORIGIN)
    server.http.put("/api/grid", content=control_csv(control_points()))


def _last_miles(server, ahs):
    def v2(kind, **body):
        ahs.send(kind, {"LastMileId": uid(2), **body}, T2, Version=2)

    ahs.send("SetDynamicPathIdV1", {"StartPlaceId": 2, "EndPlaceId": 5, "DynamicPathId": 7})
    ahs.approach(T1, 1, 10)
    v2("ApproachingLastMileV2", FromWayId=10, ToType="Place", PlaceId=place_uuid(5))
    request = ahs.drain()[-1].body
    v2("OccupyPlaceResponseV1", RequestId=request["RequestId"], Response="Accepted")
    ahs.report("LastMileDispatchingExceptionV1", T1, 1, PlaceId=5, ExceptionId=27, Description="Ö")
    ahs.write("nonsense")
    ahs.settle()
    server.post(f"/api/trucks/{T1}/reissue")
    ahs.occupy(T1, 1, 5)
    ahs.settle()
    server.post(f"/api/trucks/{T1}/start-task")
    server.post(f"/api/trucks/{T1}/kickout")
    ahs.leave(T1, 1, 5)
    v2("TaskCompleteV1", PlaceId=place_uuid(5))
    v2("LastMileDispatchingQuitV2")
    ahs.approach(T3, 3, 99)
    ahs.approach(T1, 4, 10)
    ahs.settle()
    server.post("/api/places/5/release")


def _crossings(server, ahs):
    """Orders and reports that cross, on a way of their own."""
    once = spot(23, (40, 21, 22), ServiceMaxUtilization=1)
    for place in (primary(21, 40), staging(22, [21]), once):
        server.post("/api/places", place)
    for truck, last_mile in ((T2, 11), (T1, 12)):
        ahs.approach(truck, last_mile, 40, ToType="Place", PlaceId=23)
    ahs.settle()
    server.http.put("/api/places/21/line", json={"Vehicles": [T1, T2]}).raise_for_status()
    server.post(f"/api/trucks/{T2}/dismiss")
    server.post("/api/places/21/withdraw")
    ahs.report("LastMileDispatchingExceptionV1", T1, 12, PlaceId=21, ExceptionId=1, Description="")
    for report, place_id in ((ahs.occupy, 21), (ahs.leave, 21), (ahs.occupy, 22)):
        report(T1, 12, place_id)
    ahs.settle()
    server.http.patch("/api/places/21", json={"PlaceState": "Open"})
    server.post(f"/api/trucks/{T1}/reissue")
    ahs.leave(T1, 12, 22)
    ahs.leave(T1, 12, 23)
    ahs.settle()
    server.post(f"/api/trucks/{T1}/dismiss")
    server.post("/api/places/23/reset")
    ahs.approach(T1, 13, 40, ToType="Place", PlaceId=23)
    ahs.leave(T1, 13, 23)
    ahs.settle()


def _telemetry(ahs):
    for on in ("On", "Off"):
        ahs.send("MachineAllStopV1", {"ModeAllStop": on, "ModeAllStopId": uid(0xE0)})
    for mode in ("Manual", "Autonomous"):
        ahs.send("MachineAutonomyModeV1", {"AutonomyMode": mode}, T1)
    ahs.send("MachineDiagnosticV2", [{"ComponentId": 3, "FaultCode": 41}], T1)
    ahs.send("HaulTruckPayloadV1", {"PayloadWeight": 231}, T1)
    ahs.send("MapConnectivityV1", [{"WayId": 900, "WayType": "Area", "Connection": [10]}])
    ahs.settle()


def _zones(server, ahs):
    def answer(truck, number, status):
        kind = "Deactivate" if status == "Deactivated" else "Activate"
        ahs.send(f"{kind}ZoneResponseV1", {"ZoneId": uid(number), "Status": status}, truck)

    late = zone(around=2**64 - 1, activationDeadline="2020-01-01T00:00:00Z")
    server.post("/api/zones", {**late, "id": uid(1)})
    eventually(lambda: server.items("/api/alerts", kind="DeadlineMissed"))
    server.post(f"/api/trucks/{T3}/excuse")
    for truck, status in ((T1, "Accepted"), (T2, "Rejected"), (T1, "Activated"), (T2, "Activated")):
        answer(truck, 1, status)
    ahs.settle()
    slow = zone("Ramp", policies={"speedLimit": {"type": "percent", "value": 50}})
    server.http.put(f"/api/zones/{uid(1)}", json={**slow, "id": uid(2)})
    for truck in (T1, T2):
        answer(truck, 2, "Activated")
        answer(truck, 1, "Deactivated")
    ahs.send("OutOfSyncV1", {"EventId": uid(70)}, T2)
    ahs.settle()
    again = server.connect().fleet(T1, T2, T3)
    for status in ("Rejected", "Activated"):
        again.send("SyncActiveZonesResponseV1", {"ResponseId": uid(70), "Status": status}, T2)
    again.fleet(ahs=uid(0xB0))
    webhook = f"/api/fleets/{uid(0xB0)}/webhook"
    server.http.put(webhook, json={"Url": f"{server.url}/healthz"})
    server.http.delete(webhook)
    server.http.delete(f"/api/fleets/{uid(0xB0)}")


def _mishaps(folder):
    """A clock that is stepped and put right, and a commit that another history had."""
    location = Location(folder)
    with location.open_log(writable=True) as log:
        writer = Writer(log, location.snapshots)
        for by_ms in (60_000, -60_000):
            step = NoteClockStep(writer.site.time_ms + by_ms, by_ms, measured=True)
            writer.stage(decide(writer.site, step, step.now_ms), own_cause("Clock"))
        writer.persist()
    LastCommit(location.last_commit_path).set(Sighting(writer.position + 1, "f" * 64, None))


def record(target, scratch):
    settings = {"clearance_m": 12, "backoff": Backoff(600_000, 600_000)}
    with ThreadServer(scratch / "first", **settings) as server:
        _places(server)
        ahs = server.connect().fleet(T1, T2, T3)
        _crossings(server, ahs)
        _last_miles(server, ahs)
        _telemetry(ahs)
        _zones(server, ahs)
    _mishaps(scratch / "first")
    with ThreadServer(scratch / "first", **settings) as server:
        server.post("/api/site/confirm")
    haulspot("backup", scratch / "backup.db", "--data", scratch / "first").check_returncode()
    haulspot("restore", scratch / "backup.db", "--data", scratch / "site").check_returncode()
    with ThreadServer(scratch / "site", **settings) as server:
        server.post("/api/site/confirm")
        server.connect().fleet(T1, T2, T3).approach(T3, 5, 10)
        eventually(lambda: server.get(f"/api/trucks/{T3}")["LastMile"])
        head = server.get("/api/site")["Position"]
        positions = [head // 3, 2 * head // 3, head]
        said = {"Positions": positions, "Answers": answers(server, positions)}
    haulspot("backup", scratch / "events.db", "--data", scratch / "site").check_returncode()
    target.mkdir()
    shutil.copy(scratch / "events.db", target)
    for name, content in (("answers", said), ("shapes", shapes())):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (target / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    if (HERE / str(FORMAT)).exists():
        sys.exit(f"Format {FORMAT} has its fixture. Raise FORMAT to record another.")
    with TemporaryDirectory() as folder:
        record(HERE / str(FORMAT), Path(folder))
