"""Creating places: their ids, their events, and what follows for the rest of the site."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from domain.base import Event
from domain.places.commands import NewPlace
from domain.places.events import PlaceCreated, PlaceNamed
from domain.places.place import Place
from domain.rules.decision import Decision
from domain.rules.places.ways import review_queues
from domain.rules.zones.exclusion import cover_new_places
from domain.rules.zones.far_away import alert_if_far_away
from domain.site.site import Site

_LARGEST_EXACT_IN_JAVASCRIPT = 2**53 - 1


def create(decision: Decision, new_places: Sequence[NewPlace]) -> None:
    """Create places that have been checked."""
    with_ids = numbered(decision.site, new_places)
    for event in creation_events(with_ids):
        decision.emit(event)
    review_new_places(decision, [decision.site.places[place_id] for place_id, _ in with_ids])


def numbered(site: Site, new_places: Sequence[NewPlace]) -> list[tuple[int, NewPlace]]:
    """In order of id, which is what puts the lowest id first among spots freed together."""
    fresh = fresh_ids(site, {new.place_id or 0 for new in new_places})
    return sorted({new.place_id or next(fresh): new for new in new_places}.items())


def creation_events(with_ids: Iterable[tuple[int, NewPlace]]) -> Iterator[Event]:
    for place_id, new in with_ids:
        yield PlaceCreated(
            place_id=place_id,
            spec=new.spec,
            place_state="Open" if new.open else "Closed",
            service_count=new.service_count,
        )
        if new.name:
            yield PlaceNamed(place_id=place_id, name=new.name)


def review_new_places(decision: Decision, places: Sequence[Place]) -> None:
    cover_new_places(decision, places)
    if len(places) == len(decision.site.places):  # Until now there was no site to be far from.
        for zone in decision.site.zones.values():
            alert_if_far_away(decision, zone)
    review_queues(decision, places)


def fresh_ids(site: Site, given: set[int]) -> Iterator[int]:
    """Unused ids, above all that are known or `given`."""
    start = max(site.index.highest_place_id, *given, 0) + 1
    if start > _LARGEST_EXACT_IN_JAVASCRIPT // 2:
        start = 1
    return (n for n in count(start) if n not in given and not site.knows_place_id(n))
