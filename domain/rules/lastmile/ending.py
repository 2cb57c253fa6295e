"""The ways in which a last mile ends, or is never begun."""

from enum import IntEnum

from domain.fleet.fleet import Dismissal
from domain.lastmile.commands import Destination, Report
from domain.lastmile.events import (
    Ending,
    LastMileEnded,
    LiftCause,
    PlaceReleased,
    VehicleDismissed,
)
from domain.lastmile.last_mile import LastMile, Route
from domain.places.claim import Claim, FenceCause
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.rules.alerts import clear_alerts
from domain.rules.decision import Decision
from domain.rules.lastmile.fences import clear_alerts_at, fence, lift_where
from domain.rules.lastmile.plan import chains_to, spots_of
from domain.rules.notices import (
    DismissalNotice,
    GrantNotice,
)
from domain.site.site import Site


class DismissalCode(IntEnum):
    """The `ExceptionId` of `VehicleDismissedV1`. A number keeps its meaning for good."""

    NOT_IN_FLEET = 1
    NO_PRIMARY_QUEUE = 2
    NOT_A_SPOT = 3
    NO_CHAIN = 4
    UNKNOWN_LAST_MILE = 5
    BY_OPERATOR = 6
    DROPPED_FROM_FLEET = 7
    BEGIN_AGAIN = 8
    APPROACH_CHANGED = 9
    ALREADY_ENDED = 10


DESCRIPTIONS = {
    DismissalCode.NOT_IN_FLEET: "The vehicle is in no fleet.",
    DismissalCode.NO_PRIMARY_QUEUE: "The way in (FromWayId) has no primary queue.",
    DismissalCode.NOT_A_SPOT: "The destination's PlaceId names no spot.",
    DismissalCode.NO_CHAIN: "No spot of the destination has a chain from the way in.",
    DismissalCode.UNKNOWN_LAST_MILE: "No approach was received for this LastMileId.",
    DismissalCode.BY_OPERATOR: "An operator dismissed the vehicle.",
    DismissalCode.DROPPED_FROM_FLEET: "The vehicle was dropped from its fleet.",
    DismissalCode.BEGIN_AGAIN: "Approach again from where you stand; you keep your turn.",
    DismissalCode.APPROACH_CHANGED: "Another destination or way in needs a new LastMileId.",
    DismissalCode.ALREADY_ENDED: "This last mile has ended. Approach under a new LastMileId.",
}

_UNRELEASED = {
    "Quit": "it quit before leaving",
    "Superseded": "it began a new last mile before leaving",
    "Dropped": "it was dropped from its fleet",
    "Dismissed": "it was dismissed before leaving",
}


def why_unservable(site: Site, way_id: int | None, to: Destination) -> DismissalCode | None:
    queue_id = None if way_id is None else site.index.primary_of_way.get(way_id)
    if way_id is not None and queue_id is None:
        return DismissalCode.NO_PRIMARY_QUEUE
    has_spots = False
    for spot in spots_of(site, to):
        if queue_id is None or next(chains_to(spot, (queue_id,)), None):
            return None
        has_spots = True
    if has_spots:
        return DismissalCode.NO_CHAIN
    return DismissalCode.NOT_A_SPOT if to.to_type == "Place" else None


def finish(
    decision: Decision,
    last_mile: LastMile,
    ending: Ending,
    cause: LiftCause,
    may_return_to: int | None = None,
) -> None:
    """End a last mile whose truck is known to be clear of its places, and free them.

    A later arrival at a place that it has passed is a repeat, except at `may_return_to`.
    """
    site, vehicle_id = decision.site, last_mile.vehicle_id
    for place in [site.places[place_id] for place_id in last_mile.held]:
        decision.emit(
            PlaceReleased(
                vehicle_id=vehicle_id,
                last_mile_id=last_mile.last_mile_id,
                place_id=place.place_id,
                ending=ending,
                counted=ending == "Completed",
            )
        )
        clear_alerts_at(decision, place, vehicle_id)

    def is_clear(place: Spot | Queue, claim: Claim) -> bool:
        # Leaving one spot says nothing of another at which it has reported arriving.
        stands_there = ending == "Completed" and isinstance(place, Spot) and claim.reached
        return claim.last_mile_id == last_mile.last_mile_id and not stands_there

    lift_where(decision, vehicle_id, cause, is_clear)
    passed = {*last_mile.reported, *(last_mile.route if ending == "Completed" else ())}
    _end(
        decision, last_mile, ending, tuple(sorted(each for each in passed if each != may_return_to))
    )


def abandon(decision: Decision, last_mile: LastMile, ending: Ending) -> None:
    """End a last mile whose truck may still be at any of its places, and fence them."""
    ids = (last_mile.vehicle_id, last_mile.last_mile_id)
    cause: FenceCause = "Quit" if ending == "Quit" else "Unreleased"
    for place_id in reversed(last_mile.held):
        fence(decision, *ids, decision.site.places[place_id], cause, _UNRELEASED[ending])
    _end(decision, last_mile, ending, last_mile.reported)


def dismiss(
    decision: Decision, about: LastMile | Report, code: DismissalCode, *, owed: bool = False
) -> None:
    dismissal = Dismissal(about.last_mile_id, about.edition, code.value, DESCRIPTIONS[code], owed)
    truck = decision.site.trucks.get(about.vehicle_id)
    if truck is None or truck.dismissal != dismissal:
        decision.emit(
            VehicleDismissed(
                vehicle_id=about.vehicle_id,
                last_mile_id=about.last_mile_id,
                edition=about.edition,
                exception_id=dismissal.exception_id,
                description=dismissal.description,
                owed=owed,
                final=code not in (DismissalCode.NOT_IN_FLEET, DismissalCode.UNKNOWN_LAST_MILE),
            )
        )
    decision.send(DismissalNotice(about.vehicle_id, dismissal))


def _end(decision: Decision, last_mile: LastMile, ending: Ending, passed: Route) -> None:
    vehicle_id = last_mile.vehicle_id
    decision.notices.pop(GrantNotice(vehicle_id), None)  # If this decision had just made one.
    decision.emit(
        LastMileEnded(
            vehicle_id=vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            ending=ending,
            passed=passed,
        )
    )
    clear_alerts(
        decision,
        vehicle_id,
        "Exception",
        "GrantRejected",
        "RequestRejected",
        "UnknownLastMile",
        "Silence",
        "MayHaveFinished",
        "MayBeExhausted",
        "NoChain",
        "TruckHalted",
        "NoSpot",
        "EntranceBlocked",
        "TaskStartUndelivered",
    )
