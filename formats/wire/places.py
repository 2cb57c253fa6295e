"""Places as Spot V1 publishes them, and the messages of its place cache."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, RootModel, model_validator

from domain.places.specs import (
    MAX_STAGES,
    Action,
    Count,
    Elevation,
    Latitude,
    Longitude,
    Origin,
    PlaceId,
    PlaceIO,
    SpotState,
    WayId,
)
from formats.wire.fields import (
    Heading,
    Items,
    Name,
    PlaceState,
    QueueState,
    TimeMs,
    UInt64,
    Uuid,
    Wire,
)

PLACE_KEYS = ("SpotV1", "PrimaryQueueSpotV1", "StagingQueueSpotV1")
ONE_PLACE = "must hold exactly one of SpotV1, PrimaryQueueSpotV1 or StagingQueueSpotV1"


class ServiceChain(Wire):
    """One way to a spot: a road, its primary queue, then staging queues in order."""

    link_way_id: WayId
    link_queue_primary: PlaceId
    link_queue_stage: list[PlaceId] = Field(default_factory=list, max_length=MAX_STAGES)


class PlaceTolerance(Wire):
    """How far from the pose a truck may stop, in metres and degrees."""

    linear: Annotated[float, Field(ge=0, le=1000)] | None = None
    angular: Annotated[float, Field(ge=0, le=360)] | None = None


class PlaceReference(Wire):
    place_id: PlaceId


class _PlaceCopy(PlaceReference):
    """Published copies leave attributes out, and an update has only those that changed."""

    time_creation: TimeMs | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    elevation: Elevation | None = None
    heading: Heading | None = None
    place_io: PlaceIO | None = None
    origin: Origin | None = None
    dynamic_path_id: UInt64 | None = None
    service_max_utilization: Count | None = None
    place_state: PlaceState | None = None
    change_sequence: UInt64 | None = None
    servicing_vehicle_guid: Uuid | None = None
    service_count: UInt64 | None = None


class SpotV1(_PlaceCopy):
    """Where a truck stops to do its task."""

    action: Action | None = None
    owner_way_id: WayId | None = None
    owner_guid: Uuid | None = None
    service_chain: Annotated[Items[ServiceChain], Field(min_length=1)] | None = None
    spot_state: SpotState | None = None


class _QueueCopy(_PlaceCopy):
    capacity: Count | None = None
    capacity_used: Count | None = None
    queue_state: QueueState | None = None


class PrimaryQueueSpotV1(_QueueCopy):
    """The first queue after the haul road."""

    link_way_id: WayId | None = None


class StagingQueueSpotV1(_QueueCopy):
    """A queue between the primary queue and the spot."""

    parent_queue_id: Items[PlaceId] | None = None


class _OnePlace(Wire):
    spot_v1: SpotV1 | None = None
    primary_queue_spot_v1: PrimaryQueueSpotV1 | None = None
    staging_queue_spot_v1: StagingQueueSpotV1 | None = None

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if sum(place is not None for place in vars(self).values()) != 1:
            raise ValueError(ONE_PLACE)
        return self


class PlaceCreatedV1(_OnePlace):
    """One whole new place, under its type's key."""


class PlaceUpdatedV1(_OnePlace):
    """One place's `PlaceId`, `ChangeSequence` and changed attributes, under its type's key."""


class PlaceDeletedV1(RootModel[Items[PlaceReference]]):
    """The places that no longer exist."""

    model_config = ConfigDict(strict=True, frozen=True)


class PlaceSummaryV1(Wire):
    """How many places there are, and when they last changed."""

    timestamp: TimeMs
    scope_list: Items[Name]
    change_set: UInt64
    count_spot: UInt64
    count_primary_queue: UInt64
    count_staging_queue: UInt64
    document_count: UInt64


class PlaceAllV1(Wire):
    """One page of all the site's places."""

    change_set: UInt64
    document_sequence: Annotated[UInt64, Field(ge=1)]
    document_count: Annotated[UInt64, Field(ge=1)]
    spot_v1: Items[SpotV1]
    primary_queue_spot_v1: Items[PrimaryQueueSpotV1]
    staging_queue_spot_v1: Items[StagingQueueSpotV1]


class PlaceCommandV1(Wire):
    """Asks for the summary, or for the summary and every page."""

    method: Literal["GET"]
    scope: Literal["/", "/summary"]
    vehicle_id: Uuid | None = None


class SetDynamicPathIdV1(Wire):
    """The path between two places. Null or absent: not set. 0: unreachable."""

    start_place_id: PlaceId
    end_place_id: PlaceId
    dynamic_path_id: UInt64 | None = None
