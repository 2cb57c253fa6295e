"""The Queue aggregate: a single-file line of trucks on the way to a spot."""

from dataclasses import dataclass
from typing import Literal

from domain.lifecycle import Lifecycle
from domain.places.claim import Claim
from domain.places.place import Place, Status
from domain.places.specs import PrimaryQueueSpec, QueueState, StagingQueueSpec

# A queue's state follows from its line and its capacity. This lists what one event can do to it.
QUEUE: Lifecycle[QueueState, str] = Lifecycle(
    "Available",
    ("Available", "last slot taken, or capacity lowered", "Full"),
    ("Full", "slot freed, or capacity raised", "Available"),
)


@dataclass(slots=True)
class Queue(Place):
    spec: PrimaryQueueSpec | StagingQueueSpec
    kind: Literal["Queue"] = "Queue"
    automatic: bool = False
    """It came with the map, so a surveyed queue may take its place."""

    @property
    def is_primary(self) -> bool:
        return isinstance(self.spec, PrimaryQueueSpec)

    def queues_named(self) -> set[int]:
        return set(self.spec.parent_queue_id) if isinstance(self.spec, StagingQueueSpec) else set()

    def ahead_of(self, vehicle_id: str) -> list[Claim]:
        """The line in front of a truck: all of it, if the truck is not in it."""
        for index, claim in enumerate(self.claims):
            if claim.vehicle_id == vehicle_id:
                return self.claims[:index]
        return self.claims

    def has_room_for(self, vehicle_id: str) -> bool:
        own, capacity = self.claim_of(vehicle_id), self.spec.capacity
        if own and own.excess and len(self._counted()) >= capacity:
            return False
        return len(self.ahead_of(vehicle_id)) < capacity

    def status(self) -> Status:
        counted = self._counted()
        use: QueueState = "Full" if len(counted) >= self.spec.capacity else "Available"
        return self._status(use, counted[0] if counted else None, len(counted))

    def reorder(self, vehicle_ids: tuple[str, ...]) -> None:
        self.claims.sort(key=lambda claim: vehicle_ids.index(claim.vehicle_id))

    def _counted(self) -> list[Claim]:
        return [claim for claim in self.claims if not claim.excess]
