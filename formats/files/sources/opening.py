"""From a file of any format to its layers, its sheets or its JSON.

The heavy libraries are loaded only for a file that needs them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from domain.errors import Malformed
from formats.files.detect import kind_of_json
from formats.files.layers import Layer, listed
from formats.files.options import ReadOptions
from formats.files.safe_xml import parse_xml
from formats.files.sources.archive import unzip
from formats.files.sources.csv_text import csv_sheet, legacy_text
from formats.files.sources.esri_json import esri_layer, is_esri_json
from formats.files.sources.gdal_process import read_with_gdal
from formats.files.sources.geojson import geojson_layer
from formats.files.sources.kml import kml_layers
from formats.files.sources.osm import osm_layers
from formats.files.sources.signatures import AS_SHAPES, format_of, not_read
from formats.files.sources.surpac import surpac_layers
from formats.files.tables.table import Sheet
from formats.wire.fields import same_meaning
from formats.wire.jsontext import MAX_FILE_BYTES, check_size, parse_json
from formats.wording import show

_OTHER_XML = {
    "gpx": ("GPX", AS_SHAPES),
    "LandXML": ("LandXML", "export the points as CSV, or the lines as DXF"),
    "FeatureCollection": ("GML", AS_SHAPES),
    "OGRVRTDataSource": ("a GDAL virtual file", "give the file that it refers to"),
    "Workbook": ("an Excel 2003 XML workbook", "save it as .xlsx or CSV"),
    "html": ("a web page", "download the file itself"),
}
_OTHER_ARCHIVES = {
    "content.xml": ("an OpenDocument file", "save it as .xlsx or CSV"),
    "xl/workbook.bin": ("a binary Excel workbook", "save it as .xlsx or CSV"),
    "word/document.xml": ("a Word document", "save its table as .xlsx or CSV"),
    ".gdbtable": ("an Esri file geodatabase", AS_SHAPES),
    ".tab": ("a MapInfo file", AS_SHAPES),
}


@dataclass(frozen=True, slots=True)
class Contents:
    """What a file holds, in one of three forms."""

    layers: list[Layer] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    places_json: Any = None


def open_file(data: bytes, options: ReadOptions, warnings: list[str]) -> Contents:
    check_size(data, MAX_FILE_BYTES)
    match format_of(data):
        case "json":
            return _json(data, options, warnings)
        case "xml":
            return _xml(data, options, warnings)
        case "zip":
            return _archive(unzip(data), options, warnings)
        case "geopackage":
            return Contents(read_with_gdal("geopackage_layers", data, warnings))
        case "dxf":
            return Contents(read_with_gdal("dxf_layers", data, warnings))
        case "surpac":
            return Contents(surpac_layers(legacy_text(data, warnings), options.kind))
        case "csv":
            return Contents(sheets=[csv_sheet(data, options, warnings)])


def _json(data: bytes, options: ReadOptions, warnings: list[str]) -> Contents:
    document = parse_json(data, warnings, max_bytes=MAX_FILE_BYTES, same=same_meaning)
    if is_esri_json(document):
        return Contents([esri_layer(document)])
    match kind_of_json(document):
        case "zones":
            return Contents([geojson_layer(document)])
        case "places":
            return Contents(places_json=document)
        case other:
            wanted = options.kind or "places, zones or roads"
            raise Malformed("NotImportable", f"this is a {other}, not {wanted}")


def _xml(data: bytes, options: ReadOptions, warnings: list[str]) -> Contents:
    root = parse_xml(data)
    if root.tag == "osm":
        return Contents(osm_layers([root], options, warnings))
    if root.tag in ("kml", "Document", "Folder", "Placemark"):
        return Contents(kml_layers(root, warnings))
    raise not_read(*_OTHER_XML.get(root.tag, (f"XML of {show(root.tag)}", AS_SHAPES)))


def _archive(files: Mapping[str, bytes], options: ReadOptions, warnings: list[str]) -> Contents:
    def ending(end: str) -> list[str]:
        return [name for name in files if name.lower().endswith(end)]

    if "xl/workbook.xml" in files:
        from formats.files.sources.workbook import workbook_sheets

        return Contents(sheets=workbook_sheets(files))
    if ending(".shp"):
        return Contents(read_with_gdal("shapefile_layers", files, warnings))
    if names := ending(".kml"):
        return Contents(
            [each for name in names for each in _xml(files[name], options, warnings).layers]
        )
    if names := ending(".osm"):
        return Contents(osm_layers([parse_xml(files[name]) for name in names], options, warnings))
    for end, (what, remedy) in _OTHER_ARCHIVES.items():
        if ending(end):
            raise not_read(what, remedy)
    if len(files) == 1 and format_of(only := next(iter(files.values()))) != "zip":
        return open_file(only, options, warnings)
    holds = listed(list(files)) or "nothing"
    raise not_read(f"a zip archive of {holds}", "unpack it, and give one file at a time")
