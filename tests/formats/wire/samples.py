"""One valid message of every type, and tools to vary them."""

import copy
import json

import pytest
from hypothesis import strategies as st

from domain.errors import Malformed, Refusal
from domain.places.uuids import place_uuid
from formats.wire.registry import MESSAGES
from formats.wire.service import AboutTruck

TRUCK = "0a1b2c3d-0000-4000-8000-00000000000a"
SHOVEL = "0a1b2c3d-0000-4000-8000-00000000000b"
MILE = "0a1b2c3d-0000-4000-8000-00000000000c"
REQUEST = "0a1b2c3d-0000-4000-8000-00000000000d"
ZONE = "0a1b2c3d-0000-4000-8000-00000000000e"
AHS = "0a1b2c3d-0000-4000-8000-00000000000f"
TIME = "2026-03-01T04:05:06.789Z"
ABSENT = object()

POSE = {"Latitude": -23.361201, "Longitude": 119.731402, "Elevation": 512.5, "Heading": 90}
PRIMARY = {"PlaceId": 10, **POSE, "Capacity": 4, "LinkWayId": 700}
STAGING = {"PlaceId": 20, **POSE, "Capacity": 1, "ParentQueueId": [10]}
CHAIN = {"LinkWayId": 700, "LinkQueuePrimary": 10, "LinkQueueStage": [20]}
ENTRY = {"PlaceIO": "BackIn", "Origin": "Axle"}
SPOT = {
    "PlaceId": 30,
    **POSE,
    **ENTRY,
    "Action": "DumpCrusher",
    "OwnerWayId": 900,
    "ServiceChain": [CHAIN],
}
MACHINE = {
    "EquipmentId": TRUCK,
    "HID": "T-17",
    "Type": "HaulTruck",
    "OEM": "Acme",
    "Model": "400",
    "Autonomous": True,
    "Length": 15,
    "Width": 9.5,
}
SQUARE = [[119.7, -23.4, 0], [119.8, -23.4, 0], [119.8, -23.3, 0], [119.7, -23.3, 0]]
SQUARE.append(SQUARE[0])
FEATURE = {
    "type": "Feature",
    "id": ZONE,
    "geometry": {"type": "Polygon", "coordinates": [SQUARE]},
    "properties": {"name": "Blast 12", "policies": {"exclusion": {}}},
}

_V1 = {"VehicleId": TRUCK, "LastMileId": MILE}
_V2 = {"LastMileId": MILE}
_AT = {**_V2, "PlaceId": place_uuid(30)}
_ANSWER = {**_V2, "RequestId": REQUEST}
_GRANTED = {"PlaceId": place_uuid(30), "Pose": POSE, **ENTRY}
_PAGE = {"ChangeSet": 3, "DocumentCount": 1}
FAULT = {"ComponentId": 3, "FaultCode": 41}

BODIES = {
    "SpotServiceV1": {"API": 2},
    "FleetDefinitionV2": {"AHSId": AHS, "Equipment": [MACHINE]},
    "MachinePositionV1": {**POSE, "Speed": 31},
    "VehiclePositionV1": {**POSE, "Speed": 31},
    "MachineAllStopV1": {"ModeAllStop": "On", "ModeAllStopId": REQUEST},
    "MachineAutonomyModeV1": {"AutonomyMode": "Manual"},
    "HaulTruckProductionStateV2": {"AutonomyMode": "EmergencyStop", "ProductionState": "Stopped"},
    "MachineDispatchAvailabilityV1": {"DispatchingCustodian": "AHS"},
    "MachineDiagnosticV2": [FAULT],
    "VehicleDiagnosticV2": [FAULT],
    "MachineDiagnosticV3": [{**FAULT, "FaultData": {"Oil": "low"}}],
    "HaulTruckPayloadV1": {"PayloadWeight": 231, "Accuracy": 2},
    "BasicMachineHealthV2": {"FuelLevel": 40, "TotalEngineHour": None},
    "MapConnectivityV1": [{"WayId": 700, "WayType": "Road", "Connection": [{"WayId": 900}]}],
    "MessageRejectedV1": {"Reason": "BadField", "Detail": "PlaceId: is missing"},
    "ApproachingLastMileV1": {**_V1, "FromWayId": 700, "ToType": "Area", "AreaId": 900},
    "OccupyingPlaceV1": {**_V1, "PlaceId": 30},
    "LeftPlaceV1": {**_V1, "PlaceId": 30},
    "LastMileDispatchingExceptionV1": {**_V1, "PlaceId": 30, "ExceptionId": 7, "Description": "x"},
    "LastMileDispatchingQuitV1": _V1,
    "SetDynamicPathIdV1": {"StartPlaceId": 10, "EndPlaceId": 30, "DynamicPathId": 0},
    "PlaceCommandV1": {"Method": "GET", "Scope": "/summary"},
    "OccupyPlaceV1": {**_V1, "QueueIdPrimary": 10, "QueueIdStage": [0], "SpotId": 0},
    "LeavePlaceV1": {**_V1, "PlaceId": 30},
    "TaskStartV1": {"VehicleId": TRUCK, "PlaceId": 30},
    "VehicleDismissedV1": {**_V1, "LastMileId": None, "ExceptionId": 1, "Description": None},
    "PlaceSummaryV1": {
        **_PAGE,
        "Timestamp": TIME,
        "ScopeList": ["/"],
        "CountSpot": 1,
        "CountPrimaryQueue": 1,
        "CountStagingQueue": 1,
    },
    "PlaceAllV1": {
        **_PAGE,
        "DocumentSequence": 1,
        "SpotV1": [SPOT],
        "PrimaryQueueSpotV1": [PRIMARY],
        "StagingQueueSpotV1": [STAGING],
    },
    "PlaceCreatedV1": {"SpotV1": SPOT},
    "PlaceUpdatedV1": {"PrimaryQueueSpotV1": {"PlaceId": 10, "ChangeSequence": 2}},
    "PlaceDeletedV1": [{"PlaceId": 30}],
    "ApproachingLastMileV2": {**_AT, "FromWayId": None, "ToType": "Place"},
    "OccupyingPlaceV2": _AT,
    "LeftPlaceV2": _AT,
    "TaskCompleteV1": _AT,
    "LastMileDispatchingExceptionV2": {**_AT, "Reason": "Obstacle", "Detail": None},
    "LastMileDispatchingQuitV2": _V2,
    "OccupyPlaceResponseV1": {**_ANSWER, "Response": "Accepted"},
    "LeavePlaceResponseV1": {**_ANSWER, "Response": "Rejected", "Detail": "tray up"},
    "TaskStartResponseV1": {**_ANSWER, "Response": "Accepted", "Detail": None},
    "OccupyPlaceRequestV1": {
        **_ANSWER,
        "Queues": [{**_GRANTED, "Sequence": 1}],
        "Spot": {**_GRANTED, "Task": "Load", "Tolerance": {"Linear": 0.4, "Angular": 10}},
    },
    "LeavePlaceRequestV1": {**_AT, **_ANSWER},
    "TaskStartRequestV1": {**_AT, **_ANSWER},
    "VehicleDismissedV2": _V2,
    "ActivateZoneRequestV1": {"Zone": FEATURE},
    "ActivateZoneResponseV1": {"ZoneId": ZONE, "Status": "Rejected", "Reason": "NewReason"},
    "DeactivateZoneRequestV1": {"ZoneId": ZONE},
    "DeactivateZoneResponseV1": {"ZoneId": ZONE, "Status": "Deactivated"},
    "OutOfSyncV1": {"EventId": REQUEST},
    "SyncActiveZonesRequestV1": {"RequestId": REQUEST, "Zones": [FEATURE]},
    "SyncActiveZonesResponseV1": {
        "ResponseId": REQUEST,
        "Status": "Rejected",
        "Reason": "Several",
        "RejectedZones": [{"ZoneId": ZONE, "Reason": "Timeout"}],
    },
}


def changed(members, **changes):
    return {key: value for key, value in (members | changes).items() if value is not ABSENT}


def document(kind, envelope=None, **changes):
    known = MESSAGES[kind]
    whole = {"Protocol": "Open-Autonomy", "Version": known.edition or 1, "Timestamp": TIME}
    if known.edition == 2 or issubclass(known.body, AboutTruck) or "Diagnostic" in kind:
        whole["EquipmentId"] = TRUCK
    whole[kind] = changed(BODIES[kind], **changes) if changes else BODIES[kind]
    return changed(whole, **(envelope or {}))


def message(kind, envelope=None, **changes):
    return json.dumps(document(kind, envelope, **changes))


def faults_of(read, *args):
    with pytest.raises(Malformed) as caught:
        read(*args)
    return list(caught.value.faults or [caught.value.detail])


ODD_VALUES = [None, True, 0, -1, 360, 1.5, 2**64, 10**39, 1e308, "", "\0", "Polygon", [], {}, [[]]]
JSON_VALUES = st.sampled_from(ODD_VALUES) | st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=4,
)


def paths(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            yield from paths(value[step], (*path, step))


def replaced(value, path, new):
    if not path:
        return None if new is ABSENT else new
    value = copy.copy(value)
    if len(path) == 1 and new is ABSENT:
        del value[path[0]]
    else:
        value[path[0]] = replaced(value[path[0]], path[1:], new)
    return value


def every_small_change(value):
    """`value` with each of its parts in turn removed, or replaced by each odd value."""
    return (replaced(value, path, new) for path in paths(value) for new in (ABSENT, *ODD_VALUES))


@st.composite
def mutated(draw, values):
    value = draw(st.sampled_from(values))
    for _ in range(draw(st.integers(1, 3))):
        path = draw(st.sampled_from(list(paths(value))))
        value = replaced(value, path, draw(st.just(ABSENT) | JSON_VALUES))
    return value


@st.composite
def damaged(draw, texts):
    data = draw(st.sampled_from(texts)).encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16"])))
    marks = st.sampled_from([bytes([mark]) for mark in b'",;|>.e-\\\n\r\0{}[]9 '])
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.integers(0, 6))
        data = data[:start] + draw(marks | st.binary(max_size=3)) + data[end:]
    return data


def survives(read, *args):
    """Nothing but a refusal may come out, and its words must be safe to print."""
    try:
        return read(*args)
    except Refusal as error:
        words = [error.detail, *error.faults]
    assert all(text and text.isprintable() for text in words), words
    return None
