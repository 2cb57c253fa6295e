"""Degrees scaled to about metres, for geometry within a few kilometres of one point."""

from collections.abc import Sequence
from math import cos, radians

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from domain.earth import METRES_PER_DEGREE

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""


class LocalPlane:
    """Metres east and north of an origin. A line that is straight in degrees stays straight."""

    def __init__(self, longitude: float, latitude: float) -> None:
        self._origin = np.array([longitude, latitude])
        self._scale = METRES_PER_DEGREE * np.array([cos(radians(latitude)), 1])

    def points(self, degrees: ArrayLike) -> NDArray[np.float64]:
        """Rows of longitude and latitude, each taken the shorter way round the Earth."""
        offsets = np.asarray(degrees) - self._origin
        offsets[:, 0] -= 360 * np.round(offsets[:, 0] / 360)
        return np.asarray(offsets * self._scale)

    def polygon(self, rings: Sequence[Sequence[Sequence[float]]]) -> shapely.Polygon:
        """An outline and its holes. They go round the Earth as one, so that no side is torn."""
        offsets = [np.array(ring)[:, :2] - self._origin for ring in rings]
        middle = (offsets[0][:, 0].min() + offsets[0][:, 0].max()) / 2
        turns = np.array([360 * round(middle / 360), 0])
        outline, *holes = ((ring - turns) * self._scale for ring in offsets)
        return shapely.Polygon(outline, holes)


def widened(bounds: Bounds, metres: float) -> Bounds:
    """The box with a margin on every side. Its longitudes may pass 180°."""
    west, south, east, north = bounds
    up = metres / METRES_PER_DEGREE
    along = min(180.0, up / max(cos(radians(max(abs(south), abs(north)))), 1e-9))
    return west - along, south - up, east + along, north + up
