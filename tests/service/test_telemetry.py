"""Telemetry over real sockets: halts, streams, tonnes and the site's own machines."""

import json

from domain.times import iso
from haulspot.cli.report import report
from service.clock import now_ms
from tests.support.ahs import AHS, SHOVEL, T1, T2, T3, equipment, message, pose, primary, spot, uid
from tests.support.service import ThreadServer

WHERE = {**pose(5), "Heading": 90, "Speed": 12}
OTHER = uid(0xB0)


def surveyed(server):
    dump = {"Action": "DumpOverEdge", "OwnerGUID": None, "OwnerWayId": 901}
    for place in (primary(1, 10), spot(5, (10, 1)), primary(2, 20), spot(7, (20, 2), **dump)):
        server.post("/api/places", place)
    server.http.put("/api/equipment", json={"Equipment": [equipment(SHOVEL, autonomous=False)]})
    ahs = server.connect().fleet(T1, T2)
    ahs.drain()
    return ahs


def all_stop(state):
    return "MachineAllStopV1", {"ModeAllStop": state, "ModeAllStopId": uid(0xE0)}


def position_of(server):
    return server.get("/api/site")["Position"]


def test_an_all_stop_halts_its_own_fleet_and_survives_a_restart(tmp_path):
    with ThreadServer(tmp_path) as server:
        ahs = surveyed(server)
        ahs.send(*all_stop("On"))
        ahs.approach(T1, 1, 10)
        assert ahs.grants() == [(T1, 0, None, 0)]
    with ThreadServer(tmp_path) as server:
        ahs, other = server.connect().fleet(T1, T2), server.connect()
        other.send(*all_stop("Off"))
        assert other.one("MessageRejectedV1")["Reason"] == "NoFleet"
        other.fleet(T3, ahs=OTHER).send(*all_stop("Off"))
        other.settle()
        refused = server.http.post("/api/messages", json=message(*all_stop("Off")))
        assert refused.status_code == 409
        assert ahs.grants() == [(T1, 0, None, 0)]
        fleets = {fleet["AHSId"]: fleet["AllStop"] for fleet in server.items("/api/fleets")}
        assert fleets == {AHS: True, OTHER: False}
        assert [server.get(f"/api/trucks/{t}")["Halted"] for t in (T2, T3)] == ["AllStop", None]
        server.post("/api/messages", message(*all_stop("Off"), T2))
        assert ahs.grants() == [(T1, 1, None, 5)]


def test_streams_and_repeats_are_shown_with_their_age_and_add_nothing_to_the_log(server):
    def report(fuel):
        beside = {"MachinePositionV1": WHERE, "Timestamp": iso(now_ms())}
        fault = {"ComponentId": 3, "FaultCode": 41, "FaultData": {"Level": str(fuel)}}
        ahs.send("MachineAutonomyModeV1", {"AutonomyMode": "Manual"}, T1, **beside)
        ahs.send("HaulTruckProductionStateV2", {"AutonomyMode": "Manual", "WayId": fuel}, T1)
        ahs.send("MachineDiagnosticV3", [fault], T1, **beside)
        ahs.send("BasicMachineHealthV2", {"FuelLevel": fuel, "TotalEngineHour": None}, T1)
        ahs.send(*all_stop("Off"))
        assert ahs.drain() == []
        return position_of(server)

    ahs = surveyed(server)
    position = report(60)
    assert report(59) == position
    truck = server.get("/api/trucks/HT001")
    latest = truck["Telemetry"]
    assert (truck["Halted"], truck["AutonomyMode"]) == ("ManualMode", "Manual")
    assert truck["Faults"] == [{"ComponentId": 3, "FaultCode": 41}]
    assert latest["Diagnostics"]["Faults"][0]["FaultData"] == {"Level": "59"}
    assert (latest["Health"]["FuelLevel"], latest["Health"]["TotalEngineHour"]) == (59, None)
    assert (latest["Position"]["Speed"], latest["Position"]["Stale"]) == (12, False)
    assert latest["Payload"] is None
    assert "Telemetry" not in server.get("/api/trucks/HT001", at=position)


def test_a_position_is_as_old_as_its_timestamp_and_does_not_replace_a_newer_one(server):
    def shown(seconds_ago, speed):
        measured = {"Timestamp": iso(now_ms() - seconds_ago * 1000), "Speed": speed}
        ahs.send("VehiclePositionV1", WHERE | measured, T1)
        ahs.settle()
        (found,) = server.items("/api/positions")
        return found["Speed"], found["Stale"], int(found["AgeSeconds"] // 60)

    ahs = surveyed(server)
    assert shown(3600, 1) == (1, True, 60)
    assert shown(-3600, 2) == (2, False, 0)
    assert shown(0, 3) == (3, False, 0)
    assert shown(3600, 4) == (3, False, 0)


def test_an_exception_in_the_history_shows_the_faults_that_stood_then(server):
    ahs = surveyed(server)
    ahs.approach(T1, 1, 10)
    ahs.send("VehicleDiagnosticV2", [{"ComponentId": 3, "FaultCode": 41}], T1)
    ahs.report("LastMileDispatchingExceptionV1", T1, 1, PlaceId=5, ExceptionId=2, Description="")
    ahs.send("MachineDiagnosticV2", [], T1)
    ahs.settle()
    (event,) = server.items("/api/events", type="ExceptionReported")
    assert "with faults 3:41 standing" in event["Sentence"]
    assert "3:41" in server.items("/api/alerts")[0]["Text"]


def test_payloads_are_summed_by_shovel_dump_and_truck(server, capsys):
    def weigh(truck, weights):
        for tonnes in weights:
            ahs.send("HaulTruckPayloadV1", {"PayloadWeight": tonnes}, truck)

    def visit(truck, place_id, on_it=(), after=()):
        trip = next(trips)
        ahs.approach(truck, trip, {5: 10, 7: 20}[place_id], ToType="Place", PlaceId=place_id)
        ahs.occupy(truck, trip, place_id)
        weigh(truck, on_it)
        ahs.leave(truck, trip, place_id)
        weigh(truck, after)

    ahs, trips = surveyed(server), iter(range(1, 99))
    visit(T1, 5, on_it=[80, 160, 240], after=[236, 241])
    visit(T1, 7, on_it=[120, 0])
    # This one is weighed only as it drives off, never says that it is empty, and repeats itself.
    for _ in range(2):
        visit(T2, 5, after=[200])
        visit(T2, 7)
    visit(T2, 7)
    visit(T1, 5, on_it=[100], after=[50, 0, 300])
    ahs.settle()
    tonnes = [each["Tonnes"] for each in server.items("/api/last-miles")]
    assert tonnes == [236, 236, 200, 200, 200, 200, None, 100]
    stats = server.get("/api/stats")
    totals = [
        (row["Name"], row["Loads"], row["Tonnes"]) for row in stats["Shovels"] + stats["Dumps"]
    ]
    assert totals == [("HT080", 4, 736), ("area 901", 3, 636)]
    charted = [sum(point[f"Tonnes{x}"] for point in stats["Series"]) for x in ("Loaded", "Dumped")]
    assert charted == [736, 636]
    by_truck = [(row["TonnesLoaded"], row["TonnesDumped"]) for row in stats["Trucks"]]
    assert by_truck == [(336, 236), (400, 400)]
    report(server.folder)
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    for row in ("HT080 4 736", "area 901 3 636", "HT002 400 400"):
        assert row.split() in printed


def test_tonnes_count_once_however_their_last_miles_end(server):
    ahs = surveyed(server)
    # It restarts half loaded, is sent away from the dump, and quits after tipping.
    for trip, (way, place_id, weight) in enumerate(
        [(10, 5, 90), (10, 5, 200), (20, 7, 200), (20, 7, 0)]
    ):
        ahs.approach(T1, trip, way, ToType="Place", PlaceId=place_id)
        ahs.occupy(T1, trip, place_id)
        ahs.send("HaulTruckPayloadV1", {"PayloadWeight": weight}, T1)
        ahs.report("LastMileDispatchingQuitV1", T1, trip)
    ahs.settle()
    assert [each["Tonnes"] for each in server.items("/api/last-miles")] == [None, 200, None, 200]
    site = server.get("/api/stats")["Site"]
    assert (site["TonnesLoaded"], site["TonnesDumped"]) == (200, 200)


def test_the_position_of_one_of_the_sites_own_machines_goes_on_to_every_ahs(server):
    def positions(ahs):
        heard = (each for each in ahs.drain() if each.kind == "MachinePositionV1")
        return [(each["EquipmentId"], each.body["Speed"]) for each in heard]

    first, second = surveyed(server), server.connect(2)
    before = position_of(server)
    assert server.http.put("/api/equipment/ht080/position", json=WHERE).status_code == 204
    assert position_of(server) == before
    assert positions(first) == positions(second.fleet(T3, ahs=OTHER)) == [(SHOVEL, 12)]
    now = {"Timestamp": iso(now_ms())}
    first.send("MachinePositionV1", WHERE | now, SHOVEL)
    assert positions(first) == []
    server.post("/api/messages", message("MachinePositionV1", WHERE | now | {"Speed": 3}, SHOVEL))
    assert positions(first) == positions(second) == [(SHOVEL, 3)]
    assert server.http.put(f"/api/equipment/{T1}/position", json=WHERE).status_code == 404
    bad = server.http.put("/api/equipment/HT080/position", json=WHERE | {"Latitude": 91})
    assert (bad.status_code, "Latitude" in json.dumps(bad.json())) == (422, True)
