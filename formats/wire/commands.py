"""From a message to the command that it stands for."""

from collections.abc import Callable
from functools import partial
from typing import Any

from domain.base import Command
from domain.errors import Malformed
from domain.fleet.commands import DefineFleet
from domain.lastmile.commands import (
    AnswerRequest,
    Approach,
    Quit,
    ReportException,
    ReportLeft,
    ReportOccupying,
    ReportTaskComplete,
    RequestKind,
)
from domain.places.commands import SetPath
from domain.places.uuids import place_id_of
from domain.zones.commands import AnswerSync, AnswerZone, ReportOutOfSync
from formats.cutting import cut
from formats.wire import places, service, spot_v1, spot_v2, zones
from formats.wire.fields import KEPT_TEXT
from formats.wire.inbound import Message
from formats.wire.registry import MESSAGES
from formats.wire.telemetry_commands import TELEMETRY_BY_BODY, TELEMETRY_BY_TRUCK

_AtPlace = type[ReportOccupying | ReportLeft | ReportTaskComplete]


def to_command(message: Message) -> Command | None:
    """The message's command, or None if it asks for no change to the site."""
    if build := _BY_BODY.get(message.kind):
        return build(message.body)
    if (build_for := _BY_TRUCK.get(message.kind)) and message.equipment_id:
        return build_for(message.equipment_id, message.body)
    known = MESSAGES.get(message.kind)
    if known and known.sender == "service":
        raise Malformed("WrongDirection", f"{message.kind} is sent by the service, not to it")
    return None


def _fleet(body: service.FleetDefinitionV2) -> Command:
    return DefineFleet(body.ahs_id, tuple(machine.as_equipment() for machine in body.equipment))


def _path(body: places.SetDynamicPathIdV1) -> Command:
    return SetPath(body.start_place_id, body.end_place_id, body.dynamic_path_id)


def _approach_v1(body: spot_v1.ApproachingLastMileV1) -> Command:
    destination = body.destination(body.to_type)
    return Approach(body.vehicle_id, body.last_mile_id, 1, body.from_way_id, destination)


def _at_place_v1(report: _AtPlace, body: spot_v1.AtPlace) -> Command:
    return report(body.vehicle_id, body.last_mile_id, 1, body.place_id)


def _exception_v1(body: spot_v1.LastMileDispatchingExceptionV1) -> Command:
    code = str(body.exception_id)
    return ReportException(
        body.vehicle_id, body.last_mile_id, 1, body.place_id, code, body.description
    )


def _approach_v2(truck: str, body: spot_v2.ApproachingLastMileV2) -> Command:
    return Approach(truck, body.last_mile_id, 2, body.from_way_id, body.destination(body.to_type))


def _at_place_v2(report: _AtPlace, truck: str, body: spot_v2.AtPlace) -> Command:
    return report(truck, body.last_mile_id, 2, place_id_of(body.place_id))


def _exception_v2(truck: str, body: spot_v2.LastMileDispatchingExceptionV2) -> Command:
    place_id = None if body.place_id is None else place_id_of(body.place_id)
    return ReportException(truck, body.last_mile_id, 2, place_id, body.reason, body.detail)


def _answer(kind: RequestKind, truck: str, body: spot_v2.Answer) -> Command:
    accepted = body.response == "Accepted"
    return AnswerRequest(truck, body.last_mile_id, 2, kind, body.request_id, accepted, body.detail)


def _zone_answer(truck: str, body: zones.ActivateZoneResponseV1) -> Command:
    return AnswerZone(truck, body.zone_id, body.status, body.reason)


def _sync_answer(truck: str, body: zones.SyncActiveZonesResponseV1) -> Command:
    by_zone = (f"zone {z.zone_id}: {z.reason or 'rejected'}" for z in body.rejected_zones or ())
    reason = cut("; ".join(filter(None, (body.reason, *by_zone))), KEPT_TEXT)
    return AnswerSync(truck, body.response_id, body.status == "Activated", reason or None)


_BY_BODY: dict[str, Callable[[Any], Command]] = {
    **TELEMETRY_BY_BODY,
    "FleetDefinitionV2": _fleet,
    "SetDynamicPathIdV1": _path,
    "ApproachingLastMileV1": _approach_v1,
    "OccupyingPlaceV1": partial(_at_place_v1, ReportOccupying),
    "LeftPlaceV1": partial(_at_place_v1, ReportLeft),
    "LastMileDispatchingExceptionV1": _exception_v1,
    "LastMileDispatchingQuitV1": lambda body: Quit(body.vehicle_id, body.last_mile_id, 1),
}
_BY_TRUCK: dict[str, Callable[[str, Any], Command]] = {
    **TELEMETRY_BY_TRUCK,
    "ApproachingLastMileV2": _approach_v2,
    "OccupyingPlaceV2": partial(_at_place_v2, ReportOccupying),
    "LeftPlaceV2": partial(_at_place_v2, ReportLeft),
    "TaskCompleteV1": partial(_at_place_v2, ReportTaskComplete),
    "LastMileDispatchingExceptionV2": _exception_v2,
    "LastMileDispatchingQuitV2": lambda truck, body: Quit(truck, body.last_mile_id, 2),
    "OccupyPlaceResponseV1": partial(_answer, "OccupyPlace"),
    "LeavePlaceResponseV1": partial(_answer, "LeavePlace"),
    "TaskStartResponseV1": partial(_answer, "TaskStart"),
    "ActivateZoneResponseV1": _zone_answer,
    "DeactivateZoneResponseV1": lambda truck, body: AnswerZone(truck, body.zone_id, body.status),
    "OutOfSyncV1": lambda truck, body: ReportOutOfSync(truck, body.event_id),
    "SyncActiveZonesResponseV1": _sync_answer,
}
