"""What follows when a truck says that it has reached a place, or left one."""

from domain.lastmile.commands import Report
from domain.lastmile.events import DepartureDoubted, PlaceLeft, PlaceOccupied
from domain.lastmile.last_mile import LastMile, Visit
from domain.places.claim import Claim
from domain.places.events import UseSuspected
from domain.places.place import Place
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.ending import finish
from domain.rules.lastmile.fences import clear_alerts_at, fence, lift_where, turn_others_away
from domain.site.site import Site


def arrive(decision: Decision, report: Report, place: Spot | Queue) -> None:
    """Count an arrival, whatever has become of its last mile, unless it is provably a repeat."""
    site, vehicle_id, place_id = decision.site, report.vehicle_id, place.place_id
    if not _is_news(site, report, place):
        return
    last_mile = site.live(vehicle_id, report.last_mile_id)
    visit = (last_mile and last_mile.visits.get(place_id)) or Visit()
    first_time, claim = not visit.arrived, place.claim_of(vehicle_id)
    if claim is None or claim.last_mile_id != report.last_mile_id:
        why = "it reported arriving without a grant"
        fence(decision, vehicle_id, report.last_mile_id, place, "Arrived", why)
    decision.emit(
        PlaceOccupied(vehicle_id=vehicle_id, last_mile_id=report.last_mile_id, place_id=place_id)
    )
    if last_mile:
        clear_alerts(decision, vehicle_id, "Silence")
    if last_mile and first_time:
        clear_alerts(decision, vehicle_id, "MayHaveFinished")
    for zone_id in place.excluded_by:
        alert_in_exclusion(decision, place, vehicle_id, zone_id)
    if vehicle_id in site.index.fences_of:
        lift_where(
            decision,
            vehicle_id,
            "ReachedLaterPlace",
            lambda other, fenced: other is not place and fenced.fenced_at < visit.since,
        )
    if isinstance(place, Spot) and not site.claim(vehicle_id, place_id).granted:
        why = f"{site.name_of(vehicle_id)} reported arriving at spot {place_id}"
        turn_others_away(decision, place, vehicle_id, why)


def leave(decision: Decision, report: Report, place: Spot | Queue) -> None:
    """Free a place that is left, unless the report may be older than its latest grant."""
    site, vehicle_id = decision.site, report.vehicle_id
    claim, last_mile = place.claim_of(vehicle_id), site.live(vehicle_id, report.last_mile_id)
    if claim and not last_mile and (claim.granted or not _may_be_about(site, claim, report)):
        return
    visit = (last_mile and last_mile.visits.get(place.place_id)) or Visit()
    repeated = visit.left and not (claim or visit.diverted)
    if claim and (claim.last_mile_id != report.last_mile_id or claim.leaving_is_final):
        stood_there = last_mile and last_mile.spot_stood_on == place.place_id and not visit.diverted
        completes = isinstance(place, Spot) and (claim.granted or stood_there)
        _free(decision, report, place, claim)
        if last_mile and completes:
            # If the spot was moved well away, the truck may only have left where it used to be.
            clash, pose = site.index.ground.clash, place.pose
            moved = not all(clash(old, vehicle_id, pose, vehicle_id) for old in claim.old_poses)
            finish(decision, last_mile, "Completed", "Completed", place.place_id if moved else None)
            return
    elif (claim and not claim.revisit) or (last_mile and not visit.left):
        decision.emit(
            DepartureDoubted(
                vehicle_id=vehicle_id, last_mile_id=report.last_mile_id, place_id=place.place_id
            )
        )
    if last_mile and not repeated:
        clear_alerts(decision, vehicle_id, "Silence")
        if isinstance(place, Spot) and (visit.arrived or visit.path is not None):
            alert_may_have_finished(decision, last_mile, place.place_id)


def alert_in_exclusion(decision: Decision, place: Place, vehicle_id: str, zone_id: str) -> None:
    """Alert until the truck leaves or the zone goes. Moving the place moves no truck."""
    site = decision.site
    raise_alert(
        decision,
        "InExclusion",
        f"{site.name_of(vehicle_id)} stands at {site.called('place', place.place_id)}, inside the "
        f"exclusion zone {site.zones[zone_id].spec.name}.",
        vehicle_id=vehicle_id,
        place_id=place.place_id,
        zone_id=zone_id,
    )


def _is_news(site: Site, report: Report, place: Spot | Queue) -> bool:
    claim, truck = place.claim_of(report.vehicle_id), site.trucks.get(report.vehicle_id)
    if claim and claim.last_mile_id == report.last_mile_id:
        return not claim.reached
    if last_mile := site.live(report.vehicle_id, report.last_mile_id):
        visit = last_mile.visits.get(place.place_id)
        if visit is None or visit.forced:
            return True
        return not visit.arrived and (visit.diverted or not visit.left)
    reported = truck.ended.get(report.last_mile_id) if truck else None
    is_late = reported is not None
    if claim and (claim.granted or (is_late and not _may_be_about(site, claim, report))):
        return False  # The place is this truck's anyway.
    return place.place_id not in (reported or ())


def _may_be_about(site: Site, claim: Claim, report: Report) -> bool:
    """Whether the claim is from the last mile that the report names, or from an earlier one."""
    ended = list(site.trucks[report.vehicle_id].ended)
    earlier = ended[: ended.index(report.last_mile_id)] if report.last_mile_id in ended else []
    return claim.last_mile_id in (report.last_mile_id, *earlier)


def _free(decision: Decision, report: Report, place: Spot | Queue, claim: Claim) -> None:
    # Leaving a place that it had lost and never reached may only be the truck giving it up.
    used = claim.granted or claim.reached or claim.cause == "Unreleased"
    decision.emit(
        PlaceLeft(
            vehicle_id=claim.vehicle_id,
            last_mile_id=report.last_mile_id,
            place_id=place.place_id,
            counted=used and isinstance(place, Queue),
        )
    )
    limited = place.spec.service_max_utilization is not None
    if isinstance(place, Spot) and limited and not claim.reached and claim.cause != "Quit":
        decision.emit(UseSuspected(place_id=place.place_id))
    clear_alerts_at(decision, place, claim.vehicle_id)


def alert_may_have_finished(decision: Decision, last_mile: LastMile, spot_id: int) -> None:
    """Alert on a `LeftPlace` that may mean either finishing or following another grant."""
    sent_elsewhere = last_mile.held and spot_id not in last_mile.held
    halted = last_mile.stopped or last_mile.trouble
    if sent_elsewhere and last_mile.grant and last_mile.grant.answered and not halted:
        return  # It accepted that grant before it left.
    text = (
        f"{decision.site.name_of(last_mile.vehicle_id)} reports leaving "
        f"{decision.site.called('spot', spot_id)} "
        "after its grant was changed. It may have finished and gone, or be driving on, so it "
        "keeps its places. Dismiss it if it has gone."
    )
    raise_alert(decision, "MayHaveFinished", text, vehicle_id=last_mile.vehicle_id)
