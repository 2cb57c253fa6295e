"""The ground that a truck covers when it stands at a pose."""

from math import cos, hypot, radians, sin
from typing import NamedTuple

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


def clash(pose: Pose, size: Size, other: Pose, other_size: Size, clearance_m: float) -> bool:
    """Whether two trucks would be within the clearance of each other's point, or overlap."""
    east, north = offset_m(pose, other)
    if hypot(east, north) <= clearance_m:
        return True
    # Two rectangles are apart only if they are so along or across one of them.
    return not (
        _is_beyond(pose, size, other, other_size, east, north)
        or _is_beyond(other, other_size, pose, size, -east, -north)
    )


def _is_beyond(
    pose: Pose, size: Size, other: Pose, other_size: Size, east: float, north: float
) -> bool:
    """Whether the truck that is at this offset lies wholly ahead, behind or to one side."""
    heading, turn = radians(pose.heading), radians(other.heading - pose.heading)
    x, y, along, across = sin(heading), cos(heading), cos(turn), sin(turn)
    middle, half = _middle_and_half(pose, size)
    other_middle, other_half = _middle_and_half(other, other_size)
    side, other_side = size.width / 2, other_size.width / 2
    ahead = east * x + north * y + other_middle * along - middle
    aside = east * y - north * x + other_middle * across
    touches_ahead = half + other_half * abs(along) + other_side * abs(across)
    touches_aside = side + other_half * abs(across) + other_side * abs(along)
    return abs(ahead) > touches_ahead or abs(aside) > touches_aside


def _middle_and_half(pose: Pose, size: Size) -> tuple[float, float]:
    """How far ahead of its point a truck's outline has its middle, and half of its length."""
    start, end = _EXTENT[pose.origin]
    return (start + end) / 2 * size.length, (end - start) / 2 * size.length
