"""What spots and queues have in common."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from domain.lifecycle import Lifecycle
from domain.places.claim import Claim
from domain.places.outline import Pose
from domain.places.specs import PlaceSpec, PlaceState, QueueState, SpotState

Trigger = Literal["open", "close", "close while held", "delete", "delete while held", "last leaves"]

# A place is never taken from under a truck by closing or deleting it, hence the pending states.
PLACE: Lifecycle[PlaceState | Literal["Deleted"], Trigger] = Lifecycle(
    "Closed",
    ("Closed", "open", "Open"),
    ("Closed", "delete", "Deleted"),
    ("Closed", "delete while held", "PendingDelete"),
    ("Open", "close", "Closed"),
    ("Open", "close while held", "PendingClosed"),
    ("Open", "delete", "Deleted"),
    ("Open", "delete while held", "PendingDelete"),
    ("PendingClosed", "open", "Open"),
    ("PendingClosed", "last leaves", "Closed"),
    ("PendingClosed", "delete while held", "PendingDelete"),
    ("PendingDelete", "last leaves", "Deleted"),
)


def with_name(name: str | None, plain: str) -> str:
    """How anything that may have a name is put into words. Orders need its id, so that stays."""
    return f"{name} ({plain})" if name else plain


class Status(NamedTuple):
    """Everything that is published about a place, but for its `ChangeSequence`."""

    spec: PlaceSpec
    place_state: PlaceState
    use: SpotState | QueueState
    servicing_vehicle: str | None
    service_count: int
    capacity_used: int
    dynamic_path_id: int | None


@dataclass(slots=True)
class Place:
    """A spot or a queue, and the trucks that may be at it."""

    place_id: int
    spec: PlaceSpec
    created_ms: int
    state: PlaceState
    free_since: int
    """The event number of its creation or last release."""
    service_count: int = 0
    change_sequence: int = 0
    claims: list[Claim] = field(default_factory=list)
    """For a queue, its line from the front."""
    paths: dict[int, int] = field(default_factory=dict)
    """The dynamic path from each start place, the most recently set last."""
    excluded_by: tuple[str, ...] = ()
    name: str | None = None
    was_open: bool = False
    """It has been open and then closed, so someone may have had a reason to close it."""

    @property
    def pose(self) -> Pose:
        return pose_of(self.spec)

    @property
    def exhausted(self) -> bool:
        limit = self.spec.service_max_utilization
        return limit is not None and self.service_count >= limit

    def claim_of(self, vehicle_id: str) -> Claim | None:
        for claim in self.claims:
            if claim.vehicle_id == vehicle_id:
                return claim
        return None

    def queues_named(self) -> set[int]:
        raise NotImplementedError

    def status(self) -> Status:
        raise NotImplementedError

    def claim(self, vehicle_id: str, last_mile_id: str) -> Claim:
        """The truck's claim under this last mile: the one that it has, or a new one at the back."""
        claim = self.claim_of(vehicle_id)
        if claim is None:
            self.claims.append(claim := Claim(vehicle_id, last_mile_id))
        claim.carry_into(last_mile_id)
        return claim

    def free(self, vehicle_id: str, event_number: int) -> None:
        self.claims = [claim for claim in self.claims if claim.vehicle_id != vehicle_id]
        self.free_since = event_number

    def change(self, spec: PlaceSpec) -> None:
        """A truck may have stopped wherever the place has been, so its claim keeps each pose."""
        if pose_of(spec) != self.pose:
            for claim in self.claims:
                claim.old_poses += (self.pose,)
        self.spec = spec

    def set_state(self, state: PlaceState) -> None:
        self.was_open |= self.state == "Open"
        self.state = state

    def set_count(self, service_count: int) -> None:
        self.service_count = service_count

    def set_path(self, start_place_id: int, dynamic_path_id: int | None) -> None:
        self.paths.pop(start_place_id, None)
        if dynamic_path_id is not None:
            self.paths[start_place_id] = dynamic_path_id

    def _status(self, use: SpotState | QueueState, first: Claim | None, used: int) -> Status:
        path_id = next(reversed(self.paths.values())) if self.paths else None
        servicing = first.vehicle_id if first else None
        return Status(self.spec, self.state, use, servicing, self.service_count, used, path_id)


def pose_of(spec: PlaceSpec) -> Pose:
    return Pose(spec.latitude, spec.longitude, spec.heading, spec.origin)
