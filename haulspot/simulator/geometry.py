"""Plane geometry. A point is a complex number: metres east, and metres north."""

import bisect
import cmath
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import shapely
from pyproj import Proj

LEFT = 1j
"""Multiplying a direction by this turns it a quarter to the left."""
_SAME_POINT_M = 1e-6
_ARC_STEP_M = 5


def unit(vector: complex) -> complex:
    return vector / abs(vector)


def compass(direction: complex) -> int:
    return round(90 - math.degrees(cmath.phase(direction))) % 360


def facing(heading: float) -> complex:
    return cmath.rect(1, math.radians(90 - heading))


class Frame:
    """Ties the plane to WGS84 at an origin."""

    def __init__(self, latitude: float, longitude: float, elevation: float) -> None:
        self.latitude, self.longitude, self.elevation = latitude, longitude, elevation
        self._projection = Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, ellps="WGS84")

    def point(self, longitude: float, latitude: float) -> complex:
        return complex(*self._projection(longitude, latitude))

    def coordinates(self, point: complex) -> list[float]:
        """Longitude, latitude and elevation, in GeoJSON's order."""
        longitude, latitude = self._projection(point.real, point.imag, inverse=True)
        return [round(longitude, 8), round(latitude, 8), self.elevation]

    def pose(self, point: complex, direction: complex) -> dict[str, float]:
        longitude, latitude, elevation = self.coordinates(point)
        return {
            "Latitude": latitude,
            "Longitude": longitude,
            "Elevation": elevation,
            "Heading": compass(direction),
        }


class Path:
    """A line of straight pieces, measured from its start."""

    def __init__(self, points: Iterable[complex]) -> None:
        self.points: list[complex] = []
        for point in points:
            if not self.points or abs(point - self.points[-1]) > _SAME_POINT_M:
                self.points.append(point)
        pieces = (abs(b - a) for a, b in itertools.pairwise(self.points))
        self._marks = list(itertools.accumulate(pieces, initial=0.0))
        self.length = self._marks[-1]

    def at(self, distance: float) -> tuple[complex, complex | None]:
        """The point that far along, and the direction there if the path has any length."""
        if len(self.points) == 1:
            return self.points[0], None
        piece = min(bisect.bisect_right(self._marks, distance), len(self.points) - 1) - 1
        direction = unit(self.points[piece + 1] - self.points[piece])
        return self.points[piece] + direction * (distance - self._marks[piece]), direction


@dataclass(frozen=True, slots=True)
class Curve:
    """A straight, or an arc that turns about `centre` by `sweep` radians to the left."""

    start: complex
    end: complex
    centre: complex | None = None
    sweep: float = 0

    @property
    def radius(self) -> float:
        return 0 if self.centre is None else abs(self.start - self.centre)

    @property
    def length(self) -> float:
        return abs(self.end - self.start if self.centre is None else self.radius * self.sweep)

    def points(self) -> list[complex]:
        if self.centre is None:
            return [self.start, self.end]
        steps = math.ceil(self.length / _ARC_STEP_M)
        arm = self.start - self.centre
        return [self.centre + arm * cmath.rect(1, self.sweep * n / steps) for n in range(steps + 1)]


def rounded(points: Sequence[complex], radius: float) -> list[Curve]:
    """Straights through the points, each corner cut by an arc of at most `radius`."""
    curves = []
    here = points[0]
    for n in range(1, len(points) - 1):
        corner, onward = points[n], points[n + 1] - points[n]
        direction = unit(corner - points[n - 1])
        sweep = cmath.phase(onward / direction)
        if abs(sweep) < 1e-3:
            continue
        slope = math.tan(abs(sweep) / 2)
        room = abs(onward) if n == len(points) - 2 else abs(onward) / 2
        tangent = min(radius * slope, abs(corner - here), room)
        start, end = corner - direction * tangent, corner + unit(onward) * tangent
        centre = start + direction * LEFT * math.copysign(tangent / slope, sweep)
        curves += [Curve(here, start), Curve(start, end, centre, sweep)]
        here = end
    curves.append(Curve(here, points[-1]))
    return [curve for curve in curves if curve.length > _SAME_POINT_M]


def shifted_left(points: Sequence[complex], metres: float) -> list[complex]:
    """The line that runs beside this one."""
    directions = [unit(b - a) for a, b in itertools.pairwise(points)]
    before, after = [directions[0], *directions], [*directions, directions[-1]]
    return [
        point + LEFT * metres * (u + v) / (1 + (v / u).real)
        for point, u, v in zip(points, before, after, strict=True)
    ]


def polygon(corners: Iterable[complex]) -> shapely.Polygon:
    return shapely.Polygon([(corner.real, corner.imag) for corner in corners])


def square(centre: complex, side: float) -> list[complex]:
    return [centre + corner * side / 2 for corner in (-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j)]
