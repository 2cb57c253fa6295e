"""What follows when a truck says that it has reached a place, or left one."""

from domain.lastmile.commands import Report
from domain.lastmile.events import PlaceLeft, PlaceOccupied
from domain.lastmile.last_mile import LastMile
from domain.places.place import Claim, Place
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.ending import finish
from domain.rules.lastmile.fences import after_release, fence, fences_of, lift, turn_others_away
from domain.rules.lastmile.progress import has_passed, spot_stood_on
from domain.rules.zones.exclusion import alert_if_excluded


def arrive(decision: Decision, report: Report, place: Place) -> None:
    vehicle_id = report.vehicle_id
    claim = place.claim_of(vehicle_id)
    if claim is None or (claim.last_mile_id != report.last_mile_id and not claim.granted):
        why = "it reported arriving without a grant"
        fence(decision, vehicle_id, report.last_mile_id, place.place_id, "Arrived", why)
        claim = place.claim_of(vehicle_id)
        assert claim is not None
    elif claim.reached:
        return
    if place.is_spot:
        decision.remember(place.place_id)  # It becomes Full. Nothing published of a queue changes.
    decision.record(
        PlaceOccupied(
            vehicle_id=vehicle_id, last_mile_id=claim.last_mile_id, place_id=place.place_id
        )
    )
    last_mile = decision.site.last_miles.get(vehicle_id)
    if last_mile and (last_mile.wait or not claim.granted):
        # It is halted or short of a spot, so where it is bears on what it and others may have.
        decision.woken.add(vehicle_id)
        decision.stir_behind(vehicle_id)
    clear_alerts(decision, vehicle_id, "Silence")
    alert_if_excluded(decision, place, claim)
    if not place.is_spot:
        _check_turn(decision, place, claim)
    if claim.granted:
        for other, fenced in fences_of(decision.site, vehicle_id):
            if fenced.fenced_at < claim.since:
                lift(decision, other, fenced, "ReachedLaterPlace")
    elif place.is_spot:
        turn_others_away(decision, place, vehicle_id)


def leave(decision: Decision, last_mile: LastMile, place: Place, claim: Claim) -> None:
    """A `LeftPlace` under the truck's live last mile."""
    if place.place_id in last_mile.left and not claim.reached:
        return  # It was granted the place anew, and this repeats the report of its first visit.
    done = place.place_id in (last_mile.spot_id, spot_stood_on(decision.site, last_mile))
    clear_alerts(decision, last_mile.vehicle_id, "Silence")
    _release(decision, last_mile.last_mile_id, place, claim)
    if done:
        finish(decision, last_mile, "Completed", "Completed")


def leave_fence(decision: Decision, report: Report, place: Place, claim: Claim) -> None:
    """A `LeftPlace` under any other last mile."""
    ended = decision.site.trucks[report.vehicle_id].ended
    if report.last_mile_id in ended:
        as_old_or_older = ended[: ended.index(report.last_mile_id) + 1]
        if claim.last_mile_id not in as_old_or_older:
            return  # The fence is from a later visit than the one that this report is about.
    _release(decision, report.last_mile_id, place, claim)


def _release(decision: Decision, last_mile_id: str, place: Place, claim: Claim) -> None:
    # Leaving a withdrawn place that it never reached may only be the truck giving it up.
    used = claim.granted or claim.reached or claim.cause != "Withdrawn"
    decision.emit(
        PlaceLeft(
            vehicle_id=claim.vehicle_id,
            last_mile_id=last_mile_id,
            place_id=place.place_id,
            counted=used and not (place.is_spot and claim.reached),
        )
    )
    after_release(decision, place, claim.vehicle_id)
    if claim.cause == "Quit" and not claim.granted:
        _free_after_quit(decision, place, claim)


def _free_after_quit(decision: Decision, left: Place, quit_claim: Claim) -> None:
    """A truck that quit and then leaves a place never drove to those beyond it."""
    fences = {
        claim.via: (place, claim)
        for place, claim in fences_of(decision.site, quit_claim.vehicle_id)
        if claim.last_mile_id == quit_claim.last_mile_id and claim.cause == "Quit"
    }
    if left.is_spot:
        freed = list(fences.values())
    else:
        freed, via = [], left.place_id
        while via in fences:
            freed.append(fences.pop(via))
            via = freed[-1][0].place_id
        if any(claim.reached for _, claim in freed):
            return  # It had got further, so this is only a late report.
    for place, claim in freed:
        lift(decision, place, claim, "Quit")


def _check_turn(decision: Decision, queue: Place, own: Claim) -> None:
    site = decision.site
    for claim in queue.claims:
        if claim is own:
            return
        ahead = site.last_miles[claim.vehicle_id] if claim.granted else None
        if ahead is None or not has_passed(site, ahead, queue.place_id):
            text = (
                f"{site.name_of(own.vehicle_id)} reports the front of queue {queue.place_id}, "
                f"but it is the turn of {site.name_of(claim.vehicle_id)}."
            )
            raise_alert(
                decision, "OutOfOrder", text, vehicle_id=own.vehicle_id, place_id=queue.place_id
            )
            return
