"""What must hold of the service's own state after every command.

The rule tests, the property tests and `haulspot verify` ask here. These checks share the
service's view of the world, so they show that it is consistent, and not that it is safe.
Each function yields its violations in words.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import hypot

from domain.base import Event
from domain.fleet.fleet import Truck
from domain.lastmile.events import OccupyGranted
from domain.lastmile.last_mile import LastMile
from domain.places.outline import offset_m
from domain.places.place import Place
from domain.places.queue import Queue
from domain.places.specs import PrimaryQueueSpec, SpotSpec, StagingQueueSpec
from domain.places.spot import Spot, SpotGroup
from domain.rules import RULES_VERSION
from domain.rules.lastmile.plan import plan_for
from domain.rules.lastmile.progress import has_passed
from domain.rules.owed import halt_of
from domain.rules.places.publish import next_of
from domain.site.site import Site


def violations(
    site: Site,
    place_ids: Iterable[int] | None = None,
    vehicle_ids: Iterable[str] | None = None,
    rules: int = RULES_VERSION,
) -> Iterator[str]:
    """Check the site between commits: all of it, or what bears on these places and trucks."""
    trucks = set(site.trucks if vehicle_ids is None else vehicle_ids)
    yield from _places(site, site.places if place_ids is None else place_ids, trucks, rules)
    for vehicle_id in sorted(trucks):
        if (truck := site.trucks.get(vehicle_id)) is None:
            continue
        if site.zones or truck.sync or truck.excused:
            yield from _zones_of(site, truck)
        if last_mile := site.last_miles.get(vehicle_id):
            yield from _last_mile(site, last_mile)
            waits = rules == RULES_VERSION and last_mile.spot_id is None
            if waits and (idle := plan_for(site, last_mile).places):
                who = site.name_of(vehicle_id)
                yield f"{who} waits for place {idle[0]}, which the rules would let it have."


def _places(site: Site, place_ids: Iterable[int], trucks: set[str], rules: int) -> Iterator[str]:
    """It adds to `trucks` those that these places bear on."""
    next_is_right: dict[SpotGroup, bool] = {}
    for place_id in place_ids:
        if (place := site.places.get(place_id)) is None:
            continue
        if place.claims or place.state != "Open":
            yield from _place(site, place)
            for claim in place.claims:
                trucks.add(claim.vehicle_id)
        if rules == RULES_VERSION and isinstance(place, Spot):
            if (group := place.next_group) not in next_is_right:
                next_is_right[group] = site.index.next_spot.get(group) == next_of(site, group)
            if not next_is_right[group]:
                yield f"The Next spot beside place {place_id} is not the one free longest."
        for queue_id in (place_id, *place.queues_named()):
            if entrants := site.index.entrants.get(queue_id):
                trucks.update(entrants)


def violations_by(site: Site, event: Event, rules: int = RULES_VERSION) -> Iterable[str]:
    """Check an event against the site just before it is applied.

    These rules bind a grant only when it is made: lowering a capacity, closing a place or
    editing a chain evicts nobody.
    """
    return _grant(site, event, rules) if type(event) is OccupyGranted else ()


def _grant(site: Site, event: OccupyGranted, rules: int) -> Iterator[str]:
    last_mile = site.last_miles[event.vehicle_id]
    who = site.name_of(event.vehicle_id)
    if halt := halt_of(site, last_mile):
        yield f"{who} is told to drive on despite {halt}."
    if event.place_ids[: len(last_mile.held)] != last_mile.held:
        yield f"The grant to {who} does not list all that it holds."
    new = event.place_ids[len(last_mile.held) :]
    route = last_mile.route + new
    for place_id in new:
        place = site.places[place_id]
        for fault in _new_grant(site, last_mile, place, route[: route.index(place_id)]):
            yield f"{who} is granted place {place_id}, {fault}."
        if isinstance(place, Spot) and _is_taken(site, place, event.vehicle_id, rules):
            yield f"{who} is granted place {place_id}, whose ground another truck holds."


def _is_taken(site: Site, spot: Spot, vehicle_id: str, rules: int) -> bool:
    in_the_way = site.index.ground.in_the_way(spot, vehicle_id)
    poses = (pose for other, claim in in_the_way for pose in (other.pose, *claim.old_poses))
    return any(rules > 1 or hypot(*offset_m(spot.pose, pose)) <= site.clearance_m for pose in poses)


def _new_grant(
    site: Site, last_mile: LastMile, place: Place, before: tuple[int, ...]
) -> Iterator[str]:
    vehicle_id, spec = last_mile.vehicle_id, place.spec
    own = place.claim_of(vehicle_id)
    newcomer, way_out = own is None, own and own.is_there and isinstance(place, Queue)
    if place.excluded_by and not way_out:
        yield "which is inside an exclusion zone"
    if newcomer and (place.state != "Open" or place.exhausted):
        yield "which is closed or exhausted"
    if before and place.paths.get(before[-1]) == 0 and not way_out:
        yield "which is unreachable"
    if isinstance(spec, SpotSpec):
        if before and before not in [chain.queues for chain in spec.service_chain]:
            yield "which has no chain by that route"
    elif newcomer and len(place.claims) >= spec.capacity:
        yield "which takes it over its capacity"
    if isinstance(spec, StagingQueueSpec) and not set(before[-1:]) & set(spec.parent_queue_id):
        yield "but not by way of a parent"
    if before and before[-1] in site.places:
        yield from _overtaking(site, last_mile, site.places[before[-1]])


def _overtaking(site: Site, last_mile: LastMile, queue: Place) -> Iterator[str]:
    if queue.place_id in last_mile.route and queue.place_id not in last_mile.held:
        return
    for claim in queue.claims:
        if claim.vehicle_id == last_mile.vehicle_id:
            return
        if not claim.granted or site.last_miles[claim.vehicle_id].route[-1] == queue.place_id:
            yield f"overtaking {site.name_of(claim.vehicle_id)} in queue {queue.place_id}"


def _place(site: Site, place: Place) -> Iterator[str]:
    place_id = place.place_id
    if place.state in ("PendingClosed", "PendingDelete") and not place.claims:
        yield f"Place {place_id} is {place.state}, but nobody holds it."
    for claim in place.claims:
        last_mile = site.last_miles.get(claim.vehicle_id)
        if claim.granted != (last_mile is not None and place.place_id in last_mile.held):
            who = site.name_of(claim.vehicle_id)
            yield f"Place {place_id} and the last mile of {who} disagree."
            return
        alert = site.alerts and site.open_alert("Fence", claim.vehicle_id, place.place_id)
        if claim.granted == bool(alert):
            yield f"Place {place_id} has a fence without its alert, or an alert without its fence."
    if not isinstance(place, Spot):
        yield from _line(site, place)
        return
    if len(place.claims) > 1 and any(claim.granted for claim in place.claims):
        yield f"Place {place_id} is granted while another truck holds it or is fenced on it."


def _line(site: Site, queue: Place) -> Iterator[str]:
    stalled = False
    for claim in queue.claims:
        if claim.granted:
            last_mile = site.last_miles[claim.vehicle_id]
            if last_mile.route[-1] == queue.place_id:
                stalled = True
            elif stalled and not has_passed(site, claim, queue.place_id):
                who = site.name_of(claim.vehicle_id)
                yield f"{who} holds a place beyond queue {queue.place_id} out of turn."


def _last_mile(site: Site, last_mile: LastMile) -> Iterator[str]:
    route, held = last_mile.route, last_mile.held
    if not (route or held):
        return
    vehicle_id = last_mile.vehicle_id
    came_by: dict[int, int | None] = {}
    for place_id in held:
        place = site.places.get(place_id)
        claim = place.claim_of(vehicle_id) if place else None
        if claim is None or not claim.granted or claim.last_mile_id != last_mile.last_mile_id:
            yield f"{site.name_of(vehicle_id)} holds place {place_id}, which says otherwise."
            return
        came_by[place_id] = claim.via
    is_its_rest = held == route[len(route) - len(held) :]
    if not is_its_rest and held != tuple([each for each in route if each in held]):
        yield f"The places that {site.name_of(vehicle_id)} holds are not in the order of its route."
    if route and last_mile.queue_id not in (None, route[0]):
        yield f"The route of {site.name_of(vehicle_id)} does not begin at its primary queue."
    for before, place_id in pairwise(route):
        if place_id in came_by and (
            came_by[place_id] != before or type(site.places[place_id].spec) is PrimaryQueueSpec
        ):
            yield f"The places that {site.name_of(vehicle_id)} holds do not lie along one chain."


def _zones_of(site: Site, truck: Truck) -> Iterator[str]:
    if not (truck.may_operate and truck.autonomous):
        return
    if truck.sync or truck.excused:
        yield f"{site.name_of(truck.vehicle_id)} may operate although it has not synced."
    for zone in site.zones.values():
        if zone.state == "Active" and truck.vehicle_id not in zone.activated:
            who = site.name_of(truck.vehicle_id)
            yield f"{who} may operate without having confirmed the active zone {zone.zone_id}."
