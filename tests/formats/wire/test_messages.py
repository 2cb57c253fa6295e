import json

import pytest

from domain.errors import TooLarge
from domain.fleet import telemetry_commands as told
from domain.fleet.commands import DefineFleet, Equipment
from domain.fleet.telemetry import Fault, Way
from domain.lastmile import commands as mile
from domain.places.commands import SetPath
from domain.zones.commands import AnswerSync, AnswerZone, ReportOutOfSync
from formats.wire.commands import to_command
from formats.wire.inbound import correlation_of, read_message
from formats.wire.registry import MESSAGES
from tests.formats.wire.samples import (
    ABSENT,
    AHS,
    BODIES,
    MACHINE,
    MILE,
    PRIMARY,
    REQUEST,
    SHOVEL,
    SPOT,
    STAGING,
    TIME,
    TRUCK,
    ZONE,
    faults_of,
    message,
)

V1, V2 = (TRUCK, MILE, 1), (TRUCK, MILE, 2)
COMMANDS = {
    "SpotServiceV1": None,
    "PlaceCommandV1": None,
    "MachinePositionV1": None,
    "VehiclePositionV1": None,
    "MachineAllStopV1": told.ReportAllStop(True, REQUEST),
    "MachineAutonomyModeV1": told.ReportMode(TRUCK, "Manual", coarse=True),
    "HaulTruckProductionStateV2": told.ReportMode(TRUCK, "EmergencyStop"),
    "MachineDispatchAvailabilityV1": None,
    "MachineDiagnosticV2": told.ReportFaults(TRUCK, (Fault(component_id=3, fault_code=41),)),
    "MachineDiagnosticV3": told.ReportFaults(TRUCK, (Fault(component_id=3, fault_code=41),)),
    "VehicleDiagnosticV2": told.ReportFaults(TRUCK, (Fault(component_id=3, fault_code=41),)),
    "HaulTruckPayloadV1": told.ReportPayload(TRUCK, 231),
    "BasicMachineHealthV2": None,
    "MapConnectivityV1": told.ReportWays((Way(way_id=700, way_type="Road", connection=(900,)),)),
    "FleetDefinitionV2": DefineFleet(AHS, (Equipment.model_validate(MACHINE),)),
    "SetDynamicPathIdV1": SetPath(10, 30, 0),
    "ApproachingLastMileV1": mile.Approach(*V1, 700, mile.Destination(to_type="Area", id=900)),
    "OccupyingPlaceV1": mile.ReportOccupying(*V1, 30),
    "LeftPlaceV1": mile.ReportLeft(*V1, 30),
    "LastMileDispatchingExceptionV1": mile.ReportException(*V1, 30, "7", "x"),
    "LastMileDispatchingQuitV1": mile.Quit(*V1),
    "ApproachingLastMileV2": mile.Approach(*V2, None, mile.Destination(to_type="Place", id=30)),
    "OccupyingPlaceV2": mile.ReportOccupying(*V2, 30),
    "LeftPlaceV2": mile.ReportLeft(*V2, 30),
    "TaskCompleteV1": mile.ReportTaskComplete(*V2, 30),
    "LastMileDispatchingExceptionV2": mile.ReportException(*V2, 30, "Obstacle", None),
    "LastMileDispatchingQuitV2": mile.Quit(*V2),
    "OccupyPlaceResponseV1": mile.AnswerRequest(*V2, "OccupyPlace", REQUEST, True),
    "LeavePlaceResponseV1": mile.AnswerRequest(*V2, "LeavePlace", REQUEST, False, "tray up"),
    "TaskStartResponseV1": mile.AnswerRequest(*V2, "TaskStart", REQUEST, True),
    "ActivateZoneResponseV1": AnswerZone(TRUCK, ZONE, "Rejected", "NewReason"),
    "DeactivateZoneResponseV1": AnswerZone(TRUCK, ZONE, "Deactivated"),
    "OutOfSyncV1": ReportOutOfSync(TRUCK, REQUEST),
    "SyncActiveZonesResponseV1": AnswerSync(
        TRUCK, REQUEST, False, f"Several; zone {ZONE}: Timeout"
    ),
}


def command(kind, envelope=None, **changes):
    return to_command(read_message(message(kind, envelope, **changes)))


@pytest.mark.parametrize("kind", MESSAGES)
def test_every_type_is_read_and_only_those_of_an_ahs_become_commands(kind):
    text = message(kind)
    read = read_message(text.encode())
    assert (read.kind, read.warnings, read.text) == (kind, (), text)
    assert isinstance(read.body, MESSAGES[kind].body)
    if MESSAGES[kind].sender == "service":
        assert "sent by the service" in faults_of(to_command, read)[0]
    else:
        assert to_command(read) == COMMANDS[kind]


@pytest.mark.parametrize("kind", MESSAGES)
def test_every_type_has_a_json_schema_of_the_whole_message(kind):
    schema = MESSAGES[kind].model.model_json_schema()
    assert {"Protocol", "Timestamp", kind} <= set(schema["required"])
    assert schema["description"]


@pytest.mark.parametrize("kind", COMMANDS)
def test_uuids_come_out_in_lower_case(kind):
    text = message(kind).replace("0a1b2c3d", "0A1B2C3D").replace("6861756c", "6861756C")
    assert to_command(read_message(text)) == COMMANDS[kind]


@pytest.mark.parametrize(
    "envelope",
    [
        {"Version": ABSENT},
        {"Protocol": "ISO23725"},
        {"Protocol": "OpenAutonomy"},
        {"Timestamp": "2026-03-01T12:05:06.1234567+08:00 "},
        {"Vendor": {"Build": 7}},
    ],
)
def test_published_envelopes_are_accepted(envelope):
    assert command("LeftPlaceV1", envelope, Extra=1) == COMMANDS["LeftPlaceV1"]


@pytest.mark.parametrize(
    ("kind", "changes", "field", "value"),
    [
        ("ActivateZoneResponseV1", {"Status": "Pending"}, "status", "Accepted"),
        ("DeactivateZoneResponseV1", {"Status": ABSENT}, "status", "Deactivated"),
        ("OutOfSyncV1", {"EventId": ABSENT}, "event_id", None),
        ("SyncActiveZonesResponseV1", {"ResponseId": ABSENT}, "request_id", None),
        ("SetDynamicPathIdV1", {"DynamicPathId": ABSENT}, "dynamic_path_id", None),
        ("LastMileDispatchingExceptionV1", {"PlaceId": None}, "place_id", None),
        ("LastMileDispatchingExceptionV2", {"PlaceId": None}, "place_id", None),
        ("LeftPlaceV1", {"PlaceId": 2**64 - 1}, "place_id", 2**64 - 1),
        ("LeftPlaceV2", {"PlaceId": SHOVEL}, "place_id", 0),
    ],
)
def test_other_forms_of_a_field_have_their_one_meaning(kind, changes, field, value):
    assert getattr(command(kind, **changes), field) == value


def test_an_approach_names_its_truck_and_its_shovel_with_the_same_key():
    approach = command("ApproachingLastMileV2", ToType="Equipment", EquipmentId=SHOVEL)
    assert (approach.vehicle_id, approach.destination.id) == (TRUCK, SHOVEL)


@pytest.mark.parametrize(
    ("given", "meant"), [("Opened", "Open"), ("Available", "Open"), ("Pending", "PendingClosed")]
)
def test_published_states_are_read_as_the_proper_ones(given, meant):
    queue = PRIMARY | {"PlaceState": given, "QueueState": "Open"}
    read = read_message(message("PlaceUpdatedV1", PrimaryQueueSpotV1=queue))
    place = read.body.primary_queue_spot_v1
    assert (place.place_state, place.queue_state) == (meant, "Available")


def test_a_key_given_twice_is_judged_by_meaning():
    text = message("PlaceCreatedV1", SpotV1=SPOT | {"PlaceState": "Opened", "Twice": "Available"})
    text = text.replace("Twice", "PlaceState")
    assert "given twice" in read_message(text).warnings[0]
    assert "SpotV1.PlaceState" in faults_of(read_message, text.replace("Available", "Closed"))[0]


@pytest.mark.parametrize("copies", [STAGING, [STAGING, STAGING]])
def test_a_grant_may_have_a_bare_zero_and_one_or_several_staging_queues(copies):
    read = read_message(message("OccupyPlaceV1", {"StagingQueueSpotV1": copies}, QueueIdStage=0))
    assert read.body.queue_id_stage == [0]


def test_a_zone_in_a_message_may_have_two_numbers_a_point():
    body = read_message(message("ActivateZoneRequestV1").replace(", 0]", "]")).body
    assert body.zone.geometry.coordinates[0][0] == [119.7, -23.4, 0]


@pytest.mark.parametrize(("given", "meant"), [(360, 0), (359, 359), (90.0, 90)])
def test_a_heading_is_whole_degrees(given, meant):
    assert read_message(message("MachinePositionV1", Heading=given)).body.heading == meant


def test_a_zone_message_names_its_truck_inside_or_outside_but_never_two():
    inside = message("OutOfSyncV1", {"EquipmentId": ABSENT}, EquipmentId=TRUCK)
    both = message("OutOfSyncV1", EquipmentId=TRUCK.upper())
    assert read_message(inside).equipment_id == read_message(both).equipment_id == TRUCK
    assert SHOVEL in faults_of(read_message, message("OutOfSyncV1", EquipmentId=SHOVEL))[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (message("LeftPlaceV2", {"Version": 1}), "Version: is 1"),
        (message("LeftPlaceV1", {"EquipmentId": SHOVEL}), "EquipmentId: was ignored"),
        (message("SetDynamicPathIdV1").replace('"DynamicPathId', '"DynamicPathID'), "did you mean"),
    ],
    ids=["version", "two trucks", "misspelt option"],
)
def test_a_likely_slip_is_accepted_with_a_warning(text, warning):
    (found,) = read_message(text).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("kind", "changes", "fault"),
    [
        ("LeftPlaceV1", {"PlaceId": True}, ".PlaceId: must be a whole number, not true"),
        ("LeftPlaceV1", {"PlaceId": "30"}, '.PlaceId: must be a whole number, not "30"'),
        ("LeftPlaceV1", {"PlaceId": 30.5}, ".PlaceId: must be a whole number, not 30.5"),
        ("LeftPlaceV1", {"PlaceId": 0}, ".PlaceId: must be at least 1, not 0"),
        ("LeftPlaceV1", {"PlaceId": 2**64}, f".PlaceId: must be at most {2**64 - 1}, not {2**64}"),
        ("LeftPlaceV1", {"PlaceId": ABSENT, "PlaceID": 3}, '.PlaceId: is missing; is "PlaceID"'),
        ("LeftPlaceV1", {"VehicleId": TRUCK + "\n"}, ".VehicleId: must be a UUID"),
        ("SpotServiceV1", {"API": 3}, ".API: must be at most 2"),
        ("SpotServiceV1", {"API": True}, ".API: must be a whole number"),
        ("PlaceCommandV1", {"Scope": "/pit"}, ".Scope: must be / or /summary"),
        ("MachinePositionV1", {"Latitude": 90.1}, ".Latitude: must be at most 90, not 90.1"),
        ("MachinePositionV1", {"Longitude": True}, ".Longitude: must be a number"),
        ("MachinePositionV1", {"Heading": 361}, ".Heading: must be at most 359"),
        ("MachinePositionV1", {"Heading": 1.5}, ".Heading: must be a whole number"),
        ("ApproachingLastMileV1", {"ToType": "Place"}, ": ToType is Place, so PlaceId must be"),
        ("ApproachingLastMileV1", {"ToType": None}, ".ToType: must be Equipment, Area or Place"),
        ("ApproachingLastMileV1", {"FromWayId": None}, ".FromWayId: must be a whole number"),
        ("ApproachingLastMileV2", {"FromWayId": ABSENT, "WayId": 1}, ": has no FromWayId; is"),
        ("LeavePlaceResponseV1", {"Detail": "a\0"}, ".Detail: must not hold a NUL"),
        ("LeavePlaceResponseV1", {"Detail": "a" * 16_385}, ".Detail: must have at most 16,384"),
        ("FleetDefinitionV2", {"Equipment": [MACHINE] * 2}, f".Equipment: EquipmentId {TRUCK} is"),
        ("FleetDefinitionV2", {"Equipment": [MACHINE | {"Autonomous": 1}]}, ".Equipment[0].Auto"),
        ("OccupyPlaceV1", {"QueueIdStage": []}, ".QueueIdStage: must have at least 1 item"),
        ("PlaceCreatedV1", {"StagingQueueSpotV1": STAGING}, ": must hold exactly one of"),
        ("PlaceAllV1", {"SpotV1": None}, ".SpotV1: must be an array, not null"),
        ("SyncActiveZonesResponseV1", {"Status": "Activated"}, ": Status is Activated, yet"),
    ],
)
def test_a_bad_field_is_named_with_its_cause(kind, changes, fault):
    (found,) = faults_of(read_message, message(kind, **changes))
    assert found.startswith(kind + fault)


@pytest.mark.parametrize(
    ("kind", "envelope", "fault"),
    [
        ("LeftPlaceV1", {"Protocol": "Other"}, "Protocol: must be Open-Autonomy"),
        ("LeftPlaceV1", {"Version": 3}, "Version: must be at most 2"),
        ("LeftPlaceV1", {"Timestamp": ABSENT}, "Timestamp: is missing"),
        ("LeftPlaceV1", {"Timestamp": "noon"}, 'Timestamp: "noon" is not a timestamp'),
        ("LeftPlaceV1", {"LeftPlaceV1": ABSENT}, "no key names the message's type"),
        ("LeftPlaceV1", {"LeftPlaceV1": []}, "LeftPlaceV1: must be an object"),
        ("LeftPlaceV1", {"OccupyingPlaceV1": BODIES["LeftPlaceV1"]}, "a message has one type"),
        ("LeftPlaceV2", {"EquipmentId": ABSENT}, "EquipmentId: is missing"),
        ("OutOfSyncV1", {"EquipmentId": ABSENT}, "EquipmentId: is missing"),
    ],
)
def test_a_bad_envelope_is_refused(kind, envelope, fault):
    assert faults_of(read_message, message(kind, envelope))[0].startswith(fault)


@pytest.mark.parametrize(
    ("kind", "typo"), [("LeftPlaceV1", "leftplacev1"), ("MachinePositionV1", "MachinePositonV1")]
)
def test_a_misspelt_type_is_refused_with_a_suggestion(kind, typo):
    assert faults_of(read_message, message(kind, {"Vendor": {}}).replace(kind, typo)) == [
        f'"{typo}" is not a type of message; did you mean {kind}?'
    ]


def test_the_wider_family_is_only_counted_if_well_formed():
    whole = {"Protocol": "ISO23725", "Timestamp": TIME, "MachineAllStopResponseV1": {"Code": 1}}
    read = read_message(json.dumps(whole))
    assert (read.kind, read.body, to_command(read)) == ("MachineAllStopResponseV1", None, None)
    for flaw in ({"Timestamp": 1}, {"MachineAllStopResponseV1": 1}):
        assert faults_of(read_message, json.dumps(whole | flaw))[0].startswith(next(iter(flaw)))


@pytest.mark.parametrize(
    ("kind", "key"),
    [
        ("FleetDefinitionV2", "Equipment"),
        ("PlaceAllV1", "SpotV1"),
        ("OccupyPlaceRequestV1", "Queues"),
        ("SyncActiveZonesRequestV1", "Zones"),
        ("SyncActiveZonesResponseV1", "RejectedZones"),
    ],
)
def test_a_long_array_of_nonsense_is_refused_at_its_first_item(kind, key):
    found = faults_of(read_message, message(kind, **{key: [{}] * 1000}))
    assert all(fault.startswith(f"{kind}.{key}[0].") for fault in found)


def test_a_message_is_at_most_one_mebibyte():
    with pytest.raises(TooLarge):
        read_message(message("LeftPlaceV1", Padding=" " * 2**20).encode())


def test_the_correlation_id_is_kept_as_sent_even_from_a_refused_message():
    tagged = {"CorrelationId": "Run-7"}
    assert read_message(message("LeftPlaceV1", tagged)).correlation_id == "Run-7"
    assert correlation_of(message("LeftPlaceV1", tagged, PlaceId=0)) == "Run-7"
    assert correlation_of(message("LeftPlaceV1", tagged)[:-1].encode()) == "Run-7"
    for unfit in (b"\xff", "[]", '{"CorrelationId": 7}', '{"CorrelationId": "\\u0000"}'):
        assert correlation_of(unfit) is None
