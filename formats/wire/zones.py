"""The messages of the Policy Zone protocol."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from formats.wire.fields import Items, Name, Text, TimeMs, Uuid, Wire
from formats.wire.policies import Policies
from formats.wire.service import AboutTruck


class GeoJson(Wire):
    model_config = ConfigDict(alias_generator=to_camel)


def _on_earth(position: list[float]) -> list[float]:
    longitude, latitude, elevation = (*position, 0.0)[:3]
    if abs(longitude) > 180 or abs(latitude) > 90:
        raise ValueError(f"longitude {longitude}, latitude {latitude} is out of range")
    return [longitude, latitude, elevation]


def _closed(ring: list[list[float]]) -> list[list[float]]:
    if ring[0][:2] != ring[-1][:2]:
        raise ValueError("the ring is not closed: its last point must repeat its first")
    return ring


Position = Annotated[list[float], Field(min_length=2, max_length=3), AfterValidator(_on_earth)]
Ring = Annotated[Items[Position], Field(min_length=4), AfterValidator(_closed)]


class Polygon(GeoJson):
    """Rings of longitude, latitude and elevation: the outline, then any holes."""

    type: Literal["Polygon"]
    coordinates: Annotated[Items[Ring], Field(min_length=1)]


class ZoneProperties(GeoJson):
    name: Name
    policies: Policies
    activation_deadline: TimeMs | None = None


class Zone(GeoJson):
    """A policy zone, as a GeoJSON Feature."""

    type: Literal["Feature"]
    id: Uuid
    geometry: Polygon
    properties: ZoneProperties


class ActivateZoneRequestV1(AboutTruck):
    """The truck is to obey this zone."""

    zone: Zone


class ActivateZoneResponseV1(AboutTruck):
    """The truck will obey a zone, now does, or can't. `Pending` is `Accepted` by a newer name."""

    zone_id: Uuid
    status: Annotated[
        Literal["Accepted", "Activated", "Rejected"],
        BeforeValidator(
            lambda status: "Accepted" if status == "Pending" else status,
            json_schema_input_type=Literal["Accepted", "Pending", "Activated", "Rejected"],
        ),
    ]
    reason: Text | None = None


class DeactivateZoneRequestV1(AboutTruck):
    """The truck is to drop this zone."""

    zone_id: Uuid


class DeactivateZoneResponseV1(AboutTruck):
    """The truck has dropped a zone."""

    zone_id: Uuid
    status: Literal["Deactivated"] = "Deactivated"


class OutOfSyncV1(AboutTruck):
    """The truck no longer knows which zones are active."""

    event_id: Uuid | None = None


class SyncActiveZonesRequestV1(AboutTruck):
    """Every active zone, to replace those that the truck has."""

    request_id: Uuid
    zones: Items[Zone]


class RejectedZone(Wire):
    zone_id: Uuid
    reason: Text | None = None


class SyncActiveZonesResponseV1(AboutTruck):
    """The truck has activated all the zones of a sync, or has not."""

    response_id: Uuid | None = None
    status: Literal["Activated", "Rejected"]
    reason: Text | None = None
    rejected_zones: Items[RejectedZone] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.status == "Activated" and self.rejected_zones:
            raise ValueError("Status is Activated, yet RejectedZones lists zones")
        return self
