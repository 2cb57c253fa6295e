"""Coordinate systems: from the name of one to its conversion to and from WGS 84."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from domain.errors import Malformed
from formats.files.options import Grid, Position, ReadOptions

LOCAL = "local"
_WGS84 = re.compile(
    r"WGS ?84|(.*[:/])?(CRS:?84h?|EPSG[:/]([\d.]*[:/])?(4326|4979))|4326", re.IGNORECASE
)


class Conversion(ABC):
    """Between a file's coordinates and WGS 84. `x` is the easting or the longitude."""

    name: str
    definition: str | None = None
    """What a GeoJSON `crs` member calls the system. WGS 84 needs no such member."""
    wkt: str | None = None
    """What GDAL is told that the system is. A mine grid has no such description."""
    is_grid: bool = True
    """Whether positions are lengths, and headings count from grid north."""
    unit_m: float | None = None
    """The metres in a unit of `x` and `y`, where that is known."""
    height_unit: tuple[str, float] = ("metre", 1.0)
    """The unit of `z`, and the metres in one."""

    @abstractmethod
    def to_wgs84(self, x: float, y: float, z: float) -> Position:
        """Longitude, latitude and metres."""

    def convert(self, position: Sequence[float], level: float | None = None) -> Position:
        """`to_wgs84` for a position that may be flat, and is then at `level`, or else at 0 m."""
        z = position[2] if len(position) > 2 and (position[2] or level is None) else level
        longitude, latitude, elevation = self.to_wgs84(position[0], position[1], z or 0.0)
        return longitude, latitude, 0.0 if z is None else elevation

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
    wkt = "EPSG:4326"
    is_grid = False

    def to_wgs84(self, x: float, y: float, z: float) -> Position:
        return x, y, z

    def from_wgs84(self, longitude: float, latitude: float, elevation: float) -> Position:
        return longitude, latitude, elevation

    def true_heading(self, x: float, y: float, grid_heading: float) -> float:
        return grid_heading


class _FromGrid(Conversion):
    name = "the mine grid"
    definition = LOCAL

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
        metres = self._grid.accuracy_m
        unknown = "with no check on its accuracy, as it has only two control points"
        accuracy = unknown if metres is None else f"accurate to about {metres:.2f} m"
        return [f"coordinates were converted from the mine grid to WGS 84, {accuracy}"]


def conversion_for(crs: str | None, grid: Grid | None = None) -> Conversion:
    """The conversion for a code, a name, WKT or a PROJ string; `local` is the site's `grid`."""
    if crs is None or is_wgs84(crs):
        return Unchanged()
    if crs.strip().lower() == LOCAL:
        if grid is None:
            cause = "local needs the site's mine grid; see `haulspot grid`, or give check --grid"
            raise Malformed("BadCrs", f"crs: {cause}")
        return _FromGrid(grid)
    # pyproj is slow to load, and few files need it.
    from formats.files.crs_proj import Reprojection

    return Reprojection(crs.strip())


class Conversions:
    """The conversions of one file, where the system that it names meets that of the options."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._made: dict[str | None, Conversion] = {}
        self._notes: dict[str, None] = {}
        self.option_is_grid = bool(options.crs) and self._named(options.crs).is_grid

    def of(self, crs: str | None, *, degrees: bool = False, default: bool = False) -> Conversion:
        """The conversion for coordinates that the file says are in `crs`.

        `degrees` says that they are certainly that, and `default` that WGS 84 may be assumed.
        """
        option = self._options.crs
        if option and degrees and self.option_is_grid:
            self._notes["--crs was ignored, as the file is in latitude and longitude"] = None
        elif option:
            conversion = self._named(option)
            if crs and crs != option and (own := self._title(crs)) != conversion.name:
                self._notes[f"the file names {own}, but was read as {conversion.name}"] = None
            return conversion
        if crs is None and not (degrees or default):
            raise Malformed(
                "NoCrs",
                "the file does not say which coordinate system it is in; give it, as in "
                "--crs EPSG:28350, or --crs local for the site's mine grid",
            )
        return self._named(crs)

    def name_of(self, conversion: Conversion) -> str:
        """The `crs` that gives this conversion again."""
        return next(crs for crs, made in self._made.items() if made is conversion) or "EPSG:4326"

    def notes(self) -> list[str]:
        return [*self._notes, *(note for made in self._made.values() for note in made.notes())]

    def _named(self, crs: str | None) -> Conversion:
        if crs not in self._made:
            self._made[crs] = conversion_for(crs, self._options.grid)
        return self._made[crs]

    def _title(self, crs: str) -> str:
        try:
            return self._named(crs).name
        except Malformed:
            return "a system that is not known"


def is_wgs84(crs: str) -> bool:
    return len(crs) < 100 and _WGS84.fullmatch(crs.strip()) is not None
