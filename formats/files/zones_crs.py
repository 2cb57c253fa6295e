"""The `crs` member of older GeoJSON, which QGIS still writes for a projected layer."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from domain.errors import Malformed
from formats.wording import show

Reproject = Callable[[list[float], list[float]], tuple[list[float], list[float]]]

_WGS84 = re.compile(r"(CRS:?84h?|EPSG:[\d.]*:?(4326|4979))$", re.IGNORECASE)
# Only an authority's code: a PROJ string could make the library open files.
_CODE = re.compile(
    r"(?:urn:ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?"
    r"([a-z]{2,10})[:/](?:[\d.]*[:/])?(\w{1,20})",
    re.IGNORECASE | re.ASCII,
)
_COMPOUND = re.compile(r"urn:ogc:def:crs,crs:([^,]+),.*", re.IGNORECASE)


def reprojection(crs: Any, warnings: list[str]) -> Reproject | None:
    """What takes eastings and northings to WGS 84. None if they are that already."""
    if crs is None:
        return None
    name = _name_of(crs)
    # Heights pass through as they are, so only the horizontal half of a compound system counts.
    code = _CODE.fullmatch(_COMPOUND.sub(r"\1", name)) if len(name) < 200 else None
    if _WGS84.search(f"{code[1]}:{code[2]}" if code else name[-40:]):
        return None
    found = _transformer(code[1].upper(), code[2]) if code else None
    if found is None:
        raise Malformed("BadCrs", f"crs: {show(name)} is no known map system, such as EPSG:28350")
    title, reproject = found
    warnings.append(f"coordinates were reprojected from {title} to WGS 84")
    return reproject


def _name_of(crs: Any) -> str:
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(properties, dict) and type(properties.get("code")) is int:
        return f"EPSG:{properties['code']}"
    name = properties.get("name") if isinstance(properties, dict) else crs
    if not isinstance(name, str):
        raise Malformed(
            "BadCrs", 'crs: must be like {"type": "name", "properties": {"name": "EPSG:28350"}}'
        )
    return name.strip()


@lru_cache(maxsize=16)
def _transformer(authority: str, code: str) -> tuple[str, Reproject] | None:
    # pyproj is slow to load, and few files need it.
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_authority(authority, code)
        if not (system.is_projected or system.is_geographic):
            return None
        transformer = Transformer.from_crs(system.to_2d(), "EPSG:4326", always_xy=True)
    except ProjError:
        return None
    return f"{system.name} ({authority}:{code})", transformer.transform
