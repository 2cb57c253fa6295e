"""How far along its route a truck is, as far as its reports tell."""

from domain.lastmile.last_mile import LastMile, Route
from domain.places.claim import Claim
from domain.rules.owed import halt_of
from domain.site.site import Site


def furthest(site: Site, last_mile: LastMile) -> int:
    """The index in its route of the last place that it has surely reached or left; -1 if none."""
    for index in range(len(last_mile.route) - 1, -1, -1):
        place_id = last_mile.route[index]
        if place_id not in last_mile.held:
            return index
        claim = site.claim(last_mile.vehicle_id, place_id)
        if claim.reached_at and not claim.revisit:
            return index
    return -1


def yet_to_reach(site: Site, last_mile: LastMile) -> Route:
    return last_mile.route[furthest(site, last_mile) + 1 :]


def has_passed(site: Site, claim: Claim, queue_id: int) -> bool:
    """Whether a truck that is granted this queue has reported a place beyond it."""
    last_mile = site.last_miles[claim.vehicle_id] if claim.granted else None
    return last_mile is not None and furthest(site, last_mile) > last_mile.route.index(queue_id)


def may_move_on(site: Site, claim: Claim, queue_id: int) -> bool:
    """Whether this truck will clear the queue without any further decision."""
    if not claim.granted:
        return False
    last_mile = site.last_miles[claim.vehicle_id]
    if last_mile.route[-1] == queue_id:
        return False
    return halt_of(site, last_mile) is None or has_passed(site, claim, queue_id)


def route_reported(last_mile: LastMile) -> Route:
    """The truck's route, and any withdrawn queues beyond it that it has reported reaching."""
    route = last_mile.route
    if len(last_mile.visits) > len(route):
        for place_id, visit in last_mile.visits.items():
            if visit.arrived and not visit.diverted and visit.path is not None:
                been = (*visit.path, place_id)
                on_its_way = been[0] == last_mile.queue_id and been[: len(route)] == route
                route = been if on_its_way else route
    return route
