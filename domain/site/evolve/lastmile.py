"""How last-mile events change the site."""

from domain.fleet.fleet import REMEMBERED, Dismissal, Truck
from domain.lastmile import events
from domain.lastmile.last_mile import LastMile, Request, Visit
from domain.lastmile.wait import Wait
from domain.places.place import Place
from domain.places.spot import Spot
from domain.site.site import Site

_TURNED_AWAY_KEPT = 4096


def began(site: Site, event: events.LastMileBegan) -> None:
    vehicle_id = event.vehicle_id
    truck, number = site.trucks[vehicle_id], site.event_number
    last_mile = site.last_miles[vehicle_id] = LastMile(
        vehicle_id,
        event.last_mile_id,
        event.edition,
        number,
        number,
        event.from_way_id,
        event.queue_id,
        event.destination,
        site.time_ms,
        site.time_ms,
    )
    # It can report these under its new id without having been granted them.
    for place, claim in site.fences_of(vehicle_id):
        last_mile.visits[place.place_id], claim.told = Visit(number), True
    if truck.last_place_id and not truck.has_left:
        last_mile.visits[truck.last_place_id] = Visit(number)
    for last_mile_id in site.turned_away.pop(vehicle_id, ()):
        if last_mile_id != event.last_mile_id:
            truck.remember_end(last_mile_id, truck.ended.get(last_mile_id, ()))
    truck.dismissal = None
    site.index.entrants.setdefault(event.queue_id, {})[vehicle_id] = last_mile


def granted(site: Site, event: events.OccupyGranted) -> None:
    vehicle_id = event.vehicle_id
    last_mile = site.last_miles[vehicle_id]
    path, at_spot = last_mile.route, False
    for place_id in event.place_ids[len(last_mile.held) :]:
        earlier = last_mile.visits.get(place_id)
        claim = site.places[place_id].claim(vehicle_id, event.last_mile_id)
        revisit = earlier is not None and earlier.is_revisited_by(path)
        claim.grant(path[-1] if path else None, regranted=earlier is not None, revisit=revisit)
        site.index.claimed(vehicle_id, place_id, fenced=False)
        path, at_spot = (*path, place_id), place_id == event.spot_id and claim.reached
    last_mile.permit(event.place_ids, event.spot_id, _request(site, event.request_id))
    if at_spot:
        last_mile.reach(event.place_ids[-1])
    last_mile.chain = event.chain
    _wait(site, last_mile, event.wait)


def withheld(site: Site, event: events.OccupyWithheld) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.stop(_request(site, event.request_id))
    for place_id in last_mile.held:  # To the truck this is a withdrawal, and it may release them.
        site.claim(event.vehicle_id, place_id).regranted = True
    last_mile.chain = event.chain
    _wait(site, last_mile, event.wait)


def wait_changed(site: Site, event: events.WaitChanged) -> None:
    _wait(site, site.last_miles[event.vehicle_id], event.wait)


def route_resumed(site: Site, event: events.RouteResumed) -> None:
    site.last_miles[event.vehicle_id].route = event.route


def occupied(site: Site, event: events.PlaceOccupied) -> None:
    vehicle_id, last_mile_id, place_id = event.vehicle_id, event.last_mile_id, event.place_id
    place = site.places[place_id]
    site.claim(vehicle_id, place_id).reached_at = site.event_number
    place.service_count += isinstance(place, Spot)
    site.trucks[vehicle_id].remember_report(last_mile_id, place_id, left=False)
    if last_mile := site.live(vehicle_id, last_mile_id):
        last_mile.reach(place_id)
        last_mile.heard_ms = site.time_ms


def left(site: Site, event: events.PlaceLeft) -> None:
    _free(site, event).service_count += event.counted
    _note_departure(site, event)


def departure_doubted(site: Site, event: events.DepartureDoubted) -> None:
    if claim := site.places[event.place_id].claim_of(event.vehicle_id):
        claim.revisit = True
        if last_mile := site.live(event.vehicle_id, event.last_mile_id):
            last_mile.visit(event.place_id).diverted = True
    _note_departure(site, event)


def released(site: Site, event: events.PlaceReleased) -> None:
    _free(site, event).service_count += event.counted


def lifted(site: Site, event: events.FenceLifted) -> None:
    last_mile = site.live(event.vehicle_id, event.last_mile_id)
    if last_mile and event.cause == "Operator":
        last_mile.visit(event.place_id).forced = not site.claim(
            event.vehicle_id, event.place_id
        ).told
    _free(site, event)


def fenced(site: Site, event: events.PlaceFenced) -> None:
    site.trucks.setdefault(event.vehicle_id, Truck(event.vehicle_id))
    claim = site.places[event.place_id].claim(event.vehicle_id, event.last_mile_id)
    claim.fence(event.cause, site.event_number)
    claim.excess |= event.excess
    site.index.claimed(event.vehicle_id, event.place_id, fenced=True)
    if last_mile := site.live(event.vehicle_id, event.last_mile_id):
        visit = last_mile.visits.get(event.place_id)
        claim.revisit |= bool(visit and visit.left)
        last_mile.withdraw(event.place_id)


def withdrawal_received(site: Site, event: events.WithdrawalReceived) -> None:
    for place_id in event.place_ids:
        site.claim(event.vehicle_id, place_id).told = True


def exception_reported(site: Site, event: events.ExceptionReported) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.trouble, last_mile.heard_ms = "Exception", site.time_ms


def reissued(site: Site, event: events.LastMileReissued) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    if event.queue_id != last_mile.queue_id:
        del site.index.entrants[last_mile.queue_id][event.vehicle_id]
        site.index.entrants.setdefault(event.queue_id, {})[event.vehicle_id] = last_mile
        last_mile.queue_id, last_mile.ticket = event.queue_id, site.event_number
    last_mile.reissue(event.from_way_id, event.destination, event.route)
    last_mile.heard_ms = site.time_ms


def kick_out_ordered(site: Site, event: events.KickOutOrdered) -> None:
    site.last_miles[event.vehicle_id].kick_out = _request(site, event.request_id)


def task_start_ordered(site: Site, event: events.TaskStartOrdered) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.task_start, last_mile.task_complete = _request(site, event.request_id), False


def task_completed(site: Site, event: events.TaskCompleted) -> None:
    last_mile = site.last_miles[event.vehicle_id]
    last_mile.task_complete, last_mile.heard_ms = True, site.time_ms


def answered(site: Site, event: events.RequestAnswered) -> None:
    site.last_miles[event.vehicle_id].answer(event.kind, accepted=event.accepted)


def ended(site: Site, event: events.LastMileEnded) -> None:
    vehicle_id = event.vehicle_id
    last_mile = site.last_miles.pop(vehicle_id)
    last_mile.end()
    del site.index.entrants[last_mile.queue_id][vehicle_id]
    site.index.waits(last_mile, None)
    site.trucks[vehicle_id].remember_end(event.last_mile_id, event.passed)
    if event.ending in ("Completed", "Quit", "Superseded"):  # The truck itself has ended it.
        for _, claim in site.fences_of(vehicle_id):
            claim.told = True


def dismissed(site: Site, event: events.VehicleDismissed) -> None:
    if not event.final:
        others = (e for e in site.turned_away.pop(event.vehicle_id, ()) if e != event.last_mile_id)
        site.turned_away[event.vehicle_id] = (*others, event.last_mile_id)[-REMEMBERED:]
        if len(site.turned_away) > _TURNED_AWAY_KEPT:
            del site.turned_away[next(iter(site.turned_away))]
    truck = site.trucks.get(event.vehicle_id)
    if truck and (event.final or not (truck.dismissal and truck.dismissal.owed)):
        truck.dismissal = Dismissal(
            event.last_mile_id, event.edition, event.exception_id, event.description, event.owed
        )
        if event.final and event.last_mile_id not in truck.ended:
            truck.remember_end(event.last_mile_id, ())


def _request(site: Site, request_id: str | None) -> Request:
    return Request(request_id, site.event_number, site.time_ms)


def _wait(site: Site, last_mile: LastMile, wait: Wait | None) -> None:
    last_mile.wait = wait
    site.index.waits(last_mile, wait)


def _note_departure(site: Site, event: events.AtPlaceEvent) -> None:
    vehicle_id, last_mile_id, place_id = event.vehicle_id, event.last_mile_id, event.place_id
    site.trucks[vehicle_id].remember_report(last_mile_id, place_id, left=True)
    if last_mile := site.live(vehicle_id, last_mile_id):
        last_mile.visit(place_id).left, last_mile.heard_ms = True, site.time_ms


def _free(site: Site, event: events.ClaimEvent) -> Place:
    vehicle_id, place = event.vehicle_id, site.places[event.place_id]
    place.free(vehicle_id, site.event_number)
    site.index.freed(vehicle_id, place)
    if last_mile := site.last_miles.get(vehicle_id):
        last_mile.release(place.place_id)
    return place
