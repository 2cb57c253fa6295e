"""What must never happen, judged by the pit and the messages alone. Each returns words or None."""

from itertools import combinations

from tests.checker.pit import name_of
from tests.checker.sites import inside, overlap


def unsafe(pit):
    layout = pit.scenario.layout
    grounds = [
        (number, *stop) for number, truck in enumerate(pit.trucks) for stop in _spots(pit, truck)
    ]
    for (one, place, ground), (other, other_place, other_ground) in combinations(grounds, 2):
        if one != other and overlap(ground, other_ground):
            return (
                f"Two trucks share ground: {name_of(one)} at spot {place} "
                f"and {name_of(other)} at spot {other_place}."
            )
    for number, place, _ in grounds:
        if place in pit.piles:
            return f"Used ground: {name_of(number)} is sent to the pile on spot {place}."
    for queue in layout.queues:
        if sum(truck.is_in(queue.id) for truck in pit.trucks) > queue.capacity:
            return f"Over capacity: queue {queue.id}."
    return None


def into_exclusion(truck, number, grant, exclusions):
    """A grant may name an excluded place only if the truck is at it, or has passed it."""
    for place, ground in grant:
        there = truck.is_in(place) and (truck.where != "spot" or truck.ground == ground)
        if not there and place not in truck.passed and any(inside(ground, e) for e in exclusions):
            return f"Into an exclusion: {name_of(number)} is sent to place {place}."
    return None


def despite_a_halt(pit, halts, orders):
    """Once the service has heard of a halt, it tells no truck concerned to drive anywhere."""
    drivers = pit.scenario.drivers
    for kind, number in halts:
        for order in orders:
            same_fleet = drivers[order.truck].ahs == drivers[number].ahs
            if order.places and (same_fleet if kind == "all-stop" else order.truck == number):
                return f"Granted while halted: {name_of(order.truck)}, despite the {kind}."
    return None


def _spots(pit, truck):
    """The spots that the truck is on, or is free to drive to."""
    if truck.where == "spot":
        yield truck.place, truck.ground
    if not truck.snagged:
        yield from (stop for stop in truck.ahead() if not pit.scenario.layout.queue(stop[0]))
