"""Telling what a file is from its contents. Its own reader then judges it."""

import json
import re
from typing import Any, Literal

from domain.errors import Malformed
from formats.wire.jsontext import (
    MAX_MAP_BYTES,
    MAX_MESSAGE_BYTES,
    decode_text,
    encoding_of,
    parse_json,
)
from formats.wire.places import PLACE_KEYS

FileKind = Literal["message", "places", "zones", "map"]

_HEAD_BYTES = 4096
# JSON has no comments, but its reader can say so, with the line and column.
_COMMENTS = r"(?:(?://|/\*|#|```)[^\n]*\n\s*)*"
_JSON_START = re.compile(r"[\s\ufeff]*" + _COMMENTS + r'(\{|\[\s*[\[\]{"]|\[\s*$)')
_GEOJSON_KEYS = ("features", "geometry", "coordinates", "geometries")
_HEADER_KEYS = ("Protocol", "Version", "Timestamp")


def is_json(data: bytes) -> bool:
    head = data[:_HEAD_BYTES].decode(encoding_of(data), "replace")
    return _JSON_START.match(head) is not None


def detect(data: bytes, *, importing: bool = False) -> FileKind:
    """A file's kind. A whole `PlaceAllV1` message is places only if imported or too large."""
    if not data or data.isspace():
        raise Malformed("EmptyFile", "the file is empty")
    if not is_json(data):
        return "places"
    document = _parse_loosely(decode_text(data))
    if isinstance(document, list):
        first = document[0] if document else None
        return "zones" if isinstance(first, dict) and _is_geojson(first) else "places"
    if "graphs" in map(str.lower, document):
        return "map"
    has_header = not document.keys().isdisjoint(_HEADER_KEYS)
    if "PlaceAllV1" in document:
        whole = has_header and not importing and len(data) <= MAX_MESSAGE_BYTES
        return "message" if whole else "places"
    if "Protocol" not in document and _is_geojson(document):
        return "zones"
    if "Protocol" not in document and not document.keys().isdisjoint(PLACE_KEYS):
        return "places"
    if has_header or any(re.search(r"V\d$", key[-2:]) for key in document):
        return "message"
    raise Malformed(
        "UnknownFile",
        "this JSON is not a message (Protocol), places (PlaceAllV1), "
        "zones (GeoJSON) or a map (graphs)",
    )


def _is_geojson(document: dict[str, Any]) -> bool:
    return "type" in document or not document.keys().isdisjoint(_GEOJSON_KEYS)


def _parse_loosely(text: str) -> Any:
    """Parse for the shape alone. Limits and repeated keys are left to the file's reader."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return parse_json(text, [], max_bytes=2 * MAX_MAP_BYTES, repeated=[])
