"""Every request body with an example, and their schemas for the OpenAPI document.

Most of the models are those that read the bodies, in `formats`. The ones here describe bodies
that are read part by part.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import models_json_schema

from api.http.models import maps, mine_grid, places, service, site, telemetry, zones
from api.http.models.base import Answer, key
from api.transports.webhook_target import WebhookBody
from domain.map.georeference import Georeference, MapOrigin
from formats.files.control_points import MineGridBody, NewControlPoint
from formats.files.zones import DrawnPolygon, FeatureProperties, ZoneFeature
from formats.wire import bodies
from formats.wire.fields import Wire
from formats.wire.new_places import NewPrimaryQueue, NewSpot, NewStagingQueue
from formats.wire.places import PlaceTolerance, ServiceChain
from formats.wire.positions import AttachmentV1, MachinePositionV1
from formats.wire.registry import MESSAGES
from formats.wire.service import Machine

REF = "#/components/schemas/{model}"


class PlaceFile(Wire):
    """Places as in a `PlaceAllV1`. The whole message, or an array of pages, is read too."""

    spot_v1: list[NewSpot] = Field([], description="The spots.")
    primary_queue_spot_v1: list[NewPrimaryQueue] = Field([], description="The primary queues.")
    staging_queue_spot_v1: list[NewStagingQueue] = Field([], description="The staging queues.")


class ZoneFile(BaseModel):
    """Zones as a GIS program saves them. A lone Feature or Polygon is read too."""

    model_config = ConfigDict(defer_build=True)

    type: Literal["FeatureCollection"] = Field(description="The GeoJSON type.")
    features: list[dict[str, Any]] = Field(
        description="Each like a `ZoneFeature`, though its policies may come from the query."
    )


class InboundMessage(Wire):
    """Any wire message that a haulage system sends."""


class _WebhookSecret(Answer):
    """What a webhook is given and never shows."""

    token: str = key("Sent with each post as `Authorization: Bearer …`.")


_POSE = {"Latitude": -23.36, "Longitude": 119.73, "Elevation": 510, "Heading": 90}
_SHOVEL = "5b1f0c52-7a3e-4d19-9c64-0e8f2a7d4b31"
_ZONE = {
    "type": "Feature",
    "geometry": {"type": "Polygon", "coordinates": [zones.RING]},
    "properties": {"name": "Blast 14", "policies": {"exclusion": {}}},
}

SURVEY_CSV = """\
PlaceId,Type,Latitude,Longitude,Elevation,Heading,Capacity,LinkWayId
21,PrimaryQueue,-23.35,119.72,510,90,3,21
"""

BODIES: dict[type[BaseModel], dict[str, Any]] = {
    bodies.NewPlaceBody: {
        "PrimaryQueueSpotV1": {**_POSE, "LinkWayId": 10, "Capacity": 3, "PlaceState": "Open"}
    },
    bodies.PlacePatch: {"PlaceState": "Closed"},
    PlaceFile: {"PrimaryQueueSpotV1": [{"PlaceId": 20, **_POSE, "LinkWayId": 20, "Capacity": 3}]},
    bodies.LineBody: {"Vehicles": ["HT002", "HT001"]},
    bodies.ReissueBody: {"ToType": "Equipment", "EquipmentId": _SHOVEL},
    bodies.EquipmentBody: {
        "Equipment": [
            {"EquipmentId": _SHOVEL, "HID": "EX01", "Type": "Shovel", "OEM": "Acme"}
            | {"Model": "9000", "Autonomous": False, "Length": 20.0, "Width": 10.0}
        ]
    },
    Machine: {"EquipmentId": "00000000-0000-4000-8000-0000000000c1", "HID": "CR01"}
    | {"Type": "Crusher", "OEM": "Acme", "Model": "60", "Autonomous": False}
    | {"Length": 30.0, "Width": 20.0},
    MachinePositionV1: {**_POSE, "Speed": 0},
    ZoneFeature: _ZONE,
    ZoneFile: {"type": "FeatureCollection", "features": [_ZONE]},
    maps.MapDocument: {
        "agents": [{"agentId": "Truck", "version": "1.0.0"}],
        "nodes": [{"nodeId": "A", "type": "node"}, {"nodeId": "B", "type": "node"}],
        "graphs": maps.GRAPHS,
    },
    Georeference: {"Origin": {"Latitude": -23.0, "Longitude": 119.0}, "RotationDegrees": 0.0},
    MineGridBody: {
        "ControlPoints": [
            {"Name": "CP1", "X": 1000, "Y": 5000, "Latitude": -23.0, "Longitude": 119.0},
            {"Name": "CP2", "X": 1000, "Y": 6000, "Latitude": -22.99097, "Longitude": 119.0},
        ]
    },
    WebhookBody: {"Url": "https://ahs.example/in", "Token": "a-secret", "API": 1},
    InboundMessage: {
        "Protocol": "Open-Autonomy",
        "Version": 1,
        "Timestamp": "2026-03-01T06:30:00Z",
        "FleetDefinitionV2": {"AHSId": "f1c2d3e4-0a1b-4c5d-8e9f-a0b1c2d3e4f5", "Equipment": []},
    },
}
"""The model of each body, and its example."""

_DESCRIBED_BY: dict[type[BaseModel], tuple[type[Answer], ...]] = {
    NewSpot: (places.Spot, places.Place),
    NewPrimaryQueue: (places.PrimaryQueue, places.Place),
    NewStagingQueue: (places.StagingQueue, places.Place),
    bodies.NewPlaceBody: (places.Place,),
    bodies.PlacePatch: (places.Spot, places.StagingQueue, places.Place),
    ServiceChain: (places.Chain,),
    bodies.ChainPatch: (places.Chain,),
    PlaceTolerance: (places.Tolerance,),
    bodies.TolerancePatch: (places.Tolerance,),
    bodies.EquipmentBody: (site.FleetDefinition,),
    Machine: (site.Equipment,),
    MachinePositionV1: (telemetry.TruckPosition,),
    AttachmentV1: (telemetry.TrailerPosition,),
    ZoneFeature: (zones.ZoneShape,),
    DrawnPolygon: (zones.ZonePolygon,),
    FeatureProperties: (zones.ZoneProperties,),
    Georeference: (maps.MapGeoreference,),
    MapOrigin: (maps.MapPoint,),
    MineGridBody: (mine_grid.MineGrid,),
    NewControlPoint: (mine_grid.ControlPoint,),
    WebhookBody: (service.Webhook, _WebhookSecret),
}
"""A key means in a request what it means in these answers, so it is described only there."""


def request_schemas() -> dict[str, Any]:
    """By name, those of every body and its parts. One that is also an answer is left to FastAPI."""
    messages = [kind.model for kind in MESSAGES.values() if kind.sender != "service"]
    models = [model for model in (*BODIES, *messages) if not issubclass(model, Answer)]
    _, found = models_json_schema([(model, "validation") for model in models], ref_template=REF)
    schemas: dict[str, Any] = found["$defs"]
    schemas[InboundMessage.__name__] = {
        "description": InboundMessage.__doc__,
        "anyOf": [{"$ref": REF.format(model=model.__name__)} for model in messages],
    }
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            field.pop("title", None)
    for model, answers in _DESCRIBED_BY.items():
        fields = (field for answer in answers for field in answer.model_fields.values())
        meanings = {field.alias: field.description for field in fields}
        schema = schemas[model.__name__]
        schema.setdefault("description", answers[0].__doc__)
        for name, field in schema["properties"].items():
            if name in meanings:
                field.setdefault("description", meanings[name])
    return schemas
