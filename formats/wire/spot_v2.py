"""The messages of Spot V2. The envelope names the truck, and places have UUIDs."""

import re
from itertools import islice
from typing import Any, Literal

from pydantic import model_validator

from domain.places.specs import (
    Action,
    Count,
    Origin,
    PlaceIO,
    WayId,
)
from formats.wire.destinations import DestinationFields, ToType
from formats.wire.faults import keys_of
from formats.wire.fields import Items, Name, Pose, Text, Uuid, Wire
from formats.wire.places import PlaceTolerance
from formats.wording import nearest, show

_WAY_KEY = re.compile(r"(from|link|ingress)?[\W_]?(way|road)[\W_]?(id)?", re.IGNORECASE)
_KEYS_COMPARED = 32


class LastMileV2(Wire):
    last_mile_id: Uuid


class ApproachingLastMileV2(DestinationFields, LastMileV2):
    """A truck asks for a way to its destination. It has no `FromWayId` if it is already inside."""

    from_way_id: WayId | None = None
    to_type: ToType
    place_id: Uuid | None = None

    @model_validator(mode="before")
    @classmethod
    def _way_is_not_misspelt(cls, data: Any) -> Any:
        """A misspelt key would be ignored, and so let a truck on the road skip the queue."""
        if isinstance(data, dict) and data.get("FromWayId") is None:
            unknown = (key for key in data if key not in keys_of(cls) and data[key] is not None)
            for key in islice(unknown, _KEYS_COMPARED):
                if _WAY_KEY.fullmatch(key) or nearest(key, ["FromWayId"]):
                    raise ValueError(f"has no FromWayId; is {show(key)} a misspelling of it?")
        return data


class AtPlace(LastMileV2):
    place_id: Uuid


class OccupyingPlaceV2(AtPlace):
    """The truck stands on a spot, or at the front of a queue."""


class LeftPlaceV2(AtPlace):
    """The truck has left a place, which frees it."""


class TaskCompleteV1(AtPlace):
    """The truck has finished its task on the spot."""


class LastMileDispatchingExceptionV2(LastMileV2):
    """The truck is stuck, and waits for a new grant."""

    place_id: Uuid | None = None
    reason: Name
    detail: Text | None = None


class LastMileDispatchingQuitV2(LastMileV2):
    """The truck gives up this last mile."""


class VehicleDismissedV2(Wire):
    """The service has dropped the truck, which must approach again."""

    last_mile_id: Uuid | None = None


class _GrantedPlace(Wire):
    place_id: Uuid
    pose: Pose
    tolerance: PlaceTolerance | None = None
    place_io: PlaceIO
    origin: Origin


class GrantedQueue(_GrantedPlace):
    sequence: Count


class GrantedSpot(_GrantedPlace):
    task: Action


class OccupyPlaceRequestV1(LastMileV2):
    """Everything that the truck may use."""

    request_id: Uuid
    queues: Items[GrantedQueue]
    spot: GrantedSpot | None = None


class LeavePlaceRequestV1(AtPlace):
    """The kick-out: the truck is to leave its spot."""

    request_id: Uuid


class TaskStartRequestV1(AtPlace):
    """The truck may begin its task."""

    request_id: Uuid


class Answer(LastMileV2):
    request_id: Uuid
    response: Literal["Accepted", "Rejected"]
    detail: Text | None = None


class OccupyPlaceResponseV1(Answer):
    """The truck's answer to a grant."""


class LeavePlaceResponseV1(Answer):
    """The truck's answer to a kick-out."""


class TaskStartResponseV1(Answer):
    """The truck's answer to a task start."""

    @model_validator(mode="before")
    @classmethod
    def _status_is_response(cls, data: Any) -> Any:
        """The specification's text says `Status` where its table and examples say `Response`."""
        if isinstance(data, dict) and "Response" not in data and "Status" in data:
            return {**data, "Response": data["Status"]}
        return data
