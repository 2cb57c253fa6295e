"""The LastMile aggregate: one truck's way from approach to leaving its spot."""

from dataclasses import dataclass
from typing import Literal

from domain.base import Value
from domain.lastmile.commands import Destination, Edition, RequestKind

WaitReason = Literal[
    "Exception",
    "GrantRejected",
    "MayNotOperate",
    "SiteUnconfirmed",
    "EarlierApproach",
    "QueueFull",
    "BehindInLine",
    "BehindFence",
    "Merging",
    "Closed",
    "Exhausted",
    "Excluded",
    "Unreachable",
    "NoSpot",
    "NoChain",
    "SpotTaken",
    "SpotFenced",
    "TooClose",
    "OnFencedSpot",
]


class Wait(Value):
    """Why a truck gets no further, and the place that stops it."""

    reason: WaitReason
    place_id: int | None = None


@dataclass(slots=True)
class Request:
    """Something sent to the truck. In V1 it has no id and is never answered."""

    request_id: str | None
    number: int
    """The event that made it."""
    since_ms: int
    answered: bool = False


@dataclass(slots=True)
class LastMile:
    vehicle_id: str
    last_mile_id: str
    edition: Edition
    number: int
    """The event that began it."""
    ticket: int
    """Its place in the order of approach, which it loses if it is sent round by another way."""
    from_way_id: int | None
    queue_id: int | None
    """The primary queue of its way in; None if it began inside the area."""
    destination: Destination
    began_ms: int
    heard_ms: int
    route: tuple[int, ...] = ()
    """The places granted so far, in order, whether held or left. A spot is the last."""
    held: tuple[int, ...] = ()
    left: tuple[int, ...] = ()
    spot_id: int | None = None
    chain: tuple[int, ...] = ()
    """The queues that it is expected to pass, granted or not."""
    displaced_from: int | None = None
    """The spot that was taken from it, until it is given another or is reissued."""
    wait: Wait | None = None
    trouble: Literal["Exception", "GrantRejected"] | None = None
    stopped: bool = False
    """The last grant sent was all zeros."""
    grant: Request | None = None
    kick_out: Request | None = None
    task_start: Request | None = None
    task_complete: bool = False

    def request(self, kind: RequestKind) -> Request | None:
        if kind == "OccupyPlace":
            return self.grant
        return self.kick_out if kind == "LeavePlace" else self.task_start
