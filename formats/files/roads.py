"""Road centre lines, from the shapes of a layer."""

from collections.abc import Iterable
from typing import Any

from domain.errors import Malformed, Refusal
from formats.files.crs import Conversion, Conversions
from formats.files.features import Feature
from formats.files.geometry import Attributes, conversion_of, numbers_of, split
from formats.files.layers import Layer, Record
from formats.files.options import Position, ReadOptions
from formats.files.zones_geometry import range_fault
from formats.wording import MAX_FAULTS, file_refusal


def roads_of(
    layers: Iterable[Layer], options: ReadOptions, conversions: Conversions, warnings: list[str]
) -> list[Feature]:
    """A feature for each line, and for each polygon, which is an area among the roads."""
    features: list[Feature] = []
    faults: list[str] = []
    for layer in layers:
        attributes = Attributes(layer, options, warnings)
        for record, part in split(layer, "roads", warnings):
            conversion = conversion_of(layer, record, conversions)
            try:
                features.append(_feature(record, part, attributes, conversion))
            except Refusal as error:
                if error.reason == "BadCrs":
                    raise
                faults.append(f"{record.label}: {error.detail}")
    if faults:
        raise file_refusal("BadRoads", faults[:MAX_FAULTS])
    return features


def _feature(record: Record, part: Any, attributes: Attributes, conversion: Conversion) -> Feature:
    kind = part.get("type") if isinstance(part, dict) else None
    if record.fault or kind not in ("LineString", "Polygon"):
        raise Malformed("BadGeometry", record.fault or "geometry: must be a LineString")
    given = [part.get("coordinates")] if kind == "LineString" else part.get("coordinates")
    if not (given and isinstance(given, list) and all(isinstance(each, list) for each in given)):
        raise Malformed("BadGeometry", "geometry: coordinates must be an array of positions")
    lines = [[numbers_of(position) for position in line] for line in given]
    level = attributes.level(record, conversion)
    converted = [_converted(line, level, conversion) for line in lines]
    geometry = {"type": kind, "coordinates": converted[0] if kind == "LineString" else converted}
    has_elevations = level is not None or any(p[2:] for line in lines for p in line)
    return Feature(record.label, geometry, attributes.of(record)[0], has_elevations)


def _converted(line: list[list[float]], level: float | None, to: Conversion) -> list[Position]:
    if len(line) < 2:
        raise Malformed("BadGeometry", "geometry: a line needs at least 2 points")
    points = [to.convert(position, level) for position in line]
    if fault := range_fault(points, to):
        raise Malformed("BadGeometry", f"geometry: the line {fault}")
    return points
