"""Warnings about what a file would put far from the rest of the site."""

from collections.abc import Iterator, Sequence

import shapely
from shapely.geometry import shape

from domain.earth import FAR_FROM_SITE_M, distance_m
from domain.site.site import Site
from formats.wording import plural
from service.imports.plan import Row

_LISTED = 5
Point = tuple[float, float]


def far_from_site(site: Site, rows: Sequence[Row]) -> Iterator[str]:
    known = _landmarks(site)
    new = [row for row in rows if row.geometry and row.action in ("Create", "Change", "Refuse")]
    if not (known and new):
        return
    tree = shapely.STRtree(shapely.points(known))

    def gap_m(point: Point) -> float:
        return distance_m(point, known[int(tree.nearest(shapely.Point(point)))])

    middles = shapely.centroid([shape(row.geometry) for row in new if row.geometry])
    points = [(x, y) for x, y in shapely.get_coordinates(middles).tolist()]
    nearest = tree.nearest(middles).tolist()
    far = [
        (row, point)
        for row, point, index in zip(new, points, nearest, strict=True)
        if distance_m(point, known[index]) > FAR_FROM_SITE_M
    ]
    for row, (x, y) in far[:_LISTED]:
        slips = {
            "its latitude has the wrong sign": (x, -y),
            "its longitude has the wrong sign": (-x, y),
            "its latitude and longitude are swapped": (y, x),
        }
        fitting = (slip for slip, point in slips.items() if gap_m(point) <= FAR_FROM_SITE_M)
        cause = next(fitting, "it is in another coordinate system or a local grid (see --crs)")
        km = gap_m((x, y)) / 1000
        yield f"{row.label}: {row.subject} is {km:,.0f} km from the site; probably {cause}"
    if far[_LISTED:]:
        yield f"and {plural(len(far) - _LISTED, 'more row')} far from the site"


def _landmarks(site: Site) -> list[Point]:
    """Its places or, while it has none, its map's origin or its zones."""
    if site.places:
        return [(place.spec.longitude, place.spec.latitude) for place in site.places.values()]
    if site.map.georeference and (origin := site.map.georeference.origin):
        return [(origin.longitude, origin.latitude)]
    return [zone.spec.rings[0][0][:2] for zone in site.zones.values()]
