"""Fences: the places where a truck may be without permission, and the rule that frees them.

A place stays a truck's until there is word that it is clear, and that word cannot be older than
the truck's last grant of the place. The word is one of four: the truck leaves the place; it
reaches a place that it was first granted later; it shows that it has given the grant up before
it got there; or an operator vouches for it once the truck has been told.
"""

from collections.abc import Callable

from domain.errors import Conflict
from domain.lastmile.events import FenceLifted, LiftCause, PlaceFenced, WithdrawalReceived
from domain.lastmile.last_mile import LastMile
from domain.places.claim import Claim, FenceCause
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.site.site import Site


def fence(
    decision: Decision,
    vehicle_id: str,
    last_mile_id: str,
    place: Spot | Queue,
    cause: FenceCause,
    why: str,
) -> None:
    joins = place.claim_of(vehicle_id) is None
    decision.emit(
        PlaceFenced(
            vehicle_id=vehicle_id,
            last_mile_id=last_mile_id,
            place_id=place.place_id,
            cause=cause,
            why=why,
            excess=joins and isinstance(place, Queue) and not place.has_room_for(vehicle_id),
        )
    )
    where = decision.site.called("place", place.place_id)
    text = f"{decision.site.name_of(vehicle_id)} may be at {where}: {why}."
    raise_alert(decision, "Fence", text, vehicle_id=vehicle_id, place_id=place.place_id)


def withdraw(
    decision: Decision,
    last_mile: LastMile,
    place_id: int,
    why: str,
    cause: FenceCause = "Withdrawn",
) -> None:
    """Take back the grant of this place and of all that the truck holds beyond it."""
    ids = (last_mile.vehicle_id, last_mile.last_mile_id)
    for each in reversed(last_mile.held[last_mile.held.index(place_id) :]):
        its_cause = cause if each == place_id else "Withdrawn"
        fence(decision, *ids, decision.site.places[each], its_cause, why)
    decision.answer(last_mile.vehicle_id)


def turn_others_away(decision: Decision, spot: Spot, vehicle_id: str, why: str) -> None:
    """Stop every other truck that is heading for the ground on which this one may be."""
    site = decision.site
    for place, claim in site.index.ground.in_the_way(spot, vehicle_id):
        if claim.granted and (place is spot or not claim.is_there):
            withdraw(decision, site.last_miles[claim.vehicle_id], place.place_id, why)


def keep_clear(decision: Decision, vehicle_id: str, why: str) -> None:
    """Stop trucks that were granted ground which has since come to be shared with this one."""
    site = decision.site
    for place_id in sorted(site.index.claims_of.get(vehicle_id, ())):
        spot, claim = site.places[place_id], site.claim(vehicle_id, place_id)
        if isinstance(spot, Spot) and site.index.ground.in_the_way(spot, vehicle_id):
            turn_others_away(decision, spot, vehicle_id, why)
            if claim.granted and not claim.is_there:
                withdraw(decision, site.last_miles[vehicle_id], place_id, why)


def is_out_of_reach(site: Site, place: Spot | Queue, claim: Claim) -> bool:
    """Whether the truck's reports put it short of the place: it has not left the queue before.

    That frees nothing until the truck shows that it has stopped driving by its old grant.
    """
    before = site.places.get(claim.via) if claim.via else None
    queuing = before.claim_of(claim.vehicle_id) if before else None
    if queuing is None or queuing.revisit or claim.reached or claim.inherited or claim.revisit:
        return False
    return queuing.last_mile_id == claim.last_mile_id


def lift_where(
    decision: Decision,
    vehicle_id: str,
    cause: LiftCause,
    is_clear: Callable[[Spot | Queue, Claim], bool],
) -> None:
    """Lift those of a truck's fences that it is clear of, all judged before any is lifted."""
    for place, claim in [each for each in decision.site.fences_of(vehicle_id) if is_clear(*each)]:
        lift(decision, place, claim, cause)


def lift(decision: Decision, place: Spot | Queue, claim: Claim, cause: LiftCause) -> None:
    decision.emit(
        FenceLifted(
            vehicle_id=claim.vehicle_id,
            last_mile_id=claim.last_mile_id,
            place_id=place.place_id,
            cause=cause,
        )
    )
    clear_alerts_at(decision, place, claim.vehicle_id)


def release(decision: Decision, fences: list[tuple[Spot | Queue, Claim]], *, force: bool) -> None:
    """Lift fences on an operator's word. A clear place is not safe while a truck may yet come."""
    for place, claim in fences:
        if not (claim.told or force):
            raise Conflict(
                "NotTold",
                f"{decision.site.name_of(claim.vehicle_id)} may not have been told that it has "
                f"lost place {place.place_id}, and may still drive there. Wait until it has, or "
                "make sure that it has stopped and repeat this with force=true.",
            )
    for place, claim in fences:
        lift(decision, place, claim, "Operator")


def note_told(decision: Decision, vehicle_id: str, through: int) -> None:
    """Record that the truck has had every withdrawal up to this event number."""
    fences = decision.site.fences_of(vehicle_id)
    if told := tuple(p.place_id for p, c in fences if not c.told and c.fenced_at <= through):
        decision.emit(WithdrawalReceived(vehicle_id=vehicle_id, place_ids=told))


def clear_alerts_at(decision: Decision, place: Spot | Queue, vehicle_id: str) -> None:
    """Clear the alerts that last as long as a truck's claim on a place."""
    clear_alerts(
        decision, vehicle_id, "Fence", "OutOfOrder", "InExclusion", place_id=place.place_id
    )
