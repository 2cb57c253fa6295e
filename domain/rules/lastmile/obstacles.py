"""What keeps a truck from one place. Each function answers None if nothing does."""

from functools import lru_cache
from typing import NamedTuple

from domain.lastmile.last_mile import LastMile
from domain.lastmile.wait import Wait, WaitReason
from domain.places.place import Place
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.rules.lastmile.progress import may_move_on
from domain.rules.owed import halt_of
from domain.site.site import Site


class Obstacle(NamedTuple):
    reason: WaitReason
    place_id: int | None = None
    trucks: tuple[str, ...] = ()
    """Those of which one has to move first. Empty if it takes an operator."""

    @property
    def wait(self) -> Wait:
        return _wait(self.reason, self.place_id)


def out_of_service(last_mile: LastMile, place: Spot | Queue, via: int | None) -> Obstacle | None:
    """What lasts until an operator acts, as against until a truck moves."""
    own = place.claim_of(last_mile.vehicle_id) if place.claims else None
    on_this_trip = own if own and own.last_mile_id == last_mile.last_mile_id else None
    in_queue = own if isinstance(place, Queue) else None
    # A truck at the front of a queue is always given a way out of it.
    if in_queue and _stands_at_front(last_mile, place):
        return None
    # One that may be in a closing queue has to be let through, or the queue would never close.
    let_through = in_queue and in_queue.cause != "Recalled" and place.state != "Closed"
    reason: WaitReason | None = None
    if place.excluded_by:
        reason = "Excluded"
    elif place.state != "Open" and not let_through:
        reason = "Closed"
    elif not in_queue and _used_up(place, own_use=bool(on_this_trip and on_this_trip.reached)):
        # A spot is not cleared and reset while a truck may be on it.
        fenced = tuple(c.vehicle_id for c in place.claims if not c.granted and c is not own)
        return Obstacle("Exhausted", place.place_id, fenced)
    elif via is not None and place.paths.get(via) == 0:
        reason = "Unreachable"
    return reason and Obstacle(reason, place.place_id)


def at_spot(site: Site, last_mile: LastMile, spot: Spot) -> Obstacle | None:
    """Who keeps the truck from this spot: no two trucks share a piece of ground."""
    vehicle_id = last_mile.vehicle_id
    if others := [claim for claim in spot.claims if claim.vehicle_id != vehicle_id]:
        reason: WaitReason = "SpotTaken" if others[0].granted else "SpotFenced"
        return Obstacle(reason, spot.place_id, (others[0].vehicle_id,))
    if near := site.index.ground.in_the_way(spot, vehicle_id):
        return Obstacle("TooClose", spot.place_id, tuple(claim.vehicle_id for _, claim in near))
    for earlier, wanted in _earlier_contenders(site, last_mile):
        if isinstance(wanted, Spot) and _would_pass_again(site, earlier, wanted, last_mile, spot):
            return Obstacle("EarlierApproach", spot.place_id, (earlier.vehicle_id,))
    return None


def at_queue(site: Site, last_mile: LastMile, queue: Queue, via: int | None) -> Obstacle | None:
    """Why the truck may not join this queue from `via` (None: from the haul road)."""
    vehicle_id, queue_id = last_mile.vehicle_id, queue.place_id
    own, limit = queue.claim_of(vehicle_id), queue.spec.service_max_utilization
    first = site.first_outside(queue_id) if via is None and own is None else None
    if first and first is not last_mile:
        return Obstacle("EarlierApproach", queue_id, (first.vehicle_id,))
    if obstacle := out_of_service(last_mile, queue, via):
        return obstacle
    if not queue.has_room_for(vehicle_id):
        others = tuple(claim.vehicle_id for claim in queue.claims if claim is not own)
        return Obstacle("QueueFull", queue_id, others)
    if own is None and limit is not None and queue.service_count + len(queue.claims) >= limit:
        return Obstacle("Exhausted", queue_id)
    if via is None or _stands_at_front(last_mile, queue):
        return None
    if ahead := _would_cut_in_front_of(site, vehicle_id, queue, via):
        return Obstacle("Merging", queue_id, (ahead,))
    for earlier, wanted in _earlier_contenders(site, last_mile):
        if wanted is queue and earlier.route[-1:] != (via,):
            return Obstacle("EarlierApproach", queue_id, (earlier.vehicle_id,))
    return None


def in_line(site: Site, last_mile: LastMile, queue_id: int) -> Obstacle | None:
    """The first truck ahead in the queue that cannot move on. There is no overtaking."""
    for claim in site.queue(queue_id).ahead_of(last_mile.vehicle_id):
        if not may_move_on(site, claim, queue_id):
            reason: WaitReason = "BehindInLine" if claim.granted else "BehindFence"
            return Obstacle(reason, queue_id, (claim.vehicle_id,))
    return None


@lru_cache(maxsize=4096)
def _wait(reason: WaitReason, place_id: int | None) -> Wait:
    return Wait(reason=reason, place_id=place_id)


def _stands_at_front(last_mile: LastMile, queue: Place) -> bool:
    own, visit = queue.claim_of(last_mile.vehicle_id), last_mile.visits.get(queue.place_id)
    return bool(own and own.is_there and visit and visit.arrived and not visit.diverted)


def _used_up(place: Spot | Queue, *, own_use: bool) -> bool:
    limit = place.spec.service_max_utilization
    unreported = place.unreported_uses if isinstance(place, Spot) else 0
    return limit is not None and place.service_count + unreported - own_use >= limit


def _would_cut_in_front_of(site: Site, vehicle_id: str, queue: Queue, via: int) -> str | None:
    """A truck that is ahead in a staging queue's line, but that this one could get there before."""
    for claim in queue.ahead_of(vehicle_id):
        parent = site.places.get(claim.via) if claim.via else None
        theirs = parent.claim_of(claim.vehicle_id) if parent else None
        if theirs and (claim.via != via or theirs not in site.queue(via).ahead_of(vehicle_id)):
            return claim.vehicle_id
    return None


def _earlier_contenders(site: Site, last_mile: LastMile) -> list[tuple[LastMile, Spot | Queue]]:
    """The earlier trucks that wait for a gap, and the place that each wants.

    A truck with a fence gives way to none, since the gap may need it to drive on.
    """
    if not site.index.contenders or last_mile.vehicle_id in site.index.fences_of:
        return []
    earlier = [each for each in site.index.contenders.values() if each.ticket < last_mile.ticket]
    return [
        (each, site.places[each.wait.place_id])
        for each in sorted(earlier, key=lambda each: each.ticket)
        if each.wait and each.wait.place_id in site.places
    ]


def _would_pass_again(
    site: Site, earlier: LastMile, wanted: Spot, last_mile: LastMile, spot: Spot
) -> bool:
    """Whether only later trucks are in the earlier one's way, and this would be one more.

    There is no use in waiting for a gap while one of those is parked or halted.
    """
    ground = site.index.ground
    if not ground.clash(wanted.pose, earlier.vehicle_id, spot.pose, last_mile.vehicle_id):
        return False
    for place, claim in ground.in_the_way(wanted, earlier.vehicle_id):
        other = site.last_miles[claim.vehicle_id] if claim.granted else None
        if other is None or other.ticket < earlier.ticket:
            return False
        if place.spec.action == "Park" or halt_of(site, other):
            return False
    return True
