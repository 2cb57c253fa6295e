"""Places and zones as features, with the columns that `import` reads."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from domain.places.place import Place
from domain.places.specs import PrimaryQueueSpec, SpotSpec
from domain.zones.specs import ZoneSpec
from formats.files.features import Feature

Column = Literal["text", "whole", "real", "json"]

_PLACE_COLUMNS: dict[str, Column] = {
    "Type": "text",
    "PlaceId": "whole",
    "Name": "text",
    "PlaceState": "text",
    "Heading": "real",
    "PlaceIO": "text",
    "Origin": "text",
    "Action": "text",
    "OwnerWayId": "whole",
    "ServiceChain": "text",
    "Capacity": "whole",
    "LinkWayId": "whole",
    "ParentQueueId": "text",
    "ServiceMaxUtilization": "whole",
    "ServiceCount": "whole",
    "ToleranceLinear": "real",
    "ToleranceAngular": "real",
}
_ZONE_COLUMNS: dict[str, Column] = {
    "id": "text",
    "name": "text",
    "policies": "json",
    "activationDeadline": "text",
    "properties": "json",
}


@dataclass(frozen=True, slots=True)
class Layer:
    """Features of one shape, in WGS 84. A `Heading` among their attributes is from true north."""

    name: str
    shape: Literal["Point", "LineString", "Polygon"] | None
    """None for lines and polygons together."""
    columns: Mapping[str, Column]
    features: Sequence[Feature]


def places_layer(places: Iterable[Place]) -> Layer:
    return Layer("places", "Point", _PLACE_COLUMNS, [_place(each) for each in places])


def zones_layer(zones: Iterable[ZoneSpec]) -> Layer:
    return Layer("zones", "Polygon", _ZONE_COLUMNS, [_zone(each) for each in zones])


def as_text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else str(value)


def _place(place: Place) -> Feature:
    spec = place.spec
    attributes: dict[str, Any] = {
        "PlaceId": place.place_id,
        "Name": place.name,
        "PlaceState": "Open" if place.state == "Open" else "Closed",
        "Heading": spec.heading,
        "PlaceIO": spec.place_io,
        "Origin": spec.origin,
        "ServiceMaxUtilization": spec.service_max_utilization,
        "ServiceCount": place.service_count,
        "ToleranceLinear": spec.tolerance and spec.tolerance.linear,
        "ToleranceAngular": spec.tolerance and spec.tolerance.angular,
    }
    if isinstance(spec, SpotSpec):
        chains = ((each.link_way_id, *each.queues) for each in spec.service_chain)
        written = " | ".join(" > ".join(map(str, chain)) for chain in chains)
        attributes |= {"Type": "Spot", "Action": spec.action, "ServiceChain": written}
        attributes["OwnerWayId"] = spec.owner_way_id
    elif isinstance(spec, PrimaryQueueSpec):
        attributes |= {"Type": "Primary", "Capacity": spec.capacity, "LinkWayId": spec.link_way_id}
    else:
        parents = " | ".join(map(str, spec.parent_queue_id))
        attributes |= {"Type": "Staging", "Capacity": spec.capacity, "ParentQueueId": parents}
    point = {"type": "Point", "coordinates": (spec.longitude, spec.latitude, spec.elevation)}
    return Feature(f"place {place.place_id}", point, attributes)


def _zone(spec: ZoneSpec) -> Feature:
    feature = spec.feature()
    attributes = {
        "id": spec.zone_id,
        "name": spec.name,
        "policies": spec.policies,
        "activationDeadline": feature["properties"].get("activationDeadline"),
        # A table has no room for each zone's own keys, so they share one column.
        "properties": spec.properties or None,
    }
    return Feature(f"zone {spec.zone_id}", feature["geometry"], attributes)
