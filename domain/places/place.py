"""The Spot and Queue aggregates: a place, and the trucks that have a claim on it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from domain.places.specs import (
    PlaceSpec,
    PlaceState,
    QueueState,
    SpotSpec,
    SpotState,
    StagingQueueSpec,
)

FenceCause = Literal["Withdrawn", "Arrived", "Unreleased", "Quit"]
"""Withdrawn: its grant was taken back. Arrived: it reported the place without a grant.
Unreleased: its last mile ended before it had left. Quit: it quit in V2 before it had left."""

SpotGroup = tuple[str, int | str]
"""A destination, as (`ToType`, id), or a `Next` group, as (`Action`, owner)."""


@dataclass(slots=True)
class Claim:
    """One truck's hold on one place: a grant, or else a fence."""

    vehicle_id: str
    last_mile_id: str
    since: int
    """The event number at which the truck first had it."""
    via: int | None = None
    """The queue that the truck comes from."""
    granted: bool = True
    reached: bool = False
    cause: FenceCause | None = None
    """Kept through a new grant, since the truck may still be there for the old cause."""
    fenced_at: int = 0
    old_ground: tuple[tuple[float, float], ...] = ()
    """Where a spot lay before each move during this claim, as latitude and longitude."""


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
    place_id: int
    spec: PlaceSpec
    created_ms: int
    state: PlaceState
    free_since: int
    """The event number of its creation or last release."""
    service_count: int = 0
    change_sequence: int = 0
    is_next: bool = False
    claims: list[Claim] = field(default_factory=list)
    """For a queue, its line from the front."""
    paths: dict[int, int] = field(default_factory=dict)
    """The dynamic path from each start place, the most recently set last."""
    excluded_by: tuple[str, ...] = ()

    @property
    def is_spot(self) -> bool:
        return self.spec.kind == "SpotV1"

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
        if isinstance(self.spec, SpotSpec):
            return {queue_id for chain in self.spec.service_chain for queue_id in chain.queues}
        if isinstance(self.spec, StagingQueueSpec):
            return set(self.spec.parent_queue_id)
        return set()

    def next_group(self) -> SpotGroup:
        assert isinstance(self.spec, SpotSpec)
        return self.spec.action, self.spec.owner_guid or self.spec.owner_way_id

    def groups(self) -> list[SpotGroup]:
        if not isinstance(self.spec, SpotSpec):
            return []
        groups = [self.next_group(), ("Area", self.spec.owner_way_id)]
        if self.spec.owner_guid:
            groups.append(("Equipment", self.spec.owner_guid))
        return groups

    def status(self, is_next: bool) -> Status:
        claims = self.claims
        servicing = claims[0].vehicle_id if claims else None
        path_id = next(reversed(self.paths.values())) if self.paths else None
        use: SpotState | QueueState
        if isinstance(self.spec, SpotSpec):
            use, used = self._spot_state(is_next), 0
        else:
            used = len(claims)
            use = "Full" if used >= self.spec.capacity else "Available"
        return Status(self.spec, self.state, use, servicing, self.service_count, used, path_id)

    def _spot_state(self, is_next: bool) -> SpotState:
        if self.claims:
            return "Full" if any(claim.reached for claim in self.claims) else "Reserved"
        if self.exhausted:
            return "Exhausted"
        return "Next" if is_next else "Available"
