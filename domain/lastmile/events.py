"""Facts about a last mile, and about a truck at a place."""

from typing import Any, Literal

from domain.base import Event
from domain.fleet.fleet import Edition
from domain.fleet.telemetry import Fault
from domain.lastmile.commands import Destination, RequestKind
from domain.lastmile.wait import Wait
from domain.places.claim import FenceCause

Ending = Literal["Completed", "Quit", "Dismissed", "Superseded", "Dropped"]
LiftCause = Literal["Operator", "ReachedLaterPlace", "WithdrawalAccepted", "Quit", "Completed"]


class LastMileEvent(Event):
    vehicle_id: str
    last_mile_id: str

    @property
    def stream(self) -> str:
        """A truck's last miles share a stream. One each would scatter the log's index at random."""
        return f"lastmile/{self.vehicle_id}"

    @property
    def vehicles(self) -> tuple[str, ...]:
        return (self.vehicle_id,)


class AtPlaceEvent(LastMileEvent):
    place_id: int

    @property
    def places(self) -> tuple[int, ...]:
        return (self.place_id,)


class ClaimEvent(AtPlaceEvent):
    """A claim can outlive its last mile, so these belong to the place's stream."""

    @property
    def stream(self) -> str:
        return f"place/{self.place_id}"


class LastMileBegan(LastMileEvent):
    edition: Edition
    from_way_id: int | None
    queue_id: int | None
    destination: Destination


class _WaitEvent(LastMileEvent):
    schema_version = 2

    @staticmethod
    def upcast_v1_v2(data: dict[str, Any]) -> None:
        """Version 2 only has more reasons to wait."""


class OccupyGranted(_WaitEvent):
    place_ids: tuple[int, ...]
    """Everything that the truck now holds, in driving order."""
    spot_id: int | None
    chain: tuple[int, ...]
    wait: Wait | None
    request_id: str | None

    @property
    def places(self) -> tuple[int, ...]:
        return self.place_ids


class OccupyWithheld(_WaitEvent):
    """The truck was sent a grant of all zeros. It keeps whatever it holds."""

    chain: tuple[int, ...]
    wait: Wait | None
    request_id: str | None


class WaitChanged(_WaitEvent):
    wait: Wait | None


class PlaceOccupied(ClaimEvent):
    pass


class PlaceLeft(ClaimEvent):
    counted: bool
    """Whether this adds to the place's `ServiceCount`."""


class PlaceReleased(ClaimEvent):
    """A grant ended with its last mile, without a `LeftPlace`."""

    ending: Ending
    counted: bool


class PlaceFenced(ClaimEvent):
    schema_version = 2

    cause: FenceCause
    why: str
    excess: bool = False
    """The truck joins the line of a queue that is full."""

    @staticmethod
    def upcast_v1_v2(data: dict[str, Any]) -> None:
        data["Excess"] = False


class DepartureDoubted(AtPlaceEvent):
    """A `LeftPlace` that frees nothing, since it may be older than the truck's latest grant."""


class WithdrawalReceived(Event):
    """The truck is known to have been told that it may not use these fenced places."""

    bears_on_dispatch = False

    vehicle_id: str
    place_ids: tuple[int, ...]

    @property
    def stream(self) -> str:
        return f"lastmile/{self.vehicle_id}"

    @property
    def vehicles(self) -> tuple[str, ...]:
        return (self.vehicle_id,)

    @property
    def places(self) -> tuple[int, ...]:
        return self.place_ids


class FenceLifted(ClaimEvent):
    cause: LiftCause


class ExceptionReported(LastMileEvent):
    schema_version = 2

    place_id: int | None
    code: str
    description: str | None
    faults: tuple[Fault, ...] = ()
    """Those that stood on the truck then."""

    @staticmethod
    def upcast_v1_v2(data: dict[str, Any]) -> None:
        data["Faults"] = []

    @property
    def places(self) -> tuple[int, ...]:
        return (self.place_id,) if self.place_id else ()


class LastMileReissued(LastMileEvent):
    from_way_id: int | None
    queue_id: int | None
    destination: Destination
    route: tuple[int, ...]
    """The part of its route that still stands."""


class RouteResumed(LastMileEvent):
    """The truck has reported passing queues whose withdrawal had not reached it."""

    route: tuple[int, ...]


class KickOutOrdered(AtPlaceEvent):
    request_id: str | None


class TaskStartOrdered(AtPlaceEvent):
    request_id: str | None


class TaskCompleted(AtPlaceEvent):
    pass


class RequestAnswered(LastMileEvent):
    kind: RequestKind
    request_id: str
    accepted: bool
    detail: str | None


class LastMileEnded(LastMileEvent):
    ending: Ending
    passed: tuple[int, ...]
    """The places that the truck had reported reaching or leaving."""


class VehicleDismissed(LastMileEvent):
    edition: Edition
    exception_id: int
    description: str
    owed: bool
    final: bool
    """The id is spent: an approach that repeats it begins nothing."""
