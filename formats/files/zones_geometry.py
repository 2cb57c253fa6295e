"""From a polygon as GIS programs save it to the one form that trucks are sent."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from domain.earth import distance_m
from domain.errors import Malformed
from domain.zones.specs import Ring
from formats.files.crs import Conversion, Unchanged
from formats.wording import plural, refusal, show

MAX_VERTICES = 10_000
_MAX_ELEVATION = 12_000
# A mine is far smaller, so a zone this wide has a stray point or swapped axes.
_SUSPECT_DEGREES = 1

Point = tuple[float, float, float]

_CAUSES = {
    "Self-intersection": "self-intersection: a ring crosses itself or another",
    "Ring Self-intersection": "self-intersection: a ring touches itself",
    "Hole lies outside shell": "a hole lies outside the outline",
    "Holes are nested": "a hole lies inside another hole",
    "Interior is disconnected": "holes cut the zone in two",
}


def polygon_of(geometry: Any) -> Any:
    """A geometry that is one polygon in another guise, as that Polygon."""
    if not isinstance(geometry, dict):
        return geometry
    kind, parts = geometry.get("type"), geometry.get("coordinates")
    if kind == "GeometryCollection":
        parts = geometry.get("geometries")
    if kind in ("MultiPolygon", "GeometryCollection") and isinstance(parts, list):
        if len(parts) != 1:
            raise _bad(f"a {kind} of {len(parts)} parts is not one zone; make each part a feature")
        if kind == "GeometryCollection":
            return polygon_of(parts[0])
        return {"type": "Polygon", "coordinates": parts[0]}
    if kind == "LineString":
        raise _bad("a LineString encloses nothing unless it is closed; end it on its first point")
    if kind in ("Point", "MultiPoint", "MultiLineString"):
        raise _bad(f"a {kind} encloses nothing; a zone is a Polygon")
    return geometry


def read_rings(
    coordinates: Sequence[Sequence[Sequence[float]]],
    conversion: Conversion,
    level: float | None,
    warnings: list[str],
) -> tuple[Ring, ...]:
    """Valid rings of three numbers a point: the outline anticlockwise, then holes clockwise."""
    drawn = [_without_repeats(ring) for ring in coordinates]
    vertices = sum(max(len(ring) - 1, 1) for ring in drawn)
    if vertices > MAX_VERTICES:
        raise _bad(f"{vertices:,} vertices are over the limit of {MAX_VERTICES:,}; simplify it")
    rings = [[conversion.convert(point, level) for point in ring] for ring in drawn]
    faults = [
        f"geometry: {f'hole {index}' if index else 'the outline'} {cause}"
        for index, ring in enumerate(rings)
        if (cause := range_fault(ring, conversion) or _ring_fault(ring))
    ]
    if faults:
        raise refusal("BadGeometry", faults)
    if dropped := sum(map(len, coordinates)) - sum(map(len, rings)):
        warnings.append(f"dropped {plural(dropped, 'repeated point')}")
    # RFC 7946 wants the closing point identical to the first, elevation included.
    return _oriented([[*ring[:-1], ring[0]] for ring in rings], warnings)


def _without_repeats(ring: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    return [next(run) for _, run in groupby(ring, key=lambda point: point[:2])]


def range_fault(ring: list[Point], conversion: Conversion) -> str | None:
    """Why converted points are not on the Earth, if they are not."""
    for x, y, z in ring:
        if abs(z) > _MAX_ELEVATION:
            return f"has an elevation of {show(z)} m, which is out of range"
        if abs(x) <= 180 and abs(y) <= 90:
            continue
        if not isinstance(conversion, Unchanged):
            return "has a point that is out of range for the crs"
        if abs(x) <= 90 and abs(y) <= 180:
            hint = "the axes look swapped, as GeoJSON has longitude first"
        else:
            hint = (
                "if these are eastings and northings, give their system with --crs or a crs member"
            )
        return f"has a point out of range (longitude {x}, latitude {y}); {hint}"
    return None


def _ring_fault(ring: list[Point]) -> str | None:
    corners = len({point[:2] for point in ring})
    if corners < 3:
        return f"has too few points: {corners} distinct, where a ring needs 3"
    if ring[0][:2] != ring[-1][:2]:
        return "is not closed: its last point must repeat its first"
    return None


def _oriented(rings: list[list[Point]], warnings: list[str]) -> tuple[Ring, ...]:
    # Loading shapely and numpy would double the time that checking a message takes.
    import shapely

    polygon = shapely.Polygon(rings[0], rings[1:])
    west, south, east, north = polygon.bounds
    if east - west > 180:
        raise _bad("the outline spans over 180° of longitude; split a zone at the antimeridian")
    if polygon.convex_hull.area == 0:
        raise _bad("the outline encloses nothing: its points lie on one line")
    if not polygon.is_valid:
        cause, _, where = shapely.is_valid_reason(polygon).partition("[")
        near = ", ".join(re.findall(r"[^\s\]]+", where)[:2])
        raise _bad(f"{_CAUSES.get(cause, cause.lower())} near [{near}]")
    if max(east - west, north - south) > _SUSPECT_DEGREES:
        across = distance_m((west, south), (east, north)) / 1000
        warnings.append(
            f"the zone is {across:,.0f} km across; is a point astray? "
            "If it is drawn in a mine grid, and not in degrees, say so with --crs local"
        )
    anticlockwise = [ring.is_ccw for ring in (polygon.exterior, *polygon.interiors)]
    return tuple(
        tuple(ring if anticlockwise[index] == (index == 0) else reversed(ring))
        for index, ring in enumerate(rings)
    )


def _bad(cause: str) -> Malformed:
    return refusal("BadGeometry", [f"geometry: {cause}"])
