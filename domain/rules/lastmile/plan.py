"""What a truck may be granted now. Pure questions: nothing here changes the site."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from domain.lastmile.commands import Destination
from domain.lastmile.last_mile import LastMile, Wait, WaitReason
from domain.places.place import Place
from domain.places.specs import SpotSpec
from domain.rules.lastmile.progress import furthest, halt_of, may_move_on, spot_stood_on
from domain.site.site import Site

Route = tuple[int, ...]


class Plan(NamedTuple):
    places: Route
    """What to grant on top of what the truck holds."""
    wait: Wait | None
    """What stops it there; None once it has a spot."""


def plan_for(site: Site, last_mile: LastMile) -> Plan:
    if reason := halt_of(site, last_mile):
        return Plan((), _wait(reason))
    if last_mile.spot_id is not None:
        return Plan((), None)
    if wait := _held_back(site, last_mile):
        return Plan((), wait)
    entry: Route = ()
    if last_mile.queue_id is not None and not last_mile.route:
        queue = site.places[last_mile.queue_id]
        if wait := _queue_bar(site, last_mile, queue, None):
            return Plan((), wait)
        entry = (queue.place_id,)
        if wait := _line_bar(site, last_mile, queue):
            return Plan(entry, wait)
    onward = _onward(site, last_mile, last_mile.route + entry)
    return Plan(entry + onward.places, onward.wait)


def expected_chain(site: Site, last_mile: LastMile, queues: Route) -> Route:
    """The chain that a truck with no spot yet is expected to follow from these queues."""
    if last_mile.queue_id is None:
        return ()
    queues = queues or (last_mile.queue_id,)
    first = None
    for spot, chain in _options(site, last_mile, queues):
        if _lasting_bar(site, last_mile, spot, chain, len(queues)) is None:
            return chain
        first = first or chain
    return first or queues


def spots_of(site: Site, destination: Destination) -> Iterable[Place]:
    """The destination's spots, the longest free first."""
    if destination.to_type != "Place":
        return site.index.spots.get((destination.to_type, destination.id), {}).values()
    place = site.places.get(destination.id) if isinstance(destination.id, int) else None
    return (place,) if place and place.is_spot else ()


def chains_to(spot: Place, queues: Route) -> Iterator[Route]:
    """The spot's chains that begin with these queues. A truck inside needs none."""
    assert isinstance(spot.spec, SpotSpec)
    if not queues:
        yield ()
        return
    for chain in spot.spec.service_chain:
        if chain.link_queue_primary == queues[0]:
            whole = chain.queues
            if len(queues) == 1 or whole[: len(queues)] == queues:
                yield whole


@lru_cache(maxsize=4096)
def _wait(reason: WaitReason, place_id: int | None = None) -> Wait:
    return Wait(reason=reason, place_id=place_id)


def _held_back(site: Site, last_mile: LastMile) -> Wait | None:
    """The line of a queue that the truck has yet to get through."""
    if not last_mile.held:
        return None
    for queue_id in last_mile.route[max(furthest(site, last_mile), 0) :]:
        if queue_id in last_mile.held and (
            wait := _line_bar(site, last_mile, site.places[queue_id])
        ):
            return wait
    return None


def _options(site: Site, last_mile: LastMile, queues: Route) -> Iterator[tuple[Place, Route]]:
    spots = spots_of(site, last_mile.destination)
    claimed = site.index.claims_of.get(last_mile.vehicle_id, ())
    if len(claimed) > len(last_mile.held):
        # Its own fenced spot comes first: no other truck can use it.
        spots = sorted(spots, key=lambda spot: spot.place_id not in claimed)
    for spot in spots:
        for chain in chains_to(spot, queues):
            yield spot, chain


def _onward(site: Site, last_mile: LastMile, queues: Route) -> Plan:
    """The best way on from these queues: to a spot if any, else the longest stretch."""
    stood_on = spot_stood_on(site, last_mile)
    stretches: dict[Route, Plan] = {}
    best: Plan | None = None
    barred: dict[Route, Wait] = {}
    for spot, chain in _options(site, last_mile, queues):
        if stood_on not in (None, spot.place_id):
            continue
        if bar := _lasting_bar(site, last_mile, spot, chain, len(queues)):
            if chain not in barred:
                barred[chain] = _wait(*bar)
            continue
        if chain not in stretches:
            stretches[chain] = _stretch(site, last_mile, chain, len(queues))
        places, wait = stretches[chain]
        taken = None if wait else _taken(site, last_mile, spot)
        if wait is None and taken is None:
            return Plan((*places, spot.place_id), None)
        if best is None or len(places) > len(best.places):
            best = Plan(places, wait or _wait(taken or "SpotTaken", spot.place_id))
    if stood_on is not None:
        return Plan((), _wait("OnFencedSpot", stood_on))
    return best or _without_a_usable_spot(site, last_mile, queues, barred)


def _without_a_usable_spot(
    site: Site, last_mile: LastMile, queues: Route, barred: dict[Route, Wait]
) -> Plan:
    """Go only as far as all chains agree: a truck that took a branch could not come back."""
    if not barred:
        has_spots = any(True for _ in spots_of(site, last_mile.destination))
        return Plan((), _wait("NoChain" if has_spots else "NoSpot"))
    shared = min(barred, key=len)
    while any(chain[: len(shared)] != shared for chain in barred):
        shared = shared[:-1]
    stretch = _stretch(site, last_mile, shared, len(queues))
    return Plan(stretch.places, stretch.wait or next(iter(barred.values())))


def _stretch(site: Site, last_mile: LastMile, chain: Route, start: int) -> Plan:
    """How far along the chain's staging queues the truck gets from index `start`."""
    for index in range(start, len(chain)):
        queue = site.places[chain[index]]
        if wait := _queue_bar(site, last_mile, queue, chain[index - 1]):
            return Plan(chain[start:index], wait)
        if wait := _line_bar(site, last_mile, queue):
            return Plan(chain[start : index + 1], wait)
    return Plan(chain[start:], None)


def _lasting_bar(
    site: Site, last_mile: LastMile, spot: Place, chain: Route, start: int
) -> tuple[WaitReason, int] | None:
    """What bars this way until an operator acts, as against until a truck moves."""
    for index in range(start, len(chain) + 1):
        place = site.places[chain[index]] if index < len(chain) else spot
        if reason := _out_of_service(last_mile, place, chain[index - 1] if index else None):
            return reason, place.place_id
    return None


def _out_of_service(last_mile: LastMile, place: Place, via: int | None) -> WaitReason | None:
    own = place.claim_of(last_mile.vehicle_id) if place.claims else None
    # A truck that may be in a closing queue has to be let through it, or it would never close.
    in_line = own is not None and not place.is_spot
    if place.excluded_by:
        return "Excluded"
    if place.state != "Open" and not (in_line and place.state != "Closed"):
        return "Closed"
    limit = place.spec.service_max_utilization
    if limit is not None and not in_line:
        own_use = own is not None and own.reached and own.last_mile_id == last_mile.last_mile_id
        if place.service_count - own_use >= limit:
            return "Exhausted"
    return "Unreachable" if via is not None and place.paths.get(via) == 0 else None


def _taken(site: Site, last_mile: LastMile, spot: Place) -> WaitReason | None:
    for claim in spot.claims:
        if claim.vehicle_id != last_mile.vehicle_id:
            return "SpotTaken" if claim.granted else "SpotFenced"
    return "TooClose" if site.index.ground.others_on(spot, last_mile.vehicle_id) else None


def _queue_bar(site: Site, last_mile: LastMile, queue: Place, via: int | None) -> Wait | None:
    """Why the truck may not join this queue from `via` (None: from the haul road)."""
    assert not isinstance(queue.spec, SpotSpec)
    reason = _out_of_service(last_mile, queue, via)
    if reason is None and queue.claim_of(last_mile.vehicle_id) is None:
        limit = queue.spec.service_max_utilization
        if len(queue.claims) >= queue.spec.capacity:
            reason = "QueueFull"
        elif limit is not None and queue.service_count + len(queue.claims) >= limit:
            reason = "Exhausted"
    if via is None:
        if first_outside(site, queue) is not last_mile and not queue.claim_of(last_mile.vehicle_id):
            reason = "EarlierApproach"
    elif reason is None and _would_cut_in(site, last_mile, queue, via):
        reason = "Merging"
    return reason and _wait(reason, queue.place_id)


def first_outside(site: Site, queue: Place) -> LastMile | None:
    """The earliest approach not yet admitted. The haul road is a single file too."""
    for vehicle_id, last_mile in site.index.entrants.get(queue.place_id, {}).items():
        if not last_mile.route and queue.claim_of(vehicle_id) is None:
            return last_mile
    return None


def _would_cut_in(site: Site, last_mile: LastMile, queue: Place, via: int) -> bool:
    """Whether the truck could get to a staging queue before one that is ahead in its line."""
    for claim in queue.claims:
        if claim.vehicle_id == last_mile.vehicle_id:
            break
        parent = site.places.get(claim.via) if claim.via else None
        if parent is None or parent.claim_of(claim.vehicle_id) is None:
            continue
        line = [each.vehicle_id for each in parent.claims] + [last_mile.vehicle_id]
        if claim.via != via or line.index(claim.vehicle_id) > line.index(last_mile.vehicle_id):
            return True
    return False


def _line_bar(site: Site, last_mile: LastMile, queue: Place) -> Wait | None:
    """No overtaking: every truck ahead in the queue must be able to move on first."""
    for claim in queue.claims:
        if claim.vehicle_id == last_mile.vehicle_id:
            break
        if not may_move_on(site, claim, queue.place_id):
            return _wait("BehindInLine" if claim.granted else "BehindFence", queue.place_id)
    return None
