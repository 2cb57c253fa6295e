"""Answers about spots and queues."""

from api.http.models.base import (
    Answer,
    Id,
    Page,
    Pose,
    Serial,
    Time,
    Uuid,
    key,
    optional_key,
)
from domain.places.specs import Action, Origin, PlaceIO, PlaceState, QueueState, SpotState


class Chain(Answer):
    """One way to a spot: a road, its primary queue, then staging queues in order."""

    link_way_id: Id = key("The road by which trucks come.")
    link_queue_primary: Id = key("The primary queue at the end of that road.")
    link_queue_stage: list[Id] = key("The staging queues between it and the spot, in order.")


class Tolerance(Answer):
    """How far from the pose a truck may stop. Only Spot V2 tells trucks of it."""

    linear: float | None = key("Metres.", 0.5)
    angular: float | None = key("Degrees.", 5.0)


class _Attributes(Pose):
    place_id: Id = key("The place's number, which is never used again.")
    time_creation: Time = key("When it was created.")
    change_sequence: Serial = key("Rises by one with each change. It is the place's `ETag`.", 3)
    place_io: PlaceIO = key("How a truck drives in and out.")
    origin: Origin = key("The point of the truck that is to stand on the position.")
    place_state: PlaceState = key("Only an `Open` place is given to a truck.")
    dynamic_path_id: Id | None = key("The path to it, if an AHS has set one. 0 is unreachable.")
    servicing_vehicle_guid: Uuid | None = key("The truck that has it, or the first in a queue.")
    service_count: int = key("Trucks served since the last reset.", 7)
    service_max_utilization: int | None = key("The most trucks that it may serve, if limited.", 1)


class Spot(_Attributes):
    """Where a truck stops to do its task, as Spot V1 has it."""

    action: Action = key("The task that is done here.")
    owner_way_id: Id = key("The area that it lies in.")
    owner_guid: Uuid | None = key("The machine that it belongs to, such as a shovel.")
    service_chain: list[Chain] = key("The ways by which trucks reach it.")
    spot_state: SpotState = key("Whether it is free, next to be given, held or used up.")


class _Queue(_Attributes):
    capacity: int = key("How many trucks it takes.", 3)
    capacity_used: int = key("How much of the capacity is taken.", 1)
    queue_state: QueueState = key("Whether it has room.")


class PrimaryQueue(_Queue):
    """The first queue after the haul road, as Spot V1 has it."""

    link_way_id: Id = key("The road that ends at it.")


class StagingQueue(_Queue):
    """A queue between the primary queue and the spot, as Spot V1 has it."""

    parent_queue_id: list[Id] = key("The queues that lead to it.")


class Claim(Answer):
    """One truck's claim on a place."""

    vehicle_id: Uuid = key("The truck.")
    fenced: bool = key("It has no grant for the place, but may be there.", False)
    reached: bool = key("It has reported that it is there.", True)
    told: bool = key("False while a fenced truck may not know that it has lost the place.", True)


class Place(Answer):
    """A place: exactly one of the three types' keys, and what the wire has no words for."""

    spot_v1: Spot = optional_key("There if it is a spot.")
    primary_queue_spot_v1: PrimaryQueue = optional_key("There if it is a primary queue.")
    staging_queue_spot_v1: StagingQueue = optional_key("There if it is a staging queue.")
    place_uuid: Uuid = key("Its id in Spot V2. It follows from the `PlaceId`.")
    name: str | None = key("What people call it. Trucks are not told.", "Crusher bay")
    tolerance: Tolerance | None = key("How far from the pose a truck may stop.")
    excluded_by: list[Uuid] = key("The exclusion zones that cover it.")
    line: list[Claim] = key("Who holds it or is fenced on it, front first.")


class PlaceList(Page):
    """A page of places."""

    items: list[Place] = key("In order of `PlaceId`.")
