"""A token halts and describes only its own fleet."""

from tests.support.ahs import AHS, SHOVEL, T1, T2, equipment, message, pose, uid

OTHER = uid(0xB0)
WHERE = {**pose(1), "Heading": 90, "Speed": 0}


def test_a_token_reports_only_for_its_own_fleet(site):
    site.ahs("north").fleet(T1)
    south = site.ahs("south").fleet(T2, ahs=OTHER)
    machines = {"Equipment": [equipment(SHOVEL, autonomous=False)]}
    site.http.put("/api/equipment", json=machines).raise_for_status()
    south.drain()
    for kind, body in {
        "MachineAutonomyModeV1": {"AutonomyMode": "Manual"},
        "MachineDiagnosticV2": [],
        "HaulTruckPayloadV1": {"PayloadWeight": 1},
        "BasicMachineHealthV2": {"FuelLevel": 1},
    }.items():
        south.send(kind, body, T1, MachinePositionV1=WHERE)
        assert south.one("MessageRejectedV1")["Reason"] == "NotYourVehicle"
    south.send("MachinePositionV1", WHERE, SHOVEL)
    south.settle()
    as_south = {"headers": site.as_("south")}
    assert site.http.put("/api/equipment/HT080/position", json=WHERE, **as_south).status_code == 403
    assert site.items("/api/positions") == []
    all_stop = message("MachineAllStopV1", {"ModeAllStop": "On"}, T1)
    site.http.post("/api/messages", json=all_stop, **as_south).raise_for_status()
    fleets = {fleet["AHSId"]: fleet["AllStop"] for fleet in site.items("/api/fleets")}
    assert fleets == {AHS: False, OTHER: True}
