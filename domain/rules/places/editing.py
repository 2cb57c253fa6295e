"""Decisions on creating, changing and deleting places."""

from collections.abc import Iterator
from itertools import count

from pydantic import ValidationError

from domain.base import wire_name
from domain.errors import Conflict, Malformed, Stale
from domain.places.commands import (
    ChangePlace,
    CreatePlaces,
    DeletePlace,
    LiftFences,
    PlaceCommand,
    ReorderLine,
    SetPath,
    WithdrawPlace,
)
from domain.places.events import (
    PathSet,
    PlaceChanged,
    PlaceCreated,
    ServiceCountSet,
)
from domain.places.place import Place, pose_of
from domain.places.queue import Queue
from domain.places.specs import PlaceSpec
from domain.places.spot import Spot
from domain.rules.decision import Decision
from domain.rules.lastmile.fences import fence, release, withdraw
from domain.rules.lastmile.line import reorder
from domain.rules.lastmile.progress import has_passed
from domain.rules.places.layout import change_faults, layout_faults
from domain.rules.places.states import change_state, clear_paths
from domain.rules.places.ways import review_queues
from domain.rules.zones.exclusion import cover_moved_place, cover_new_places
from domain.site.site import Site

_POSE = {"latitude", "longitude", "elevation", "heading"}
_LINKS = {"service_chain", "parent_queue_id"}
_DRIVEN_BY = _POSE | {"place_io", "origin", "tolerance"}
_LARGEST_EXACT_IN_JAVASCRIPT = 2**53 - 1


def create_places(decision: Decision, command: CreatePlaces) -> None:
    if faults := layout_faults(command.places, decision.site):
        raise _layout_refusal(faults)
    fresh = _fresh_ids(decision.site, {new.place_id or 0 for new in command.places})
    # In order of id, which is what puts the lowest id first among spots freed together.
    numbered = {new.place_id or next(fresh): new for new in command.places}
    for place_id, new in sorted(numbered.items()):
        decision.emit(
            PlaceCreated(
                place_id=place_id,
                spec=new.spec,
                place_state="Open" if new.open else "Closed",
                service_count=new.service_count,
            )
        )
    places = [decision.site.places[place_id] for place_id in sorted(numbered)]
    cover_new_places(decision, places)
    review_queues(decision, places)


def change_place(decision: Decision, command: ChangePlace) -> None:
    place = _addressed(decision.site, command)
    if place.state == "PendingDelete":
        raise Conflict("PlaceBeingDeleted", f"Place {place.place_id} is being deleted.")
    spec = _changed_spec(place, command)
    changed = {key for key in command.attributes if getattr(spec, key) != getattr(place.spec, key)}
    if changed & _LINKS:
        _check_links(decision.site, place, spec)
    moves = pose_of(spec) != place.pose
    if moves and isinstance(place, Spot):
        _check_ground(decision.site, place, spec)

    if changed:
        names = tuple(wire_name(key) for key in sorted(changed))
        decision.emit(PlaceChanged(place_id=place.place_id, spec=spec, changed=names))
    if changed & _POSE:
        clear_paths(decision, place)
    if moves or changed & _POSE:
        cover_moved_place(decision, place)
    if changed & _DRIVEN_BY:
        for claim in place.claims:
            if claim.granted:
                decision.grant_again(claim.vehicle_id)
    _set_count(decision, place, command)
    if command.state == "Open":
        change_state(decision, place, "open")
    elif command.state:
        _close(decision, place)


def delete_place(decision: Decision, command: DeletePlace) -> None:
    place = _addressed(decision.site, command)
    if referrers := sorted(decision.site.index.referrers.get(place.place_id, ())):
        named = ", ".join(map(str, referrers[:10])) + (" and more" if referrers[10:] else "")
        raise Conflict("QueueInUse", f"Queue {place.place_id} is referred to by place {named}.")
    change_state(decision, place, "delete while held" if place.claims else "delete")


def withdraw_place(decision: Decision, command: WithdrawPlace) -> None:
    site = decision.site
    place = _addressed(site, command)
    _close(decision, place)
    why = f"an operator withdrew place {place.place_id}"
    for claim in [claim for claim in place.claims if not claim.reached or claim.revisit]:
        if claim.granted and not has_passed(site, claim, place.place_id):
            withdraw(decision, site.last_miles[claim.vehicle_id], place.place_id, why, "Recalled")
        elif not claim.granted and claim.cause != "Recalled" and isinstance(place, Queue):
            fence(decision, claim.vehicle_id, claim.last_mile_id, place, "Recalled", why)


def reorder_line(decision: Decision, command: ReorderLine) -> None:
    place = _addressed(decision.site, command)
    if not isinstance(place, Queue):
        raise Conflict("NotAQueue", f"Place {place.place_id} is a spot, and has no line.")
    reorder(decision, place, command.vehicle_ids)


def lift_fences(decision: Decision, command: LiftFences) -> None:
    place = _addressed(decision.site, command)
    fences = [
        (place, claim)
        for claim in place.claims
        if not claim.granted and command.vehicle_id in (None, claim.vehicle_id)
    ]
    if not fences:
        raise Conflict(
            "NoFence",
            f"Place {place.place_id} has no such fence. To take a grant away, withdraw the place.",
        )
    release(decision, fences, force=command.force)


def set_path(decision: Decision, command: SetPath) -> None:
    start = decision.site.place(command.start_place_id)
    end = decision.site.place(command.end_place_id)
    if end.paths.get(start.place_id) != command.dynamic_path_id:
        decision.emit(
            PathSet(
                place_id=end.place_id,
                start_place_id=start.place_id,
                dynamic_path_id=command.dynamic_path_id,
            )
        )


def _addressed(site: Site, command: PlaceCommand) -> Spot | Queue:
    place = site.place(command.place_id)
    if command.if_sequence is not None and place.change_sequence not in command.if_sequence:
        raise Stale(
            "PlaceChanged",
            f"Place {place.place_id} has changed; its ChangeSequence is {place.change_sequence}.",
        )
    return place


def _fresh_ids(site: Site, given: set[int]) -> Iterator[int]:
    start = max(site.index.highest_place_id, *given, 0) + 1
    if start > _LARGEST_EXACT_IN_JAVASCRIPT // 2:
        start = 1
    return (n for n in count(start) if n not in given and not site.knows_place_id(n))


def _layout_refusal(faults: list[str]) -> Conflict:
    detail = faults[0] if len(faults) == 1 else f"{len(faults)} faults. The first: {faults[0]}"
    return Conflict("InvalidLayout", detail, faults)


def _changed_spec(place: Place, command: ChangePlace) -> PlaceSpec:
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


def _check_links(site: Site, place: Place, spec: PlaceSpec) -> None:
    if faults := change_faults(site, place.place_id, spec):
        raise _layout_refusal(faults)
    parents = getattr(spec, "parent_queue_id", None)
    for claim in place.claims:
        if parents and claim.via is not None and claim.via not in parents:
            raise Conflict(
                "ParentInUse",
                f"ParentQueueId: {site.name_of(claim.vehicle_id)} holds queue {place.place_id} "
                f"by way of {claim.via}.",
            )


def _check_ground(site: Site, spot: Spot, spec: PlaceSpec) -> None:
    """A held spot takes its truck along, so it may not move onto another truck's ground."""
    for claim in spot.claims:
        for other, _ in site.index.ground.in_the_way(spot, claim.vehicle_id, pose_of(spec)):
            if other is not spot:
                raise Conflict(
                    "GroundTaken",
                    f"Spot {spot.place_id} is held, and would come within {site.clearance_m:g} m "
                    f"of another truck's ground at spot {other.place_id}, or overlap its outline.",
                )


def _set_count(decision: Decision, place: Place, command: ChangePlace) -> None:
    wanted = command.service_count
    if wanted is None and "service_max_utilization" in command.attributes:
        wanted = 0
    in_doubt = isinstance(place, Spot) and place.unreported_uses > 0
    if wanted is not None and (wanted != place.service_count or in_doubt):
        decision.emit(ServiceCountSet(place_id=place.place_id, service_count=wanted))


def _close(decision: Decision, place: Place) -> None:
    change_state(decision, place, "close while held" if place.claims else "close")
