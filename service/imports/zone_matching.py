"""Which zone on the site each zone of a file stands for."""

from collections.abc import Iterator, Sequence

import shapely

from domain.site.site import Site
from domain.zones.specs import ZoneSpec
from domain.zones.zone import PolicyZone
from formats.files.zones import stand_in_name
from formats.local_plane import LocalPlane
from service.imports.plan import SAME_POINT_M

_MOSTLY = 0.5
"""The share of their joint ground that two outlines have in common, if one corrects the other."""


def match_zones(
    site: Site,
    live: Sequence[PolicyZone],
    zones: Sequence[ZoneSpec],
    given: Sequence[frozenset[str]],
) -> dict[int, ZoneSpec]:
    """By the zone's index: the one that has or had its id, or else the likest that it overlaps."""
    by_id = {
        zone_id: zone.spec
        for zone in live
        for zone_id in (zone.first_id, zone.replaces, zone.zone_id)
    }
    # A zone with an id of its own that the site has never seen is a new one.
    unsure = [
        n for n, zone in enumerate(zones) if "id" not in given[n] or was_used(site, zone.zone_id)
    ]
    numbered = ((n, by_id[zone.zone_id]) for n, zone in enumerate(zones) if zone.zone_id in by_id)
    current_first = sorted(numbered, key=lambda pair: zones[pair[0]].zone_id != pair[1].zone_id)
    matches: dict[int, ZoneSpec] = {}
    taken: set[str] = set()
    for n, old in (*current_first, *_by_shape(live, zones, unsure)):
        if n not in matches and old.zone_id not in taken:
            matches[n] = old
            taken.add(old.zone_id)
    return matches


def was_used(site: Site, zone_id: str) -> bool:
    return zone_id in site.zones or zone_id in site.deleted_zone_ids


def shift_m(old: ZoneSpec, new: ZoneSpec) -> float:
    """The furthest that the outline has moved in plan."""
    if old.rings == new.rings:
        return 0.0
    was, becomes = _in_metres(old, new)
    return float(shapely.hausdorff_distance(was.boundary, becomes.boundary))


def opened_m2(old: ZoneSpec, new: ZoneSpec) -> float:
    """The ground that the old zone excludes and the new one does not."""
    if not old.excludes:
        return 0.0
    was, becomes = _in_metres(old, new)
    return float((was - becomes.buffer(SAME_POINT_M) if new.excludes else was).area)


def _in_metres(*zones: ZoneSpec) -> list[shapely.Polygon]:
    plane = LocalPlane(*zones[0].rings[0][0][:2])
    return [plane.polygon(each.rings) for each in zones]


def _by_shape(
    live: Sequence[PolicyZone], zones: Sequence[ZoneSpec], unsure: list[int]
) -> Iterator[tuple[int, ZoneSpec]]:
    """Overlap is needed even where names agree, so that today's blast never lifts yesterday's."""
    if not (live and unsure):
        return
    theirs = [zone.spec.polygon() for zone in live]
    ours = [zones[n].polygon() for n in unsure]
    ranked = []
    for i, j in shapely.STRtree(theirs).query(ours, predicate="intersects").T.tolist():
        n, old = unsure[i], live[j].spec
        new, named = zones[n], zones[n].name != stand_in_name(zones[n].zone_id)
        # A likeness is too little to lift an exclusion on.
        if old.policies.keys().isdisjoint(new.policies) or (old.excludes and not new.excludes):
            continue
        common = shapely.intersection(ours[i], theirs[j]).area
        share = common / (ours[i].area + theirs[j].area - common)
        same_name = named and new.name == old.name
        same_shape = share > _MOSTLY and shift_m(old, new) <= SAME_POINT_M
        if same_shape or (share > _MOSTLY and (same_name or not named)):
            ranked.append(
                (not same_shape, not same_name, old.policies != new.policies, -share, n, j)
            )
    for *_, n, j in sorted(ranked):
        yield n, live[j].spec
