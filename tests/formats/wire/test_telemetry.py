import json
import re

import pytest

from domain.errors import Malformed
from formats.files.detect import detect
from formats.wire.inbound import read_message
from formats.wire.registry import UNSUPPORTED
from tests.formats.wire.samples import ABSENT, BODIES, POSE, SHOVEL, TIME, TRUCK, faults_of, message

QUOTED = {key: str(value) for key, value in POSE.items()} | {"Speed": "12.5", "Timestamp": TIME}
WITH_A_POSITION = [
    "MachineAutonomyModeV1",
    "HaulTruckProductionStateV2",
    "MachineDispatchAvailabilityV1",
    "MachineDiagnosticV2",
    "MachineDiagnosticV3",
    "HaulTruckPayloadV1",
    "BasicMachineHealthV2",
    "LastMileDispatchingExceptionV1",
]


@pytest.mark.parametrize("key", ["MachinePositionV1", "VehiclePositionV1"])
@pytest.mark.parametrize("kind", WITH_A_POSITION)
def test_a_position_may_stand_beside_a_message(kind, key):
    alone, read = read_message(message(kind)), read_message(message(kind, {key: QUOTED}))
    truck, position = read.position
    assert (read.kind, read.body, read.warnings) == (kind, alone.body, ())
    assert (truck, position.heading, position.speed) == (TRUCK, 90, 12.5)
    assert alone.position is None


@pytest.mark.parametrize("flaw", [{"Latitude": None}, {"EquipmentId": SHOVEL}])
def test_a_stop_counts_even_if_the_position_beside_it_is_bad(flaw):
    text = message("HaulTruckProductionStateV2", {"MachinePositionV1": QUOTED | flaw})
    read = read_message(text)
    assert (read.body.autonomy_mode, read.position) == ("EmergencyStop", None)
    assert next(iter(flaw)) in read.warnings[0]


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("HaulTruckProductionStateV2", "WayId", ""),
        ("HaulTruckProductionStateV2", "AssignmentId", 0),
        ("HaulTruckProductionStateV2", "ProductionState", 7),
        ("MachineAllStopV1", "ModeAllStopId", 7),
    ],
)
def test_a_stop_counts_even_if_another_of_its_fields_is_bad(kind, key, value):
    read = read_message(message(kind, **{key: value}))
    assert read.body == read_message(message(kind, **{key: ABSENT})).body
    assert read.warnings == (f"{key}: is not valid, so was ignored",)


@pytest.mark.parametrize(("value", "kept"), [("x" * 300, True), (186.2, False)])
def test_a_fault_counts_whatever_its_data(value, kept):
    faults = [{"ComponentId": 3, "FaultCode": 41, "FaultData": {"Trace": value}}]
    read = read_message(message("MachineDiagnosticV3", {"MachineDiagnosticV3": faults}))
    (fault,) = read.body.root
    assert (fault.fault_code, fault.fault_data) == (41, {"Trace": value} if kept else None)


def test_a_position_does_not_hide_a_misspelt_message_but_may_have_a_vendors_own():
    text = message("MachinePositionV1", {"MachineAutonomyModV1": {"AutonomyMode": "Manual"}})
    assert "did you mean MachineAutonomyModeV1" in faults_of(read_message, text)[0]
    assert read_message(message("MachinePositionV1", {"AcmeRadarV2": {}})).position


def test_the_spellings_of_the_examples_are_read():
    envelope = {"Protocol": "Open-Autonomy ", "EquipmentId": f"{TRUCK} "}
    trailer = {**QUOTED, "EquipmentID": SHOVEL}
    text = message("MachinePositionV1", envelope, HeightAccuracy="0.4", AttachmentV1=[trailer])
    read = read_message(text)
    assert (read.equipment_id, read.warnings, read.body.elevation_accuracy) == (TRUCK, (), 0.4)
    assert read.body.attachment[0].equipment_id == SHOVEL


@pytest.mark.parametrize("speed", ["fast", "", "nan", "1e999", True, "1001"])
def test_only_a_number_may_be_in_quotes(speed):
    (fault,) = faults_of(read_message, message("MachinePositionV1", Speed=speed))
    assert fault.startswith("MachinePositionV1.Speed: must be")


def test_an_unknown_health_value_stays_unknown():
    assert read_message(message("BasicMachineHealthV2")).body.total_engine_hour is None


def test_a_way_may_list_its_connections_as_bare_ids():
    ways = [BODIES["MapConnectivityV1"][0] | {"Connection": [900]}]
    bare = read_message(message("MapConnectivityV1", {"MapConnectivityV1": ways}))
    assert bare.body == read_message(message("MapConnectivityV1")).body


@pytest.mark.parametrize("kind", WITH_A_POSITION[:-1])
def test_telemetry_about_no_truck_is_refused(kind):
    text = message(kind, {"EquipmentId": ABSENT})
    assert faults_of(read_message, text)[0].startswith("EquipmentId: is missing")


@pytest.mark.parametrize("beside", [{}, {"MachinePositionV1": QUOTED}])
def test_the_sister_protocols_are_refused_as_not_supported(beside):
    for kind in (name for names in UNSUPPORTED.values() for name in names):
        with pytest.raises(Malformed, match=f'"{kind}" is not supported') as caught:
            read_message(json.dumps({"Protocol": "Open-Autonomy", kind: {}, **beside}))
        assert caught.value.reason == "NotSupported"


def test_the_published_examples_are_read_or_refused_with_line_and_column(shared):
    files = sorted((shared / "data" / "dispatch-messages").glob("*.json"))
    refused = []
    for path in files:
        try:
            assert detect(path.read_bytes()) == "message"
            assert path.name.startswith(read_message(path.read_bytes()).kind)
        except Malformed as error:
            refused.append(error.detail)
    assert (len(files), len(refused)) == (18, 5)
    assert all(re.match(r"line \d+, column \d+: ", detail) for detail in refused)
