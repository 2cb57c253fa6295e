"""Warnings about what a file would put far from the rest of the site."""

from collections.abc import Iterator, Sequence

import shapely
from shapely.geometry import shape

from domain.earth import FAR_FROM_SITE_M, distance_m
from domain.site.site import Site
from domain.zones.specs import ZoneSpec
from formats.files.strays import likely_cause
from formats.local_plane import Bounds, widened
from formats.wording import plural
from service.imports.plan import Row

_LISTED = 5
Point = tuple[float, float]


def far_from_site(site: Site, rows: Sequence[Row]) -> Iterator[str]:
    """Warnings for the rows whose bounds are far from the site."""
    known = _landmarks(site)
    new = [row for row in rows if row.geometry and row.action in ("Create", "Change", "Refuse")]
    if not (known and new):
        return
    shapes = [shape(row.geometry) for row in new if row.geometry]
    nearest = shapely.STRtree(shapely.points(known)).nearest(shapely.envelope(shapes)).tolist()
    far = []
    for row, each, index in zip(new, shapes, nearest, strict=True):
        west, south, east, north = bounds = each.bounds
        x, y = near = known[index]
        point = min(max(x, west), east), min(max(y, south), north)
        gap_m = distance_m(point, near)
        if gap_m > FAR_FROM_SITE_M and not (each.area and _has_a_place_near(site, bounds)):
            far.append((row, point, near, gap_m))
    for row, point, near, gap_m in far[:_LISTED]:
        cause = likely_cause(point, near)
        yield f"{row.label}: {row.subject} is {gap_m / 1000:,.0f} km from the site; {cause}"
    if far[_LISTED:]:
        yield f"and {plural(len(far) - _LISTED, 'more row')} far from the site"


def is_astray(site: Site, zone: ZoneSpec) -> bool:
    """Whether the zone is far from every place. A site with no places is nowhere yet."""
    return bool(site.places) and not _has_a_place_near(site, zone.polygon().bounds)


def _has_a_place_near(site: Site, bounds: Bounds) -> bool:
    """The test that `ExclusionFarAway` makes, so that an import and the alert agree."""
    return any(site.index.ground.within(*widened(bounds, FAR_FROM_SITE_M)))


def _landmarks(site: Site) -> list[Point]:
    """Its places or, while it has none, its map's origin or its zones."""
    if site.places:
        return [(place.spec.longitude, place.spec.latitude) for place in site.places.values()]
    if site.map.georeference and (origin := site.map.georeference.origin):
        return [(origin.longitude, origin.latitude)]
    return [zone.spec.rings[0][0][:2] for zone in site.zones.values()]
