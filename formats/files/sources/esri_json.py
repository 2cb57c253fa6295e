"""Esri JSON, as ArcGIS saves it and its REST services answer."""

from typing import Any

from domain.errors import Malformed
from formats.files.layers import Layer, Record, label_of

# ArcGIS numbers and measures each feature afresh, so these say nothing about it.
BOOKKEEPING = {
    *("objectid", "fid", "shape_area", "shape_length", "shape_leng"),
    *("shape__area", "shape__length"),
}
_FIRST_ESRI_CODE = 32_768


def is_esri_json(document: Any) -> bool:
    if not isinstance(document, dict) or "type" in document or "features" not in document:
        return False
    features = document["features"]
    first = features[0] if isinstance(features, list) and features else None
    marked = not document.keys().isdisjoint(("geometryType", "spatialReference"))
    return marked or (isinstance(first, dict) and "attributes" in first)


def esri_layer(document: dict[str, Any]) -> Layer:
    if document.get("exceededTransferLimit"):
        raise _bad("it holds only the first page of a query (exceededTransferLimit); export it all")
    if "transform" in document:
        raise _bad("its coordinates are quantized (transform); export it without quantization")
    if not isinstance(document["features"], list):
        raise _bad("features: must be an array")
    records = [_record(n, each, document) for n, each in enumerate(document["features"], 1)]
    return Layer("", records, _crs(document))


def _crs(holder: dict[str, Any]) -> str | None:
    reference = holder.get("spatialReference")
    if not isinstance(reference, dict):
        return None
    code = reference.get("latestWkid") or reference.get("wkid")
    if type(code) is not int:
        return str(reference["wkt"]) if reference.get("wkt") else None
    code = 3857 if code == 102_100 else code
    height = reference.get("latestVcsWkid") or reference.get("vcsWkid")
    if code >= _FIRST_ESRI_CODE:
        return f"ESRI:{code}"
    known = type(height) is int and height < _FIRST_ESRI_CODE
    return f"EPSG:{code}+{height}" if known else f"EPSG:{code}"


def _record(number: int, feature: Any, document: dict[str, Any]) -> Record:
    label = f"feature {number}"
    try:
        given = feature.get("attributes") or {}
        label, shape = label_of(label, given), feature["geometry"]
        attributes = {
            k: v for k, v in given.items() if v is not None and k.lower() not in BOOKKEEPING
        }
        if not shape.keys().isdisjoint(("curveRings", "curvePaths")):
            return Record(label, None, fault="geometry: has true curves; densify them first")
        flags = document | shape
        # Without heights, a third number is a measure.
        geometry = _geometry(shape, 2 if flags.get("hasM") and not flags.get("hasZ") else 3)
    except (AttributeError, LookupError, TypeError, ValueError):
        return Record(label, None, fault="geometry: must have x and y, points, paths or rings")
    return Record(label, geometry, attributes, crs=_crs(shape))


def _geometry(shape: dict[str, Any], numbers: int) -> dict[str, Any]:
    def line(points: Any) -> list[list[Any]]:
        return [[*p[:2], *(z for z in p[2:numbers] if z is not None)] for p in points]

    if "x" in shape:
        return {"type": "Point", "coordinates": line([[shape["x"], shape["y"], shape.get("z")]])[0]}
    if "points" in shape:
        return {"type": "MultiPoint", "coordinates": line(shape["points"])}
    if "paths" in shape:
        return {"type": "MultiLineString", "coordinates": list(map(line, shape["paths"]))}
    return {"type": "MultiPolygon", "coordinates": _polygons(list(map(line, shape["rings"])))}


def _polygons(rings: list[list[list[Any]]]) -> list[list[Any]]:
    """Rings sorted into outlines and their holes by how they nest, as not all wind them rightly."""
    if len(rings) < 2:
        return [rings]
    import shapely

    shapes = [shapely.Polygon([point[:2] for point in ring]) for ring in rings]
    around: list[list[int]] = [[] for _ in rings]
    for inner, outer in shapely.STRtree(shapes).query(shapes, "within").T.tolist():
        if shapes[outer].area > shapes[inner].area:
            around[inner].append(outer)
    polygons = {n: [ring] for n, ring in enumerate(rings) if len(around[n]) % 2 == 0}
    for n, ring in enumerate(rings):
        if n not in polygons:
            polygons[min(around[n], key=lambda outer: shapes[outer].area)].append(ring)
    return list(polygons.values())


def _bad(cause: str) -> Malformed:
    return Malformed("BadEsriJson", cause)
