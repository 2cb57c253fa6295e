"""A local mine grid, fitted to its control points by a shift, a rotation and one scale."""

import cmath
import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from pyproj import Geod, Proj

from domain.errors import Malformed
from domain.map.control_point import ControlPoint
from formats.files.options import Position
from formats.wording import show

MAX_RESIDUAL_M = 1.0
_UNITS = {"metre": 1.0, "foot": 0.3048}
_SCALE_ERROR = 0.005
"""Ten times what a projection and a height above it can explain."""
_GEOD = Geod(ellps="WGS84")


class MineGrid:
    """Points on the grid and on the ground are complex numbers: east, and north as imaginary."""

    def __init__(self, points: Sequence[ControlPoint]) -> None:
        """Raises `Malformed` if the points do not agree on one grid."""
        self._points = points
        self._plane = Proj(
            proj="tmerc", lat_0=points[0].latitude, lon_0=points[0].longitude, ellps="WGS84"
        )
        grid = [complex(point.x, point.y) for point in points]
        ground = [complex(*self._plane(point.longitude, point.latitude)) for point in points]
        self._factor, self._shift, self._misses = _fit(grid, ground)
        mirrored = _fit([each.conjugate() for each in grid], ground)[2]
        self._may_be_mirrored = max(map(abs, mirrored)) <= MAX_RESIDUAL_M
        self._check_misses([abs(miss) for miss in self._misses], "on the ground")
        self._unit = _unit_of(abs(self._factor))
        rises = [self._rise(point) for point in points]
        known = [rise for rise in rises if rise is not None]
        self._lift = fmean(known) if known else 0.0
        self._height_misses = [None if rise is None else rise - self._lift for rise in rises]
        self._check_misses([abs(miss or 0) for miss in self._height_misses], "in height")

    @property
    def accuracy_m(self) -> float | None:
        """The largest residual. Two points always fit exactly, so they tell nothing."""
        return max(map(abs, self._misses)) if len(self._points) > 2 else None

    def to_wgs84(self, x: float, y: float, z: float, /) -> Position:
        ground = self._factor * complex(x, y) + self._shift
        longitude, latitude = self._plane(ground.real, ground.imag, inverse=True)
        return longitude, latitude, z * _UNITS[self._unit] + self._lift

    def from_wgs84(self, longitude: float, latitude: float, z: float, /) -> Position:
        grid = (complex(*self._plane(longitude, latitude)) - self._shift) / self._factor
        return grid.real, grid.imag, (z - self._lift) / _UNITS[self._unit]

    def true_heading(self, x: float, y: float, grid_heading: float, /) -> float:
        angle = math.radians(grid_heading)
        ahead = self.to_wgs84(x + math.sin(angle), y + math.cos(angle), 0)
        return float(_GEOD.inv(*self.to_wgs84(x, y, 0)[:2], *ahead[:2])[0] % 360)

    def document(self, warnings: list[str]) -> dict[str, Any]:
        """The fit and each point's residual, as the API shows them."""
        accuracy_m = self.accuracy_m
        return {
            "ControlPoints": [
                point.model_dump()
                | {
                    "ResidualMetres": round(abs(miss), 3),
                    "HeightResidualMetres": None if rise is None else round(rise, 3),
                }
                for point, miss, rise in zip(
                    self._points, self._misses, self._height_misses, strict=True
                )
            ],
            "Unit": self._unit,
            "Scale": round(abs(self._factor) / _UNITS[self._unit], 7),
            "GridNorthDegrees": round(-math.degrees(cmath.phase(self._factor)), 5),
            "HeightShiftMetres": round(self._lift, 3),
            "AccuracyMetres": None if accuracy_m is None else round(accuracy_m, 3),
            "Warnings": warnings + self._warnings(),
        }

    def _warnings(self) -> list[str]:
        warnings = []
        if self._may_be_mirrored:
            warnings.append(
                "the control points lie on one line, so they would fit just as well with X and Y "
                "swapped; add one that is off that line"
            )
        if all(miss is None for miss in self._height_misses):
            warnings.append("no point has both Z and Elevation, so heights are not shifted")
        return warnings

    def _rise(self, point: ControlPoint) -> float | None:
        if point.z is None or point.elevation is None:
            return None
        return point.elevation - point.z * _UNITS[self._unit]

    def _check_misses(self, misses: list[float], how: str) -> None:
        if max(misses) <= MAX_RESIDUAL_M:
            return
        listed = ", ".join(
            f"{show(point.name)} {miss:,.2f} m"
            for point, miss in zip(self._points, misses, strict=True)
        )
        swapped = self._may_be_mirrored and how == "on the ground"
        cause = "X and Y seem to be swapped" if swapped else "one of them is probably mistyped"
        raise _bad(f"the control points disagree {how} ({listed}); {cause}")


def _fit(grid: list[complex], ground: list[complex]) -> tuple[complex, complex, list[complex]]:
    """The factor and the shift of least squares, and by how much each point is missed."""
    grid_middle, ground_middle = sum(grid) / len(grid), sum(ground) / len(ground)
    spread = sum(abs(each - grid_middle) ** 2 for each in grid)
    if not 1 < spread < math.inf or not all(map(cmath.isfinite, ground)):
        raise _bad("a mine grid needs two or more control points, well apart and on one site")
    pairs = list(zip(grid, ground, strict=True))
    factor = sum((g - grid_middle).conjugate() * (w - ground_middle) for g, w in pairs) / spread
    shift = ground_middle - factor * grid_middle
    return factor, shift, [factor * g + shift - w for g, w in pairs]


def _unit_of(scale: float) -> str:
    for unit, metres in _UNITS.items():
        if abs(scale / metres - 1) <= _SCALE_ERROR:
            return unit
    raise _bad(f"one unit of the grid would be {scale:.4g} m, which is neither a metre nor a foot")


def _bad(cause: str) -> Malformed:
    return Malformed("BadControlPoints", cause)
