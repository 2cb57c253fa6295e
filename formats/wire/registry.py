"""Every type of message: its body, its header, who sends it and in which edition."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, StringConstraints, create_model

from formats.wire import places, positions, service, spot_v1, spot_v2, telemetry, zones
from formats.wire.fields import UUID_PATTERN, Edition, Items, Name, TimeMs, Wire

Sender = Literal["ahs", "service", "both"]

# The Dispatch specification's examples have a blank after the protocol's name and the truck's id.
_Protocol = Annotated[
    Literal["Open-Autonomy", "OpenAutonomy", "ISO23725"],
    BeforeValidator(lambda name: name.strip() if isinstance(name, str) else name),
]
_EquipmentId = Annotated[
    str, StringConstraints(pattern=UUID_PATTERN, to_lower=True, strip_whitespace=True)
]


class Header(Wire):
    """What stands beside the key that names a message's type."""

    protocol: _Protocol
    version: Edition | None = None
    timestamp: TimeMs
    equipment_id: _EquipmentId | None = None
    correlation_id: Name | None = None


class _TruckHeader(Header):
    equipment_id: _EquipmentId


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


_DIAGNOSTICS = (
    telemetry.MachineDiagnosticV2,
    telemetry.MachineDiagnosticV3,
    telemetry.VehicleDiagnosticV2,
)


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
        base = _TruckHeader if self.edition == 2 or self.body in _DIAGNOSTICS else Header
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
    MessageType(positions.MachinePositionV1, "both", None),
    MessageType(positions.VehiclePositionV1, "ahs", None),
    MessageType(telemetry.MachineAllStopV1, "ahs", None),
    MessageType(telemetry.MachineAutonomyModeV1, "ahs", None),
    MessageType(telemetry.HaulTruckProductionStateV2, "ahs", None),
    MessageType(telemetry.MachineDispatchAvailabilityV1, "ahs", None),
    MessageType(telemetry.MachineDiagnosticV2, "ahs", None),
    MessageType(telemetry.MachineDiagnosticV3, "ahs", None),
    MessageType(telemetry.VehicleDiagnosticV2, "ahs", None),
    MessageType(telemetry.HaulTruckPayloadV1, "ahs", None),
    MessageType(telemetry.BasicMachineHealthV2, "ahs", None),
    MessageType(telemetry.MapConnectivityV1, "ahs", None),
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
COUNTED = frozenset(
    f"{stem}V{version}" for stem in _COUNTED_STEMS for version in range(1, 10)
).difference(MESSAGES)
"""Dispatch messages that are ignored: assignments, all-stop requests, and unpublished versions."""

UNSUPPORTED = {
    "Escort": (
        "ActivateEscortRequestV1",
        "ActivateEscortResponseV1",
        "DeactivateEscortRequestV1",
        "DeactivateEscortResponseV1",
        "EscortPositionUpdateV1",
        "SyncActiveEscortsRequestV1",
        "SyncActiveEscortsResponseV1",
    ),
    "TrafficPermission": (
        "TrafficPermissionAcknowledgementV1",
        "TrafficPermissionReleasedV1",
        "TrafficPermissionRequestV1",
        "TrafficPermissionUpdateV1",
    ),
    "Teleoperation": (
        "MachineTeleoperationExceptionV1",
        "MachineTeleoperationRequestV1",
        "MachineTeleoperationResponseV1",
        "MachineTeleoperationStateV1",
        "SyncFleetTeleoperationStatesV1",
    ),
}
"""Sister protocols that are refused. Their drafts rename messages, so each is known by a word."""
