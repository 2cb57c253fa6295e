"""The form of each message that a haulage system sends, from the specifications' tables.

Whatever a published example or either edition of a page allows is allowed, as are unknown
fields and unknown types of message.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from haulspot.conformance.judge.transcript import Entry

_UUID_TEXT = re.compile(r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
_DECIMAL = re.compile(r"[-+]?\d{1,30}(\.\d+)?([eE](-\d+|\+?\d{1,2}))?")
_ISO_8601 = re.compile(
    r"\d{4}-?\d\d-?\d\d[Tt]\d\d:?\d\d(:?\d\d([.,]\d+){0,2})?([Zz]|[-+]\d\d(:?\d\d)?)?"
)


@dataclass(frozen=True)
class Field:
    expected: str
    fits: Callable[[Any], object]
    optional: bool = False
    """It may be null or absent."""
    each: "Shape | None" = None
    """The shape of an array's items."""


Shape = dict[str, Field]


def _matching(expected: str, pattern: re.Pattern[str]) -> Field:
    return Field(expected, lambda v: isinstance(v, str) and pattern.fullmatch(v.strip()))


def _one_of(*words: str) -> Field:
    return Field(" or ".join(words), lambda value: value in words)


def _maybe(field: Field) -> Field:
    return replace(field, optional=True)


def _array(shape: Shape) -> Field:
    return Field("an array", lambda value: isinstance(value, list), each=shape)


def number_in(value: Any) -> float | None:
    """A number, which Dispatch's examples put in quotes."""
    if type(value) in (int, float, str) and _DECIMAL.fullmatch(str(value).strip()):
        return float(value)
    return None


_UUID = _matching("a UUID", _UUID_TEXT)
_TIME = _matching("an ISO 8601 time", _ISO_8601)
_ID = Field("a whole number", lambda value: type(value) is int and 0 <= value < 2**64)
_NUMBER = Field("a number", lambda value: number_in(value) is not None)
_TEXT = Field("text", lambda value: isinstance(value, str))
_BOOLEAN = Field("true or false", lambda value: isinstance(value, bool))

_V1 = {"VehicleId": _UUID, "LastMileId": _UUID}
_V2 = {"LastMileId": _UUID}
_TO = {"ToType": _one_of("Equipment", "Area", "Place")}
_ANSWER = {"RequestId": _UUID, "Response": _one_of("Accepted", "Rejected"), "Detail": _maybe(_TEXT)}
_MACHINE = {
    "EquipmentId": _UUID,
    **dict.fromkeys(("HID", "Type", "OEM", "Model"), _TEXT),
    "Autonomous": _BOOLEAN,
    **dict.fromkeys(("Length", "Width"), _NUMBER),
}
_POSITION = dict.fromkeys(("Latitude", "Longitude", "Elevation", "Heading", "Speed"), _NUMBER)

SPOT_V1: dict[str, Shape] = {
    "ApproachingLastMileV1": {**_V1, "FromWayId": _ID, **_TO},
    "OccupyingPlaceV1": {**_V1, "PlaceId": _ID},
    "LeftPlaceV1": {**_V1, "PlaceId": _ID},
    "LastMileDispatchingQuitV1": _V1,
    "LastMileDispatchingExceptionV1": {
        **_V1,
        "PlaceId": _maybe(_ID),
        "ExceptionId": _ID,
        "Description": _maybe(_TEXT),
    },
}
SPOT_V2: dict[str, Shape] = {
    "ApproachingLastMileV2": {**_V2, "FromWayId": _maybe(_ID), **_TO},
    "OccupyingPlaceV2": {**_V2, "PlaceId": _UUID},
    "LeftPlaceV2": {**_V2, "PlaceId": _UUID},
    "TaskCompleteV1": {**_V2, "PlaceId": _UUID},
    "LastMileDispatchingQuitV2": _V2,
    "LastMileDispatchingExceptionV2": {
        **_V2,
        "PlaceId": _maybe(_UUID),
        "Reason": _TEXT,
        "Detail": _maybe(_TEXT),
    },
    "OccupyPlaceResponseV1": {**_V2, **_ANSWER},
    "LeavePlaceResponseV1": {**_V2, **_ANSWER},
    "TaskStartResponseV1": {**_V2, **_ANSWER},
}
_ZONE: dict[str, Shape] = {
    "ActivateZoneResponseV1": {
        "ZoneId": _UUID,
        "Status": _one_of("Pending", "Accepted", "Activated", "Rejected"),
        "Reason": _maybe(_TEXT),
    },
    "DeactivateZoneResponseV1": {"ZoneId": _UUID, "Status": _maybe(_one_of("Deactivated"))},
    "OutOfSyncV1": {"EventId": _maybe(_UUID)},
    "SyncActiveZonesResponseV1": {
        "ResponseId": _maybe(_UUID),
        "Status": _one_of("Activated", "Rejected"),
        "Reason": _maybe(_TEXT),
        "RejectedZones": _maybe(_array({"ZoneId": _UUID, "Reason": _TEXT})),
    },
}
_OF_A_MACHINE: dict[str, Shape] = {
    "MachinePositionV1": _POSITION,
    "VehiclePositionV1": _POSITION,
    "MachineAutonomyModeV1": {"AutonomyMode": _one_of("Manual", "Autonomous")},
    "HaulTruckPayloadV1": {"PayloadWeight": _NUMBER},
    "HaulTruckProductionStateV2": {"AutonomyMode": _TEXT, "ProductionState": _TEXT},
}
_OF_THE_SYSTEM: dict[str, Shape] = {
    "SpotServiceV1": {"API": _ID},
    "FleetDefinitionV2": {"AHSId": _UUID, "Equipment": _array(_MACHINE)},
    "MachineAllStopV1": {"ModeAllStop": _one_of("On", "Off")},
    "PlaceCommandV1": {"Method": _one_of("GET"), "Scope": _one_of("/", "/summary")},
    "SetDynamicPathIdV1": {"StartPlaceId": _ID, "EndPlaceId": _ID, "DynamicPathId": _maybe(_ID)},
}
SHAPES = {**SPOT_V1, **SPOT_V2, **_ZONE, **_OF_A_MACHINE, **_OF_THE_SYSTEM}


def body_faults(entry: Entry) -> list[str]:
    if not entry.document:
        return ["It is no JSON object, or an empty one"]
    if not entry.kind:
        return ["No key names its type, as LeftPlaceV1 would"]
    shape = dict(SHAPES[entry.kind])
    if entry.stem == "ApproachingLastMile":
        place = _ID if entry.kind in SPOT_V1 else _UUID
        keys = {"Equipment": _UUID, "Area": _ID, "Place": place}
        shape |= {f"{to}Id": key for to, key in keys.items() if entry.body.get("ToType") == to}
    return list(_faults(entry.kind, entry.document[entry.kind], shape))


def header_faults(entry: Entry) -> list[str]:
    names = re.compile("Open-?Autonomy|ISO23725")
    header = {"Protocol": _matching("Open-Autonomy", names), "Timestamp": _TIME}
    if entry.kind in SPOT_V1 or entry.kind in SPOT_V2:
        edition = 1 if entry.kind in SPOT_V1 else 2
        header["Version"] = Field(str(edition), lambda value: value == edition)
    else:
        # The zone pages have examples with no Version, and with the truck in the body.
        header["Version"] = replace(_ID, optional=entry.kind in _ZONE)
    if entry.kind in SPOT_V2 or (not entry.truck and entry.kind in {*_ZONE, *_OF_A_MACHINE}):
        header["EquipmentId"] = _UUID
    return list(_faults("", entry.document, header))


def _faults(path: str, value: Any, shape: Shape) -> Iterator[str]:
    if not isinstance(value, dict):
        yield f"{path} must be an object"
        return
    for key, field in shape.items():
        at, found = f"{path}.{key}".lstrip("."), value.get(key)
        if found is None:
            if not field.optional:
                yield f"{at} is missing"
        elif not field.fits(found):
            shown = "that" if isinstance(found, dict | list) else json.dumps(found)[:60]
            yield f"{at} must be {field.expected}, not {shown}"
        elif field.each:
            for index, item in enumerate(found):
                yield from _faults(f"{at}[{index}]", item, field.each)
