"""Coordinate systems: from the name of one to its conversion to and from WGS 84."""

import re
from abc import ABC, abstractmethod

from domain.errors import Malformed
from formats.files.options import Grid, Position

LOCAL = "local"
_WGS84 = re.compile(
    r"WGS ?84|(.*[:/])?(CRS:?84h?|EPSG[:/]([\d.]*[:/])?(4326|4979))|4326", re.IGNORECASE
)


class Conversion(ABC):
    """Between a file's coordinates and WGS 84. `x` is the easting or the longitude."""

    name: str
    is_grid: bool = True
    """Whether positions are lengths, and headings count from grid north."""
    height_unit: tuple[str, float] = ("metre", 1.0)
    """The unit of `z`, and the metres in one."""

    @abstractmethod
    def to_wgs84(self, x: float, y: float, z: float) -> Position:
        """Longitude, latitude and metres."""

    @abstractmethod
    def from_wgs84(self, longitude: float, latitude: float, elevation: float) -> Position: ...

    @abstractmethod
    def true_heading(self, x: float, y: float, grid_heading: float) -> float: ...

    def grid_heading(self, x: float, y: float, true_heading: float) -> float:
        """The inverse of `true_heading`, at the same `x` and `y`."""
        heading = true_heading
        # One step is exact where the projection keeps angles. The others are for the rest.
        for _ in range(8):
            error = (true_heading - self.true_heading(x, y, heading) + 180) % 360 - 180
            heading += error
            if abs(error) < 1e-4:
                break
        return heading % 360

    def notes(self) -> list[str]:
        """What was done to the points converted so far, and how accurately."""
        return []


class Unchanged(Conversion):
    name = "WGS 84"
    is_grid = False

    def to_wgs84(self, x: float, y: float, z: float) -> Position:
        return x, y, z

    def from_wgs84(self, longitude: float, latitude: float, elevation: float) -> Position:
        return longitude, latitude, elevation

    def true_heading(self, x: float, y: float, grid_heading: float) -> float:
        return grid_heading


class _FromGrid(Conversion):
    name = "the mine grid"

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def to_wgs84(self, x: float, y: float, z: float) -> Position:
        longitude, latitude, elevation = self._grid.to_wgs84(x, y, z)
        return round(longitude, 9), round(latitude, 9), round(elevation, 4)

    def from_wgs84(self, longitude: float, latitude: float, elevation: float) -> Position:
        return self._grid.from_wgs84(longitude, latitude, elevation)

    def true_heading(self, x: float, y: float, grid_heading: float) -> float:
        return self._grid.true_heading(x, y, grid_heading)

    def notes(self) -> list[str]:
        accuracy = f"accurate to about {self._grid.accuracy_m:.2f} m"
        return [f"coordinates were converted from the mine grid to WGS 84, {accuracy}"]


def conversion_for(crs: str | None, grid: Grid | None = None) -> Conversion:
    """The conversion for a code, a name, WKT or a PROJ string; `local` is the site's `grid`."""
    if crs is None or (len(crs) < 100 and _WGS84.fullmatch(crs.strip())):
        return Unchanged()
    if crs.strip().lower() == LOCAL:
        if grid is None:
            raise Malformed("BadCrs", "crs: local needs the site's mine grid, and there is none")
        return _FromGrid(grid)
    # pyproj is slow to load, and few files need it.
    from formats.files.crs_proj import Reprojection

    return Reprojection(crs.strip())
