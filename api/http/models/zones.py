"""Answers about policy zones."""

from typing import Any, Literal

from pydantic import ConfigDict

from api.http.models.base import (
    Answer,
    CamelCaseAnswer,
    Page,
    Time,
    Uuid,
    Warnings,
    key,
    optional_key,
)
from domain.zones.zone import ZoneState

TruckZoneStatus = Literal[
    "Requested", "Accepted", "Activated", "Rejected", "Excused", "Deactivated"
]

RING = [[119.74, -23.37, 0], [119.75, -23.37, 0], [119.75, -23.36, 0], [119.74, -23.37, 0]]
"""An example."""


class ZonePolygon(CamelCaseAnswer):
    """A GeoJSON Polygon."""

    type: Literal["Polygon"] = key("The GeoJSON type.")
    coordinates: list[list[list[float]]] = key(
        "Closed rings of longitude, latitude and elevation: the outline, then any holes.", [RING]
    )


class ZoneProperties(CamelCaseAnswer):
    """A zone's name and policies, and any other properties that its author gave it."""

    model_config = ConfigDict(extra="allow")

    name: str = key("Its name for people.", "Blast 14")
    policies: dict[str, dict[str, Any]] = key(
        "What trucks must obey in it, each with its settings.", {"exclusion": {}}
    )
    activation_deadline: Time = optional_key("When every truck is to have activated it.")


class ZoneShape(CamelCaseAnswer):
    """A zone as a GeoJSON Feature, the way that trucks are sent it."""

    type: Literal["Feature"] = key("The GeoJSON type.")
    id: Uuid = key("The zone's id.")
    geometry: ZonePolygon = key("The ground that it covers.")
    properties: ZoneProperties = key("Its name and policies.")


class AwaitedTruck(Answer):
    """A truck that a zone is waiting for."""

    equipment_id: Uuid = key("The truck.")
    hid: str = key("Its name for people.", "HT001")
    why: str = key("What is holding it up.", "it has not answered")


class Zone(Answer):
    """A policy zone, and how far its rollout has come."""

    zone: ZoneShape = key("Its shape and policies, which never change.")
    state: ZoneState = key("It is `Active` once every truck has activated it.")
    trucks: dict[str, TruckZoneStatus] = key(
        "Each autonomous truck's status, by `EquipmentId`.",
        {"e6d895b0-e377-4567-8b1a-8d2a4f3104ff": "Activated"},
    )
    waiting_for: list[AwaitedTruck] = key("The trucks that keep it from its next state.")
    version: int = key("Rises with each change of state. It is the zone's `ETag`.", 2)
    created: Time = key("When it was created.")
    replaces: Uuid | None = key("The zone that it took the place of.")
    replaced_by: Uuid | None = key("The zone that takes its place.")
    deadline_missed: bool = key("Its `activationDeadline` passed before it was active.", False)


class CreatedZone(Zone):
    """A zone that this request created."""

    warnings: Warnings


class ZoneList(Page):
    """A page of zones."""

    items: list[Zone] = key("From the oldest.")
    complete: bool = key(
        "False while deleted zones are left out, because they are being read from the log.", True
    )


class ZoneCollection(CamelCaseAnswer):
    """Zones as a GeoJSON FeatureCollection."""

    type: Literal["FeatureCollection"] = key("The GeoJSON type.")
    features: list[ZoneShape] = key("From the oldest, each with `state` among its properties.")
