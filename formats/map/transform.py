"""Turning a map's metres into WGS84."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from domain.errors import Conflict, Malformed
from domain.map.georeference import Georeference
from formats.map.model import Point, SiteMap

Coordinates = NDArray[np.float64]

_GEOD = Geod(ellps="WGS84")
_ROUND_TRIP_M = 1.0


class MapTransform:
    def __init__(self, georeference: Georeference) -> None:
        if origin := georeference.origin:
            self._crs = CRS(
                proj="aeqd", lat_0=origin.latitude, lon_0=origin.longitude, datum="WGS84"
            )
        else:
            self._crs = _grid(f"EPSG:{georeference.epsg}")
        try:
            self._transformer = Transformer.from_crs(self._crs, "EPSG:4326", always_xy=True)
        except ProjError as error:
            detail = f"{self._crs.name} cannot be converted to WGS84."
            raise Malformed("InvalidGeoreference", detail) from error
        angle = math.radians(georeference.rotation_degrees or 0)
        cos, sin = math.cos(angle), math.sin(angle)
        self._rotation = np.array([[cos, sin], [-sin, cos]])

    def to_wgs84(self, points: ArrayLike) -> Coordinates:
        """Rows of x and y as rows of longitude and latitude."""
        grid = np.asarray(points, dtype=float).reshape(-1, 2) @ self._rotation
        # Lists, because pyproj takes an array of one number for a scalar.
        earth = self._transformer.transform(*(grid.T.tolist() if len(grid) == 1 else grid.T))
        # Far from its centre a projection wraps round the Earth instead of failing.
        back = np.column_stack(self._transformer.transform(earth[0], earth[1], direction="INVERSE"))
        if not np.all(np.abs(back - grid) < _ROUND_TRIP_M):
            raise Conflict(
                "MapOffTheEarth", "Under this georeference part of the map is nowhere on the Earth."
            )
        return np.column_stack(earth)

    def from_wgs84(self, points: ArrayLike) -> Coordinates:
        """The inverse of `to_wgs84`."""
        earth = np.asarray(points, dtype=float).reshape(-1, 2).T.tolist()
        grid = self._transformer.transform(earth[0], earth[1], direction="INVERSE")
        if not np.all(np.isfinite(grid)):
            raise Conflict("MapOffTheEarth", "A position is beyond the map's georeference.")
        return np.asarray(np.column_stack(grid) @ self._rotation.T)

    def pose(self, point: Point, direction_radians: float) -> tuple[float, float, int]:
        """Longitude, latitude, and the compass heading from true north."""
        ahead = point[0] + math.cos(direction_radians), point[1] + math.sin(direction_radians)
        here, there = self.to_wgs84([point, ahead]).tolist()
        return here[0], here[1], round(_GEOD.inv(*here, *there)[0]) % 360

    def check(self, site_map: SiteMap, warnings: list[str]) -> None:
        """Refuses a map that cannot be placed, and warns of one that is unlikely to be meant."""
        nodes = [node[:2] for graph in site_map.graphs.values() for node in graph.nodes.values()]
        longitude, latitude = self.to_wgs84(nodes).T
        if area := self._crs.area_of_use:
            across = (longitude - area.west) % 360 <= ((area.east - area.west) % 360 or 360)
            if not np.all(across & (latitude >= area.south) & (latitude <= area.north)):
                warnings.append(
                    f"Part of the map is outside the area that {self._crs.name} is meant for. "
                    "If x and y are a local grid, give an Origin instead of an EPSG code."
                )


def _grid(code: str) -> CRS:
    try:
        crs = CRS(code).to_2d()
    except ProjError as error:
        raise Malformed("InvalidGeoreference", f"{code} is not a known EPSG code.") from error
    axes = sorted((axis.direction, axis.unit_name) for axis in crs.axis_info)
    if not crs.is_projected or axes != [("east", "metre"), ("north", "metre")]:
        raise Malformed(
            "InvalidGeoreference",
            f"{code} ({crs.name}) is not a grid of metres east and north. "
            "Give such a code, or an Origin and RotationDegrees.",
        )
    return crs
