"""How place events change the site."""

from domain.places.events import (
    PathSet,
    PlaceChanged,
    PlaceCreated,
    PlaceDeleted,
    PlacesPublished,
    PlaceStateChanged,
    ServiceCountSet,
)
from domain.places.place import Place
from domain.registry import evolves
from domain.site.site import Site


@evolves(PlaceCreated)
def _created(site: Site, event: PlaceCreated) -> None:
    place = site.places[event.place_id] = Place(
        event.place_id,
        event.spec,
        created_ms=site.time_ms,
        state=event.place_state,
        free_since=site.event_number,
        service_count=event.service_count,
    )
    site.index.add_place(place)


@evolves(PlaceChanged)
def _changed(site: Site, event: PlaceChanged) -> None:
    place = site.places[event.place_id]
    site.index.unlink(place)
    was = (place.spec.latitude, place.spec.longitude)
    if place.is_spot and was != (event.spec.latitude, event.spec.longitude):
        for claim in place.claims:
            claim.old_ground += (was,)
    place.spec = event.spec
    site.index.link(place)


@evolves(PlaceStateChanged)
def _state_changed(site: Site, event: PlaceStateChanged) -> None:
    site.places[event.place_id].state = event.place_state


@evolves(ServiceCountSet)
def _count_set(site: Site, event: ServiceCountSet) -> None:
    site.places[event.place_id].service_count = event.service_count


@evolves(PathSet)
def _path_set(site: Site, event: PathSet) -> None:
    paths = site.places[event.place_id].paths
    ends = site.index.paths_from.setdefault(event.start_place_id, set())
    paths.pop(event.start_place_id, None)
    ends.discard(event.place_id)
    if event.dynamic_path_id is not None:
        paths[event.start_place_id] = event.dynamic_path_id
        ends.add(event.place_id)


@evolves(PlaceDeleted)
def _deleted(site: Site, event: PlaceDeleted) -> None:
    place = site.places.pop(event.place_id)
    site.deleted_place_ids.add(event.place_id)
    site.index.remove_place(place)
    for zone_id in place.excluded_by:
        site.zones[zone_id].covers.discard(event.place_id)


@evolves(PlacesPublished)
def _published(site: Site, event: PlacesPublished) -> None:
    site.change_set = event.change_set
    site.changed_ms = site.time_ms
    for place_id in event.place_ids:
        if place := site.places.get(place_id):
            place.change_sequence += 1
            if place.is_next:
                place.is_next = False
                del site.index.next_spot[place.next_group()]
    for place_id in event.next_place_ids:
        place = site.places[place_id]
        place.is_next = True
        site.index.next_spot[place.next_group()] = place_id
