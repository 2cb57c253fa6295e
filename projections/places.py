"""The read model of places."""

from typing import Any

from pydantic_core import to_json

from domain.places.place import Place
from domain.places.specs import SpotSpec
from domain.places.uuids import place_uuid
from formats.wire.descriptions import attributes

COLUMNS = {
    "key": str,
    "change_sequence": int,
    "kind": str,
    "state": str,
    "use": str,
    "owner": str,
    "area": str,
    "document": str,
}


def place_key(place_id: int) -> str:
    """Text that sorts as the number does, since a PlaceId can exceed SQLite's integers."""
    return f"{place_id:020d}"


def place_document(place: Place) -> dict[str, Any]:
    """The wire's form under its type's key, and beside it what the wire has no words for."""
    status = place.status()
    return {
        place.spec.kind: attributes(
            place.place_id, place.created_ms, place.change_sequence, status
        ),
        "PlaceUuid": place_uuid(place.place_id),
        "Name": place.name,
        "Tolerance": place.spec.tolerance,
        "ExcludedBy": place.excluded_by,
        "Line": [
            {
                "VehicleId": claim.vehicle_id,
                "Fenced": not claim.granted,
                "Reached": claim.reached,
                "Told": claim.told,
            }
            for claim in place.claims
        ],
    }


def place_row(place: Place) -> dict[str, Any]:
    spec = place.spec
    return {
        "key": place_key(place.place_id),
        "change_sequence": place.change_sequence,
        "kind": spec.kind,
        "state": place.state,
        "use": place.status().use,
        "owner": spec.owner_guid if isinstance(spec, SpotSpec) else None,
        "area": str(spec.owner_way_id) if isinstance(spec, SpotSpec) else None,
        "document": to_json(place_document(place)).decode(),
    }
