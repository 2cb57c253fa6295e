"""The size of the Earth, and of a site on it."""

from collections.abc import Sequence
from math import asin, cos, degrees, radians, sin, sqrt

METRES_PER_DEGREE = 111_195.0
"""Of latitude, on a sphere of the Earth's mean radius. It is good to 0.6% anywhere."""

FAR_FROM_SITE_M = 20_000.0
"""Something this far from every place is more likely a mistake than a part of the site."""


def distance_m(start: Sequence[float], end: Sequence[float]) -> float:
    """Along a great circle, between two pairs of longitude and latitude."""
    east, north = radians(end[0] - start[0]), radians(end[1] - start[1])
    across = cos(radians(start[1])) * cos(radians(end[1])) * sin(east / 2) ** 2
    return degrees(2 * asin(min(1, sqrt(abs(sin(north / 2) ** 2 + across))))) * METRES_PER_DEGREE
