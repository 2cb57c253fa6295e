"""Every type of message: its body, its header, who sends it and in which edition."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, create_model

from formats.wire import places, service, spot_v1, spot_v2, zones
from formats.wire.fields import Edition, Items, Name, TimeMs, Uuid, Wire

Sender = Literal["ahs", "service", "both"]


class Header(Wire):
    """What stands beside the key that names a message's type."""

    protocol: Literal["Open-Autonomy", "OpenAutonomy", "ISO23725"]
    version: Edition | None = None
    timestamp: TimeMs
    equipment_id: Uuid | None = None
    correlation_id: Name | None = None


class _TruckHeader(Header):
    equipment_id: Uuid


class _GrantHeader(Header):
    spot_v1: places.SpotV1 | None = None
    primary_queue_spot_v1: places.PrimaryQueueSpotV1 | None = None
    staging_queue_spot_v1: Annotated[
        Items[places.StagingQueueSpotV1] | None,
        BeforeValidator(
            lambda queues: [queues] if isinstance(queues, dict) else queues,
            json_schema_input_type=places.StagingQueueSpotV1 | list[places.StagingQueueSpotV1],
        ),
    ] = None


@dataclass(frozen=True)
class MessageType:
    body: type[BaseModel]
    sender: Sender
    edition: Literal[1, 2] | None
    """The Spot edition that it belongs to. None if it travels on both."""

    @property
    def name(self) -> str:
        return self.body.__name__

    @cached_property
    def model(self) -> type[Header]:
        """The whole message, with the body as its field `body`. JSON Schemas come from this."""
        base = _TruckHeader if self.edition == 2 else Header
        body: Any = (self.body, Field(alias=self.name))
        return create_model(
            f"{self.name}Message",
            __base__=_GrantHeader if self.body is spot_v1.OccupyPlaceV1 else base,
            __doc__=self.body.__doc__,
            body=body,
        )


_TYPES = (
    MessageType(service.SpotServiceV1, "both", None),
    MessageType(service.FleetDefinitionV2, "both", None),
    MessageType(service.MachinePositionV1, "ahs", None),
    MessageType(service.MessageRejectedV1, "service", None),
    MessageType(spot_v1.ApproachingLastMileV1, "ahs", 1),
    MessageType(spot_v1.OccupyingPlaceV1, "ahs", 1),
    MessageType(spot_v1.LeftPlaceV1, "ahs", 1),
    MessageType(spot_v1.LastMileDispatchingExceptionV1, "ahs", 1),
    MessageType(spot_v1.LastMileDispatchingQuitV1, "ahs", 1),
    MessageType(places.SetDynamicPathIdV1, "ahs", 1),
    MessageType(places.PlaceCommandV1, "ahs", 1),
    MessageType(spot_v1.OccupyPlaceV1, "service", 1),
    MessageType(spot_v1.LeavePlaceV1, "service", 1),
    MessageType(spot_v1.TaskStartV1, "service", 1),
    MessageType(spot_v1.VehicleDismissedV1, "service", 1),
    MessageType(places.PlaceSummaryV1, "service", 1),
    MessageType(places.PlaceAllV1, "service", 1),
    MessageType(places.PlaceCreatedV1, "service", 1),
    MessageType(places.PlaceUpdatedV1, "service", 1),
    MessageType(places.PlaceDeletedV1, "service", 1),
    MessageType(spot_v2.ApproachingLastMileV2, "ahs", 2),
    MessageType(spot_v2.OccupyingPlaceV2, "ahs", 2),
    MessageType(spot_v2.LeftPlaceV2, "ahs", 2),
    MessageType(spot_v2.TaskCompleteV1, "ahs", 2),
    MessageType(spot_v2.LastMileDispatchingExceptionV2, "ahs", 2),
    MessageType(spot_v2.LastMileDispatchingQuitV2, "ahs", 2),
    MessageType(spot_v2.OccupyPlaceResponseV1, "ahs", 2),
    MessageType(spot_v2.LeavePlaceResponseV1, "ahs", 2),
    MessageType(spot_v2.TaskStartResponseV1, "ahs", 2),
    MessageType(spot_v2.OccupyPlaceRequestV1, "service", 2),
    MessageType(spot_v2.LeavePlaceRequestV1, "service", 2),
    MessageType(spot_v2.TaskStartRequestV1, "service", 2),
    MessageType(spot_v2.VehicleDismissedV2, "service", 2),
    MessageType(zones.ActivateZoneResponseV1, "ahs", None),
    MessageType(zones.DeactivateZoneResponseV1, "ahs", None),
    MessageType(zones.OutOfSyncV1, "ahs", None),
    MessageType(zones.SyncActiveZonesResponseV1, "ahs", None),
    MessageType(zones.ActivateZoneRequestV1, "service", None),
    MessageType(zones.DeactivateZoneRequestV1, "service", None),
    MessageType(zones.SyncActiveZonesRequestV1, "service", None),
)
MESSAGES = {each.name: each for each in _TYPES}

_COUNTED_STEMS = (
    "BasicMachineHealth",
    "HaulTruckAssignmentRequest",
    "HaulTruckAssignmentResponse",
    "HaulTruckPayload",
    "HaulTruckProductionState",
    "MachineAllStop",
    "MachineAllStopRequest",
    "MachineAllStopResponse",
    "MachineAutonomyMode",
    "MachineDiagnostic",
    "MachineDispatchAvailability",
    "MapConnectivity",
    "VehicleDiagnostic",
)
COUNTED = frozenset(f"{stem}V{version}" for stem in _COUNTED_STEMS for version in range(1, 10))
"""The wider family, which shares an AHS's connection but is none of Haulspot's business."""
