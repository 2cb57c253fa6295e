"""Decisions on creating, changing and deleting places."""

from domain.base import wire_name
from domain.errors import Conflict
from domain.places.commands import (
    ChangePlace,
    CreatePlaces,
    DeletePlace,
    LiftFences,
    ReorderLine,
    RevisePlaces,
    SetPath,
    WithdrawPlace,
)
from domain.places.events import (
    PathSet,
    PlaceChanged,
    PlaceNamed,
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
from domain.rules.places.creation import create
from domain.rules.places.revision import addressed, checked_revision
from domain.rules.places.states import change_state, clear_paths
from domain.rules.zones.exclusion import cover_moved_place

_POSE = {"latitude", "longitude", "elevation", "heading"}
_PLANNED_BY = _POSE | {"place_io", "origin"}
"""What an AHS computes a path from. Only V1 has paths, and it is not sent a tolerance."""
_DRIVEN_BY = _PLANNED_BY | {"tolerance"}


def create_places(decision: Decision, command: CreatePlaces) -> None:
    revise_places(decision, RevisePlaces(create=command.places))


def change_place(decision: Decision, command: ChangePlace) -> None:
    revise_places(decision, RevisePlaces(change=(command,)))


def delete_place(decision: Decision, command: DeletePlace) -> None:
    revise_places(decision, RevisePlaces(delete=(command,)))


def revise_places(decision: Decision, command: RevisePlaces) -> None:
    specs, deleted = checked_revision(decision.site, command)
    if command.create:
        create(decision, command.create)
    change_and_delete(decision, command, specs, deleted)


def change_and_delete(
    decision: Decision, command: RevisePlaces, specs: dict[int, PlaceSpec], deleted: list[Place]
) -> None:
    """The rest of a revision that has been checked, once its new places are there."""
    for change in command.change:
        _change(decision, change, specs[change.place_id])
    for place in deleted:
        change_state(decision, place, "delete while held" if place.claims else "delete")


def withdraw_place(decision: Decision, command: WithdrawPlace) -> None:
    site = decision.site
    place = addressed(site, command)
    _close(decision, place)
    why = f"an operator withdrew place {place.place_id}"
    for claim in [claim for claim in place.claims if not claim.reached or claim.revisit]:
        if claim.granted and not has_passed(site, claim, place.place_id):
            withdraw(decision, site.last_miles[claim.vehicle_id], place.place_id, why, "Recalled")
        elif not claim.granted and claim.cause != "Recalled" and isinstance(place, Queue):
            fence(decision, claim.vehicle_id, claim.last_mile_id, place, "Recalled", why)


def reorder_line(decision: Decision, command: ReorderLine) -> None:
    place = addressed(decision.site, command)
    if not isinstance(place, Queue):
        raise Conflict("NotAQueue", f"Place {place.place_id} is a spot, and has no line.")
    reorder(decision, place, command.vehicle_ids)


def lift_fences(decision: Decision, command: LiftFences) -> None:
    place = addressed(decision.site, command)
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


def _change(decision: Decision, command: ChangePlace, spec: PlaceSpec) -> None:
    place = decision.site.places[command.place_id]
    changed = {key for key in command.attributes if getattr(spec, key) != getattr(place.spec, key)}
    moves = pose_of(spec) != place.pose
    if changed:
        names = tuple(wire_name(key) for key in sorted(changed))
        decision.emit(PlaceChanged(place_id=place.place_id, spec=spec, changed=names))
    if command.name is not None and (command.name or None) != place.name:
        decision.emit(PlaceNamed(place_id=place.place_id, name=command.name or None))
    if changed & _PLANNED_BY:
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


def _set_count(decision: Decision, place: Place, command: ChangePlace) -> None:
    wanted = command.service_count
    if wanted is None and "service_max_utilization" in command.attributes:
        wanted = 0
    in_doubt = isinstance(place, Spot) and place.unreported_uses > 0
    if wanted is not None and (wanted != place.service_count or in_doubt):
        decision.emit(ServiceCountSet(place_id=place.place_id, service_count=wanted))


def _close(decision: Decision, place: Place) -> None:
    change_state(decision, place, "close while held" if place.claims else "close")
