"""Telling a file's format from its first bytes, and naming those that are not read."""

import re
from typing import Literal

from domain.errors import Malformed
from formats.wire.jsontext import encoding_of

Format = Literal["json", "xml", "zip", "geopackage", "dxf", "surpac", "csv"]

_HEAD_BYTES = 4096
# JSON has no comments, but its reader can say so, with the line and column.
_COMMENTS = r"(?:(?://|/\*|#|```)[^\n]*\n\s*)*"
# The last form is a member that was cut out of its object.
_JSON = re.compile(r"[\s\ufeff]*" + _COMMENTS + r'(\{|\[\s*[\[\]{"]|\[\s*$|"\w+"\s*:\s*[\[{])')
_XML = re.compile(r"[\s\ufeff]*<(\?xml|!--|!DOCTYPE|[\w:]+(\s+[\w:]+\s*=|>\s*<))", re.IGNORECASE)
_DXF = re.compile(r"[\s\ufeff]*(999[ \t]*[\r\n]+[^\r\n]*[\r\n]\s*)*0[ \t]*[\r\n]\s*SECTION\b")
# A title, then the axis record: string 0 and six numbers.
_SURPAC = re.compile(r"[^\r\n]*[\r\n]+ *0 *(, *-?[\d.]+ *){6},? *[\r\n]")

AS_SHAPES = "export it as GeoPackage, GeoJSON or DXF"
_UNPACK = "unpack it first"
_SHAPEFILE = "give the .shp on the command line, or zip it with its .shx, .dbf and .prj"
_NOT_READ = (
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Office file", "save it as .xlsx or CSV"),
    (rb"AC10\d\d\0", "an AutoCAD DWG drawing", "save it as ASCII DXF"),
    (rb"AutoCAD Binary DXF", "a binary DXF drawing", "save it as ASCII DXF"),
    (rb"\0\0\x27\x0a", "one part of a Shapefile", _SHAPEFILE),
    (rb"[\x03\x30\x83][\0-\xff][\x01-\x0c][\x01-\x1f].{8}\0\0", "a dBase table", _SHAPEFILE),
    (rb"(PROJCS|GEOGCS|PROJCRS)\[", "a .prj file", _SHAPEFILE),
    (rb"%PDF-", "a PDF document", "ask for the survey as CSV or DXF"),
    (rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*", "an image", "trace it in a GIS, and export that"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "an archive, but no zip", _UNPACK),
    (rb"LASF.{20}\x01", "a LAS point cloud", "export the points that you need as CSV"),
    (rb"fgb\x03", "FlatGeobuf", AS_SHAPES),
    (rb"PAR1\x15", "Parquet", AS_SHAPES),
    (rb"\0\0\0.\n\tOSMHeader", "OSM PBF", "convert it to OSM XML"),
    (rb"(?i:!table\s+!version|version \d+\s+charset)", "a MapInfo file", AS_SHAPES),
    (rb"[^\n\0]*ssi_styles[^\n\0]*\n.{0,200}\0", "a binary Surpac file", "save it as text"),
)


def not_read(what: str, remedy: str) -> Malformed:
    return Malformed("UnreadFormat", f"this is {what}, which is not read; {remedy}")


def is_json(data: bytes) -> bool:
    return _JSON.match(_head(data)) is not None


def format_of(data: bytes) -> Format:
    """The format. Text that is nothing else is taken for CSV."""
    if not data or data.isspace():
        raise Malformed("EmptyFile", "the file is empty")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if data.startswith(b"SQLite format 3\0"):
        return "geopackage"
    head = _head(data)
    texts: dict[Format, re.Pattern[str]] = {
        "json": _JSON,
        "xml": _XML,
        "dxf": _DXF,
        "surpac": _SURPAC,
    }
    for name, start in texts.items():
        if start.match(head):
            return name
    for signature, what, remedy in _NOT_READ:
        if re.match(signature, data[:_HEAD_BYTES], re.DOTALL):
            raise not_read(what, remedy)
    return "csv"


def _head(data: bytes) -> str:
    return data[:_HEAD_BYTES].decode(encoding_of(data), "replace")
