"""The cause that the service would put on record for a command, which is what `verify` audits."""

import json

from domain.lastmile import commands as last_mile
from domain.places.commands import LiftFences
from domain.places.uuids import place_uuid
from eventstore.commits import Cause
from formats.wire.commands import to_command
from formats.wire.inbound import read_message
from tests.support.ahs import message


def cause_of(command):
    """Whatever cannot bear on where a truck is goes on record by its name alone."""
    if isinstance(command, LiftFences):
        query = f"?vehicle={command.vehicle_id}" if command.vehicle_id else ""
        return Cause("operator", "HTTP", f"POST /api/places/{command.place_id}/release{query}")
    if isinstance(command, last_mile.Dismiss):
        return Cause("operator", "HTTP", f"POST /api/trucks/{command.vehicle_id}/dismiss")
    kind, body = _worded(command)
    if kind is None:
        return Cause("test", "Test", type(command).__name__)
    body["LastMileId"], truck = command.last_mile_id, command.vehicle_id
    if command.edition == 1:
        text = json.dumps(message(kind, {"VehicleId": truck, **body}))
    else:
        text = json.dumps(message(kind, body, truck, Version=2))
    assert to_command(read_message(text)) == command
    return Cause("ahs", "WebSocket", kind, text)


def _worded(command):
    if not isinstance(command, last_mile.Report):
        return None, None
    edition, named = command.edition, place_uuid if command.edition == 2 else int
    match command:
        case last_mile.Approach(destination=to):
            to_id = named(to.id) if to.to_type == "Place" else to.id
            body = {"FromWayId": command.from_way_id, "ToType": to.to_type}
            return f"ApproachingLastMileV{edition}", {**body, f"{to.to_type}Id": to_id}
        case last_mile.ReportOccupying():
            return f"OccupyingPlaceV{edition}", {"PlaceId": named(command.place_id)}
        case last_mile.ReportLeft():
            return f"LeftPlaceV{edition}", {"PlaceId": named(command.place_id)}
        case last_mile.ReportTaskComplete():
            return "TaskCompleteV1", {"PlaceId": named(command.place_id)}
        case last_mile.Quit():
            return f"LastMileDispatchingQuitV{edition}", {}
        case last_mile.AnswerRequest(kind="OccupyPlace"):
            response = "Accepted" if command.accepted else "Rejected"
            return "OccupyPlaceResponseV1", {"RequestId": command.request_id, "Response": response}
    return None, None
