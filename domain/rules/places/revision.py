"""The checks on places that are created, changed and deleted together."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import combinations

from pydantic import ValidationError

from domain.base import wire_name
from domain.errors import Conflict, Malformed, Stale
from domain.places.commands import ChangePlace, NewPlace, PlaceCommand, RevisePlaces
from domain.places.place import Place, pose_of
from domain.places.queue import Queue
from domain.places.specs import PlaceSpec, PrimaryQueueSpec
from domain.places.spot import Spot
from domain.rules.places.layout import layout_faults
from domain.site.site import Site

_LINKS = ("service_chain", "parent_queue_id")
_REFERRERS_NAMED = 10


def addressed(site: Site, command: PlaceCommand) -> Spot | Queue:
    """The place that a command is about, if it is as the caller last saw it."""
    place = site.place(command.place_id)
    if command.if_sequence is not None and place.change_sequence not in command.if_sequence:
        raise Stale(
            "PlaceChanged",
            f"Place {place.place_id} has changed; its ChangeSequence is {place.change_sequence}.",
        )
    return place


def checked_revision(site: Site, command: RevisePlaces) -> tuple[dict[int, PlaceSpec], list[Place]]:
    """The new spec of each place to change, and the places to delete, each before its queues."""
    specs = {each.place_id: _changed_spec(addressed(site, each), each) for each in command.change}
    relinked = {key: spec for key, spec in specs.items() if _relinks(site.places[key], spec)}
    deleted = {each.place_id: addressed(site, each) for each in command.delete}
    deleted |= {queue.place_id: queue for queue in replaced_queues(site, command.create)}
    if faults := layout_faults(command.create, site, relinked, deleted.keys()):
        detail = faults[0] if len(faults) == 1 else f"{len(faults)} faults. The first: {faults[0]}"
        raise Conflict("InvalidLayout", detail, faults)
    _refuse("ParentInUse", _parents_in_use(site, relinked))
    _refuse("GroundTaken", _ground_taken(site, specs))
    _refuse("QueueInUse", _queues_in_use(site, deleted, relinked))
    referrers = {key: sorted(site.index.referrers.get(key, ())) for key in deleted}
    order = TopologicalSorter(referrers).static_order()
    return specs, [deleted[key] for key in order if key in deleted]


def replaced_queues(site: Site, places: Sequence[NewPlace]) -> list[Queue]:
    """The automatic queues that nothing uses, on the ways of these new primary queues."""
    ways = (new.spec.link_way_id for new in places if isinstance(new.spec, PrimaryQueueSpec))
    index = site.index
    queues = (site.queue(index.primary_of_way[way]) for way in ways if way in index.primary_of_way)
    return [
        queue
        for queue in queues
        if queue.automatic and not (queue.claims or index.referrers.get(queue.place_id))
    ]


def _refuse(reason: str, found: Iterable[str]) -> None:
    if faults := list(dict.fromkeys(found)):
        raise Conflict(reason, faults[0], faults if faults[1:] else ())


def _changed_spec(place: Place, command: ChangePlace) -> PlaceSpec:
    if place.state == "PendingDelete":
        raise Conflict("PlaceBeingDeleted", f"Place {place.place_id} is being deleted.")
    model = type(place.spec)
    for key in command.attributes:
        if key not in model.model_fields:
            detail = f"{wire_name(key)}: a {place.spec.kind} has no such attribute."
            raise Malformed("BadField", detail)
    try:
        return model.model_validate({**dict(place.spec), **command.attributes})
    except ValidationError as error:
        fault = error.errors()[0]
        raise Malformed("BadField", f"{fault['loc'][0]}: {fault['msg']}.") from None


def _relinks(place: Place, spec: PlaceSpec) -> bool:
    return any(getattr(spec, key, None) != getattr(place.spec, key, None) for key in _LINKS)


def _parents_in_use(site: Site, relinked: Mapping[int, PlaceSpec]) -> Iterable[str]:
    for place_id, spec in relinked.items():
        parents = getattr(spec, "parent_queue_id", None)
        for claim in site.places[place_id].claims:
            if parents and claim.via is not None and claim.via not in parents:
                yield (
                    f"ParentQueueId: {site.name_of(claim.vehicle_id)} holds queue {place_id} "
                    f"by way of {claim.via}."
                )


def _ground_taken(site: Site, specs: Mapping[int, PlaceSpec]) -> Iterable[str]:
    """A held spot takes its truck along, so it may not move onto another truck's ground."""
    ground = site.index.ground
    moves = [
        (spot, claim.vehicle_id, pose_of(spec))
        for place_id, spec in specs.items()
        if isinstance(spot := site.places[place_id], Spot) and pose_of(spec) != spot.pose
        for claim in spot.claims
    ]
    clashes = [
        (spot, other)
        for spot, truck, pose in moves
        for other, _ in ground.in_the_way(spot, truck, pose)
    ]
    # Two spots may each move to ground that is free now, and meet there.
    for (spot, truck, pose), (other, other_truck, other_pose) in combinations(moves, 2):
        if truck != other_truck and ground.clash(pose, truck, other_pose, other_truck):
            clashes.append((spot, other))
    return (
        f"Spot {spot.place_id} is held, and would come within {site.clearance_m:g} m "
        f"of another truck's ground at spot {other.place_id}, or overlap its outline."
        for spot, other in clashes
        if other is not spot
    )


def _queues_in_use(
    site: Site, deleted: Mapping[int, Place], relinked: Mapping[int, PlaceSpec]
) -> Iterable[str]:
    """A place that is held outlives its deletion, so it still needs its queues."""
    for queue_id in deleted:
        staying = sorted(
            other
            for other in site.index.referrers.get(queue_id, ())
            if other not in relinked and (other not in deleted or deleted[other].claims)
        )
        if staying:
            more = " and more" if staying[_REFERRERS_NAMED:] else ""
            named = ", ".join(map(str, staying[:_REFERRERS_NAMED])) + more
            yield f"Queue {queue_id} is referred to by place {named}."
