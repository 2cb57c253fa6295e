"""Conversions that PROJ makes, each with its accuracy."""

import math
import re
from functools import lru_cache

from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from domain.errors import Malformed
from formats.files.crs import Conversion
from formats.files.options import Position
from formats.wording import printable, shorten, show

_MAX_DEFINITION = 20_000
_CODE = re.compile(
    r"(?:urn:ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?"
    r"([a-z]{2,10})[:/ ] ?(?:[\d.]*[:/])?(\w{1,20}(?:\+\d{1,6})?)",
    re.IGNORECASE | re.ASCII,
)
_WKT = re.compile(r"[A-Z_]+\s*[\[(]", re.IGNORECASE)
_NAME = re.compile(r"urn:ogc:def:crs,[\w:,.]+|[\w ()/+.,'-]+", re.IGNORECASE)
_PROJ_STRING = re.compile(r"(\+\w+(=[\w.,+-]+)?(\s+|$))+", re.ASCII)
_PROJ_KEYS = re.compile(
    r"proj|zone|south|ellps|datum|towgs84|v?units|to_meter|(lat|lon|x|y|k)_\w+|k|a|b|rf?|R|pm"
    r"|lonc|alpha|gamma|axis|no_uoff|no_defs|type"
)
# The ways in which WKT can name a grid file, or hold a PROJ string that does.
_NAMES_FILE = re.compile(
    r"PARAMETERFILE|EXTENSION|GEOIDMODEL|PROJ4|PROJ[- ]|proj\s*=|init\s*=|grids", re.IGNORECASE
)
# No shift is published for this datum because it needs none: it is within a metre of WGS 84.
_NEEDS_NO_SHIFT = {"China 2000": 1.0}
# This one's shifts are published for North America alone, but nowhere is it more than a few metres
# from WGS 84. A grid on it gets no such credit, since beyond its area a grid is the wrong one.
_DEGREES_NEED_NO_SHIFT = _NEEDS_NO_SHIFT | {"North American Datum 1983": 4.0}
# Modern datums are stated to be this close to WGS 84, so anything more is worth a word.
_GOOD_M = 4.0
# Degrees outside a system's area of use. Mines do use a zone a little beyond its edge.
_MARGIN = 1.0
_GEOD = Geod(ellps="WGS84")


class Reprojection(Conversion):
    def __init__(self, crs: str) -> None:
        self.system, self._transformer = _load(crs)
        # A system without a name is a list of parameters, which matches no code.
        named = self.system.name != "unknown"
        code = self.system.to_authority(min_confidence=90) if named else None
        title = printable(shorten(self.system.name, 100)) if named else "the system given"
        self.name = f"{title} ({':'.join(code)})" if code else title
        self.wkt = self.system.to_wkt()
        self.definition = f"urn:ogc:def:crs:{'::'.join(code)}" if code else crs
        self.is_grid = self.system.is_projected
        axes = self.system.axis_info
        self.unit_m = axes[0].unit_conversion_factor if self.is_grid else None
        if len(axes) > 2 or self.is_grid:
            # With no axis for heights, they are taken to share the unit of the other two.
            sign = -1 if axes[-1].direction == "down" else 1
            self.height_unit = (axes[-1].unit_name, sign * axes[-1].unit_conversion_factor)
        # A few grids count west and south, and their north is still at the top of the map.
        self._north = -1 if {"west", "south"} <= {axis.direction for axis in axes} else 1
        self._accuracies: dict[tuple[int, int], float] = {}
        self._outside = self._scaled = False

    def to_wgs84(self, x: float, y: float, z: float) -> Position:
        longitude, latitude = self._transformer.transform(x, y)
        self._judge(longitude, latitude)
        if z and self.height_unit[1] != 1:
            z, self._scaled = round(z * self.height_unit[1], 4), True
        # Nine decimals are a tenth of a millimetre.
        return round(longitude, 9), round(latitude, 9), z

    def from_wgs84(self, longitude: float, latitude: float, elevation: float) -> Position:
        x, y = self._transformer.transform(longitude, latitude, direction="INVERSE")
        if not math.isfinite(x + y):
            raise _bad(f"{self.name} does not reach latitude {latitude}, longitude {longitude}")
        # A datum shift's published inverse can miss by centimetres, so aim off by the miss.
        back = self._transformer.transform(x, y)
        self._judge(*back)
        aim = (2 * longitude - back[0], 2 * latitude - back[1])
        x, y = self._transformer.transform(*aim, direction="INVERSE")
        return x, y, elevation / self.height_unit[1]

    def true_heading(self, x: float, y: float, grid_heading: float) -> float:
        if not self.unit_m:
            return grid_heading
        step, angle = self._north / self.unit_m, math.radians(grid_heading)
        here = self._transformer.transform(x, y)
        ahead = self._transformer.transform(x + step * math.sin(angle), y + step * math.cos(angle))
        return float(_GEOD.inv(*here, *ahead)[0]) % 360

    def notes(self) -> list[str]:
        if not self._accuracies:
            return []
        worst = max(self._accuracies.values())
        if math.isinf(worst):
            accuracy = "by a datum shift of unknown accuracy"
        else:
            accuracy = f"accurate to about {worst:g} m" if worst else "with no loss of accuracy"
        notes = [f"coordinates were reprojected from {self.name} to WGS 84, {accuracy}"]
        if worst > _GOOD_M:
            notes[0] += "; that may be too coarse for trucks, so check a known point"
        if self._scaled:
            unit = printable(shorten(self.height_unit[0]))
            notes.append(f"elevations were converted to metres from the system's {unit}")
        if self._outside and (area := self.system.area_of_use):
            notes.append(
                f"some points fall outside the area of {self.name}, which is {show(area.name)}; "
                "is it the right crs, and are eastings and northings the right way round?"
            )
        return notes

    def _judge(self, longitude: float, latitude: float) -> None:
        """Note the accuracy of the operation just used, which PROJ picks by where a point is."""
        if not math.isfinite(longitude + latitude):
            return
        cell = (round(longitude * 10), round(latitude * 10))
        if cell in self._accuracies:
            return
        try:
            used = self._transformer.get_last_used_operation()
        except ProjError:
            used = self._transformer
        accuracy = used.accuracy if used.accuracy >= 0 else math.inf
        if "ballpark" in used.description.lower():
            datum = self.system.to_2d().datum
            near = _NEEDS_NO_SHIFT if self.is_grid else _DEGREES_NEED_NO_SHIFT
            if not datum or datum.name not in near:
                raise _bad(
                    f"no datum shift from {self.name} to WGS 84 is known at latitude "
                    f"{latitude:.1f}, longitude {longitude:.1f}, so points could be hundreds of "
                    "metres out; check the crs and the order of the axes, or convert the file "
                    "with the surveyor's own parameters, or use a mine grid"
                )
            accuracy = near[datum.name]
        self._accuracies[cell] = accuracy
        if area := self.system.area_of_use:
            width = (area.east - area.west) % 360 or 360
            across = (longitude - area.west + _MARGIN) % 360 <= width + 2 * _MARGIN
            along = area.south - _MARGIN <= latitude <= area.north + _MARGIN
            self._outside |= not (across and along)


@lru_cache(maxsize=16)
def _load(crs: str) -> tuple[CRS, Transformer]:
    try:
        system = _system(crs)
        if system and (system.is_projected or system.is_geographic):
            # Heights only change their unit, so the horizontal half is all that PROJ is given.
            return system, Transformer.from_crs(system.to_2d(), "EPSG:4326", always_xy=True)
    except (ProjError, ValueError):
        pass
    raise _bad(f"{show(crs)} is no known map system, such as EPSG:28350")


def _system(crs: str) -> CRS | None:
    """The system, unless its definition could make PROJ open a file."""
    if len(crs) > _MAX_DEFINITION:
        return None
    if crs.isascii() and crs.isdigit():
        return CRS.from_authority("EPSG", crs)
    if code := _CODE.fullmatch(crs):
        known = code[1].upper() in ("EPSG", "ESRI", "IGNF", "OGC", "NKG")
        if known or ":" in crs:
            return CRS.from_user_input(f"{code[1].upper()}:{code[2]}") if known else None
    if _WKT.match(crs) and crs.endswith(("]", ")")) and '"' in crs:
        return None if _NAMES_FILE.search(crs) else CRS.from_wkt(crs)
    if crs.startswith("+"):
        keys = re.findall(r"(?:^|\s)\+(\w+)", crs)
        safe = _PROJ_STRING.fullmatch(crs) and all(map(_PROJ_KEYS.fullmatch, keys))
        return CRS.from_proj4(crs) if safe else None
    if not _NAME.fullmatch(crs):
        return None
    system = CRS.from_user_input(crs)
    # PROJ takes any name that is somewhat like a system's, which here would be a guess.
    exact = re.sub(r"\W", "", system.name.lower()) == re.sub(r"\W", "", crs.lower())
    return system if exact or crs.lower().startswith("urn:") else None


def _bad(cause: str) -> Malformed:
    return Malformed("BadCrs", f"crs: {cause}")
