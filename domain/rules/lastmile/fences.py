"""Fences: a place where a truck may be without permission counts as held by that truck."""

from domain.lastmile.events import FenceLifted, LiftCause, PlaceFenced
from domain.lastmile.last_mile import LastMile
from domain.places.place import Claim, FenceCause, Place
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.places.removal import complete_pending
from domain.site.site import Site


def fences_of(site: Site, vehicle_id: str) -> list[tuple[Place, Claim]]:
    claimed, last_mile = site.index.claims_of.get(vehicle_id, ()), site.last_miles.get(vehicle_id)
    if len(claimed) == (len(last_mile.held) if last_mile else 0):
        return []
    places = (site.places[each] for each in sorted(claimed))
    claims = ((place, place.claim_of(vehicle_id)) for place in places)
    return [(place, claim) for place, claim in claims if claim and not claim.granted]


def fence(
    decision: Decision,
    vehicle_id: str,
    last_mile_id: str,
    place_id: int,
    cause: FenceCause,
    why: str,
) -> None:
    decision.emit(
        PlaceFenced(
            vehicle_id=vehicle_id,
            last_mile_id=last_mile_id,
            place_id=place_id,
            cause=cause,
            why=why,
        )
    )
    decision.stir_behind(vehicle_id)
    text = f"{decision.site.name_of(vehicle_id)} may be at place {place_id}: {why}."
    raise_alert(decision, "Fence", text, vehicle_id=vehicle_id, place_id=place_id)


def withdraw(decision: Decision, last_mile: LastMile, place_id: int, why: str) -> None:
    """Take back the grant of this place and of all that the truck holds beyond it."""
    for each in reversed(last_mile.held[last_mile.held.index(place_id) :]):
        fence(decision, last_mile.vehicle_id, last_mile.last_mile_id, each, "Withdrawn", why)
    decision.answer(last_mile.vehicle_id)


def turn_others_away(decision: Decision, spot: Place, vehicle_id: str) -> None:
    """This truck is on the spot, so no other may go on towards the same ground."""
    site = decision.site
    near = {place.place_id: place for place in site.index.ground.kept_clear_by(spot)}
    for _, place in sorted(near.items()):
        for claim in list(place.claims):
            heading_there = place is spot or not claim.reached
            if claim.granted and claim.vehicle_id != vehicle_id and heading_there:
                why = f"{site.name_of(vehicle_id)} reported arriving at spot {spot.place_id}"
                withdraw(decision, site.last_miles[claim.vehicle_id], place.place_id, why)


def lift(decision: Decision, place: Place, claim: Claim, cause: LiftCause) -> None:
    decision.emit(
        FenceLifted(
            vehicle_id=claim.vehicle_id,
            last_mile_id=claim.last_mile_id,
            place_id=place.place_id,
            cause=cause,
        )
    )
    after_release(decision, place, claim.vehicle_id)


def after_release(decision: Decision, place: Place, vehicle_id: str) -> None:
    """What follows whenever a truck's claim on a place ends."""
    clear_alerts(
        decision, vehicle_id, "Fence", "OutOfOrder", "InExclusion", place_id=place.place_id
    )
    decision.stir_behind(vehicle_id)
    last_mile = decision.site.last_miles.get(vehicle_id)
    if last_mile and last_mile.wait:
        decision.woken.add(vehicle_id)
    complete_pending(decision, place)
