"""Reads a truck's report back from the text in a commit's cause."""

from typing import Any, NamedTuple

from pydantic_core import from_json

from domain.places.uuids import place_id_of
from formats.cutting import without_note
from formats.wire.fields import same_meaning
from formats.wire.jsontext import parse_json


class Report(NamedTuple):
    vehicle_id: str
    last_mile_id: str
    place_id: int
    """0 if it names none."""
    accepted_id: str | None
    """The `RequestId` that it accepts, if any."""


def read_report(kind: str, text: str) -> Report:
    """Raises a `Refusal` or a `ValueError` if the text is no report of this kind.

    The service validated it when it came. Doing so again would add half to the cost of `verify`.
    """
    text = without_note(text)
    try:
        document = from_json(text)
    except ValueError:  # The service also takes some text that is not quite JSON.
        document = parse_json(text, [], same=same_meaning)
    try:
        return _report(kind, document)
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"The text is not a {kind}.") from error


def _report(kind: str, document: Any) -> Report:
    body = document[kind]
    in_v2 = kind.endswith("V2") or kind in ("TaskCompleteV1", "OccupyPlaceResponseV1")
    vehicle_id = document["EquipmentId"] if in_v2 else body["VehicleId"]
    place_id, accepted_id = 0, None
    if kind.startswith(("Occupying", "Left", "Task")):
        place_id = place_id_of(body["PlaceId"].lower()) if in_v2 else int(body["PlaceId"])
    elif kind == "OccupyPlaceResponseV1" and body["Response"] == "Accepted":
        accepted_id = body["RequestId"].lower()
    return Report(vehicle_id.lower(), body["LastMileId"].lower(), place_id, accepted_id)
