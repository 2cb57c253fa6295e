"""From a layer's records to the single shapes of one kind, and their conversion."""

import math
from dataclasses import replace
from typing import Any

from domain.errors import Malformed
from formats.files.crs import Conversion, Conversions, is_wgs84
from formats.files.layers import Layer, Record, kind_of_part, parts_of
from formats.files.options import Kind, ReadOptions
from formats.files.places import for_all
from formats.files.sources.geojson import crs_name
from formats.files.tables.cells import BadCell, Numbers, cell_text
from formats.files.tables.columns import bad_option, find_columns
from formats.files.tables.shapes import mapped_titles
from formats.files.tables.titles import POSITION, column_of, fold
from formats.wording import show

_SKIPPED = {
    "places": "it is no point",
    "zones": "a point is no zone",
    "roads": "a point is no road",
}


def split(layer: Layer, kind: Kind, warnings: list[str]) -> list[tuple[Record, Any]]:
    """Each part that may be of this kind, with its record.

    Only points are told from the rest here. An open line among outlines is kept, to be refused,
    as skipping it could leave a blast area open.
    """
    found: list[tuple[Record, Any]] = []
    skipped: list[str] = []
    for record in layer.records:
        parts = parts_of(record.geometry)
        fitting = [
            part
            for part in parts
            if (like := kind_of_part(part)) is None or (like == "places") == (kind == "places")
        ]
        if not fitting and kind == "zones" and "policies" in map(fold, record.attributes):
            fitting = parts
        if not fitting:
            skipped.append(record.label)
        elif len(fitting) == 1:
            found.append((record, fitting[0]))
        else:
            found += (
                (replace(record, label=f"{record.label}, part {n}", part=n), part)
                for n, part in enumerate(fitting, 1)
            )
    if not found:
        where = f"layer {show(layer.name)}" if layer.name else "the file"
        raise Malformed("NotImportable", f"{where} holds no {kind}: {skipped[0]}: {_SKIPPED[kind]}")
    warnings += for_all(skipped, f"skipped, as {_SKIPPED[kind]}")
    # A flat drawing has 0 for every height. That is no level, least of all on a mine grid.
    flat = [(record, _flattened(part)) for record, part in found]
    if kind == "places":
        return flat if all(part for _, part in flat) else found
    return [each if each[1] else own for each, own in zip(flat, found, strict=True)]


def _flattened(part: Any) -> dict[str, Any] | None:
    """The part without its heights, unless one of them is other than 0."""

    def without(value: Any) -> list[Any]:
        if value and isinstance(value[0], list):
            return [without(each) for each in value]
        if value[2:3] not in ([], [0]):
            raise ValueError
        return list(value[:2])

    try:
        return {**part, "coordinates": without(part["coordinates"])}
    except (KeyError, TypeError, ValueError):
        return None


def conversion_of(layer: Layer, record: Record, conversions: Conversions) -> Conversion:
    crs = crs_name(record.crs) or layer.crs
    # A layer in a mine grid is often marked as WGS 84, for want of anything better.
    degrees = crs is not None and is_wgs84(crs) and _in_degrees(record.geometry)
    return conversions.of(crs, degrees=degrees, default=layer.degrees_by_default)


def position_of(record: Record, part: Any) -> list[float]:
    """A point's two or three numbers."""
    if record.fault or kind_of_part(part) != "places":
        raise Malformed("BadGeometry", record.fault or "geometry: must be a Point")
    return numbers_of(part.get("coordinates"))


def numbers_of(position: Any) -> list[float]:
    numbers = position[:3] if isinstance(position, list) else []
    if len(numbers) < 2 or not all(type(n) in (int, float) and math.isfinite(n) for n in numbers):
        raise Malformed("BadGeometry", "geometry: a position must be two or three numbers")
    return [float(number) for number in numbers]


class Attributes:
    """Applies the column mapping and the defaults to the attributes of zones or roads."""

    def __init__(self, layer: Layer, options: ReadOptions, warnings: list[str]) -> None:
        titles = list(dict.fromkeys(key for each in layer.records for key in each.attributes))
        others = {
            name: source
            for name, source in options.columns.items()
            if column_of(name)[0] not in POSITION[:4] and fold(name) != "wkt"
        }
        # An attribute gives a flat shape its elevation only if the options say so.
        wanted = {"Elevation"} & {column_of(name)[0] for name in (*others, *options.defaults)}
        options = replace(options, columns={} if layer.is_mapped else others)
        self._titles = dict(zip(titles, mapped_titles(titles, options), strict=True))
        self._defaults = options.defaults
        self._levels = find_columns(titles, wanted, options, warnings)
        if self._levels.faults:
            raise bad_option(self._levels.faults["Elevation"])

    def of(self, record: Record) -> tuple[dict[str, Any], set[str]]:
        """The attributes, and which of them, folded, are defaults."""
        own = {
            self._titles[key]: value
            for key, value in record.attributes.items()
            if self._titles[key] or not key
        }
        filled = {fold(key) for key, value in own.items() if value not in (None, "")}
        defaults = {key: value for key, value in self._defaults.items() if fold(key) not in filled}
        defaulted = set(map(fold, defaults))
        kept = {key: value for key, value in own.items() if fold(key) not in defaulted}
        return kept | defaults, defaulted

    def level(self, record: Record, conversion: Conversion) -> float | None:
        """The elevation for positions that have none, in the conversion's unit."""
        columns = self._levels
        if not (columns.index or columns.defaults):
            return None
        row = [cell_text(record.attributes.get(title)) for title in self._titles]
        if not (cell := (columns.defaults | columns.cells(row)).get("Elevation")):
            return None
        try:
            unit = columns.note("Elevation").unit
            return Numbers(None, []).length(cell, unit, conversion.height_unit[1])
        except BadCell as error:
            raise Malformed("BadField", f"Elevation: {error}") from None


def _in_degrees(geometry: Any) -> bool:
    part = parts_of(geometry)[0]
    position = part.get("coordinates") if isinstance(part, dict) else None
    while isinstance(position, list) and position and isinstance(position[0], list):
        position = position[0]
    try:
        x, y = numbers_of(position)[:2]
    except Malformed:
        return True
    return abs(x) <= 180 and abs(y) <= 90
