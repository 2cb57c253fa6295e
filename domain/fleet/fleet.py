"""The Fleet aggregate, and what is remembered of each truck between last miles."""

from dataclasses import dataclass, field
from typing import Literal

from domain.fleet.commands import Equipment
from domain.lastmile.commands import Edition

REMEMBERED = 32
"""How many ended last miles and sync events a truck keeps, to tell late messages from new."""

Bar = Literal["SyncOpen", "SyncRejected", "Excused", "ZoneUnconfirmed"]


@dataclass(slots=True)
class Fleet:
    ahs_id: str
    equipment: tuple[Equipment, ...]
    owner: str | None = None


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
    ended: list[str] = field(default_factory=list)
    """Its latest ended last miles, oldest first."""
    dismissal: Dismissal | None = None
    passed: tuple[int, ...] = ()
    """The places that it reported during its last ended last mile, or left since."""
    last_place_id: int | None = None
    sync: Sync | None = None
    sync_event_ids: list[str] = field(default_factory=list)
    excused: bool = False
    barred: Bar | None = None
    """Why it may not operate."""
    asked_ms: int = 0
    """When its zone requests were last sent afresh, which is where their back-off starts."""

    @property
    def autonomous(self) -> bool:
        return self.equipment is not None and self.equipment.autonomous

    @property
    def awaited(self) -> bool:
        return self.ahs_id is not None and self.autonomous and not self.excused

    @property
    def may_operate(self) -> bool:
        return self.ahs_id is not None and self.barred is None


def remember(recent: list[str], item: str) -> None:
    recent.append(item)
    del recent[:-REMEMBERED]
