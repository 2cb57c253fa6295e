"""KML. Each folder is a layer, and no link is followed."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from formats.files.layers import Layer, Record, label_of
from formats.wording import plural, show

_SHAPES = ("Point", "LineString", "LinearRing", "Polygon")
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_POSITION = re.compile(f"{_NUMBER}(,{_NUMBER}){{1,2}}", re.ASCII)


def kml_layers(root: Element, warnings: list[str]) -> list[Layer]:
    folders: dict[str, list[Record]] = {}
    pending, number = [(root, "")], 0
    while pending:
        element, folder = pending.pop()
        if element.tag == "Placemark":
            number += 1
            folders.setdefault(folder, []).append(_record(number, element))
            continue
        if element.tag in ("Folder", "Document"):
            folder = _text(element, "name") or folder or element.tag
        pending += ((child, folder) for child in reversed(element))
    if links := len(root.findall(".//NetworkLink")):
        warnings.append(f"{plural(links, 'network link')} to other files went unread")
    if any(_text(each, ".").startswith("relative") for each in root.iter("altitudeMode")):
        warnings.append("heights above the ground are no elevations, so they were left out")
    return [Layer(name, records, "EPSG:4326") for name, records in folders.items()]


def _record(number: int, placemark: Element) -> Record:
    pairs = [(each.get("name"), _text(each, "value")) for each in placemark.iter("Data")]
    pairs += [(each.get("name"), _text(each, ".")) for each in placemark.iter("SimpleData")]
    attributes = {key.strip(): value for key, value in pairs if key and value}
    if "name" not in map(str.lower, attributes) and (name := _text(placemark, "name")):
        attributes["name"] = name
    label = label_of(f"placemark {number}", attributes)
    try:
        parts = [_geometry(shape) for shape in _shapes(placemark)]
    except ValueError as error:
        return Record(label, None, attributes, fault=f"coordinates: {error}")
    if not parts:
        return Record(label, None, attributes, fault="has no point, line or polygon")
    return Record(label, {"type": "GeometryCollection", "geometries": parts}, attributes)


def _shapes(placemark: Element) -> list[Element]:
    rings = {ring for polygon in placemark.iter("Polygon") for ring in polygon.iter("LinearRing")}
    return [each for each in placemark.iter() if each.tag in _SHAPES and each not in rings]


def _geometry(shape: Element) -> dict[str, Any]:
    mode = _text(shape, "altitudeMode")
    numbers = 2 if mode.startswith("relative") else 3
    if shape.tag == "Polygon":
        outlines = shape.findall("outerBoundaryIs/LinearRing")
        if len(outlines) != 1:
            raise ValueError("a Polygon must have one outerBoundaryIs")
        rings = [*outlines, *shape.findall("innerBoundaryIs/LinearRing")]
        return {"type": "Polygon", "coordinates": [_positions(ring, numbers) for ring in rings]}
    positions = _positions(shape, numbers)
    if shape.tag != "Point":
        return {"type": "LineString", "coordinates": positions}
    if len(positions) != 1:
        raise ValueError(f"a Point must have one position, not {len(positions)}")
    # Google Earth writes a height of 0 for a pin that lies on the ground.
    on_ground = mode != "absolute" and positions[0][2:] == [0]
    return {"type": "Point", "coordinates": positions[0][: 2 if on_ground else 3]}


def _positions(shape: Element, numbers: int) -> list[list[float]]:
    words = ",".join(part.strip() for part in _text(shape, "coordinates").split(",")).split()
    for word in words:
        if len(word) > 100 or not _POSITION.fullmatch(word):
            raise ValueError(f"{show(word)} is not longitude,latitude or longitude,latitude,height")
    return [[float(number) for number in word.split(",")[:numbers]] for word in words]


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
