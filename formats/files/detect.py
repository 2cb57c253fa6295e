"""Telling messages and maps from the files of places, zones and roads."""

import json
import re
from typing import Any, Literal

from domain.errors import Malformed
from formats.files.sources.signatures import format_of, is_json
from formats.wire.jsontext import (
    MAX_FILE_BYTES,
    MAX_MAP_BYTES,
    MAX_MESSAGE_BYTES,
    check_size,
    decode_text,
    encoding_of,
    parse_json,
)
from formats.wire.places import PLACE_KEYS

__all__ = ["FileKind", "detect", "is_json", "is_map", "kind_of_json"]

FileKind = Literal["message", "places", "zones", "map"]

_GEOJSON_KEYS = ("features", "geometry", "coordinates", "geometries")
_HEADER_KEYS = ("Protocol", "Version", "Timestamp")


def detect(data: bytes, *, importing: bool = False) -> FileKind:
    """A file's kind. A whole `PlaceAllV1` message is places only if imported or too large.

    Between places, zones and roads this is a first guess, and `read_site_file` has the last word.
    """
    if len(data) > MAX_FILE_BYTES:
        # Only a map may be this large, and parsing takes many times the size.
        check_size(data, MAX_MAP_BYTES if _may_be_map(data) else MAX_FILE_BYTES)
    if format_of(data) != "json":
        return "places"
    document = _parse_loosely(decode_text(data))
    kind = kind_of_json(document)
    whole = kind == "places" and "PlaceAllV1" in document and _has_header(document)
    return "message" if whole and not importing and len(data) <= MAX_MESSAGE_BYTES else kind


def is_map(data: bytes) -> bool:
    """Any other file is spared the parsing."""
    return _may_be_map(data) and detect(data) == "map"


def kind_of_json(document: Any) -> FileKind:
    if isinstance(document, list):
        first = document[0] if document else None
        return "zones" if isinstance(first, dict) and _is_geojson(first) else "places"
    if "graphs" in map(str.lower, document):
        return "map"
    if "PlaceAllV1" in document:
        return "places"
    if "Protocol" not in document and _is_geojson(document):
        return "zones"
    if "Protocol" not in document and not document.keys().isdisjoint((*PLACE_KEYS, "Items")):
        return "places"
    if _has_header(document) or any(re.search(r"V\d$", key[-2:]) for key in document):
        return "message"
    raise Malformed(
        "UnknownFile",
        "this JSON is not a message (Protocol), places (PlaceAllV1), "
        "features (GeoJSON or Esri JSON) or a map (graphs)",
    )


def _may_be_map(data: bytes) -> bool:
    keys = ('"graphs"', '"Graphs"', '"GRAPHS"')
    return is_json(data) and any(key.encode(encoding_of(data)) in data for key in keys)


def _has_header(document: Any) -> bool:
    return any(key in document for key in _HEADER_KEYS)


def _is_geojson(document: dict[str, Any]) -> bool:
    return "type" in document or not document.keys().isdisjoint(_GEOJSON_KEYS)


def _parse_loosely(text: str) -> Any:
    """Parse for the shape alone. Limits and repeated keys are left to the file's reader."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return parse_json(text, [], max_bytes=2 * MAX_MAP_BYTES, repeated=[])
