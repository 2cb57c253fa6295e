"""How last-mile events change the site."""

from domain.fleet.fleet import Dismissal, Truck, remember
from domain.lastmile import events
from domain.lastmile.last_mile import LastMile, Request
from domain.places.place import Claim, Place
from domain.registry import evolves
from domain.site.site import Site


@evolves(events.LastMileBegan)
def _began(site: Site, event: events.LastMileBegan) -> None:
    last_mile = site.last_miles[event.vehicle_id] = LastMile(
        event.vehicle_id,
        event.last_mile_id,
        event.edition,
        site.event_number,
        site.event_number,
        event.from_way_id,
        event.queue_id,
        event.destination,
        site.time_ms,
        site.time_ms,
    )
    site.trucks[event.vehicle_id].dismissal = None
    site.index.entrants.setdefault(event.queue_id, {})[event.vehicle_id] = last_mile


@evolves(events.OccupyGranted)
def _granted(site: Site, event: events.OccupyGranted) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    for place_id in event.place_ids[len(last_mile.held) :]:
        place = site.places[place_id]
        claim = place.claim_of(event.vehicle_id) or _add_claim(site, place, event)
        if claim.last_mile_id != event.last_mile_id:
            claim.last_mile_id, claim.reached, claim.cause = event.last_mile_id, False, "Unreleased"
        claim.granted = True
        claim.via = last_mile.route[-1] if last_mile.route else None
        last_mile.route += (place_id,)
        last_mile.heard_ms = site.time_ms
    last_mile.held, last_mile.spot_id = event.place_ids, event.spot_id
    last_mile.chain, last_mile.wait, last_mile.stopped = event.chain, event.wait, False
    last_mile.grant = Request(event.request_id, site.event_number, site.time_ms)
    if event.spot_id is not None:
        last_mile.displaced_from = None


@evolves(events.OccupyWithheld)
def _withheld(site: Site, event: events.OccupyWithheld) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.chain, last_mile.wait, last_mile.stopped = event.chain, event.wait, True
    last_mile.grant = Request(event.request_id, site.event_number, site.time_ms)


@evolves(events.WaitChanged)
def _wait_changed(site: Site, event: events.WaitChanged) -> None:
    site.last_miles[event.vehicle_id].wait = event.wait


@evolves(events.PlaceOccupied)
def _occupied(site: Site, event: events.PlaceOccupied) -> None:
    place = site.places[event.place_id]
    claim = place.claim_of(event.vehicle_id)
    assert claim is not None
    claim.reached = True
    place.service_count += place.is_spot
    site.trucks[event.vehicle_id].last_place_id = event.place_id
    if last_mile := site.live(event.vehicle_id, event.last_mile_id):
        last_mile.heard_ms = site.time_ms


@evolves(events.PlaceLeft)
def _left(site: Site, event: events.PlaceLeft) -> None:
    _drop_claim(site, event).service_count += event.counted
    truck = site.trucks[event.vehicle_id]
    truck.last_place_id = event.place_id
    if last_mile := site.live(event.vehicle_id, event.last_mile_id):
        last_mile.heard_ms = site.time_ms
        last_mile.left += (event.place_id,)
    elif event.place_id not in truck.passed:
        truck.passed += (event.place_id,)


@evolves(events.PlaceReleased)
def _released(site: Site, event: events.PlaceReleased) -> None:
    _drop_claim(site, event).service_count += event.counted


@evolves(events.FenceLifted)
def _lifted(site: Site, event: events.FenceLifted) -> None:
    _drop_claim(site, event)


@evolves(events.PlaceFenced)
def _fenced(site: Site, event: events.PlaceFenced) -> None:
    place = site.places[event.place_id]
    site.trucks.setdefault(event.vehicle_id, Truck(event.vehicle_id))
    claim = place.claim_of(event.vehicle_id) or _add_claim(site, place, event)
    if claim.last_mile_id != event.last_mile_id:
        claim.last_mile_id, claim.reached = event.last_mile_id, False
    if event.cause != "Withdrawn" or claim.cause is None:
        claim.cause = event.cause
    claim.granted, claim.fenced_at = False, site.event_number
    last_mile = site.live(event.vehicle_id, event.last_mile_id)
    if last_mile and event.place_id in last_mile.held:
        last_mile.held = tuple(each for each in last_mile.held if each != event.place_id)
        if event.place_id in last_mile.route:
            last_mile.route = last_mile.route[: last_mile.route.index(event.place_id)]
        if last_mile.spot_id == event.place_id:
            last_mile.spot_id, last_mile.displaced_from = None, event.place_id
            last_mile.task_start = None


@evolves(events.ExceptionReported)
def _exception(site: Site, event: events.ExceptionReported) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.trouble, last_mile.heard_ms = "Exception", site.time_ms


@evolves(events.LastMileReissued)
def _reissued(site: Site, event: events.LastMileReissued) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    if event.queue_id != last_mile.queue_id:
        del site.index.entrants[last_mile.queue_id][event.vehicle_id]
        site.index.entrants.setdefault(event.queue_id, {})[event.vehicle_id] = last_mile
        last_mile.ticket = site.event_number
    last_mile.from_way_id, last_mile.queue_id = event.from_way_id, event.queue_id
    last_mile.destination, last_mile.route = event.destination, event.route
    last_mile.trouble, last_mile.heard_ms = None, site.time_ms
    if last_mile.spot_id is None:
        last_mile.displaced_from, last_mile.kick_out = None, None
        last_mile.task_complete = False


@evolves(events.KickOutOrdered)
def _kick_out(site: Site, event: events.KickOutOrdered) -> None:
    request = Request(event.request_id, site.event_number, site.time_ms)
    site.last_miles[event.vehicle_id].kick_out = request


@evolves(events.TaskStartOrdered)
def _task_start(site: Site, event: events.TaskStartOrdered) -> None:
    request = Request(event.request_id, site.event_number, site.time_ms)
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.task_start, last_mile.task_complete = request, False


@evolves(events.TaskCompleted)
def _task_completed(site: Site, event: events.TaskCompleted) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.task_complete, last_mile.heard_ms = True, site.time_ms


@evolves(events.RequestAnswered)
def _answered(site: Site, event: events.RequestAnswered) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    request = last_mile.request(event.kind)
    assert request is not None
    request.answered = True
    if not event.accepted and event.kind == "OccupyPlace":
        last_mile.trouble = last_mile.trouble or "GrantRejected"
    elif not event.accepted and event.kind == "LeavePlace":
        last_mile.kick_out = None


@evolves(events.LastMileEnded)
def _ended(site: Site, event: events.LastMileEnded) -> None:
    last_mile = site.last_miles.pop(event.vehicle_id)
    del site.index.entrants[last_mile.queue_id][event.vehicle_id]
    truck = site.trucks[event.vehicle_id]
    truck.passed = event.passed
    remember(truck.ended, event.last_mile_id)


@evolves(events.VehicleDismissed)
def _dismissed(site: Site, event: events.VehicleDismissed) -> None:
    truck = site.trucks.get(event.vehicle_id)
    if truck and (event.final or not (truck.dismissal and truck.dismissal.owed)):
        truck.dismissal = Dismissal(
            event.last_mile_id, event.edition, event.exception_id, event.description, event.owed
        )
        if event.final and event.last_mile_id not in truck.ended:
            truck.passed = ()
            remember(truck.ended, event.last_mile_id)


def _add_claim(site: Site, place: Place, event: events.LastMileEvent) -> Claim:
    claim = Claim(event.vehicle_id, event.last_mile_id, site.event_number)
    place.claims.append(claim)
    site.index.claims_of.setdefault(event.vehicle_id, set()).add(place.place_id)
    return claim


def _drop_claim(site: Site, event: events.ClaimEvent) -> Place:
    vehicle_id, place_id = event.vehicle_id, event.place_id
    place = site.places[place_id]
    place.claims = [claim for claim in place.claims if claim.vehicle_id != vehicle_id]
    place.free_since = site.event_number
    site.index.claims_of[vehicle_id].remove(place_id)
    site.index.freed(place)
    last_mile = site.last_miles.get(vehicle_id)
    if last_mile and place_id in last_mile.held:
        last_mile.held = tuple(each for each in last_mile.held if each != place_id)
    elif last_mile and place_id == last_mile.displaced_from:
        last_mile.displaced_from, last_mile.kick_out = None, None
    return place
