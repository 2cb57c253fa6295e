"""Messages as they go on the wire."""

from datetime import UTC, datetime
from typing import Any

from haulspot.simulator.options import Json

PLACE_KINDS = ("PrimaryQueueSpotV1", "StagingQueueSpotV1", "SpotV1")
_HEADER = frozenset({"Protocol", "Version", "Timestamp", "EquipmentId", "CorrelationId"})


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def envelope(kind: str, body: Json, **header: str | int) -> Json:
    usual = {"Protocol": "Open-Autonomy", "Version": 1, "Timestamp": timestamp()}
    return {**usual, **header, kind: body}


def opened(message: Json) -> tuple[str, Any]:
    """A message's type and its body."""
    kind = next(key for key in message if key not in _HEADER and key not in PLACE_KINDS)
    return kind, message[kind]


def truck_of(message: Json) -> str:
    """The `EquipmentId` of the truck that a message is from or for, or nothing."""
    _, body = opened(message)
    in_body = body.get("VehicleId") if isinstance(body, dict) else None
    return message.get("EquipmentId") or in_body or ""


def fleet_definition(fleet: Json) -> Json:
    return envelope("FleetDefinitionV2", fleet, Protocol="ISO23725")


def places_in(body: Json) -> list[Json]:
    """The places under the three type keys, each of which holds one place or several."""
    found = (body.get(kind) or [] for kind in PLACE_KINDS)
    return [place for one in found for place in (one if isinstance(one, list) else [one])]
