"""GeoJSON, with the `crs` member that QGIS still writes for a projected layer."""

from typing import Any

from domain.errors import Malformed
from formats.files.layers import Layer, Record, label_of
from formats.files.sources.signatures import AS_SHAPES, not_read
from formats.wording import show

_GEOMETRIES = (
    *("Point", "LineString", "Polygon", "GeometryCollection"),
    *("MultiPoint", "MultiLineString", "MultiPolygon"),
)


def geojson_layer(document: Any) -> Layer:
    records = [_record(number, each) for number, each in enumerate(_features_of(document), 1)]
    members = document if isinstance(document, dict) else {}
    name = members.get("name")
    crs = crs_name(members.get("crs"))
    return Layer(name if isinstance(name, str) else "", records, crs, degrees_by_default=True)


def crs_name(crs: Any) -> str | None:
    """The system that a `crs` member names."""
    if crs is None:
        return None
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(properties, dict) and type(properties.get("code")) is int:
        return f"EPSG:{properties['code']}"
    name = properties.get("name") if isinstance(properties, dict) else crs
    if not isinstance(name, str):
        raise Malformed(
            "BadCrs", 'crs: must be like {"type": "name", "properties": {"name": "EPSG:28350"}}'
        )
    return name.strip()


def own_crs(feature: dict[str, Any]) -> Any:
    """The `crs` member of a feature or of its geometry."""
    geometry = feature.get("geometry")
    return (geometry.get("crs") if isinstance(geometry, dict) else None) or feature.get("crs")


def _features_of(document: Any) -> list[Any]:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" or isinstance(document, list):
        features = document if isinstance(document, list) else document.get("features")
        if not isinstance(features, list) or not features:
            raise Malformed("BadZones", "features: must be an array of at least one Feature")
        return features
    if kind == "Topology":
        raise not_read("TopoJSON", AS_SHAPES)
    if kind != "Feature" and kind not in _GEOMETRIES:
        raise Malformed(
            "BadZones", f"type: must be Feature, FeatureCollection or a geometry, not {show(kind)}"
        )
    whole = {key: value for key, value in document.items() if key != "crs"}
    return [whole if kind == "Feature" else {"type": "Feature", "geometry": whole}]


def _record(number: int, feature: Any) -> Record:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    label = label_of(f"feature {number}", properties)
    if not isinstance(feature, dict) or feature.get("type") != "Feature":
        found = feature.get("type") if isinstance(feature, dict) else feature
        return Record(label, None, fault=f"type: must be Feature, not {show(found)}")
    if not isinstance(properties, dict | None):
        return Record(label, None, fault=f"properties: must be an object, not {show(properties)}")
    geometry = feature.get("geometry")
    return Record(label, geometry, properties or {}, feature.get("id"), own_crs(feature))
