"""What a truck may be granted now. Pure questions: nothing here changes the site."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from domain.lastmile.commands import Destination
from domain.lastmile.last_mile import LastMile, Route
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.rules.lastmile.obstacles import Obstacle, at_queue, at_spot, in_line, out_of_service
from domain.rules.lastmile.progress import furthest, route_reported
from domain.rules.owed import halt_of
from domain.site.site import Site


class Plan(NamedTuple):
    places: Route
    """What to grant on top of what the truck holds."""
    obstacle: Obstacle | None
    """What stops it there; None once it has a spot."""


def plan_for(site: Site, last_mile: LastMile, *, despite_trouble: bool = False) -> Plan:
    """A whole chain to a spot if the truck can have one, and else the longest stretch."""
    if reason := halt_of(site, last_mile, despite_trouble=despite_trouble):
        return Plan((), Obstacle(reason))
    if last_mile.spot_id is not None:
        return Plan((), None)
    for queue_id in last_mile.route[max(furthest(site, last_mile), 0) :]:
        if queue_id in last_mile.held and (behind := in_line(site, last_mile, queue_id)):
            return Plan((), behind)
    queues = queues_committed_to(site, last_mile)
    if len(queues) == len(last_mile.route):
        return _onward(site, last_mile, queues)
    entry = _stretch(site, last_mile, queues, len(last_mile.route))
    if entry.obstacle:
        return entry
    onward = _onward(site, last_mile, queues)
    return Plan(entry.places + onward.places, onward.obstacle)


def queues_committed_to(site: Site, last_mile: LastMile) -> Route:
    """The queues with which its way must begin: those that it is granted or has already taken."""
    if last_mile.queue_id is None:
        return ()
    reported = route_reported(last_mile)
    if len(reported) > len(last_mile.route):
        queues = tuple(each for each in reported if isinstance(site.places.get(each), Queue))
        if len(queues) == 1 or next(_options(site, last_mile, queues), None):
            return max(queues, last_mile.route, key=len)
    return last_mile.route or (last_mile.queue_id,)


def expected_chain(site: Site, last_mile: LastMile, queues: Route) -> Route:
    """The chain that a truck with no spot yet is expected to follow from these queues."""
    if last_mile.queue_id is None:
        return ()
    queues = queues or (last_mile.queue_id,)
    first = None
    for spot, chain in _options(site, last_mile, queues):
        if _lasting_obstacle(site, last_mile, spot, chain, len(queues)) is None:
            return chain
        first = first or chain
    return first or queues


def spots_of(site: Site, destination: Destination) -> Iterable[Spot]:
    """The destination's spots, the longest free first."""
    if destination.to_type != "Place":
        return site.index.spots.get((destination.to_type, destination.id), {}).values()
    place = site.places.get(destination.id) if isinstance(destination.id, int) else None
    return (place,) if isinstance(place, Spot) else ()


def chains_to(spot: Spot, queues: Route) -> Iterator[Route]:
    """The spot's chains that begin with these queues. A truck inside needs none."""
    if not queues:
        yield ()
        return
    for chain in spot.spec.service_chain:
        if chain.link_queue_primary == queues[0]:
            whole = chain.queues
            if len(queues) == 1 or whole[: len(queues)] == queues:
                yield whole


def _options(site: Site, last_mile: LastMile, queues: Route) -> Iterator[tuple[Spot, Route]]:
    spots = spots_of(site, last_mile.destination)
    if not queues:
        # Needing no chain, it would else pass over `Next` for a spot behind a closed queue.
        spots = _next_first(site, last_mile.destination)
    if fenced := site.index.fences_of.get(last_mile.vehicle_id):
        # Its own fenced spot comes first: no other truck can use it.
        spots = sorted(spots, key=lambda spot: spot.place_id not in fenced)
    for spot in spots:
        for chain in chains_to(spot, queues):
            yield spot, chain


def _next_first(site: Site, destination: Destination) -> Iterator[Spot]:
    yield from (spot for spot in spots_of(site, destination) if spot.is_next)
    yield from (spot for spot in spots_of(site, destination) if not spot.is_next)


def _onward(site: Site, last_mile: LastMile, queues: Route) -> Plan:
    stood_on = last_mile.spot_stood_on
    stretches: dict[Route, Plan] = {}
    best: Plan | None = None
    in_its_way: tuple[str, ...] = ()
    lasting: dict[Route, Obstacle] = {}
    for spot, chain in _options(site, last_mile, queues):
        if stood_on not in (None, spot.place_id):
            continue
        if obstacle := _lasting_obstacle(site, last_mile, spot, chain, len(queues)):
            lasting.setdefault(chain, obstacle)
            continue
        if chain not in stretches:
            stretches[chain] = _stretch(site, last_mile, chain, len(queues))
        places, obstacle = stretches[chain]
        obstacle = obstacle or at_spot(site, last_mile, spot)
        if obstacle is None:
            return Plan((*places, spot.place_id), None)
        in_its_way += obstacle.trucks
        if best is None or len(places) > len(best.places):
            best = Plan(places, obstacle)
    if stood_on is not None:
        return Plan((), Obstacle("OnFencedSpot", stood_on, in_its_way))
    if best and best.obstacle:
        return Plan(best.places, Obstacle(*best.obstacle[:2], in_its_way))
    return _without_a_usable_spot(site, last_mile, queues, lasting)


def _without_a_usable_spot(
    site: Site, last_mile: LastMile, queues: Route, lasting: dict[Route, Obstacle]
) -> Plan:
    """Go only as far as all chains agree: a truck that took a branch could not come back."""
    if not lasting:
        # A machine or an area may yet be given a spot, but a deleted spot never comes back.
        to = last_mile.destination
        hopeless = to.to_type == "Place" or any(True for _ in spots_of(site, to))
        return Plan((), Obstacle("NoChain" if hopeless else "NoSpot"))
    shared = min(lasting, key=len)
    while any(chain[: len(shared)] != shared for chain in lasting):
        shared = shared[:-1]
    stretch = _stretch(site, last_mile, shared, len(queues))
    return Plan(stretch.places, stretch.obstacle or next(iter(lasting.values())))


def _stretch(site: Site, last_mile: LastMile, chain: Route, start: int) -> Plan:
    """How far along the chain's queues the truck gets from index `start`."""
    for index in range(start, len(chain)):
        via = chain[index - 1] if index else None
        if obstacle := at_queue(site, last_mile, site.queue(chain[index]), via):
            return Plan(chain[start:index], obstacle)
        if obstacle := in_line(site, last_mile, chain[index]):
            return Plan(chain[start : index + 1], obstacle)
    return Plan(chain[start:], None)


def _lasting_obstacle(
    site: Site, last_mile: LastMile, spot: Spot, chain: Route, start: int
) -> Obstacle | None:
    for index in range(start, len(chain) + 1):
        place = site.places[chain[index]] if index < len(chain) else spot
        if obstacle := out_of_service(last_mile, place, chain[index - 1] if index else None):
            return obstacle
    return None
