"""Transcripts written by hand, a line to a message."""

import json

from haulspot.conformance.judge.findings import Terms
from haulspot.conformance.judge.judge import judge
from haulspot.conformance.judge.transcript import Entry, read_entry
from tests.support.ahs import AHS, T1, T2, equipment, message, pose, uid

QUEUE, STAGE, LOAD, OTHER, DUMP = 1, 3, 11, 12, 21
TASKS = {LOAD: "Load", OTHER: "Load", DUMP: "DumpOverEdge"}
ZONE = uid(0x20E)


class Talk:
    """It begins with a fleet of two, and T1's approach. Every method returns the talk."""

    def __init__(self, edition, fleet=(T1, T2)):
        self.edition, self.entries = edition, []
        self.time, self.connection, self.truck = 0, 1, T1
        self.trips, self.request = {}, None
        if fleet:
            self.fleet(*fleet).approach()

    def outcomes(self, **options):
        end = Entry(len(self.entries) + 1, self.time + 20, "Note", "End")
        judgement = judge([*self.entries, end], Terms(sizes=((15, 9),)), **options)
        return {result.rule.name: result.outcome for result in judgement.results}

    def raw(self, text, source="AHS"):
        self.time += 0.01
        entry = read_entry(len(self.entries) + 1, self.time, source, text)
        entry.connection, entry.received = self.connection, self.time
        self.entries.append(entry)
        return self

    def say(self, kind, body, source="AHS", **header):
        return self.raw(json.dumps(message(kind, body, self.truck, **header)), source)

    def wait(self, seconds):
        self.time += seconds
        return self

    def of(self, truck):
        self.truck = truck
        return self

    def again(self, back):
        """Repeat the message that is so many before."""
        return self.raw(self.entries[-back].text, self.entries[-back].source)

    def lose(self):
        self.entries[-1].lost = True
        return self.reconnect().fleet(T1, T2)

    def reconnect(self):
        self.entries.append(Entry(len(self.entries) + 1, self.time, "Note", "Disconnected"))
        self.connection += 1
        return self

    def fleet(self, *trucks, ahs=AHS, **changes):
        body = {"AHSId": ahs, "Equipment": [{**equipment(t), **changes} for t in trucks]}
        return self.raw(json.dumps(message("FleetDefinitionV2", body)))

    def name(self, place):
        return place if self.edition == 1 else uid(place)

    def spot(self, stem, source="AHS", beside=None, **body):
        kind = stem if stem[-1].isdigit() else f"{stem}V{self.edition}"
        own = {"VehicleId": self.truck} if self.edition == 1 else {}
        body = {**own, "LastMileId": self.trips[self.truck], **body}
        return self.say(kind, body, source, Version=self.edition, **beside or {})

    def approach(self, area=100, trip=None):
        self.trips[self.truck] = trip or uid(0x1000 + len(self.entries))
        return self.spot("ApproachingLastMile", FromWayId=10, ToType="Area", AreaId=area)

    def offer(self, *places, east=0):
        """A grant, which in V2 is not answered yet."""
        poses = {p: {**pose(p), "Longitude": pose(p)["Longitude"] + east} for p in places}
        queues = [p for p in places if p not in TASKS]
        spot = next((p for p in places if p in TASKS), 0)
        if self.edition == 1:
            beside = {
                "StagingQueueSpotV1": [{"PlaceId": p, **poses[p]} for p in queues],
                "SpotV1": spot and {"PlaceId": spot, **poses[spot], "Action": TASKS[spot]},
            }
            ids = {"QueueIdPrimary": 0, "QueueIdStage": queues or None, "SpotId": spot}
            return self.spot("OccupyPlace", "Haulspot", beside, **ids)
        return self.ask(
            "OccupyPlace",
            Queues=[{"PlaceId": uid(p), "Pose": poses[p], "Sequence": p} for p in queues],
            Spot={"PlaceId": uid(spot), "Pose": poses[spot], "Task": TASKS[spot]} if spot else None,
        )

    def ask(self, subject, **body):
        self.request = subject, uid(0x2000 + len(self.entries))
        return self.spot(f"{subject}RequestV1", "Haulspot", RequestId=self.request[1], **body)

    def answer(self, response="Accepted", **body):
        if self.edition == 1:
            return self
        subject, request_id = self.request
        return self.spot(f"{subject}ResponseV1", RequestId=request_id, Response=response, **body)

    def grant(self, *places, east=0):
        return self.offer(*places, east=east).answer()

    def reach(self, place):
        return self.spot("OccupyingPlace", PlaceId=self.name(place))

    def leave(self, place):
        return self.spot("LeftPlace", PlaceId=self.name(place))

    def through(self, *places):
        for place in places:
            self.reach(place).leave(place)
        return self

    def on(self, spot):
        return self.grant(QUEUE, spot).through(QUEUE).reach(spot)

    def trip(self):
        """Another whole last mile."""
        return self.approach(200).grant(STAGE, DUMP).through(STAGE, DUMP)

    def kick(self, place):
        if self.edition == 1:
            return self.spot("LeavePlace", "Haulspot", PlaceId=place)
        return self.ask("LeavePlace", PlaceId=uid(place))

    def quit(self):
        return self.spot("LastMileDispatchingQuit")

    def stuck(self):
        return self.spot("LastMileDispatchingException", ExceptionId=1, Reason="Obstacle")

    def dismiss(self):
        return self.spot("VehicleDismissed", "Haulspot", ExceptionId=6)

    def at(self, place):
        return self.say("MachinePositionV1", {**pose(place), "Heading": "90", "Speed": "0"})

    def mode(self, mode, **header):
        body = {"AutonomyMode": mode, "ProductionState": "Stopped"}
        return self.say("HaulTruckProductionStateV2", body, **header)

    def all_stop(self, mode, **header):
        return self.raw(json.dumps(message("MachineAllStopV1", {"ModeAllStop": mode}, **header)))

    def creep(self, place):
        """Drive there late, and stand there, with no report but positions."""
        return self.wait(20).at(QUEUE).wait(9).at(place).wait(70).at(place)

    def activate(self):
        return self.say("ActivateZoneRequestV1", {"Zone": {"id": ZONE}}, "Haulspot")

    def deactivate(self):
        return self.say("DeactivateZoneRequestV1", {"ZoneId": ZONE}, "Haulspot")

    def zone(self, status):
        verb = "Deactivate" if status == "Deactivated" else "Activate"
        return self.say(f"{verb}ZoneResponseV1", {"ZoneId": ZONE, "Status": status})

    def out_of_sync(self, numbered=True):
        self.request = uid(0x3000 + len(self.entries))
        self.say("OutOfSyncV1", {"EventId": self.request} if numbered else {})
        body = {"RequestId": self.request, "Zones": []}
        return self.say("SyncActiveZonesRequestV1", body, "Haulspot")

    def synced(self, numbered=True):
        named = {"ResponseId": self.request} if numbered else {}
        return self.say("SyncActiveZonesResponseV1", {**named, "Status": "Activated"})
