"""The last-mile messages of Spot V1."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from domain.places.specs import MAX_STAGES, PlaceId, WayId
from formats.wire.destinations import DestinationFields, ToType
from formats.wire.fields import Text, UInt64, Uuid, Wire


class LastMileV1(Wire):
    vehicle_id: Uuid
    last_mile_id: Uuid


class ApproachingLastMileV1(DestinationFields, LastMileV1):
    """A truck nears the end of the haul road and asks for a way to its destination."""

    from_way_id: WayId
    to_type: ToType
    place_id: PlaceId | None = None


class AtPlace(LastMileV1):
    place_id: PlaceId


class OccupyingPlaceV1(AtPlace):
    """The truck stands on a spot, or at the front of a queue."""


class LeftPlaceV1(AtPlace):
    """The truck has left a place, which frees it."""


class LastMileDispatchingExceptionV1(LastMileV1):
    """The truck is stuck, and waits for a new grant."""

    place_id: PlaceId | None = None
    exception_id: UInt64
    description: Text | None = None


class LastMileDispatchingQuitV1(LastMileV1):
    """The truck gives up this last mile."""


def _bare_zero(value: Any) -> Any:
    return [0] if type(value) is int and value == 0 else value


Stages = Annotated[
    list[UInt64], Field(min_length=1, max_length=MAX_STAGES), BeforeValidator(_bare_zero)
]


class OccupyPlaceV1(LastMileV1):
    """Everything that the truck may use. 0 stands for no permission."""

    queue_id_primary: UInt64
    queue_id_stage: Stages | None = None
    spot_id: UInt64


class LeavePlaceV1(AtPlace):
    """The kick-out: the truck is to leave its spot."""


class TaskStartV1(Wire):
    """The truck may begin its task."""

    vehicle_id: Uuid
    place_id: PlaceId


class VehicleDismissedV1(Wire):
    """The service has dropped the truck, which must approach again."""

    vehicle_id: Uuid
    last_mile_id: Uuid | None = None
    exception_id: UInt64
    description: Text | None = None
