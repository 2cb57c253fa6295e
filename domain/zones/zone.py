"""The PolicyZone aggregate: a zone, and each truck's answer to it.

Pending ──all activated──▶ Active ──delete or update──▶ PendingDelete ──all deactivated──▶ Deleted
   └──────────────────delete or update──────────────────────▲
"""

from dataclasses import dataclass, field
from typing import Literal

from domain.zones.specs import ZoneSpec

ZoneState = Literal["Pending", "Active", "PendingDelete", "Deleted"]


@dataclass(slots=True)
class Zone:
    spec: ZoneSpec
    created_ms: int
    changed_ms: int
    state: ZoneState = "Pending"
    version: int = 1
    """Rises with each change of state."""
    replaces: str | None = None
    heir_id: str | None = None
    """The zone that a truck must have activated before it is told to drop this one."""
    binding: bool = False
    """It is Active or replaces one that was, so no truck operates without it or a forerunner."""
    deadline_missed: bool = False
    covers: set[int] = field(default_factory=set)
    """The places inside it, if it is an exclusion."""
    accepted: set[str] = field(default_factory=set)
    activated: set[str] = field(default_factory=set)
    provisional: set[str] = field(default_factory=set)
    """Those that activated it while a sync was open, which may have wiped it since."""
    deactivated: set[str] = field(default_factory=set)
    rejected: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The reasons on record for each truck whose standing answer is a rejection."""

    @property
    def zone_id(self) -> str:
        return self.spec.zone_id

    def forget(self, vehicle_id: str) -> None:
        self.accepted.discard(vehicle_id)
        self.activated.discard(vehicle_id)
        self.provisional.discard(vehicle_id)
        self.deactivated.discard(vehicle_id)
        self.rejected.pop(vehicle_id, None)
