"""Which zone on the site each zone of a file stands for."""

from collections.abc import Iterator, Sequence
from math import cos, radians

import numpy as np
import shapely

from domain.earth import METRES_PER_DEGREE
from domain.site.site import Site
from domain.zones.specs import ZoneSpec
from domain.zones.zone import PolicyZone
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
        n
        for n, zone in enumerate(zones)
        if "id" not in given[n] or zone.zone_id in site.deleted_zone_ids
    ]
    numbered = ((n, by_id[zone.zone_id]) for n, zone in enumerate(zones) if zone.zone_id in by_id)
    current_first = sorted(numbered, key=lambda pair: zones[pair[0]].zone_id != pair[1].zone_id)
    matches: dict[int, ZoneSpec] = {}
    taken: set[str] = set()
    for n, old in (*current_first, *_by_shape(live, zones, given, unsure)):
        if n not in matches and old.zone_id not in taken:
            matches[n] = old
            taken.add(old.zone_id)
    return matches


def shift_m(old: ZoneSpec, new: ZoneSpec) -> float:
    """The furthest that the outline has moved, or that its top or bottom has."""
    if old.rings == new.rings:
        return 0.0
    origin = old.rings[0][0]
    scale = (METRES_PER_DEGREE * cos(radians(origin[1])), METRES_PER_DEGREE)
    was, becomes = (
        shapely.multilinestrings(
            [
                shapely.LineString((np.array(ring)[:, :2] - origin[:2]) * scale)
                for ring in each.rings
            ]
        )
        for each in (old, new)
    )
    before, after = ([point[2] for ring in each.rings for point in ring] for each in (old, new))
    # A file with no elevations has them all as 0.
    rise = max(abs(min(after) - min(before)), abs(max(after) - max(before))) if any(after) else 0
    return max(float(shapely.hausdorff_distance(was, becomes)), rise)


def _by_shape(
    live: Sequence[PolicyZone],
    zones: Sequence[ZoneSpec],
    given: Sequence[frozenset[str]],
    unsure: list[int],
) -> Iterator[tuple[int, ZoneSpec]]:
    """Overlap is needed even where names agree, so that today's blast never lifts yesterday's."""
    if not (live and unsure):
        return
    theirs = [zone.spec.polygon() for zone in live]
    ours = [zones[n].polygon() for n in unsure]
    ranked = []
    for i, j in shapely.STRtree(theirs).query(ours, predicate="intersects").T.tolist():
        n, old = unsure[i], live[j].spec
        new, named = zones[n], "name" in given[n]
        if old.policies.keys().isdisjoint(new.policies):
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
