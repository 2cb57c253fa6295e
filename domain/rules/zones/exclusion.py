"""The tie to dispatch: which places lie inside exclusion zones, and what follows."""

from collections.abc import Iterable, Sequence

import shapely

from domain.places.place import Place
from domain.rules.decision import Decision
from domain.rules.lastmile.fences import withdraw
from domain.rules.lastmile.presence import alert_in_exclusion
from domain.rules.lastmile.progress import has_passed
from domain.site.site import Site
from domain.zones.events import PlacesExcluded, PlacesReadmitted
from domain.zones.zone import PolicyZone


def cover_new_zone(decision: Decision, zone: PolicyZone) -> None:
    if not zone.spec.excludes:
        return
    polygon = zone.spec.polygon()
    near = list(decision.site.index.ground.within(*polygon.bounds))
    # The boundary counts as inside.
    inside = shapely.intersects_xy(
        polygon, [place.spec.longitude for place in near], [place.spec.latitude for place in near]
    )
    _cover(decision, zone, [place for place, hit in zip(near, inside, strict=True) if hit])
    for spot in decision.site.index.ground.moved_under_trucks():
        for claim in spot.claims:
            if claim.reached and any(
                shapely.intersects_xy(polygon, pose.longitude, pose.latitude)
                for pose in claim.old_poses
            ):
                alert_in_exclusion(decision, spot, claim.vehicle_id, zone.zone_id)


def cover_new_places(decision: Decision, places: Sequence[Place]) -> None:
    for zone_id, covered in _exclusions_over(decision.site, places).items():
        _cover(decision, decision.site.zones[zone_id], covered)


def cover_moved_place(decision: Decision, place: Place) -> None:
    site = decision.site
    now_in = _exclusions_over(site, [place])
    for zone_id in place.excluded_by:
        if zone_id not in now_in:
            uncover(decision, site.zones[zone_id], [place.place_id])
    if now_in:
        # Even a truck that had reached the place would have to drive into the zone after it.
        for claim in [claim for claim in place.claims if claim.granted]:
            last_mile = site.last_miles[claim.vehicle_id]
            withdraw(decision, last_mile, place.place_id, "it was moved into an exclusion zone")
    for zone_id in now_in:
        if zone_id not in place.excluded_by:
            _cover(decision, site.zones[zone_id], [place])


def uncover(decision: Decision, zone: PolicyZone, place_ids: Iterable[int]) -> None:
    if ids := tuple(sorted(place_ids)):
        decision.emit(PlacesReadmitted(zone_id=zone.zone_id, place_ids=ids))


def _cover(decision: Decision, zone: PolicyZone, places: Sequence[Place]) -> None:
    site = decision.site
    places = sorted(places, key=lambda place: place.place_id)
    if places:
        ids = tuple(place.place_id for place in places)
        decision.emit(PlacesExcluded(zone_id=zone.zone_id, place_ids=ids))
    for place in places:
        for claim in list(place.claims):
            if claim.reached:
                alert_in_exclusion(decision, place, claim.vehicle_id, zone.zone_id)
            if claim.granted and not (claim.is_there or has_passed(site, claim, place.place_id)):
                why = f"the exclusion zone {zone.spec.name} covers place {place.place_id}"
                withdraw(decision, site.last_miles[claim.vehicle_id], place.place_id, why)


def _exclusions_over(site: Site, places: Sequence[Place]) -> dict[str, list[Place]]:
    if site.index.exclusions is None:
        specs = [zone.spec for zone in site.zones.values() if zone.spec.excludes]
        tree = shapely.STRtree([spec.polygon() for spec in specs])
        site.index.exclusions = [spec.zone_id for spec in specs], tree
    zone_ids, tree = site.index.exclusions
    found: dict[str, list[Place]] = {}
    if zone_ids and places:
        points = shapely.points([(place.spec.longitude, place.spec.latitude) for place in places])
        place_indexes, zone_indexes = tree.query(points, predicate="intersects")
        for zone_index, place_index in sorted(zip(zone_indexes, place_indexes, strict=True)):
            found.setdefault(zone_ids[zone_index], []).append(places[place_index])
    return found
