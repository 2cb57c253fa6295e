"""Every type of message: its body, its header, who sends it and in which edition."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, create_model

from formats.wire import places, service, spot_v1, spot_v2, zones
from formats.wire.fields import Edition, Items, Name, TimeMs, Uuid, Wire

Sender = Literal["ahs", "service", "both"]
Subject = Literal["connection", "spot", "zone"]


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
    subject: Subject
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


def _types(
    subject: Subject, edition: Literal[1, 2] | None, **by_sender: list[type[BaseModel]]
) -> dict[str, MessageType]:
    senders: tuple[Sender, ...] = ("both", "ahs", "service")
    return {
        body.__name__: MessageType(body, sender, subject, edition)
        for sender in senders
        for body in by_sender.get(sender, ())
    }


MESSAGES: dict[str, MessageType] = {
    **_types(
        "connection",
        None,
        both=[service.SpotServiceV1, service.FleetDefinitionV2],
        ahs=[service.MachinePositionV1],
        service=[service.MessageRejectedV1],
    ),
    **_types(
        "spot",
        1,
        ahs=[
            spot_v1.ApproachingLastMileV1,
            spot_v1.OccupyingPlaceV1,
            spot_v1.LeftPlaceV1,
            spot_v1.LastMileDispatchingExceptionV1,
            spot_v1.LastMileDispatchingQuitV1,
            places.SetDynamicPathIdV1,
            places.PlaceCommandV1,
        ],
        service=[
            spot_v1.OccupyPlaceV1,
            spot_v1.LeavePlaceV1,
            spot_v1.TaskStartV1,
            spot_v1.VehicleDismissedV1,
            places.PlaceSummaryV1,
            places.PlaceAllV1,
            places.PlaceCreatedV1,
            places.PlaceUpdatedV1,
            places.PlaceDeletedV1,
        ],
    ),
    **_types(
        "spot",
        2,
        ahs=[
            spot_v2.ApproachingLastMileV2,
            spot_v2.OccupyingPlaceV2,
            spot_v2.LeftPlaceV2,
            spot_v2.TaskCompleteV1,
            spot_v2.LastMileDispatchingExceptionV2,
            spot_v2.LastMileDispatchingQuitV2,
            spot_v2.OccupyPlaceResponseV1,
            spot_v2.LeavePlaceResponseV1,
            spot_v2.TaskStartResponseV1,
        ],
        service=[
            spot_v2.OccupyPlaceRequestV1,
            spot_v2.LeavePlaceRequestV1,
            spot_v2.TaskStartRequestV1,
            spot_v2.VehicleDismissedV2,
        ],
    ),
    **_types(
        "zone",
        None,
        ahs=[
            zones.ActivateZoneResponseV1,
            zones.DeactivateZoneResponseV1,
            zones.OutOfSyncV1,
            zones.SyncActiveZonesResponseV1,
        ],
        service=[
            zones.ActivateZoneRequestV1,
            zones.DeactivateZoneRequestV1,
            zones.SyncActiveZonesRequestV1,
        ],
    ),
}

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
