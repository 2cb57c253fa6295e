"""How place events change the site."""

from domain.places.events import (
    LineReordered,
    PathSet,
    PlaceChanged,
    PlaceCreated,
    PlaceDeleted,
    PlaceNamed,
    PlacesPublished,
    PlaceStateChanged,
    ServiceCountSet,
    UseSuspected,
)
from domain.places.queue import Queue
from domain.places.specs import SpotSpec
from domain.places.spot import Spot
from domain.site.site import Site


def created(site: Site, event: PlaceCreated) -> None:
    start = (site.time_ms, event.place_state, site.event_number, event.service_count)
    with_map = site.map.position == site.position
    place = site.places[event.place_id] = (
        Spot(event.place_id, event.spec, *start)
        if isinstance(event.spec, SpotSpec)
        else Queue(event.place_id, event.spec, *start, automatic=with_map)
    )
    site.index.add_place(place)


def changed(site: Site, event: PlaceChanged) -> None:
    place = site.places[event.place_id]
    site.index.unlink(place)
    place.change(event.spec)
    site.index.link(place)


def named(site: Site, event: PlaceNamed) -> None:
    site.places[event.place_id].name = event.name


def state_changed(site: Site, event: PlaceStateChanged) -> None:
    site.places[event.place_id].set_state(event.place_state)


def count_set(site: Site, event: ServiceCountSet) -> None:
    site.places[event.place_id].set_count(event.service_count)


def use_suspected(site: Site, event: UseSuspected) -> None:
    site.spot(event.place_id).unreported_uses += 1


def line_reordered(site: Site, event: LineReordered) -> None:
    site.queue(event.place_id).reorder(event.vehicle_ids)
    entrants = site.index.entrants.get(event.place_id, {})
    listed = [entrants[each] for each in event.vehicle_ids if each in entrants]
    for last_mile, ticket in zip(listed, sorted(each.ticket for each in listed), strict=True):
        last_mile.ticket = ticket
    for last_mile in sorted(entrants.values(), key=lambda each: each.ticket):
        entrants[last_mile.vehicle_id] = entrants.pop(last_mile.vehicle_id)


def path_set(site: Site, event: PathSet) -> None:
    site.places[event.place_id].set_path(event.start_place_id, event.dynamic_path_id)
    ends = site.index.paths_from.setdefault(event.start_place_id, set())
    if event.dynamic_path_id is None:
        ends.discard(event.place_id)
    else:
        ends.add(event.place_id)


def deleted(site: Site, event: PlaceDeleted) -> None:
    place = site.places.pop(event.place_id)
    site.deleted_place_ids.add(event.place_id)
    site.index.remove_place(place)
    for zone_id in place.excluded_by:
        site.zones[zone_id].covers.discard(event.place_id)


def published(site: Site, event: PlacesPublished) -> None:
    site.change_set = event.change_set
    site.changed_ms = site.time_ms
    for place_id in event.place_ids:
        if place := site.places.get(place_id):
            place.change_sequence += 1
            if isinstance(place, Spot) and place.is_next:
                place.is_next = False
                del site.index.next_spot[place.next_group]
    for place_id in event.next_place_ids:
        place = site.spot(place_id)
        place.is_next = True
        site.index.next_spot[place.next_group] = place_id
