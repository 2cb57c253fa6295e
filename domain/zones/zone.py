"""The PolicyZone aggregate: a zone, and each truck's answer to it."""

from dataclasses import dataclass, field
from typing import Literal

from domain.lifecycle import Lifecycle
from domain.zones.specs import ZoneSpec

ZoneState = Literal["Pending", "Active", "PendingDelete", "Deleted"]
Trigger = Literal["all activated", "delete or update", "all deactivated"]

# A zone is immutable, so an update deletes it in favour of a new one, its heir.
POLICY_ZONE: Lifecycle[ZoneState, Trigger] = Lifecycle(
    "Pending",
    ("Pending", "all activated", "Active"),
    ("Pending", "delete or update", "PendingDelete"),
    ("Active", "delete or update", "PendingDelete"),
    ("PendingDelete", "all deactivated", "Deleted"),
)


@dataclass(slots=True)
class PolicyZone:
    spec: ZoneSpec
    created_ms: int
    changed_ms: int
    state: ZoneState = POLICY_ZONE.first
    version: int = 1
    """Rises with each change of state."""
    replaces: str | None = None
    first_id: str | None = None
    """The id that it had before its first update, by which a file may still know it."""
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

    def replace(self, old: "PolicyZone") -> None:
        self.replaces, self.binding = old.zone_id, old.binding
        self.first_id = old.first_id or old.zone_id

    def become_active(self, time_ms: int) -> None:
        self._on("all activated", time_ms)
        self.binding = True

    def begin_deletion(self, heir_id: str | None, time_ms: int) -> None:
        self._on("delete or update", time_ms)
        self.binding, self.heir_id = False, heir_id
        self.accepted.clear()
        self.rejected.clear()

    def finish_deletion(self, time_ms: int) -> None:
        self._on("all deactivated", time_ms)

    def accepted_by(self, vehicle_id: str) -> None:
        self.forget(vehicle_id)
        self.accepted.add(vehicle_id)

    def activated_by(self, vehicle_id: str, *, provisionally: bool = False) -> None:
        self.forget(vehicle_id)
        self.activated.add(vehicle_id)
        if provisionally:
            self.provisional.add(vehicle_id)

    def rejected_by(self, vehicle_id: str, reason: str) -> None:
        reasons = self.rejected.get(vehicle_id, ())
        self.forget(vehicle_id)
        self.rejected[vehicle_id] = (*reasons, reason)

    def deactivated_by(self, vehicle_id: str) -> None:
        self.forget(vehicle_id)
        if self.state == "PendingDelete":
            self.deactivated.add(vehicle_id)

    def forget(self, vehicle_id: str) -> None:
        self.accepted.discard(vehicle_id)
        self.activated.discard(vehicle_id)
        self.provisional.discard(vehicle_id)
        self.deactivated.discard(vehicle_id)
        self.rejected.pop(vehicle_id, None)

    def _on(self, trigger: Trigger, time_ms: int) -> None:
        self.state, self.changed_ms = POLICY_ZONE.after(self.state, trigger), time_ms
        self.version += 1
