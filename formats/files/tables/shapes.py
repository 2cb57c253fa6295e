"""Shapes in a table: a column of WKT, or a row for each vertex."""

import json
import re
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

from formats.files.crs import Conversions
from formats.files.layers import Layer, Record, label_of
from formats.files.options import ReadOptions
from formats.files.tables.cells import BadCell, clean_cell, unguarded
from formats.files.tables.columns import find_columns, find_title
from formats.files.tables.positions import Positions
from formats.files.tables.table import Row, Table
from formats.files.tables.titles import POSITION, WKT_TITLES, ZONE_COLUMNS, column_of, fold, note_of
from formats.wire.fields import UUID_PATTERN
from formats.wording import file_refusal, show

SAMPLE_ROWS = 1000
_KEYS = ("name", "string", "wayid", "id")
_WORDS = {*_KEYS, *map(fold, ZONE_COLUMNS)}
_MAX_NESTING = 16


def wkt_column(table: Table, options: ReadOptions) -> int | None:
    """Where the shapes are. A table of places that has columns for its positions keeps to those."""
    for name, source in options.columns.items():
        if fold(name) == "wkt":
            return find_title(table.titles, source)
    named = {column_of(title)[0] for title in (*table.titles, *options.columns)}
    placed = named >= {"Latitude", "Longitude"} or named >= {"Easting", "Northing"}
    if placed and options.kind in (None, "places"):
        return None
    names = (fold(title.partition("(")[0]) for title in table.titles)
    return next((n for n, name in enumerate(names) if name in WKT_TITLES), None)


def wkt_layer(name: str, table: Table, column: int, options: ReadOptions) -> Layer:
    import numpy as np
    import shapely

    table = replace(table, titles=mapped_titles(table.titles, options))
    records = []
    for row in table.rows:
        attributes = _attributes(table, row, {column})
        label, text = label_of(row.label, attributes), "".join(row.cells[column : column + 1])
        srid = re.match(r"SRID=(\d+);", text, re.IGNORECASE)
        try:
            if text.upper().count("COLLECTION") > _MAX_NESTING:
                raise ValueError
            with np.errstate(all="ignore"):
                drawn = shapely.from_wkt(text[srid.end() if srid else 0 :])
            shape = json.loads(shapely.to_geojson(drawn))
        except (shapely.errors.ShapelyError, NotImplementedError, ValueError):
            cause = f"{show(text)} is not the WKT of a point, a line or a closed polygon"
            records.append(Record(label, None, attributes, fault=row.fault or cause))
        else:
            records.append(Record(label, shape, attributes, crs=srid and f"EPSG:{srid[1]}"))
    crs = note_of(table.titles[column]) or None
    return Layer(name, records, crs, degrees_by_default=True, is_mapped=True)


@dataclass(slots=True)
class _Shape:
    label: str
    key: dict[str, str]
    attributes: dict[str, Any]
    points: list[list[float]] = field(default_factory=list)
    fault: str | None = None

    @property
    def is_closed(self) -> bool:
        return len(self.points) > 3 and self.points[0][:2] == self.points[-1][:2]


def vertex_layer(
    name: str, table: Table, options: ReadOptions, conversions: Conversions, warnings: list[str]
) -> Layer:
    """A shape for each run of rows with one name, string or id. An outline closes by itself."""
    rows = iter(table.rows)
    sample = list(islice(rows, SAMPLE_ROWS))
    columns = find_columns(table.titles, POSITION, options, warnings)
    positions = Positions(table, columns, sample, conversions, warnings)
    if "Elevation" in columns.faults:
        raise file_refusal("BadPlaces", [f"{table.label}: {columns.faults['Elevation']}"])
    unit, height = columns.note("Elevation").unit, positions.conversion.height_unit[1]
    readers = positions.readers() | {
        "Elevation": lambda cell: positions.numbers.length(cell, unit, height)
    }
    titles = mapped_titles(table.titles, options)
    table, used = Table(titles, (), table.label), set(columns.index.values())
    shapes: list[_Shape] = []
    for row in chain(sample, rows):
        shape = _shape_for(row, _attributes(table, row, used), shapes, options.kind == "zones")
        cells = columns.defaults | columns.cells(row.cells)
        shape.points.append([])
        for column, read in readers.items():
            try:
                if text := cells.get(column) and clean_cell(cells[column]):
                    shape.points[-1].append(read(text))
                elif column in columns.index:
                    raise BadCell("is missing")
            except BadCell as error:
                shape.fault = shape.fault or f"{row.label}: {row.fault or f'{column}: {error}'}"
    records = [_record(shape, options.kind == "zones") for shape in shapes]
    return Layer(name, records, conversions.name_of(positions.conversion), is_mapped=True)


def mapped_titles(titles: list[str], options: ReadOptions) -> list[str]:
    """The titles, with our names in the place of those that the options map."""
    ours = {}
    for name, source in options.columns.items():
        index = find_title(titles, source)
        # The file's note stays, so that a unit in it is not lost.
        note = "" if note_of(name) or fold(name) in _WORDS else note_of(titles[index])
        ours[index] = f"{name} ({note})" if note else name
    taken = set(map(fold, options.columns))
    return [ours.get(n, "" if fold(title) in taken else title) for n, title in enumerate(titles)]


def _shape_for(row: Row, attributes: dict[str, Any], shapes: list[_Shape], closed: bool) -> _Shape:
    """The shape that the row goes on with, or a new one."""
    key = {
        fold(title): value
        for title, value in attributes.items()
        # Any other id is likely that of the vertex.
        if fold(title) in _KEYS and (fold(title) != "id" or re.fullmatch(UUID_PATTERN, value))
    }
    last = shapes[-1] if shapes else None
    if last is None or not key.items() <= last.key.items() or (closed and last.is_closed):
        shapes.append(_Shape(label_of(row.label, attributes), key, attributes))
        return shapes[-1]
    if row.after_gap and not key:
        cause = "follows a gap, so it may start another shape; give each row its shape's Name"
        last.fault = last.fault or f"{row.label} {cause}"
    for title, value in attributes.items():
        if last.attributes.setdefault(title, value) != value:
            if fold(title) in ("policies", "activationdeadline", "oneway") or "speed" in fold(
                title
            ):
                last.fault = last.fault or f"{row.label}: {show(title)} changes within the shape"
            last.attributes[title] = None
    return last


def _record(shape: _Shape, closed: bool) -> Record:
    attributes = {title: value for title, value in shape.attributes.items() if value is not None}
    if len(shape.points) == 1 and not shape.fault:
        shape.fault = "is a lone point; the rows of one shape must have one Name"
    points = [*shape.points, shape.points[0]] if closed and not shape.is_closed else shape.points
    geometry = {"type": "LineString", "coordinates": points}
    return Record(shape.label, geometry, attributes, fault=shape.fault)


def _attributes(table: Table, row: Row, used: set[int]) -> dict[str, Any]:
    pairs = enumerate(zip(table.titles, row.cells, strict=False))
    used = used | {n for n, title in enumerate(table.titles) if title == str(n + 1)}
    return {
        title: unguarded(cell) for n, (title, cell) in pairs if title and cell and n not in used
    }
