"""What the creator of a place says about it. The service owns the rest."""

from typing import Annotated, Literal

from pydantic import Field

from domain.base import Value

MAX_ID = 2**64 - 1
MAX_COUNT = 2**31 - 1
MAX_STAGES = 8

PlaceId = Annotated[int, Field(ge=1, le=MAX_ID)]
WayId = Annotated[int, Field(ge=0, le=MAX_ID)]
Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Elevation = Annotated[float, Field(ge=-12_000, le=12_000)]
Heading = Annotated[int, Field(ge=0, le=359)]

PlaceIO = Literal["PullThrough", "BackIn", "BackOut", "BackThrough"]
Origin = Literal["Front", "Load", "Axle", "Rear", "Pile"]
Action = Literal["Load", "DumpCrusher", "DumpPaddock", "DumpOverEdge", "Fuel", "Park", "Wait"]
PlaceState = Literal["Closed", "Open", "PendingClosed", "PendingDelete"]
SpotState = Literal["Available", "Next", "Reserved", "Full", "Exhausted"]
QueueState = Literal["Available", "Full"]
PlaceKind = Literal["SpotV1", "PrimaryQueueSpotV1", "StagingQueueSpotV1"]


class Tolerance(Value):
    """How far from the pose a truck may stop, in metres and degrees."""

    linear: Annotated[float, Field(ge=0)] | None = None
    angular: Annotated[float, Field(ge=0, le=360)] | None = None


class Chain(Value):
    """One way to a spot: a road, its primary queue, then staging queues in order."""

    link_way_id: WayId
    link_queue_primary: PlaceId
    link_queue_stage: Annotated[tuple[PlaceId, ...], Field(max_length=MAX_STAGES)] = ()

    @property
    def queues(self) -> tuple[int, ...]:
        return (self.link_queue_primary, *self.link_queue_stage)


class _Spec(Value):
    latitude: Latitude
    longitude: Longitude
    elevation: Elevation
    heading: Heading
    place_io: PlaceIO
    origin: Origin
    service_max_utilization: Count | None = None
    tolerance: Tolerance | None = None


class SpotSpec(_Spec):
    kind: Literal["SpotV1"] = "SpotV1"
    action: Action
    owner_way_id: WayId
    owner_guid: str | None = None
    service_chain: Annotated[tuple[Chain, ...], Field(min_length=1)]


class PrimaryQueueSpec(_Spec):
    kind: Literal["PrimaryQueueSpotV1"] = "PrimaryQueueSpotV1"
    capacity: Count
    link_way_id: WayId


class StagingQueueSpec(_Spec):
    kind: Literal["StagingQueueSpotV1"] = "StagingQueueSpotV1"
    capacity: Count
    parent_queue_id: Annotated[tuple[PlaceId, ...], Field(min_length=1)]


PlaceSpec = Annotated[SpotSpec | PrimaryQueueSpec | StagingQueueSpec, Field(discriminator="kind")]
