"""A layer as CSV, GeoJSON or a GeoPackage, in any coordinate system."""

import csv
import io
import json
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import shapely
from shapely.geometry import shape

from formats.exports.layers import Column, Layer, as_text
from formats.files.crs import Conversion
from formats.files.features import Feature
from formats.spreadsheet import spreadsheet_safe

ExportFormat = Literal["csv", "geojson", "gpkg"]
MEDIA_TYPES: dict[ExportFormat, str] = {
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "gpkg": "application/geopackage+sqlite3",
}

_EXACT_IN_A_FLOAT = 2**53


def write_layer(layer: Layer, file_format: ExportFormat, conversion: Conversion) -> bytes:
    features = [_converted(feature, conversion) for feature in layer.features]
    return _WRITERS[file_format](
        _with_long_ids_as_text(replace(layer, features=features)), conversion
    )


def _converted(feature: Feature, conversion: Conversion) -> Feature:
    decimals = 4 if conversion.is_grid else 10

    def convert(part: Any) -> Any:
        if not isinstance(part[0], int | float):
            return [convert(each) for each in part]
        x, y, z = conversion.from_wgs84(*part)
        return [round(x, decimals), round(y, decimals), round(z, 4)]

    geometry = {**feature.geometry, "coordinates": convert(feature.geometry["coordinates"])}
    attributes = dict(feature.attributes)
    if conversion.is_grid and "Heading" in attributes:
        x, y, _ = geometry["coordinates"]
        heading = conversion.grid_heading(x, y, attributes["Heading"])
        attributes["Heading"] = round(heading, 3) % 360
    return replace(feature, geometry=geometry, attributes=attributes)


def _with_long_ids_as_text(layer: Layer) -> Layer:
    """GIS programs would round them."""
    long = {
        name
        for name, column in layer.columns.items()
        if column == "whole"
        and any((each.attributes.get(name) or 0) >= _EXACT_IN_A_FLOAT for each in layer.features)
    }
    return replace(layer, columns={**layer.columns, **dict.fromkeys(long, "text")})


def _csv(layer: Layer, conversion: Conversion) -> bytes:
    axes = ("Easting", "Northing") if conversion.is_grid else ("Longitude", "Latitude")
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        [*layer.columns, *((*axes, "Elevation") if layer.shape == "Point" else ["WKT"])]
    )
    for feature in layer.features:
        values = ((feature.attributes.get(name), column) for name, column in layer.columns.items())
        cells = [_cell(value, column) for value, column in values]
        if layer.shape == "Point":
            cells += (
                np.format_float_positional(each, trim="-")
                for each in feature.geometry["coordinates"]
            )
        else:
            cells.append(shapely.to_wkt(shape(dict(feature.geometry)), rounding_precision=10))
        writer.writerow(cells)
    # Without the mark, Excel reads the names in a legacy code page.
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any, column: Column) -> str:
    if value is None:
        return ""
    return str(value) if column == "real" else spreadsheet_safe(as_text(value))


def _geojson(layer: Layer, conversion: Conversion) -> bytes:
    head: dict[str, Any] = {"type": "FeatureCollection", "name": layer.name}
    if conversion.definition:
        head["crs"] = {"type": "name", "properties": {"name": conversion.definition}}
    features = []
    for feature in layer.features:
        properties = {
            name: str(value) if column == "text" else value
            for name, column in layer.columns.items()
            if (value := feature.attributes.get(name)) is not None
        }
        features.append({"type": "Feature", "geometry": feature.geometry, "properties": properties})
    return json.dumps(head | {"features": features}, ensure_ascii=False).encode()


def _geopackage(layer: Layer, conversion: Conversion) -> bytes:
    from pyogrio.raw import write

    fields, masks = [], []
    for name, column in layer.columns.items():
        values = [feature.attributes.get(name) for feature in layer.features]
        masks.append(np.array([value is None for value in values], dtype=bool))
        if column in ("whole", "real"):
            numbers = np.int64 if column == "whole" else np.float64
            fields.append(np.array([value or 0 for value in values], dtype=numbers))
        else:
            fields.append(np.array([value and as_text(value) for value in values], dtype=object))
    shapes = np.array([shape(dict(each.geometry)) for each in layer.features], dtype=object)
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # The mine grid has no code.
        write(
            file,
            shapely.to_wkb(shapes),
            fields,
            list(layer.columns),
            masks,
            layer=layer.name,
            driver="GPKG",
            geometry_type=f"{layer.shape} Z" if layer.shape else "Unknown",
            crs=conversion.wkt,
        )
    return file.getvalue()


_WRITERS: dict[ExportFormat, Callable[[Layer, Conversion], bytes]] = {
    "csv": _csv,
    "geojson": _geojson,
    "gpkg": _geopackage,
}
