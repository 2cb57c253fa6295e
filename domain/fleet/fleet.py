"""The Fleet aggregate, and what is remembered of each truck between last miles."""

from dataclasses import dataclass, field
from typing import Literal

from domain.fleet.commands import Equipment
from domain.fleet.telemetry import HALTS, AllStop, AutonomyMode, Fault, Halt, Payload, Way

REMEMBERED = 32
"""How many ended last miles and sync events a truck keeps, to tell late messages from new."""

Edition = Literal[1, 2]
"""Of the Spot protocol."""

BarredReason = Literal["SyncOpen", "SyncRejected", "Excused", "ZoneUnconfirmed"]


@dataclass(slots=True)
class Fleet:
    ahs_id: str
    equipment: tuple[Equipment, ...]
    owner: str | None = None
    all_stop: AllStop | None = None
    ways: tuple[Way, ...] = ()
    """Its map, if it has sent one."""


@dataclass(frozen=True, slots=True)
class Dismissal:
    last_mile_id: str
    edition: Edition
    exception_id: int
    description: str
    owed: bool
    """It ended a live last mile, so it is resent until the truck begins another."""


@dataclass(slots=True)
class Sync:
    """A request to replace all of a truck's zones, not yet answered with Activated."""

    request_id: str
    zone_ids: tuple[str, ...]
    since_ms: int
    crossing: bool
    """It may reach the truck after other zone requests that the truck has answered."""
    rejected: bool = False


@dataclass(slots=True)
class Truck:
    vehicle_id: str
    equipment: Equipment | None = None
    ahs_id: str | None = None
    """None once no fleet lists it."""
    last_owner: str | None = None
    """The owner of the fleet that last dropped it."""
    ended: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Its latest ended last miles, oldest first, each with the places reported under it."""
    dismissal: Dismissal | None = None
    last_place_id: int | None = None
    has_left: bool = True
    """False while its latest report of a place is an arrival."""
    sync: Sync | None = None
    sync_event_ids: list[str] = field(default_factory=list)
    excused: bool = False
    barred_because: BarredReason | None = None
    """Why it may not operate, if it may not."""
    asked_ms: int = 0
    """When its zone requests were last sent afresh, which is where their back-off starts."""
    mode: AutonomyMode | None = None
    faults: tuple[Fault, ...] = ()
    payload: Payload | None = None

    @property
    def autonomous(self) -> bool:
        return self.equipment is not None and self.equipment.autonomous

    @property
    def mode_halt(self) -> Halt | None:
        """How its own mode halts it. A truck that is listed as manned does its work in `Manual`."""
        return None if self.mode == "Manual" and not self.autonomous else HALTS.get(self.mode)

    @property
    def awaited(self) -> bool:
        return self.ahs_id is not None and self.autonomous and not self.excused

    @property
    def may_operate(self) -> bool:
        return self.ahs_id is not None and self.barred_because is None

    @property
    def asked_for_sync(self) -> bool:
        """Whether its open sync answers an `EventId`, for which the protocol allows only one."""
        return self.sync is not None and self.sync.request_id in self.sync_event_ids

    @property
    def sync_is_owed(self) -> bool:
        return self.sync is not None and not (self.sync.rejected and self.asked_for_sync)

    def remember_end(self, last_mile_id: str, reported: tuple[int, ...]) -> None:
        self.ended[last_mile_id] = reported
        if len(self.ended) > REMEMBERED:
            del self.ended[next(iter(self.ended))]

    def remember_report(self, last_mile_id: str, place_id: int, *, left: bool) -> None:
        self.last_place_id, self.has_left = place_id, left
        if last_mile_id in self.ended and place_id not in self.ended[last_mile_id]:
            self.ended[last_mile_id] += (place_id,)

    def remember_sync_event(self, event_id: str) -> None:
        self.sync_event_ids.append(event_id)
        del self.sync_event_ids[:-REMEMBERED]
