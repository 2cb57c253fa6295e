"""Reads a truck's report back from the text in a commit's cause."""

from functools import cache
from typing import Any

from pydantic_core import from_json

from domain.places.uuids import place_id_of
from formats.cutting import without_note
from formats.wire.fields import same_meaning
from formats.wire.jsontext import parse_json

Report = tuple[str, str, int, str | None]
"""Its truck, its `LastMileId`, its place or 0, and the `RequestId` that it accepts, if any."""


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
    body, (in_v2, names_place) = document[kind], _traits(kind)
    vehicle_id = document["EquipmentId"] if in_v2 else body["VehicleId"]
    place_id, accepted_id = 0, None
    if names_place:
        place_id = place_id_of(body["PlaceId"].lower()) if in_v2 else int(body["PlaceId"])
    elif kind == "OccupyPlaceResponseV1" and body["Response"] == "Accepted":
        accepted_id = body["RequestId"].lower()
    return vehicle_id.lower(), body["LastMileId"].lower(), place_id, accepted_id


@cache
def _traits(kind: str) -> tuple[bool, bool]:
    """Whether it is of Spot V2, and whether it is about a place."""
    in_v2 = kind.endswith("V2") or kind in ("TaskCompleteV1", "OccupyPlaceResponseV1")
    return in_v2, kind.startswith(("Occupying", "Left", "Task"))
