"""The ground that a truck covers when it stands at a pose."""

from functools import lru_cache
from math import cos, hypot, radians, sin
from typing import NamedTuple

import shapely

from domain.earth import METRES_PER_DEGREE
from domain.places.specs import Origin

LARGEST_M = 100.0
"""A declared length or width beyond this is taken to be this."""

_EXTENT: dict[Origin, tuple[float, float]] = {
    "Front": (-1.0, 0.0),
    "Load": (-0.5, 0.7),
    "Axle": (-0.35, 0.85),
    "Rear": (0.0, 1.0),
    "Pile": (0.0, 1.25),
}
"""From where to where a truck may reach along its heading, in truck lengths from the point.

A fleet does not declare where a tray, an axle or a pile is, so those cover a range of trucks.
"""


class Pose(NamedTuple):
    latitude: float
    longitude: float
    heading: int
    origin: Origin


class Size(NamedTuple):
    length: float = 0
    width: float = 0

    @property
    def reach_m(self) -> float:
        """The furthest that any part of the truck can be from its point."""
        return hypot(self.length * _EXTENT["Pile"][1], self.width / 2)


def offset_m(start: Pose, end: Pose) -> tuple[float, float]:
    """East and north, level, good to 0.6% over a site. Leaving out elevation errs on near."""
    east = (end.longitude - start.longitude + 180) % 360 - 180
    east *= cos(radians((start.latitude + end.latitude) / 2))
    return east * METRES_PER_DEGREE, (end.latitude - start.latitude) * METRES_PER_DEGREE


@lru_cache(maxsize=65_536)
def clash(pose: Pose, size: Size, other: Pose, other_size: Size, clearance_m: float) -> bool:
    """Whether two trucks would be within the clearance of each other's point, or overlap."""
    east, north = offset_m(pose, other)
    distance_m = hypot(east, north)
    if distance_m <= clearance_m or distance_m > size.reach_m + other_size.reach_m:
        return distance_m <= clearance_m
    corners = _corners(pose, size, 0, 0), _corners(other, other_size, east, north)
    # A hull, since a truck of no declared length or width is a line or a point.
    return bool(shapely.intersects(*shapely.convex_hull(shapely.linestrings(corners))))


def _corners(pose: Pose, size: Size, east: float, north: float) -> list[tuple[float, float]]:
    x, y = sin(radians(pose.heading)), cos(radians(pose.heading))
    return [
        (east + x * along + y * across, north + y * along - x * across)
        for along in (share * size.length for share in _EXTENT[pose.origin])
        for across in (-size.width / 2, size.width / 2)
    ]
